"""Elementary operations on one series: copies, sums and extremes."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.compiler import part
from xddwf._numerics.core.lanes import greatest, inside, lanes, running, smallest, summed, where


@part
def copy(source: Array, target: Array) -> None:
    """Fill `target` from the start of `source`; numba's slice assignment is slower."""
    for t in lanes(target.size):
        target[t] = source[t]


@part
def extremes(x: Floats) -> tuple[float, float]:
    """Return the least and the greatest of the finite values `x`."""
    least = most = x[0]
    for t in lanes(x.size):
        values = where(inside(t), x[t], x[0])
        least, most = min(least, values), max(most, values)
    return smallest(least), greatest(most)


@part
def level_count(n: int) -> int:
    """Return J, the number of wavelet levels of `n` points: log2(n), rounded down."""
    levels = 0
    while n >> (levels + 1):
        levels += 1
    return levels


@part
def dot(a: Floats, b: Floats) -> float:
    """Return the sum of the products."""
    sums = 0.0
    for t in lanes(a.size):
        sums += a[t] * b[t]
    return summed(sums)


@part
def total(x: Floats) -> float:
    """Return the sum of `x`."""
    sums = 0.0
    for t in lanes(x.size):
        sums += x[t]
    return summed(sums)


@part
def accumulate(x: Floats, weights: Floats | None, n: int, totals: Floats) -> None:
    """Fill in the running totals of `n` values, times any `weights`."""
    totals[0] = whole = 0.0
    for t in lanes(n):
        totals[t + 1] = whole = running(whole, x[t] if weights is None else x[t] * weights[t])


@part
def rank_among(x: Floats, value: float, with_equals: bool) -> int:
    """Return ``np.searchsorted(x, value)`` from either side, which is slow to compile."""
    low, high = 0, x.size
    while low < high:
        middle = (low + high) // 2
        is_before = (x[middle] < value) | (with_equals & (x[middle] == value))
        low, high = where(is_before, middle + 1, low), where(is_before, high, middle)
    return low


@part
def order_statistic(x: Floats, rank: int) -> float:
    """Return the value of that `rank` among the nonnegative `x`, by bisection between them."""
    low, high = extremes(x)
    while low < high:
        middle, count, below, above = np.sqrt(low) * np.sqrt(high), 0.0, low, high
        middle = where(low < middle < high, middle, low)
        for t in lanes(x.size):
            is_low = x[t] <= middle
            count, below = count + (is_low & inside(t)), max(below, where(is_low, x[t], 0.0))
            above = min(above, x[t] + where(is_low, np.inf, 0.0))
        if summed(count) > rank:
            high = greatest(below)
        else:
            low = smallest(above)
    return low
