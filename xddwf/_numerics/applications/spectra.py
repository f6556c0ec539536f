"""Periodograms, and prewhitening the steep ones so that their valleys can be smoothed."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats

# A spectrum whose guide spans less than this factor leaks too little to need flattening.
_STEEP = 100.0
_HIGHEST_ORDER = 24
# The share of a series that the taper lowers. It costs about a tenth more variance.
_TAPERED = 0.2


def periodogram(values: Array, sampling_rate: float, taper: Floats | float = 1.0) -> Floats:
    """Return the one-sided periodogram of each series, with every ordinate doubled.

    Gaps count as the mean, and the lost power is made up. Removing the mean empties the
    ordinate at frequency zero, so its neighbour stands in for it.
    """
    x = as_floats(values)
    valid = np.isfinite(x)
    counts = np.where(valid.any(-1), valid.sum(-1), np.nan)[..., None]
    x = np.where(valid, x, 0.0)
    x = np.where(valid, x - x.sum(-1, keepdims=True) / counts, 0.0)
    energy = (valid * np.square(taper)).sum(-1, keepdims=True) + 0 * counts
    power = 2 * np.abs(np.fft.rfft(x * taper)) ** 2 / (energy * sampling_rate)
    power[..., 0] = power[..., min(1, power.shape[-1] - 1)]
    return np.asarray(power)


def flattened(values: Array, sampling_rate: float) -> dict[str, Floats]:
    """Return the `raw` periodogram, and a `flat` one that is to be multiplied by its `guide`.

    For a steep spectrum the guide is that of a fitted autoregression, and the series is
    tapered, since its peaks would leak into its valleys. For any other the guide is one.
    """
    raw = periodogram(values, sampling_rate)
    tapered = periodogram(values, sampling_rate, _split_cosine(values.shape[-1]))
    guide = _autoregressive_shape(np.nan_to_num(tapered), values.shape[-1])
    steep = guide.max(-1, keepdims=True) > _STEEP * guide.min(-1, keepdims=True)
    return {
        "raw": raw,
        "flat": np.where(steep, tapered / guide, raw),
        "guide": np.where(steep, guide, 1.0),
    }


def restoring_factors(smoothed: Floats, guide: Floats, raw: Floats) -> Floats:
    """Return the factors that undo the flattening, and give the total power of `raw`.

    The highest ordinates are the least sure, so they take up most of the difference.
    """
    density = smoothed * guide
    with np.errstate(invalid="ignore", divide="ignore"):
        shares = density / density.max(-1, keepdims=True)
        missing = (raw - density).sum(-1, keepdims=True)
        moves = shares * missing / (shares * density).sum(-1, keepdims=True)
        factors = np.maximum(1 + moves, 0.1)
        factors *= raw.sum(-1, keepdims=True) / (factors * density).sum(-1, keepdims=True)
    return np.where((guide == 1).all(-1, keepdims=True), 1.0, guide * factors)


def _split_cosine(length: int) -> Floats:
    places = (np.arange(length) + 0.5) / length
    rise = np.minimum(np.minimum(places, 1 - places) / _TAPERED, 0.5)
    return np.asarray(np.sin(np.pi * rise) ** 2)


def _autoregressive_shape(power: Floats, length: int) -> Floats:
    """Fit by Levinson's recursion, with the order that Schwarz's criterion chooses."""
    scale = power.max(-1, keepdims=True)
    covariances = np.fft.irfft(power / np.where(scale > 0, scale, 1.0), length)
    error = covariances[..., 0] * (1 + 1e-12) + 1e-300
    highest = min(_HIGHEST_ORDER, length // 16)
    filters = np.zeros((*power.shape[:-1], highest + 1))
    filters[..., 0] = 1.0
    best, least = filters.copy(), length * np.log(error)
    for order in range(1, highest + 1):
        reflection = -(filters[..., :order] * covariances[..., order:0:-1]).sum(-1) / error
        reflection = np.clip(reflection, -1 + 1e-12, 1 - 1e-12)
        filters[..., : order + 1] += reflection[..., None] * filters[..., order::-1]
        error = error * (1 - reflection**2)
        score = length * np.log(error) + order * np.log(length)
        best, least = np.where((score < least)[..., None], filters, best), np.minimum(score, least)
    return np.asarray(1 / (np.abs(np.fft.rfft(best, length)) ** 2 + 1e-24))
