"""The two Haar smoothers of the adaptive method: a pilot, and Wiener gains from that."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.estimates import Estimate, gain
from xddwf._numerics.core.lanes import lanes, where
from xddwf._numerics.core.vectors import copy, level_count
from xddwf._numerics.shrinkage import haar_levels, pyramid
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.haar_levels import ORIGIN, TINY, Supports, Totals
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.pyramid import FINE, Level, Span, is_doubling, level_of, span_of
from xddwf._numerics.shrinkage.regions import interpolate_segments, level_region, regional_means
from xddwf._numerics.variance.table import VarianceTable, look_up, table_of

# The width over which a support's weight is compared with those around it.
_NEIGHBORHOOD = 16
# A detail counts as light once it has less than the usual information over this.
_LIGHTER = 2.0


class HaarRule(NamedTuple):
    """Whether the gains are a pilot's or Wiener's, and whether error variances are wanted."""

    is_pilot: bool
    with_variances: bool
    periodic: bool
    constants: Constants


class _Evidence(NamedTuple):
    """What a level's gains rest on: the `h` of its supports, and their squared `fisz` ratios.

    A pilot also has those `capped`, those of their `parents`, and one over the threshold.
    """

    h: Floats
    fisz: Floats
    capped: Floats
    parents: Floats
    sensitivities: Floats


class _Descent(NamedTuple):
    """The `estimate` so far with its `leverage`, and the `gains`; and those of the level above."""

    estimate: Floats
    leverage: Floats
    gains: Floats
    coarser_estimate: Floats
    coarser_leverage: Floats
    coarser_gains: Floats


class HaarBuffers(NamedTuple):
    """Room for one row: its totals `at_points` and `on_grid`, and the arrays of one level."""

    at_points: Totals
    on_grid: Totals
    supports: Supports
    evidence: _Evidence
    descent: _Descent


def haar_buffers(width: int) -> HaarBuffers:
    """Return room for rows of this `width`."""
    kinds = HaarBuffers.__annotations__.values()
    return HaarBuffers(
        *(kind(*pyramid.buffers(len(kind._fields), width + 4 * ORIGIN)) for kind in kinds)
    )


@kernel
def haar_rows(
    series: Series, pilots: Floats, h: Floats, rule: HaarRule, work: HaarBuffers, out: Estimate
) -> None:
    """Fill in each row's estimate, from the widest level down; and any variances, from `h`.

    A support's noise is read at the mean of the `pilots`. A pilot's gains follow the data's own
    Fisz ratios, and Wiener's those of the `pilots`.
    """
    series, pilots, work, out = borrowed((series, pilots, work, out))
    at_points, on_grid, supports, evidence, descent = work
    for i in range(len(pilots)):
        n = series.lengths[i]
        haar_levels.accumulate_weighted(
            series.values[i], pilots[i], series.weights[i], n, at_points
        )
        for number in range(level_count(n) - 1, -1, -1):
            level, unit_variance = level_of(n, number), series.unit_variances[i, number]
            span = span_of(ORIGIN, level.size, ORIGIN // 2)
            if number >= FINE:  # the finest levels share a grid
                for k in range(len(on_grid)):
                    pyramid.sample_totals(
                        at_points[k], level, rule.periodic, ORIGIN, ORIGIN, on_grid[k]
                    )
            haar_levels.read_level(
                on_grid, level, not rule.is_pilot, span, supports, evidence.h, evidence.fisz
            )
            _read_noise(table_of(series.tables, i), level, rule.periodic, span, evidence.h)
            if rule.is_pilot:
                _weigh_evidence(level, unit_variance, supports, rule.constants, span, evidence)
                _pilot_gains(
                    evidence, level, on_grid, supports, rule.constants, span, descent.gains
                )
            else:
                midpoint = unit_variance * rule.constants.haar_midpoint
                _wiener_gains(evidence, midpoint, span, descent.gains)
            if rule.with_variances:
                leverage, of_mean = descent.leverage, 1 / at_points.weights[n]
                pyramid.start_leverage(
                    level, ORIGIN, span, of_mean, leverage, descent.coarser_leverage
                )
                pyramid.add_leverage(
                    descent.gains, supports.inverse_weights, unit_variance, span, leverage
                )
            _go_down(level, supports, span, descent)

        for t in lanes(n):
            out.values[i, t] = descent.estimate[t + ORIGIN]
            if rule.with_variances:
                out.variances[i, t] = descent.leverage[t + ORIGIN] * h[i, t]


@inlined
def _read_noise(table: VarianceTable, level: Level, periodic: bool, span: Span, h: Floats) -> None:
    """Turn the mean levels in `h` into the variances there."""
    look_up(table, h[span[0] : span[1]], h[span[0] :])
    if not periodic:
        for end in (0, level.n):
            haar_levels.allow_for_reflection(h, ORIGIN + end / level.stride, level.half)


@inlined
def _wiener_gains(evidence: _Evidence, midpoint: float, span: Span, gains: Floats) -> None:
    """Fill in `gains` that halve a detail if the pilot's square is h times the `midpoint`."""
    for t in lanes(span[0], span[1]):
        gains[t] = gain(evidence.fisz[t] / (midpoint * evidence.h[t]))


