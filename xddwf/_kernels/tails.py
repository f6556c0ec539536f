"""Heavy tails: learning how heavy they are, and taking the top off what they throw up.

A value's `size` is its height above the series' least, over the local level of the heights.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.regions import REACH, regional_means, stretch
from xddwf._kernels.series import copy, dot, extremes, filled, product, shifted, total

#: The local level is the mean of this many points each way.
NEIGHBOURS = 16
# This share of the series' mean is added, so that a lull does not make every size huge.
_LEAST_LEVEL = 0.02
# Noise is skewed enough to have a tail if the variance of sizes, capped at _BULK, is this.
_SKEWED, _BULK = 0.5, 4.0
# The caps to choose from. Squared normal noise all but never reaches the last.
_CAPS = (4.0, 6.0, 9.0, 16.0)
# A tail is heavy if a cap measures the level with this share of the mean's variance, or less.
_HEAVY = 0.9
# In a short series, chance gains about this much over the root of its length.
_CHANCE = 3.0
# Beyond these sizes a lone value is a feature: in light noise, and in skewed noise. Under a
# heavy tail it must outweigh all the points of its region.
_FEATURE, _SKEWED_FEATURE = 15.0, 300.0
# Capped values follow their level only in part, so errors grow faster than the square of the
# factor that restores the mean; they then hold half of that factor's own doubt. Both figures
# are set for the coverage of 90% bands on t5 returns.
_ERROR_POWER, _DOUBT_SHARE = 4, 0.5
#: Counts this small are ordinary, however empty their neighbourhood.
FEW_COUNTS = 3.0


@kernel
def _local_levels(heights: Floats, weights: Floats, judging: bool) -> Floats:
    """Return the running mean; for `judging` a point, without it and never near zero."""
    n, width = heights.size, 2 * NEIGHBOURS + 1
    sums, masses, levels = np.empty(n + width), np.empty(n + width), np.empty(n)
    amount = mass = 0.0
    for t in range(n + width):
        if NEIGHBOURS < t <= n + NEIGHBOURS:
            point = np.uint64(t - NEIGHBOURS - 1)
            amount, mass = amount + heights[point] * weights[point], mass + weights[point]
        sums[t], masses[t] = amount, mass
    later_sums, later_masses, own = sums[width:], masses[width:], 1.0 if judging else 0.0
    least = own * _LEAST_LEVEL * amount / mass
    for t in range(n):
        others = max(later_sums[t] - sums[t] - own * heights[t] * weights[t], 0.0)
        levels[t] = (
            others / max(later_masses[t] - masses[t] - own * weights[t], 1e-9 * mass) + least
        )
    return levels


@kernel
def _units(heights: Floats, levels: Floats, weights: Floats) -> Floats:
    """Return what a size of one is at each point.

    It is more in a real peak, where both neighbours are high too, and at a light point.
    """
    units, later = shifted(levels, 0.0), heights[2:]
    inner = units[1:]
    for t in range(later.size):
        inner[t] = max(inner[t], min(heights[t], later[t]) / 2)
    usual = total(weights) / weights.size
    for t in range(units.size):
        units[t] *= max(usual / weights[t], 1.0)
    return units


@kernel
def _capped(heights: Floats, units: Floats, cap: float, exempt: Floats) -> Floats:
    capped = np.empty(heights.size)
    for t in range(heights.size):
        capped[t] = min(heights[t], max(cap * units[t], exempt[t]))
    return capped


@kernel
def _second_largest(heights: Floats, units: Floats) -> float:
    largest = second = 0.0
    for t in range(heights.size):
        size = heights[t] / units[t] * (1 + 1e-9)
        largest, second = max(largest, size), max(second, min(largest, size))
    return second


@kernel
def _bulk_variance(heights: Floats, levels: Floats, counts: Floats, weights: Floats) -> float:
    """Return the variance of the sizes from their differences, which a curve barely moves.

    One count is added to the level, so that Poisson noise is light however sparse it is.
    """
    sizes, squares = np.empty(heights.size), np.empty(heights.size - 1)
    for t in range(heights.size):
        sizes[t] = min(heights[t] / (levels[t] + counts[t]), _BULK)
    later, later_weights, lighter = sizes[1:], weights[1:], np.empty(squares.size)
    for t in range(squares.size):
        squares[t], lighter[t] = (later[t] - sizes[t]) ** 2 / 2, min(weights[t], later_weights[t])
    return dot(squares, lighter) / total(lighter)


@kernel
def _level_variance(
    heights: Floats, levels: Floats, units: Floats, weights: Floats, cap: float, exempt: Floats
) -> float:
    """Return the variance with which one value, so capped, measures its level.

    A capped value does not respond to the level. For gamma noise, no cap gains anything.
    """
    capped = _capped(heights, units, cap, exempt)
    sizes, responses = np.empty(units.size), np.empty(units.size)
    for t in range(units.size):
        sizes[t] = capped[t] / levels[t]
        responses[t] = sizes[t] if capped[t] == heights[t] else 0.0
    mass = total(weights)
    variance = dot(product(sizes, sizes), weights) / mass - (dot(sizes, weights) / mass) ** 2
    return variance / (dot(responses, weights) / mass + 1e-100) ** 2


@kernel
def tame(
    x: Floats, weights: Floats, counts: Floats, presumed: bool, out: Floats
) -> tuple[bool, bool, bool]:
    """Fill the rows of `out` with `x` capped, `x` without its lone features, and the levels.

    `counts` is the height of one count at each point, or zero. With `presumed`, the tail is
    taken as heavy. Returns whether anything changed, whether the noise is skewed, and
    whether its tail is heavy.
    """
    n, (floor, top) = x.size, extremes(x)
    if not top > floor:
        return False, False, False
    heights, exempt = shifted(x, -floor), product(counts, filled(n, FEW_COUNTS))
    levels = _local_levels(heights, weights, True)
    skewed = presumed or _bulk_variance(heights, levels, counts, weights) > _SKEWED
    lone = top - floor > _FEATURE / 2 * dot(heights, weights) / total(weights)
    if not (skewed or lone):
        return False, False, False

    for _ in range(2):  # free the levels of what is to be capped
        capped = _capped(heights, _units(heights, levels, weights), _CAPS[1], exempt)
        levels = _local_levels(capped, weights, True)
    skewed = presumed or _bulk_variance(heights, levels, counts, weights) > _SKEWED
    units, cap, heavy = _units(heights, levels, weights), _CAPS[-1], presumed
    limit = _FEATURE
    if skewed:
        widest = min(_second_largest(heights, units), 3 * cap)  # a lone feature makes no tail
        least = uncapped = _level_variance(heights, levels, units, weights, widest, exempt)
        needed = min(_HEAVY, 1.0 - _CHANCE / np.sqrt(n))
        for trial in _CAPS:
            variance = _level_variance(heights, levels, units, weights, trial, exempt)
            if variance < least and (presumed or variance < needed * uncapped):
                least, cap, heavy = variance, trial, True
        limit = max(2.0 * min(n, REACH) * heavy, _SKEWED_FEATURE)

    mean = dot(capped, weights) / total(weights)
    capped, changed = _capped(heights, units, cap if skewed else np.inf, exempt), heavy
    for t in range(n):
        feature = heights[t] > limit * max(units[t], mean, counts[t])
        out[0, t] = floor + levels[t] if feature else x[t] - (heights[t] - capped[t])
        out[1, t] = out[0, t] if feature else x[t]
        changed |= out[0, t] != x[t]
    copy(shifted(_local_levels(shifted(out[0, :n], -floor), weights, False), floor), out[2, :n])
    return changed, skewed, heavy


@kernel
def spread(
    estimate: Floats, errors: Floats, capped: Floats, whole: Floats, weights: Floats, undo: bool
) -> None:
    """Scale the `estimate` of the `capped` series, region by region, to the mean of the `whole`.

    The `errors` grow too, and gain the doubt of that factor. With `undo`, both go back.
    """
    n, (floor, _) = whole.size, extremes(whole)
    cuts, heights = np.empty(n), shifted(capped, -floor)
    for t in range(n):
        cuts[t] = whole[t] - capped[t]
    levels, factors = regional_means(heights, weights, 1), regional_means(cuts, weights, 1)
    doubts = regional_means(product(cuts, cuts), weights, 1)
    for block in range(levels.size):
        factors[block] = 1.0 + factors[block] / (levels[block] + 1e-300)
        doubts[block] *= _DOUBT_SHARE / ((levels[block] ** 2 + 1e-300) * min(n, 2 * REACH))
    stretch(factors, cuts)
    stretch(doubts, heights)
    for t in range(n):
        height, growth = estimate[t] - floor, cuts[t] ** _ERROR_POWER
        estimate[t] = floor + (height / cuts[t] if undo else height * cuts[t])
        errors[t] = errors[t] / growth if undo else errors[t] * growth + heights[t] * height**2
