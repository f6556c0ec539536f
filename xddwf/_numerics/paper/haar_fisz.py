"""The estimator of sections 4 to 7 of the paper, with its default Haar wavelet.

The transform is translation-invariant, and takes any length. A level is named by the `width` of its
supports. It has n + 1 coefficients: number t is for the support centred just before point t. Any
level can be read straight from running totals, so none is stored: the estimator works from the
widest down, rebuilding as it goes. All its arrays have room for `lines`.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import Lanes, lanes, lines, where, whole
from xddwf._numerics.core.vectors import extremes, level_count
from xddwf._numerics.variance.fit import BANDWIDTH_RATE, USUAL_LENGTH, isotonic
from xddwf._numerics.variance.table import VarianceTable, VarianceTables, look_up, table_of

#: A known h: a factor and a power of the mean, or a power of zero for a table on knots.
Law = tuple[float, int]
#: The finest levels that are dropped, whether thresholds are soft, and whether series wrap around.
Rule = tuple[int, bool, bool]

STEPS = 128
# Just over a half, since the means of counts often lie exactly halfway between two
# steps, where rounding errors would decide.
_NEAREST = 0.5003
# The automatic bandwidth at the usual length, as a share of the running mean's range.
_BANDWIDTH = 0.1


@inlined
def _step(mean: Lanes, low: float, per_unit: float) -> Lanes:
    """Return which of the evenly spaced steps from `low` is nearest, as a number's whole part."""
    return min(max((mean - low) * per_unit + _NEAREST, 0.0), STEPS - 1.0)


@part
def _steps_per_unit(low: float, high: float) -> float:
    return (STEPS - 1) / (high - low) if high > low else 0.0


@inlined
def running_mean_residuals(x: Floats, span: int) -> tuple[Floats, Floats]:
    """Return the running mean of equation 10, and the squared residuals from it.

    Both leave out the `span` points at each end. `variance.residuals` generalises this, but rounds
    otherwise, which could move a step of the paper's h.
    """
    size, width = x.size - 2 * span, 2 * span + 1
    means, squares = np.empty(size), np.empty(size)
    for lag in range(span, 0, -1):
        for t in lanes(size):
            earlier, centre, later = x[t + (span - lag)], x[t + span], x[t + (span + lag)]
            residual = ((earlier - centre) + (later - centre)) * (1 / width)
            residual += where(lag < span, squares[t], 0.0)
            means[t], squares[t] = centre + residual, where(lag > 1, residual, residual * residual)
    return means, squares


@kernel
def nadaraya_watson(x: Floats, span: int, bandwidth: float) -> VarianceTable:
    """Return the paper's step function h-dot: equation 11, then the isotonic correction.

    The kernel is Epanechnikov's. A `bandwidth` of zero asks for the automatic one.
    """
    means, squares = running_mean_residuals(x, span)
    low, high = extremes(means)
    per_unit = _steps_per_unit(low, high)
    counts, sums = np.zeros(STEPS), np.zeros(STEPS)
    steps = np.empty(means.size)
    for t in lanes(means.size):
        steps[t] = _step(means[t], low, per_unit)
    for t in range(means.size):
        step = np.uint64(int(steps[t]))
        counts[step] += 1.0
        sums[step] += squares[t]

    automatic = _BANDWIDTH * (STEPS - 1) * (USUAL_LENGTH / x.size) ** BANDWIDTH_RATE
    half_width = max(bandwidth * per_unit if bandwidth else automatic, 1.0) / 2
    reach = int(min(half_width, STEPS - 1.0))
    variances, weights = np.zeros(STEPS), np.zeros(STEPS)
    for lag in range(-reach, reach + 1):
        weight = max(1.0 - (lag / half_width) ** 2, 0.0)
        for k in lanes(max(-lag, 0), STEPS - max(lag, 0)):
            variances[k] += weight * sums[k + lag]
            weights[k] += weight * counts[k + lag]
    for k in range(STEPS):  # the first step always holds a point
        variances[k] = variances[k] / weights[k] if weights[k] > 0.0 else variances[k - 1]
    isotonic(variances, weights)
    return VarianceTable(low, high, variances)


@kernel
def read_steps(table: VarianceTable, mean_levels: Floats) -> Floats:
    """Return the step function `table` at `mean_levels`."""
    per_unit = _steps_per_unit(table.low, table.high)
    variances = np.empty(mean_levels.size)
    for t in lanes(mean_levels.size):
        variances[t] = table.variances[whole(_step(mean_levels[t], table.low, per_unit))]
    return variances


@part
def haar_totals(x: Floats, floor: float, periodic: bool) -> Floats:
    """Return running totals of ``x - floor``, wrapped or mirrored for n / 2 points each way.

    With the least value as `floor`, a large offset costs no precision, no sum is
    negative, and a stretch that lies on the floor sums to exactly zero.
    """
    n, margin = x.size, x.size // 2
    totals = np.zeros(n + 2 * margin + LANES)
    before, inside, after = totals, totals[margin + 1 :], totals[margin + 1 + n :]
    totals[margin] = whole = 0.0
    for t in range(n):
        whole += x[t] - floor
        inside[t] = whole
    last = totals[n : n + margin]
    for t in range(margin):
        mirror = np.uint64(margin - 1 - t)
        before[t] = last[t] - whole if periodic else -inside[mirror]
    for t in range(margin):
        mirror = np.uint64(margin - 1 - t)
        after[t] = whole + inside[t] if periodic else 2 * whole - last[mirror]
    return totals


