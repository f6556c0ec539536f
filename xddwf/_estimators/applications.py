"""The raw estimates that the paper's applications smooth (sections 1 and 9)."""

import numpy as np

from xddwf._estimators.batch import Array, as_floats, as_rows
from xddwf._kernels.compiler import Floats


def periodogram(values: Array, sampling_rate: float) -> Floats:
    """Return the one-sided periodogram of each series, with every ordinate doubled.

    Gaps count as the mean, and the lost power is made up. Removing the mean empties the
    ordinate at frequency zero, so its neighbour stands in for it.
    """
    x = as_floats(values)
    valid = np.isfinite(x)
    counts = np.where(valid.any(-1), valid.sum(-1), np.nan)[..., None]
    x = np.where(valid, x, 0.0)
    x = np.where(valid, x - x.sum(-1, keepdims=True) / counts, 0.0)
    power = 2 * np.abs(np.fft.rfft(x)) ** 2 / (counts * sampling_rate)
    power[..., 0] = power[..., min(1, power.shape[-1] - 1)]
    return np.asarray(power)


def histogram(samples: Array, edges: Array) -> Floats:
    """Return the counts of each series between `edges`; NaN if no sample falls there."""
    edges = edges.ravel()
    counts = np.full((*samples.shape[:-1], edges.size - 1), np.nan)
    for out, row in zip(as_rows(counts), as_rows(samples), strict=True):
        x = as_floats(row)
        found, _ = np.histogram(x[np.isfinite(x)], edges)
        if found.any():
            out[:] = found
    return counts