@inlined
def _weigh_evidence(
    level: Level,
    unit_variance: float,
    supports: Supports,
    constants: Constants,
    span: Span,
    evidence: _Evidence,
) -> None:
    """Complete a pilot's `evidence`, which has the squared details in place of their ratios.

    The threshold falls where the level is busy.
    """
    h, fisz, capped, parents, sensitivities = evidence
    if is_doubling(level):
        pyramid.double(capped, ORIGIN, span, 0.0, parents)
    for t in lanes(span[0], span[1]):
        fisz[t] = ratio = fisz[t] / (unit_variance * h[t])  # squared, as in equation 9
        own = min(ratio, constants.certain)
        if not is_doubling(level):
            parents[t] = where(level.is_top, own, capped[t])
        capped[t] = own
    inner = ORIGIN, ORIGIN + level.size
    busy = regional_means(capped, supports.information, inner, level.n, level_region(level.width))
    lowest = _lowest_sensitivity(level, constants)
    for k in range(busy.size):
        busy[k] = busy[k] ** constants.activity_power * lowest
    interpolate_segments(busy, ORIGIN, level.size, sensitivities[: span[1]])


@inlined
def _lowest_sensitivity(level: Level, constants: Constants) -> float:
    """Return one over the threshold in pure noise, which rises with the number of details."""
    doublings = np.log2(min(level.n, level_region(level.width)) / level.width)
    return float(1 / (constants.threshold + constants.threshold_per_doubling * doublings))


@inlined
def _pilot_gains(
    evidence: _Evidence,
    level: Level,
    totals: Totals,
    supports: Supports,
    constants: Constants,
    span: Span,
    gains: Floats,
) -> None:
    """Fill in the `gains` of bivariate shrinkage (Şendur and Selesnick, 2002).

    A busy level or parent speaks for details of their own size. One that is far lighter than is
    usual around it has far more noise, and stands on its own evidence against the threshold.
    """
    _, fisz, _, parents, sensitivities = evidence
    lowest, points = _lowest_sensitivity(level, constants), max(level.width, _NEIGHBORHOOD)
    reach = points // (2 * level.stride)
    for t in lanes(span[0], span[1]):
        around = totals.weights[t + reach] - totals.weights[t - reach] + TINY
        share = min(_LIGHTER * points * supports.information[t] / around, 1.0)
        sensitivity = min(share * sensitivities[t] + lowest, sensitivities[t])
        score = (fisz[t] + constants.parent_weight * share * parents[t]) * sensitivity
        gains[t] = gain(score * score)


@inlined
def _go_down(level: Level, supports: Supports, span: Span, descent: _Descent) -> None:
    """Bring the estimate so far to this `level`'s grid, and add the level's shrunk details."""
    estimate, _, gains, coarser_estimate, _, coarser_gains = descent
    if level.is_top:
        copy(supports.means, estimate[: span[1]])
    elif is_doubling(level):
        haar_levels.interleave(coarser_estimate, coarser_gains, gains, supports, span, estimate)
    haar_levels.descend(supports, gains, level.half, span, estimate)
    if level.number > FINE:
        copy(estimate, coarser_estimate[: span[1]])
        copy(gains, coarser_gains[: span[1]])
