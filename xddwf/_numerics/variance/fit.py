"""Fitting h to binned residuals, free of the biases that the paper's thresholds rely on.

It is kernel regression with a parametric start (Glad, 1998): a quadratic, times the Nadaraya-Watson
estimate of the ratio to it. Isotonic regression then makes it rise. If it may fall, the start is
far off, and so the ratio to each fit is smoothed again (Tukey's twicing).

``method="paper"`` reports this h too, and thresholds with it under `pool`. Its values never
change, which `tests/released` checks. So put a change of this fit, or of the residuals, behind an
option that the paper's method does not have. The Hampel filter fits its scale here too.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats, as_rows
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import lanes, lines, multiply_add
from xddwf._numerics.core.vectors import total
from xddwf._numerics.variance.table import KNOT_FRACTIONS, KNOTS

#: Automatic bandwidths are set for the length of the paper's series, and shrink as n^(-1/5).
USUAL_LENGTH, BANDWIDTH_RATE = 2048, 0.2
# The kernel's half-width in knots, at the usual length.
_HALF_WIDTH = 6.0
# The quadratic start weighs as much as this many points at every knot.
_START_WEIGHT = 20.0
# The most that the fit is raised for the noise in the mean levels. Squared normals need 1.67.
_LARGEST_CORRECTION = 2.5
# This share of the typical square is added to a fit that weighs a knot, so that none takes over.
_LEAST_SIZE = 0.02
# The start is at least this share of the mean square of so many points at the lowest mean levels.
_LEAST_SHARE, _FEW = 0.25, 4.0
# If h may fall: the half-width as a share of all mean levels, and how often the ratio is smoothed.
_FREE_HALF_WIDTH, _ROUNDS = 0.17, 3


def fit_binned(binned: Array, ranges: Array, bandwidth: float, monotone: bool) -> Floats:
    """Return h at the knots of `ranges`, from the `binned` sums of one series or of many."""
    sums = as_floats(binned).reshape(-1, 3 * KNOTS)
    variances = fit_rows(sums, as_floats(as_rows(ranges)), bandwidth, monotone)
    variances = variances.reshape(*binned.shape[:-1], KNOTS)
    variances[np.isnan(ranges[..., 0])] = np.nan
    return variances


@kernel
def fit_rows(binned: Floats, ranges: Floats, bandwidth: float, monotone: bool) -> Floats:
    """Return the h of each row. A `bandwidth` of zero is the automatic one."""
    start, corrections, places = np.empty(KNOTS), np.empty(KNOTS), np.empty(KNOTS)
    out, sums = np.zeros((len(binned), KNOTS)), binned.reshape(-1, 3, KNOTS)
    for i in range(len(binned)):
        counts, squares, leverages = sums[i, 0], sums[i, 1], sums[i, 2]
        count, extent = total(counts), ranges[i, 1] - ranges[i, 0]
        if not total(squares) > 0.0:
            continue
        curvature = _quadratic_start(counts, squares, start)
        curvature = curvature / (extent * extent) if extent > 0.0 else 0.0
        curvature *= count / (count + _START_WEIGHT)  # a few points can fake any bend
        reach = _place_knots(counts, extent, bandwidth, monotone, places)
        for earlier in range(1 if monotone else _ROUNDS):
            for k in lanes(start.size if earlier else 0):
                start[k] *= corrections[k]
            _smoothed_corrections(counts, squares, start, places, reach, corrections)

        # If h = a + bu + cu^2 and a mean level m has the variance leverage times h, the square
        # beside it has the expectation h(m) / (1 + c leverage). This solves that for h.
        shortfall = curvature * total(leverages) / count
        for k in lanes(start.size):
            share = 1.0 - shortfall * min(corrections[k], 1.0)
            out[i, k] = start[k] * corrections[k] / max(share, 1 / _LARGEST_CORRECTION)
        if monotone:
            isotonic(out[i], counts)
    return out


@inlined
def _quadratic_start(counts: Floats, squares: Floats, start: Floats) -> float:
    """Fit a + bv + cv^2, all nonnegative, to the binned sums; return c.

    The deviation of a squared residual is proportional to its mean, so the least squares
    are reweighted by the fit. They are in units of the typical square.
    """
    a = b = c = 0.0
    typical = total(squares) / total(counts)
    for refit in range(4):
        w0 = w1 = w2 = w3 = w4 = y0 = y1 = y2 = 0.0
        for k in range(counts.size):
            v = KNOT_FRACTIONS[k]
            size = _LEAST_SIZE + (a + (b + c * v) * v if refit else 1.0)
            weight, square = 1.0 / (size * size), v * v
            w, y = weight * counts[k], weight * squares[k] * (1 / typical)
            w0, w1, w2 = w0 + w, w1 + w * v, w2 + w * square
            w3, w4 = w3 + w * v * square, w4 + w * square * square
            y0, y1, y2 = y0 + y, y1 + y * v, y2 + y * square
        p, q, r = 1.0 / w0, 1.0 / (w2 + 1e-300), 1.0 / (w4 + 1e-300)
        for _ in range(30):  # sweeps of coordinate descent, with the newest value last
            a = multiply_add(-w2 * p, c, (y0 - b * w1) * p)
            a = a if a > 0.0 else 0.0
            b = multiply_add(-w1 * q, a, (y1 - c * w3) * q)
            b = b if b > 0.0 else 0.0
            c = multiply_add(-w3 * r, b, (y2 - a * w2) * r)
            c = c if c > 0.0 else 0.0
    # The fit may reach zero at the first knot, but the lowest few points know better.
    few, their_sum, k = 0.0, 0.0, 0
    while few < _FEW and k < KNOTS:
        few, their_sum, k = few + counts[k], their_sum + squares[k], k + 1
    least = max(_LEAST_SHARE * their_sum / few, 1e-12 * typical)
    for k in lanes(start.size):
        fitted = typical * (a + (b + c * KNOT_FRACTIONS[k]) * KNOT_FRACTIONS[k])
        start[k] = max(fitted, least)
    return c * typical


@inlined
def _place_knots(
    counts: Floats, extent: float, bandwidth: float, monotone: bool, places: Floats
) -> int:
    """Fill in each knot's place in half-widths of the kernel, and return how many knots it reaches.

    An h that may fall can turn anywhere. So its knots go by their mean level and by its rank alike.
    """
    count, below = total(counts), 0.0
    widening = (USUAL_LENGTH / count) ** BANDWIDTH_RATE
    for k in range(counts.size):
        if bandwidth:
            places[k] = 2 * KNOT_FRACTIONS[k] * extent / bandwidth
        elif monotone:
            places[k] = k / (_HALF_WIDTH * widening)
        else:
            rank, below = (below + counts[k] / 2) / count, below + counts[k]
            places[k] = (KNOT_FRACTIONS[k] + rank) / (2 * _FREE_HALF_WIDTH * widening)
    return min(int(_HALF_WIDTH * widening), KNOTS - 1) if monotone and not bandwidth else KNOTS - 1


@inlined
def _smoothed_corrections(
    counts: Floats, squares: Floats, start: Floats, knots: Floats, reach: int, corrections: Floats
) -> None:
    """Fill in the squares over those that the `start` expects, under Epanechnikov's kernel."""
    # Each knot's place, its sum, and the sum that the start expects. They lie between zeros, so
    # that every lag has a loop over all knots.
    places, found, wanted = np.zeros(3 * KNOTS), np.zeros(3 * KNOTS), np.zeros(3 * KNOTS)
    for k in lines(knots.size):
        places[k + KNOTS], found[k + KNOTS] = knots[k], squares[k]
        wanted[k + KNOTS] = counts[k] * start[k]
    for k in lines(knots.size):
        amount = expected = _START_WEIGHT * start[k]
        for lag in range(KNOTS - reach, KNOTS + reach + 1):
            distance = places[k + lag] - knots[k]
            weight = max(1.0 - distance * distance, 0.0)
            amount, expected = amount + weight * found[k + lag], expected + weight * wanted[k + lag]
        corrections[k] = amount / expected


@inlined
def isotonic(values: Floats, weights: Floats) -> None:
    """Make nonnegative `values` nondecreasing by pooling adjacent violators (section 6)."""
    amounts, totals = np.empty(values.size), np.empty(values.size)
    stops = np.empty(values.size)
    pools = 0
    for k in range(values.size):
        weight = weights[k] + 1e-9  # empty knots follow the others
        amount = weight * values[k]
        while pools and amounts[pools - 1] * weight > amount * totals[pools - 1]:
            pools -= 1
            amount, weight = amount + amounts[pools], weight + totals[pools]
        amounts[pools], totals[pools], stops[pools] = amount, weight, k + 1
        pools += 1
    start, mean = 0, 0.0
    for pool in range(pools):
        mean = max(amounts[pool] / totals[pool], mean)  # even after rounding
        while start < stops[pool]:
            values[start], start = mean, start + 1
