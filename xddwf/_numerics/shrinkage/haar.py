"""The two Haar smoothers of the adaptive method: a pilot, and Wiener gains from that."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.estimates import Estimate, gain
from xddwf._numerics.core.lanes import lanes, lines, single, where
from xddwf._numerics.core.vectors import accumulate, copy, level_count
from xddwf._numerics.sampling.block import LIGHT
from xddwf._numerics.shrinkage import haar_levels, pyramid
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.haar_levels import ORIGIN, TINY, Descent, Supports, Totals
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.pyramid import FINE, Level, is_doubling, level_of
from xddwf._numerics.shrinkage.regions import interpolate_segments, level_region, regional_means
from xddwf._numerics.variance.table import KNOTS, between_knots, table_of

# The width over which a support's weight is compared with those around it.
_NEIGHBORHOOD = 16


class HaarRule(NamedTuple):
    """Whether the gains are a pilot's or Wiener's, and whether error variances are wanted."""

    is_pilot: bool
    with_variances: bool
    periodic: bool
    constants: Constants


class _Evidence(NamedTuple):
    """Squared `fisz` ratios. A pilot has those `capped`, their `parents`, and 1 / threshold too."""

    fisz: Singles
    capped: Singles
    parents: Singles
    sensitivities: Singles


class HaarBuffers(NamedTuple):
    """Room for one row: its totals, the arrays of one level, and what the `coarser` one left."""

    at_points: Totals
    on_grid: Totals
    supports: Supports
    evidence: _Evidence
    descent: Descent
    coarser: Descent


def haar_buffers(width: int) -> HaarBuffers:
    """Return room for rows of this `width`."""
    kinds = HaarBuffers.__annotations__.values()
    return HaarBuffers(*pyramid.named_buffers(kinds, width + 4 * ORIGIN))


@kernel
def haar_rows(
    series: Series, pilots: Floats, h: Floats, rule: HaarRule, work: HaarBuffers, out: Estimate
) -> None:
    """Fill in each row's estimate, from the widest level down; and any variances, from `h`.

    A support's noise is read at the mean of the `pilots`. A pilot's gains follow the data's own
    Fisz ratios, and Wiener's those of the `pilots`.
    """
    series, pilots, work, out = borrowed((series, pilots, work, out))
    at_points, on_grid, supports, evidence, (estimates, gains, leverage), coarser = work
    is_pilot, with_variances, periodic, constants = rule
    variances = np.empty(KNOTS, np.float32)
    for i in range(len(pilots)):
        n, table = series.lengths[i], table_of(series.tables, i)
        copy(table.variances, variances)
        accumulate(series.weights[i], None, n, at_points.weights)
        accumulate(series.values[i], series.weights[i], n, at_points.data)
        accumulate(pilots[i], series.weights[i], n, at_points.pilot)
        for number in range(level_count(n) - 1, -1, -1):
            level, unit = level_of(n, number, ORIGIN, ORIGIN // 2), series.unit_variances[i, number]
            if number >= FINE:  # the finest levels share a grid
                for k in range(len(on_grid)):
                    pyramid.sample_totals(at_points[k], level, periodic, ORIGIN, on_grid[k])
            haar_levels.read_level(on_grid, level, not is_pilot, table, supports)
            _standardise(level, unit, variances, periodic, supports, evidence.fisz)
            if is_pilot:
                _weigh_evidence(level, supports, constants, evidence)
                _pilot_gains(level, work, constants, gains)
            else:
                _wiener_gains(level, evidence.fisz, constants.haar_midpoint, gains)
            if with_variances:
                pyramid.start_leverage(level, 1 / at_points.weights[n], leverage, coarser.leverage)
                pyramid.add_leverage(level, unit, gains, supports.inverse_weights, leverage)
            _descend(level, supports, gains, coarser, estimates)

        for t in lanes(n):
            out.values[i, t] = estimates[t + ORIGIN]
            if with_variances:
                out.variances[i, t] = leverage[t + ORIGIN] * h[i, t]


@inlined
def _standardise(
    level: Level, unit: float, h: Singles, periodic: bool, supports: Supports, fisz: Singles
) -> None:
    """Fill in the squared Fisz ratios (equation 9), if a detail has a `unit` variance times `h`."""
    for t in lines(level.start, level.stop):
        fisz[t] = min(supports.squares[t] / (unit * between_knots(h, supports.knots[t])), 1e12)
    if not periodic:
        for end in (0, level.n):
            haar_levels.allow_for_reflection(fisz, ORIGIN + end / level.stride, level.half)


@inlined
def _wiener_gains(level: Level, fisz: Singles, midpoint: float, gains: Singles) -> None:
    """Fill in `gains` that halve a detail if the pilot's squared `fisz` ratio is the `midpoint`."""
    for t in lines(level.start, level.stop):
        gains[t] = gain(fisz[t] * (1 / midpoint))


@inlined
def _weigh_evidence(level: Level, supports: Supports, constants: Constants, out: _Evidence) -> None:
    """Fill in the rest of a pilot's evidence. The threshold falls where the level is busy."""
    fisz, capped, parents, sensitivities = out
    if is_doubling(level):
        pyramid.double(capped, level, 0.0, parents)
    for t in lines(level.start, level.stop):
        if not is_doubling(level):
            parents[t] = where(level.is_top, min(fisz[t], constants.certain), capped[t])
        capped[t] = min(fisz[t], constants.certain)
    inner, lowest = (ORIGIN, ORIGIN + level.size), _lowest_sensitivity(level, constants)
    busy = regional_means(capped, supports.information, inner, level.n, level_region(level.width))
    for k in range(busy.size):
        busy[k] = busy[k] ** constants.activity_power * lowest
    interpolate_segments(busy, ORIGIN, level.size, sensitivities[: level.stop])


@inlined
def _lowest_sensitivity(level: Level, constants: Constants) -> float:
    """Return one over the threshold in pure noise, which rises with the number of details."""
    doublings = np.log2(min(level.n, level_region(level.width)) / level.width)
    return float(1 / (constants.threshold + constants.threshold_per_doubling * doublings))


@inlined
def _pilot_gains(level: Level, work: HaarBuffers, constants: Constants, gains: Singles) -> None:
    """Fill in the `gains` of bivariate shrinkage (Şendur and Selesnick, 2002).

    A busy level or parent speaks for details of their own size. One that is far lighter than is
    usual around it has far more noise, and stands on its own evidence against the threshold.
    """
    (fisz, _, parents, sensitivities), totals = work.evidence, work.on_grid.weights
    lowest, points = _lowest_sensitivity(level, constants), max(level.width, _NEIGHBORHOOD)
    reach, information = points // (2 * level.stride), work.supports.information
    for t in lines(level.start, level.stop):
        around = single(totals[t + reach] - totals[t - reach] + TINY)
        share = min(points / LIGHT * information[t] / around, 1.0)
        sensitivity = min(share * sensitivities[t] + lowest, sensitivities[t])
        score = (fisz[t] + constants.parent_weight * share * parents[t]) * sensitivity
        gains[t] = gain(score * score)


@inlined
def _descend(level: Level, supports: Supports, gains: Singles, above: Descent, out: Floats) -> None:
    """Bring the estimates so far to this `level`'s grid, and add the level's shrunk details."""
    if level.is_top:
        copy(supports.means, out[: level.stop])
    elif is_doubling(level):
        haar_levels.interleave(level, supports, gains, above, out)
    haar_levels.descend(level, supports, gains, out)
    for t in lines(level.stop if level.stride > 1 else 0):
        above.estimates[t], above.gains[t] = out[t], gains[t]
