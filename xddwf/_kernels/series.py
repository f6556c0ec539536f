"""Elementary operations on one series: extremes, extension and window sums."""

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
def extend(x: Floats, margin: int, periodic: bool) -> Floats:
    """Return `x` with `margin` points more at each end, wrapped around or mirrored."""
    n = x.size
    extended = np.empty(n + 2 * margin)
    copy(x, extended[margin : margin + n])
    for done in range(0, margin, n):
        size = min(n, margin - done)
        start, stop = margin - done, margin + n + done
        before, after = extended[start - size : start], extended[stop : stop + size]
        head, tail = extended[start : start + size], extended[stop - size : stop]
        if periodic:
            copy(x[n - size :], before)
            copy(x, after)
        else:
            for t in range(size):
                before[t] = head[np.uint64(size - 1 - t)]
                after[t] = tail[np.uint64(size - 1 - t)]
    return extended


@kernel
def running_totals(x: Floats, floor: float) -> Floats:
    """Return totals such that ``totals[b] - totals[a]`` sums ``x[a:b] - floor``.

    With the least value as `floor`, a large offset costs no precision, no sum is
    negative, and a stretch that lies on the floor sums to exactly zero.
    """
    totals = np.empty(x.size + 1)
    totals[0] = running = 0.0
    later = totals[1:]
    for t in range(x.size):  # a loop of its own, or fast math may reorder the sum
        later[t] = x[t] - floor
    for t in range(x.size):
        running += later[t]
        later[t] = running
    return totals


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
