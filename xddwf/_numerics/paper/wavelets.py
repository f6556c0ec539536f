"""Wavelet transforms of one series, with the local mean under every coefficient."""

import numpy as np
import pywt

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, multiply_add

#: The coarsest smooth; and per level, finest first, the details and their local means.
Coefficients = tuple[Floats, list[Floats], list[Floats]]


def scaled_filters(name: str) -> Floats:
    """Return a PyWavelets wavelet's low-pass and high-pass filter, the first summing to one."""
    wavelet = pywt.Wavelet(name)
    return np.asarray(np.array([wavelet.rec_lo, wavelet.rec_hi]) / np.sqrt(2))


class _LocalMeans:
    """Means of a circular series over the supports of wavelets (equation 5)."""

    def __init__(self, x: Floats) -> None:
        self.size, self.floor = x.size, x.min()
        self.totals = np.concatenate([[0.0], np.tile(x - self.floor, 2).cumsum()])

    def over(self, starts: Array, lengths: Array | int) -> Floats:
        starts, lengths = starts % self.size, np.minimum(lengths, self.size)
        sums = self.totals[starts + lengths] - self.totals[starts]
        return np.asarray(self.floor + sums / lengths)


def stationary(x: Floats, name: str, levels: int) -> Coefficients:
    """Return the translation-invariant transform of the circle `x`, with unit-norm wavelets."""
    filters, means, starts = scaled_filters(name), _LocalMeans(x), np.arange(x.size)
    smooth, details, local_means = x - means.floor, [], []
    for level in range(levels):
        width, (smooth, detail) = 2 << level, split(smooth, filters, level)
        details.append(detail * np.sqrt(width))
        local_means.append(means.over(starts, (width - 1) * (filters.shape[1] - 1) + 1))
    return smooth + means.floor, details, local_means


def invert_stationary(smooth: Floats, details: list[Floats], name: str) -> Floats:
    """Invert `stationary`, averaging over all shifts."""
    floor = smooth.min()  # the filters pass a constant only to 12 digits
    smooth, filters = smooth - floor, scaled_filters(name)
    for level in reversed(range(len(details))):
        smooth = merge(smooth, details[level], (2 << level) ** -0.5, filters, level)
    return np.asarray(smooth + floor)


def split(smooth: Floats, filters: Floats, level: int) -> tuple[Floats, Floats]:
    """Return the next coarser smooth of a circle, and the details that it lacks.

    Level 0 is the finest. Detail t is computed from the points t, t + 1 and so on, and has the same
    variance as the Haar detail of that level.
    """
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


def decimated(x: Floats, name: str) -> Coefficients:
    """Return the periodic, decimated transform of `x` down to its mean.

    For a power of two this is ``pywt.wavedec(x, name, "periodization")``. A level of odd
    length first averages its last two values, and keeps their difference as one more
    detail. So there are always as many coefficients as points, and no padding.
    """
    means, reach = _LocalMeans(x), pywt.Wavelet(name).dec_len // 2
    starts, stops = np.arange(x.size), np.arange(x.size) + 1
    smooth, details, local_means = x - means.floor, [], []
    while smooth.size > 1:
        last_detail, last_mean = [], []
        if smooth.size % 2:
            last_detail = [(smooth[-2] - smooth[-1]) / np.sqrt(2)]
            last_mean = [means.over(starts[-2], stops[-1] - starts[-2])]
            smooth = np.append(smooth[:-2], smooth[-2:].mean())
            starts, stops = starts[:-1], np.delete(stops, -2)
        evens = np.arange(0, smooth.size, 2)
        turns, first = np.divmod(evens - reach + 1, smooth.size)
        starts = starts[first] + turns * x.size
        turns, last = np.divmod(evens + reach, smooth.size)
        stops = stops[last] + turns * x.size
        smooth, detail = pywt.dwt(smooth, name, "periodization")
        details.append(np.append(detail, last_detail))
        local_means.append(np.append(means.over(starts, stops - starts), last_mean))
    return smooth / 2 ** (len(details) / 2) + means.floor, details, local_means


def invert_decimated(mean: Floats, details: list[Floats], name: str) -> Floats:
    """Invert `decimated`."""
    smooth = np.zeros(1)
    for detail in reversed(details):
        paired, unpaired = detail[: smooth.size], detail[smooth.size :]
        smooth = pywt.idwt(smooth, paired, name, "periodization")
        if unpaired.size:
            smooth = np.append(smooth[:-1], smooth[-1] + np.array([1, -1]) * unpaired / np.sqrt(2))
    return np.asarray(smooth + mean)
