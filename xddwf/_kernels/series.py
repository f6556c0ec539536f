"""Elementary operations on one series: copies, sums and extremes."""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel


@kernel
def copy(source: Floats, target: Floats) -> None:
    """Fill `target` from the start of `source`; numba's slice assignment is slower."""
    for t in range(target.size):
        target[t] = source[t]


@kernel
def extremes(x: Floats) -> tuple[float, float]:
    """Return the least and the greatest of the finite values `x`."""
    # Comparisons of integers vectorise where those of floats do not. Flipping the low
    # bits of negative floats makes their bit patterns sort as their values do.
    bits = x.view(np.int64)
    magnitude = np.int64(2**63 - 1)
    least, greatest = magnitude, -magnitude
    for t in range(bits.size):
        key = bits[t] ^ ((bits[t] >> 63) & magnitude)
        least, greatest = min(least, key), max(greatest, key)
    ends = np.empty(2, np.int64)
    ends[0] = least ^ ((least >> 63) & magnitude)
    ends[1] = greatest ^ ((greatest >> 63) & magnitude)
    values = ends.view(np.float64)
    return values[0], values[1]


@kernel
def level_count(n: int) -> int:
    """Return J, the number of wavelet levels of `n` points: log2(n), rounded down."""
    levels = 0
    while n >> (levels + 1):
        levels += 1
    return levels


@kernel
def total(x: Floats) -> float:
    """Return the sum of `x`."""
    result = 0.0
    for t in range(x.size):
        result += x[t]
    return result


@kernel
def shifted(x: Floats, offset: float) -> Floats:
    """Return ``x + offset``; numba takes far longer to compile that expression."""
    result = np.empty(x.size)
    for t in range(x.size):
        result[t] = x[t] + offset
    return result