@inlined
def support_edges(totals: Floats, n: int, width: int) -> tuple[Floats, Floats, Floats]:
    """Return the totals at the start, the middle and the end of a level's supports."""
    return totals[n // 2 - width // 2 :], totals[n // 2 :], totals[n // 2 + width // 2 :]


@part
def support_means(totals: Floats, n: int, width: int, means: Floats) -> None:
    """Fill in the mean of each support (equation 5)."""
    start, _, end = support_edges(totals, n, width)
    for t in lines(n + 1):
        means[t] = (end[t] - start[t]) * (1 / width)


@part
def refine(
    means: Floats, details: Floats, n: int, width: int, periodic: bool, finer: Floats
) -> None:
    """Fill in the means of supports half as wide; from width 2, the n points themselves.

    Each is the right half of an earlier support and the left half of a later one. Taking
    the average of the two is what averages the estimate over all shifts.
    """
    half, quarter = width // 2, width // 4
    for t in lines(n + 1 - half):
        finer[t + quarter] = 0.5 * ((means[t] - details[t]) + (means[t + half] + details[t + half]))
    # Near the ends one of the two lies outside. A mirror swaps its halves.
    sign = 1.0 if periodic else -1.0
    for t in range(quarter):
        inside = np.uint64(t + quarter)
        outside = np.uint64(n + t - quarter if periodic else quarter - t)
        earlier = means[outside] - sign * details[outside]
        finer[t] = 0.5 * (earlier + means[inside] + details[inside])
        inside, outside = np.uint64(n) - inside, np.uint64(n) - outside
        later = means[outside] + sign * details[outside]
        finer[np.uint64(n - t)] = 0.5 * (means[inside] - details[inside] + later)


@part
def universal_threshold(n: int, skip_levels: int) -> float:
    """Return sqrt(2 log #I) of equation 3, for all but the finest `skip_levels`."""
    return float(np.sqrt(2.0 * np.log(max((n >> skip_levels) - 1, 2))))


@part
def _known_deviations(
    means: Floats, floor: float, table: VarianceTable, law: Law, out: Floats
) -> None:
    """Fill in the root of a known h at `floor` plus the `means`."""
    factor, power = law
    for t in lanes(means.size):
        means[t] += floor
    if not power:
        look_up(table, means, out)
    for t in lanes(means.size):
        mean = where(means[t] > 0.0, means[t], 0.0)
        out[t] = np.sqrt(factor * (mean * mean if power == 2 else mean if power else out[t]))


@inlined
def thresholded(detail: Lanes, threshold: Lanes, soft: bool) -> Lanes:
    """Equations 7, 8 and 16. PyWavelets' own soft rule turns 0 at a threshold of 0 into NaN."""
    shrunk = detail - where(detail < 0.0, -threshold, threshold) if soft else detail
    return where(abs(detail) >= threshold, shrunk, 0.0)


@part
def haar_fisz(x: Floats, table: VarianceTable, law: Law | None, rule: Rule) -> None:
    """Replace `x` by its translation-invariant estimate. Without a `law`, h is a step function."""
    n, levels, (skip_levels, soft, periodic) = x.size, level_count(x.size), rule
    floor, _ = extremes(x)
    totals, universal = haar_totals(x, floor, periodic), universal_threshold(n, skip_levels)
    low, high, steps = table.low - floor, table.high - floor, np.empty(table.variances.size)
    for k in lanes(steps.size):
        steps[k] = np.sqrt(table.variances[k])

    estimate, finer, details = np.zeros(n + LANES), np.zeros(n + LANES), np.zeros(n + LANES)
    support_means(totals, n, 1 << levels, estimate)
    for level in range(levels - 1, -1, -1):
        width = 2 << level
        if level >= skip_levels:
            if law is not None:
                support_means(totals, n, width, finer)
                _known_deviations(finer[: n + 1], floor, table, law, details)
            start, middle, end = support_edges(totals, n, width)
            factor, per_unit = universal / np.sqrt(width), _steps_per_unit(low, high) / width
            for t in lines(n + 1):
                detail = ((middle[t] - start[t]) - (end[t] - middle[t])) * (1 / width)
                if law is None:  # equation 6
                    deviation = steps[whole(_step(end[t] - start[t], low * width, per_unit))]
                else:
                    deviation = details[t]
                details[t] = thresholded(detail, factor * deviation, soft)
        elif level == skip_levels - 1:
            details[:] = 0.0
        refine(estimate, details, n, width, periodic, finer)
        estimate, finer = finer, estimate
    for t in lanes(n):
        x[t] = estimate[t] + floor


@kernel
def paper_rows(rows: Floats, lengths: Integers, span: int, bandwidth: float, rule: Rule) -> None:
    """Replace each row by the paper's estimate of section 7."""
    for i in range(len(rows)):
        if lengths[i]:
            x = rows[i, : lengths[i]]
            haar_fisz(x, nadaraya_watson(x, span, bandwidth), None, rule)


@kernel
def known_rows(rows: Floats, lengths: Integers, h: VarianceTables, law: Law, rule: Rule) -> None:
    """Do as `paper_rows` with a known `h`."""
    for i in range(len(rows)):
        if lengths[i]:
            haar_fisz(rows[i, : lengths[i]], table_of(h, i), law, rule)
