"""Borrowing strength from neighbouring cells.

Neighbours that look like a cell are averaged into a guide, whose noise is far lower.
What the smoothed guide does not explain is smoothed as a remainder.
"""

import numpy as np

from xddwf._kernels.adaptive import (
    OPTIMISM,
    above_floor,
    error_variances,
    keep_total,
    logistic,
    mix,
    squared_distance,
)
from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.curve import Curve
from xddwf._kernels.haar import haar_totals
from xddwf._kernels.series import copy, extremes, shifted, total
from xddwf._kernels.shrinkage import fisz_pilot

# The share of the guide that is the cell's own estimate. It takes over at times when
# all similar neighbours are missing.
_OWN_SHARE = 0.01
_LEAST_OVERLAP = 8


@kernel
def _moments(a: Floats, b: Floats) -> tuple[float, float, float, float]:
    """Return the means, the ratio of spreads and the correlation where both are valid."""
    count, mean_a, mean_b = 0, 0.0, 0.0
    for t in range(a.size):
        valid = not np.isnan(a[t] + b[t])
        count += valid
        mean_a += a[t] if valid else 0.0
        mean_b += b[t] if valid else 0.0
    mean_a, mean_b = mean_a / max(count, 1), mean_b / max(count, 1)
    aa = ab = bb = 0.0
    for t in range(a.size):
        valid = not np.isnan(a[t] + b[t])
        u, v = (a[t] - mean_a if valid else 0.0), (b[t] - mean_b if valid else 0.0)
        aa, ab, bb = aa + u * u, ab + u * v, bb + v * v
    if count < _LEAST_OVERLAP or aa == 0.0 or bb == 0.0:
        return mean_a, mean_b, 0.0, 0.0
    return mean_a, mean_b, np.sqrt(aa / bb), ab / np.sqrt(aa) / np.sqrt(bb)


@kernel
def average_neighbours(
    own: Floats, data: Floats, estimates: Floats, neighbours: Integers, guide: Floats
) -> None:
    """Fill `guide` with the neighbours' data, matched in level and spread to `own`.

    Weights rise steeply with the correlation of the estimates, so that cells across a
    border count for next to nothing. With no similar neighbour the guide is all NaN.
    """
    sums, weights, all_weights = np.zeros(own.size), np.zeros(own.size), 0.0
    for cell in neighbours:
        level, their_level, spread, correlation = _moments(own, estimates[cell])
        if correlation > 0.0:
            weight = (correlation / (1.001 - correlation)) ** 2
            all_weights += weight
            values, estimate = data[cell], estimates[cell]
            for t in range(own.size):
                valid = not np.isnan(estimate[t])
                matched = level + spread * (values[t] - their_level)
                sums[t] += weight * matched if valid else 0.0
                weights[t] += weight if valid else 0.0
    weight = _OWN_SHARE * all_weights
    for t in range(own.size):
        guide[t] = (sums[t] + weight * own[t]) / (weights[t] + weight) if weight else np.nan


@kernel
def _weight(
    x: Floats,
    own: Floats,
    own_noise: float,
    borrowed: Floats,
    remainder_noise: float,
    borrowed_noise: float,
) -> float:
    """Borrow where that clearly lowers the noise, and Mallows' Cp finds no bias.

    Unrelated neighbours leave a remainder as noisy as the cell's own estimate, and
    neighbours that share its noise make a guide that is. Both fail the first test.
    """
    quieter = logistic(-6.0 * np.log(borrowed_noise / own_noise / 0.55))
    own_risk = squared_distance(x, own) + 2 * OPTIMISM * own_noise
    borrowed_risk = squared_distance(x, borrowed) + 2 * OPTIMISM * remainder_noise
    doubt = squared_distance(own, borrowed) + own_noise
    return quieter * logistic(4.4 * (own_risk - borrowed_risk) / doubt - 1.0)


@kernel
def borrow(
    series: Floats,
    guide: Floats,
    guide_errors: Floats,
    estimate: Floats,
    errors: Floats,
    curve: Curve,
    scales: Floats,
    periodic: bool,
) -> None:
    """Move `estimate` and its `errors` toward what the smoothed `guide` suggests."""
    n = series.size
    floor, _ = extremes(series)
    x, own, curve = shifted(series, -floor), shifted(estimate, -floor), above_floor(curve, floor)
    level, guide_level, spread, correlation = _moments(x, guide)
    slope = spread * correlation
    if not (slope > 0.0 and curve.table[-1] > 0.0):
        return

    shared, remainder, higher = np.empty(n), np.empty(n), np.empty(n)
    for t in range(n):
        shared[t] = level + slope * (guide[t] - guide_level)
        remainder[t] = x[t] - shared[t]
        higher[t] = max(x[t], shared[t])  # so that neither a spike nor a dip seems sure
    least, _ = extremes(remainder)
    borrowed, freedom = fisz_pilot(
        haar_totals(remainder, least, periodic),
        haar_totals(higher, 0.0, periodic),
        n,
        curve,
        scales,
        periodic,
    )
    for t in range(n):
        borrowed[t] = max(borrowed[t] + least + shared[t], own[t] / 4)

    borrowed_errors = error_variances(borrowed, freedom, curve)
    remainder_noise = total(borrowed_errors)
    for t in range(n):
        borrowed_errors[t] += slope**2 * guide_errors[t]
    weight = _weight(x, own, total(errors), borrowed, remainder_noise, total(borrowed_errors))

    result = mix(borrowed, own, weight)
    keep_total(result, total(x), floor)
    copy(result, estimate)
    copy(mix(borrowed_errors, errors, weight), errors)
