"""The two Haar smoothers of the adaptive method: a pilot, and Wiener gains from that."""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.estimates import Estimate, gain
from xddwf._numerics.core.lanes import lanes, where
from xddwf._numerics.core.vectors import interpolate_gaps, level_count
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.haar_levels import (
    ORIGIN,
    TINY,
    Supports,
    Totals,
    allow_for_reflection,
    descend,
    interleave,
    read_level,
)
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.pyramid import (
    FINE,
    Span,
    accumulate_weighted,
    double,
    sample_totals,
    spacing,
    span_of,
)
from xddwf._numerics.shrinkage.regions import (
    interpolate_segments,
    level_region,
    regional_means,
)
from xddwf._numerics.variance.table import look_up, table_of

#: The rows of the workspace.
HAAR_ROWS = 18
# The width over which a support's weight is compared with those around it.
_NEIGHBORHOOD = 16
# A detail counts as light once it has less than the usual information over this.
_LIGHTER = 2.0


@inlined
def _pilot_gains(
    fisz: Floats,
    given: tuple[Floats, Floats, Floats],
    n: int,
    level: int,
    constants: Constants,
    span: Span,
    capped: Floats,
    sensitivities: Floats,
) -> None:
    """Turn squared `fisz` ratios into gains, and keep them `capped` for the next finer level.

    The threshold rises with the level's count of coefficients, and falls where the level is busy.
    The details' parents, information and weight totals are `given`. The use of the parents is
    that of bivariate shrinkage (Şendur and Selesnick, 2002).

    A busy level or parent speaks for details of their own size. One that is far lighter than is
    usual around it has far more noise, and stands on its own evidence against the threshold.
    """
    (parents, information, weight_totals), (stride, half), width = given, spacing(level), 2 << level
    for t in lanes(span[0], span[1]):
        capped[t] = min(fisz[t], constants.certain)
    region, size = level_region(width), n // stride + 1
    doublings = np.log2(min(n, region) / width)
    lowest = 1 / (constants.threshold + constants.threshold_per_doubling * doublings)
    segments = regional_means(capped, information, (ORIGIN, ORIGIN + size), n, region)
    for k in range(segments.size):
        segments[k] = segments[k] ** constants.activity_power * lowest
    interpolate_segments(segments, ORIGIN, size, sensitivities[: span[1]])

    wide, enough = where(width < _NEIGHBORHOOD, _NEIGHBORHOOD // 2, half), max(width, _NEIGHBORHOOD)
    for t in lanes(span[0], span[1]):
        around = weight_totals[t + wide] - weight_totals[t - wide] + TINY
        share = min(_LIGHTER * enough * information[t] / around, 1.0)
        sensitivity = min(share * sensitivities[t] + lowest, sensitivities[t])
        score = (fisz[t] + constants.parent_weight * share * parents[t]) * sensitivity
        fisz[t] = gain(score * score)


@kernel
def haar_rows(
    series: Series,
    pilots: Floats,
    h: Floats,
    is_pilot: bool,
    unit_variances: Floats,
    periodic: bool,
    constants: Constants,
    work: Floats,
    out: Estimate,
) -> None:
    """Fill in each row's estimate, from the widest level down; and its variances, if `h` is given.

    Without `h`, straight lines are drawn through the gaps.

    h is read at the means of `pilots`, if there are any. For a pilot, the gains follow the
    data's own Fisz ratios, and otherwise the signal-to-noise ratios of the `pilots`.
    `unit_variances` are those of a detail of noise with h = 1 at each level, finest first.

    The three steps of a level stay in one function, since they swap the rows of `work`.
    """
    series, pilots, work, out = borrowed((series, pilots, work, out))
    rows, weights, lengths, tables, _ = series
    # The first three rows hold the running totals at the points, and these hold them on a grid.
    grids = Totals(work[3], work[4], work[5 if pilots.size else 4])
    supports = Supports(work[6], work[7], work[8], work[9], work[10])
    gains, coarser_gains, capped, parents = work[11], work[12], work[13], work[14]
    estimate, leverage, spare = work[15], work[16], work[17]
    for i in range(len(rows)):
        n, top, w = lengths[i], level_count(lengths[i]) - 1, weights[i]
        table = table_of(tables, i)
        accumulate_weighted(rows[i], pilots[i] if pilots.size else rows[i], w, n, work)
        for level in range(top, -1, -1):
            (stride, half), unit_variance = spacing(level), unit_variances[i, level]
            span, is_doubling = span_of(ORIGIN, n // stride + 1, ORIGIN // 2), FINE <= level < top

            # The level's supports, on a grid that the finest levels share.
            for k in range((3 if pilots.size else 2) * (level >= FINE)):
                sample_totals(work[k], n, periodic, stride, ORIGIN, ORIGIN, work[3 + k])
            read_level(grids, level, not is_pilot, span, supports, spare, gains)
            look_up(table, spare[span[0] : span[1]], spare[span[0] :])
            for end in range(0 if periodic else 2):
                allow_for_reflection(spare, ORIGIN + end * n / stride, half)

            # Their gains.
            noise = unit_variance * where(is_pilot, 1.0, constants.haar_midpoint)
            for t in lanes(span[0], span[1]):
                fisz = gains[t] / (noise * spare[t])  # squared, as in equation 9
                gains[t] = fisz if is_pilot else gain(fisz)
            if is_pilot:
                if is_doubling:
                    double(capped, ORIGIN, span, 0.0, parents)
                else:
                    capped, parents = parents, capped
                given = parents if level < top else capped, supports.information, grids.weights
                _pilot_gains(gains, given, n, level, constants, span, capped, spare)

            # The estimate so far on this level's grid, and then one level down.
            if level == top:
                for t in lanes(span[1]):
                    estimate[t], leverage[t] = supports.means[t], 1 / work[0, n]
            elif is_doubling:
                interleave(estimate, coarser_gains, gains, supports, span, spare)
                double(leverage, ORIGIN, (span[0], span[1] * (h.size > 0)), 0.0, estimate)
                estimate, leverage, spare = spare, estimate, leverage
            for t in lanes(span[0], span[1] * (h.size > 0)):
                leverage[t] += unit_variance * gains[t] * supports.inverse_weights[t]
            descend(supports, gains, half, span, estimate)
            gains, coarser_gains = coarser_gains, gains

        for t in lanes(n):
            out.values[i, t] = where((w[t] > 0.0) | (h.size > 0), estimate[t + ORIGIN], np.nan)
            if h.size:
                out.variances[i, t] = leverage[t + ORIGIN] * h[i, t]
        if not h.size:
            interpolate_gaps(out.values[i, :n])
