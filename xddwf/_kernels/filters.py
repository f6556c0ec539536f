"""The translation-invariant transform for any orthogonal wavelet, on a circle.

Level 0 is the finest. Coefficient t of a level is computed from the points t, t + 1 and
so on, and has the same variance as the Haar detail of that level.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.series import copy


class Wavelet(NamedTuple):
    """A low-pass and a high-pass filter, and the tap on which each is centred.

    The filters are the rows of one array, scaled so that the first sums to one, and
    padded with zeros to a multiple of four taps.
    """

    filters: Floats
    low_delay: float
    high_delay: float


@kernel
def around(x: Floats, periodic: bool) -> Floats:
    """Return `x` as a circle: itself, or followed by its mirror image."""
    if periodic:
        return x
    n = x.size
    circle = np.empty(2 * n)
    mirrored = circle[n:]
    for t in range(n):
        circle[t], mirrored[t] = x[t], x[np.uint64(n - 1 - t)]
    return circle


@kernel
def unroll(circle: Floats, start: int, size: int) -> Floats:
    """Return `size` points, read around `circle` from position `start`."""
    line = np.empty(size)
    done, start = 0, start % circle.size
    while done < size:
        run = min(circle.size - start, size - done)
        copy(circle[start:], line[done : done + run])
        done, start = done + run, 0
    return line


@kernel
def _convolve(x: Floats, taps: Floats, gain: float, step: int, out: Floats) -> None:
    """Add ``gain * sum(taps[k] * x[t + k * step])`` to ``out[t]``, around the circle."""
    n = x.size
    for k in range(0, taps.size, 4):
        p, q, r, s = gain * taps[k], gain * taps[k + 1], gain * taps[k + 2], gain * taps[k + 3]
        done = 0
        while done < n:  # in runs within which no tap wraps around
            i, j = (done + k * step) % n, (done + (k + 1) * step) % n
            m, o = (done + (k + 2) * step) % n, (done + (k + 3) * step) % n
            size = n - max(i, j, m, o, done)
            a, b, c, d, run = x[i:], x[j:], x[m:], x[o:], out[done:]
            for t in range(size):
                run[t] += p * a[t] + q * b[t] + r * c[t] + s * d[t]
            done += size


@kernel
def split(smooth: Floats, filters: Floats, level: int, details: Floats) -> Floats:
    """Return the next coarser smooth, and fill `details` with what it lacks."""
    coarser = np.empty(smooth.size)
    for t in range(smooth.size):
        coarser[t] = details[t] = 0.0
    _convolve(smooth, filters[0], 1.0, 1 << level, coarser)
    _convolve(smooth, filters[1], 1.0, 1 << level, details)
    return coarser


@kernel
def merge(smooth: Floats, details: Floats, gain: float, filters: Floats, level: int) -> Floats:
    """Invert `split` with the details scaled by `gain`, averaging over all shifts."""
    finer = np.zeros(smooth.size)
    _convolve(smooth, filters[0], 1.0, -(1 << level), finer)
    _convolve(details, filters[1], gain, -(1 << level), finer)
    return finer
