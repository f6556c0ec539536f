"""Judging each series' upper tail, winsorising a heavy one, and setting lone values aside.

A value's height is measured from the least of its series. Its size is that over the local mean of
the other heights.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lanes import greatest, inside, lanes, summed, where
from xddwf._numerics.core.local_mean import PRIOR, local_mean, moving_sums
from xddwf._numerics.core.vectors import copy, dot, extremes, total
from xddwf._numerics.sampling.ratios import Ratios

#: The width of that local mean, in points.
NEIGHBORHOOD = 33
#: Noise is skewed enough to have a tail if the variance of its sizes, capped at _BULK, is SKEWED.
SKEWED, _BULK = 0.5, 4.0
# The sizes at which a heavy tail may be winsorised. Squared normal noise all but never reaches the
# last.
_CAPS = (4.0, 6.0, 9.0, 16.0)
# A tail is heavy if a cap measures the local mean with less than min(_HEAVY, 1 - _CHANCE / sqrt(n))
# of the plain mean's variance. The second term allows for chance in a short series.
_HEAVY, _CHANCE = 0.9, 3.0
# The plain mean is winsorised too, but only at this size.
_UNCAPPED = 48.0
# Winsorising counts as damping the response to the curve by at most this factor.
_MOST_DAMPING = 4.0
# What winsorising takes off is spread over about so many points.
_SPREAD = 1500
# Beyond these sizes a value is lone: in light noise, and in skewed noise. Under a heavy tail it
# must also outweigh all the points that it would be spread over.
_LONE, _LONE_IF_SKEWED = 15.0, 300.0


class Tails(NamedTuple):
    """A batch's ratios: `despiked`, with local means in place of lone values, and `winsorised` too.

    Wavelets see the winsorised ones, which have the same mean as the others over any long stretch.
    They differ in the rows whose tail is `heavy`, and those are among the `skewed`. A winsorised
    value follows the curve only in part, so error variances grow by the column of `inflations`.
    """

    despiked: Floats
    winsorised: Floats
    skewed: Array
    heavy: Array
    inflations: Floats


def find_tails(
    ratios: Ratios, values: Floats | None = None, may_be_heavy: Array | bool = True
) -> Tails:
    """Return the tails of the `ratios`, or of other `values` in their place."""
    values, known = ratios.values if values is None else values, ratios.points.screening.tails
    skewed, heavy = np.zeros((2, len(values)), bool)
    tails = Tails(values, values, skewed, heavy, np.ones((len(values), 1)))
    if known == "light":
        return tails

    # Most series are plainly light, and need no closer look.
    count_sizes = np.where(ratios.points.are_counts, 1.0, ratios.points.event_sizes)
    rows = _Rows(values, ratios.exposures, ratios.baseline, count_sizes.ravel())
    lengths = ratios.lengths * _suspect_rows(rows, ratios.lengths, known == "heavy")
    if lengths.any():
        tails = tails._replace(despiked=values.copy(), winsorised=values.copy())
        _winsorise_rows(rows, lengths, np.full(len(values), may_be_heavy), known == "heavy", tails)
    return tails


class _Rows(NamedTuple):
    """Ratios, with their `weights` and their `baseline`, and the size of one count in each row."""

    values: Floats
    weights: Floats
    baseline: Floats
    count_sizes: Floats


@part
def _heights(rows: _Rows, i: int, n: int, least: float) -> Floats:
    """Return the `n` heights of a row, and a zero before and after them."""
    heights = np.empty(n + 2)
    heights[0] = heights[n + 1] = 0.0
    for t in lanes(n):
        heights[t + 1] = rows.values[i, t] - least
    return heights


@part
def _is_skewed(rows: _Rows, i: int, heights: Floats, means: Floats) -> bool:
    """Judge by the variance of the sizes, from their differences, which the curve barely moves.

    One count is added to the local mean, so that Poisson noise is light however sparse it is.
    """
    sizes, squares, all_weights = np.empty(means.size), 0.0, 0.0
    for t in lanes(means.size):
        sizes[t] = min(heights[t] / (means[t] + rows.count_sizes[i] / rows.baseline[i, t]), _BULK)
    for t in lanes(means.size - 1):
        change, lighter = sizes[t + 1] - sizes[t], min(rows.weights[i, t], rows.weights[i, t + 1])
        squares, all_weights = squares + lighter * change * change, all_weights + lighter
    return summed(squares) > 2 * SKEWED * summed(all_weights)


@kernel
def _suspect_rows(rows: _Rows, lengths: Integers, presumed_heavy: bool) -> Array:
    """Say of each row whether it has a high peak or skewed noise, or is `presumed_heavy`."""
    suspect = np.empty(len(lengths), np.bool_)
    for i in range(len(lengths)):
        n, w = lengths[i], rows.weights[i, : lengths[i]]
        least, most = extremes(rows.values[i, :n]) if n else (0.0, 0.0)
        suspect[i] = most > least
        if suspect[i] and not presumed_heavy:
            heights = _heights(rows, i, n, least)[1:-1]
            if most - least <= _LONE / 2 * dot(heights, w) / total(w):
                weight_sums = moving_sums(w, None, NEIGHBORHOOD, PRIOR)
                means = local_mean(heights, w, weight_sums, NEIGHBORHOOD, PRIOR, True)
                suspect[i] = _is_skewed(rows, i, heights, means)
    return suspect


@kernel
def _winsorise_rows(
    rows: _Rows, lengths: Integers, allowed: Array, presumed_heavy: bool, out: Tails
) -> None:
    """Fill in the tails, which are heavy only in the rows where that is `allowed`."""
    for i in range(len(lengths)):
        n, w = lengths[i], rows.weights[i, : lengths[i]]
        if not n:
            continue
        least = extremes(rows.values[i, :n])[0]
        padded = _heights(rows, i, n, least)
        heights, (means, units, usual) = padded[1:-1], _sizes(padded, w)
        cap, gain = _best_cap(heights, w, means, units)
        out.skewed[i] = skewed = presumed_heavy or _is_skewed(rows, i, heights, means)
        is_worth = allowed[i] and gain < min(_HEAVY, 1 - _CHANCE / np.sqrt(n))
        out.heavy[i] = heavy = presumed_heavy or (skewed and is_worth)

        limit = max(heavy * 2.0 * min(n, _SPREAD), _LONE_IF_SKEWED) if skewed else _LONE
        capped, excess, sizes, responding = np.empty(n), np.empty(n), 0.0, 0.0
        for t in lanes(n):
            one_count = rows.count_sizes[i] / rows.baseline[i, t]
            is_lone = heights[t] > limit * max(max(units[t], usual), one_count)
            despiked = where(is_lone, means[t], heights[t])
            out.despiked[i, t] = where(is_lone, least + despiked, rows.values[i, t])
            capped[t] = kept = min(despiked, cap * units[t])
            excess[t], size = despiked - kept, where(inside(t), w[t] * kept / means[t], 0.0)
            sizes, responding = sizes + size, responding + where(kept == despiked, size, 0.0)
        copy(out.despiked[i], out.winsorised[i, :n])
        if heavy:
            damping = summed(sizes) / (summed(responding) + 1e-300)
            out.inflations[i, 0] = min(damping, _MOST_DAMPING) ** 2
            _spread_excess(capped, excess, w, least, out.winsorised[i])


@inlined
def _sizes(padded: Floats, weights: Floats) -> tuple[Floats, Floats, float]:
    """Return the local means of `padded` heights, the height of a size of one, and the usual one.

    The means are freed of what is to be taken off. A size of one exceeds them in a real peak,
    where both neighbours are high too, and at a light point.
    """
    n, capped, units = weights.size, padded[1:-1].copy(), np.empty(weights.size)
    weight_sums = moving_sums(weights, None, NEIGHBORHOOD, PRIOR)
    all_weights, lightness = total(weights), np.empty(n)
    for t in lanes(n):
        lightness[t] = max(all_weights / n / weights[t], 1.0)
    for _ in range(3):
        usual = dot(capped, weights) / all_weights
        means = local_mean(capped, weights, weight_sums, NEIGHBORHOOD, PRIOR, True)
        for t in lanes(n):
            peak = min(padded[t], padded[t + 2]) * 0.5
            units[t] = unit = max(means[t], peak) * lightness[t]
            capped[t] = min(padded[t + 1], _CAPS[1] * unit)
    return means, units, usual


@inlined
def _best_cap(
    heights: Floats, weights: Floats, means: Floats, units: Floats
) -> tuple[float, float]:
    """Return the size at which to winsorise, and its variance over that of the plain mean.

    One huge value makes no tail, so the plain mean stops at the second largest size.
    """
    sizes, limits, first, second = np.empty(heights.size), np.empty(heights.size), 0.0, 0.0
    for t in lanes(heights.size):
        per_mean = 1.0 / means[t]
        sizes[t], limits[t] = heights[t] * per_mean, units[t] * per_mean
        size = where(inside(t), heights[t] / units[t], 0.0)
        first, second = max(first, size), max(second, min(first, size))
    is_top = first == greatest(first)
    runner_up = greatest(where(is_top & (summed(is_top) == 1), second, first))
    plain = _inefficiency(sizes, weights, limits, min(runner_up * (1 + 1e-9), _UNCAPPED))
    best, least = _CAPS[-1], np.inf
    for cap in _CAPS:
        trial = _inefficiency(sizes, weights, limits, cap)
        if trial < least:
            best, least = cap if trial < plain else best, trial
    return best, least / plain


@part
def _inefficiency(sizes: Floats, weights: Floats, limits: Floats, cap: float) -> float:
    """Return the variance with which `sizes`, capped at `cap` times `limits`, measure the mean.

    One that is at its cap does not respond to the mean. For gamma noise, no cap gains anything.
    """
    count = sums = squares = response = 0.0
    for t in lanes(sizes.size):
        size = min(sizes[t], cap * limits[t])
        count += weights[t]
        sums += weights[t] * size
        squares += weights[t] * size * size
        response += where(size == sizes[t], weights[t] * size, 0.0)
    mean, responding = summed(sums) / summed(count), summed(response) / summed(count) + 1e-100
    return (summed(squares) / summed(count) - mean * mean) / (responding * responding)


@inlined
def _spread_excess(
    capped: Floats, excess: Floats, weights: Floats, least: float, out: Floats
) -> None:
    """Fill in the `capped` heights above the `least`, scaled up by the `excess` around them."""
    around = capped
    for width in (_SPREAD, _SPREAD // 2):  # twice, so that one value's share fades gradually
        weight_sums = moving_sums(weights, None, width, 0.0)
        excess = local_mean(excess, weights, weight_sums, width, 0.0, False)
        around = local_mean(around, weights, weight_sums, width, 0.0, False)
    for t in lanes(capped.size):
        out[t] = least + capped[t] * (1 + excess[t] / (around[t] + 1e-300))
