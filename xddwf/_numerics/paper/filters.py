"""The paper's translation-invariant transform for any orthogonal wavelet, on a circle.

Level 0 is the finest. Coefficient t of a level is computed from the points t, t + 1 and
so on, and has the same variance as the Haar detail of that level.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, multiply_add


def split(smooth: Floats, filters: Floats, level: int) -> tuple[Floats, Floats]:
    """Return the next coarser smooth, and the details that it lacks."""
    lags = np.arange(filters.shape[1]) << level
    coarser, details = (_filtered(smooth, taps, lags, np.zeros(smooth.size)) for taps in filters)
    return coarser, details


def merge(smooth: Floats, details: Floats, gain: float, filters: Floats, level: int) -> Floats:
    """Invert `split` with the details scaled by `gain`, averaging over all shifts."""
    finer, lags = np.zeros(smooth.size), -np.arange(filters.shape[1]) << level
    for first in range(0, lags.size, 4):  # in another order, the sums would round otherwise
        (low, high), own = filters[:, first : first + 4], lags[first : first + 4]
        finer = _filtered(smooth, low, own, finer)
        finer += _filtered(details, gain * high, own, np.zeros(smooth.size))
    return finer


@kernel
def _filtered(circle: Floats, taps: Floats, lags: Integers, sums: Floats) -> Floats:
    """Add each of the `taps` times the `circle` at its lag to the `sums`, and return those."""
    for k in range(taps.size):
        n, ahead = circle.size, lags[k] % circle.size
        for start, stop, shift in ((0, n - ahead, ahead), (n - ahead, n, ahead - n)):
            for t in lanes(start, stop):
                sums[t] = multiply_add(taps[k], circle[t + shift], sums[t])
    return sums
