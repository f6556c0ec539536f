"""The smoothers that the adaptive method combines.

Each takes a series whose least value is zero. `scales` holds the variance of a detail
of unit noise for each level, finest first. A smoother's `freedom` at a point is the
share of the noise's variance that its gains let through there.

The constants minimise the error on random signals of ten kinds, at 128 to 4,096 points
and with seven noise laws. The optimum is flat, so they are rounded.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.curve import Curve, look_up
from xddwf._kernels.filters import Wavelet, around, merge, split, unroll
from xddwf._kernels.haar import haar_details, local_means, refine
from xddwf._kernels.series import copy, total

# A squared Fisz ratio beyond this says no more about its level or its children.
_CERTAIN = 16.0
_PARENT_WEIGHT = 2.2
_ACTIVITY_POWER = 1.8
# The pilot's squared threshold: this much, and this much more per doubling of the
# number of independent coefficients in the level.
_THRESHOLD, _THRESHOLD_PER_LEVEL = 5.7, 3.3
# The signal-to-noise ratios at which a Wiener gain is a half.
_HAAR_MIDPOINT, _WAVELET_MIDPOINT = 2.5, 11.0
# A long wavelet's coefficients oscillate, so those a half and a whole period away count.
_HALF_PERIOD_WEIGHT, _PERIOD_WEIGHT = 0.3, 1.2


@kernel
def _gain(odds: float) -> float:
    """Return odds^2 / (1 + odds^2), a smooth step from 0 to 1."""
    square = min(odds, 1e12) ** 2
    return square / (1.0 + square)


@kernel
def _within(detail: float, mean: float) -> float:
    """Clip `detail` so that neither half of its window turns negative."""
    return min(max(detail, -mean), mean)


@kernel
def _add(gains: Floats, scale: float, freedom: Floats) -> None:
    """Add the noise that one level's `gains` let through to `freedom`."""
    for t in range(freedom.size):
        freedom[t] += scale * gains[t]


@kernel
def fisz_pilot(
    totals: Floats, level_totals: Floats, n: int, curve: Curve, scales: Floats
) -> tuple[Floats, Floats]:
    """Shrink Haar details by their Fisz ratios (equation 9) and their parents'.

    The threshold falls where a level is busy, and rises where it holds only noise.
    Local means come from `level_totals`, which is `totals` except for a remainder.
    Returns the estimate and its freedom.
    """
    widest = 1 << scales.size
    work, spare, kept = np.empty(n + widest), np.empty(n + widest), np.empty(n + widest)
    ratios, coarser, gains = np.empty(n + widest), np.empty(n + widest), np.empty(n + widest)
    freedom = np.zeros(n)
    estimate = local_means(totals, n, widest, work)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        means = local_means(level_totals, n, width, kept)
        look_up(curve, means, ratios[: means.size])
        details = haar_details(totals, n, width, kept)
        for t in range(details.size):
            ratios[t] = details[t] ** 2 / (scale * ratios[t])

        activity, centred = 1e-9, ratios[width // 2 :]
        for t in range(n):
            activity += min(centred[t], _CERTAIN) / n
        threshold = _THRESHOLD + _THRESHOLD_PER_LEVEL * np.log2(n / width)
        threshold /= activity**_ACTIVITY_POWER

        parents = ratios if width == widest else coarser[width // 2 :]
        for t in range(details.size):
            evidence = ratios[t] + _PARENT_WEIGHT * min(parents[t], _CERTAIN)
            gains[t] = _gain((evidence / threshold) ** 2)
            details[t] = _within(gains[t] * details[t], estimate[t])
        _add(gains[width // 2 :], scale, freedom)
        estimate = refine(estimate, details, width, spare)
        work, spare, ratios, coarser = spare, work, coarser, ratios
    return estimate, freedom


@kernel
def haar_wiener(
    totals: Floats, pilot_totals: Floats, n: int, curve: Curve, scales: Floats
) -> tuple[Floats, Floats, Floats]:
    """Shrink Haar details by the pilot's signal-to-noise ratios.

    Returns the estimate, its freedom, and the precision of each level's details.
    """
    widest = 1 << scales.size
    work, spare, kept = np.empty(n + widest), np.empty(n + widest), np.empty(n + widest)
    gains, noise = np.empty(n + widest), np.empty(n + widest)
    freedom, precisions = np.zeros(n), np.empty((scales.size, n))
    estimate = local_means(totals, n, widest, work)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        means = local_means(pilot_totals, n, width, kept)
        look_up(curve, means, noise[: means.size])
        signal = haar_details(pilot_totals, n, width, gains)
        details = haar_details(totals, n, width, kept)
        for t in range(details.size):
            noise[t] = 1.0 / (scale * noise[t])
            signal[t] = _gain(signal[t] ** 2 * noise[t] / _HAAR_MIDPOINT)
            details[t] = _within(signal[t] * details[t], estimate[t])
        copy(noise[width // 2 :], precisions[level])
        _add(gains[width // 2 :], scale, freedom)
        estimate = refine(estimate, details, width, spare)
        work, spare = spare, work
    return estimate, freedom, precisions


@kernel
def _wavelet_gains(signal: Floats, precision: Floats, level: int) -> Floats:
    """Return the Wiener gains of one level, given the pilot's details there."""
    size, half = signal.size, 1 << level
    for t in range(size):
        signal[t] = signal[t] ** 2 * precision[t] / _WAVELET_MIDPOINT
    a = unroll(signal, -2 * half, size + 4 * half)
    b, c, d, e = a[half:], a[2 * half :], a[3 * half :], a[4 * half :]
    for t in range(size):
        nearby = _HALF_PERIOD_WEIGHT * (b[t] + d[t]) + _PERIOD_WEIGHT * (a[t] + e[t])
        signal[t] = _gain(c[t] + nearby)
    return signal


@kernel
def _low_pass_gains(energies: Floats, noise: float, scales: Floats) -> Floats:
    """Return each level's gain in the low-pass filter of least estimated risk."""
    best, least_risk = np.zeros(scales.size), np.inf
    gains = np.empty(scales.size)
    for cutoff in range(-8, 4 * scales.size + 4):  # in quarters of an octave
        risk, odds = 0.0, 2.0 ** (-1.5 * cutoff / 4)
        for level in range(scales.size):
            gains[level] = gain = _gain(odds)
            risk += (1 - gain) ** 2 * energies[level] + 2 * gain * noise * scales[level]
            odds *= 2.0**1.5
        if risk < least_risk:
            least_risk = risk
            copy(gains, best)
    return best


@kernel
def wavelet_smoothers(
    x: Floats,
    pilot: Floats,
    precisions: Floats,
    noise: float,
    scales: Floats,
    wavelet: Wavelet,
    periodic: bool,
) -> tuple[Floats, Floats, Floats, float]:
    """Shrink the details of a smooth wavelet twice: by the pilot, and level by level.

    `noise` is the mean variance. Returns the Wiener estimate and its freedom, then the
    linear estimate and its freedom, which is the same at all points.
    """
    n, levels = x.size, scales.size
    smooth, pilot_smooth = around(x, periodic), around(pilot, periodic)
    size = smooth.size
    plain, shrunk = np.empty((levels, size)), np.empty((levels, size))
    signal, freedom, energies = np.empty(size), np.zeros(n), np.empty(levels)
    for level in range(levels):
        details, kept = plain[level], shrunk[level]
        smooth = split(smooth, wavelet.filters, level, details)
        pilot_smooth = split(pilot_smooth, wavelet.filters, level, signal)
        delay = int(wavelet.low_delay * ((1 << level) - 1) + wavelet.high_delay * (1 << level))
        precision = unroll(around(precisions[level], periodic), delay, size)
        gains = _wavelet_gains(signal, precision, level)
        for t in range(size):
            kept[t], precision[t] = gains[t] * details[t], details[t] ** 2
        energies[level] = total(precision) / size
        _add(unroll(gains, -delay, n), scales[level], freedom)

    gains = _low_pass_gains(energies, noise, scales)
    wiener, linear, linear_freedom = smooth, smooth, 0.0
    for level in range(levels - 1, -1, -1):
        wiener = merge(wiener, shrunk[level], 1.0, wavelet.filters, level)
        linear = merge(linear, plain[level], gains[level], wavelet.filters, level)
        linear_freedom += gains[level] * scales[level]
    return wiener[:n], freedom, linear[:n], linear_freedom
