"""The smoothers that the adaptive method combines.

Each takes a series whose least value is zero. `scales` holds the variance of a detail
of unit noise for each level, finest first. A smoother's `freedom` at a point is the
share of the noise's variance that its gains let through there.

The constants minimise the error on random signals of ten kinds, at 128 to 4,096 points
and with seven noise laws. The optimum is flat, so they are rounded.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.curve import Curve, look_up
from xddwf._kernels.filters import Wavelet, around, merge, split, unroll
from xddwf._kernels.haar import haar_details, haar_totals, local_means, refine
from xddwf._kernels.series import copy, dot, total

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


class Workspace(NamedTuple):
    """Room for a row per level: the precisions, and the smooth wavelet's details twice."""

    precisions: Floats
    plain: Floats
    shrunk: Floats


def make_workspace(n: int) -> Workspace:
    """Allocate for up to `n` points. NumPy's huge pages halve the time of long series."""
    levels = n.bit_length()
    return Workspace(_rows(levels, n + 1), _rows(levels, 2 * n), _rows(levels, 2 * n))


def _rows(count: int, length: int) -> Floats:
    """Allocate rows of at least `length` values, each starting on a cache line."""
    length += 16 - length % 8
    room = np.empty(count * length + 8)
    return room[-room.ctypes.data % 64 // 8 :][: count * length].reshape(count, length)


@kernel
def _gain(odds: float) -> float:
    """Return odds^2 / (1 + odds^2), a smooth step from 0 to 1."""
    square = min(odds, 1e12) ** 2
    return square / (1.0 + square)


@kernel
def _apply(gains: Floats, scale: float, means: Floats, details: Floats, freedom: Floats) -> None:
    """Shrink Haar `details`, and clip them so that neither half of a window turns negative."""
    for t in range(details.size):
        details[t] = min(max(gains[t] * details[t], -means[t]), means[t])
        freedom[t] += scale * gains[t]


@kernel
def fisz_pilot(
    totals: Floats, level_totals: Floats, n: int, curve: Curve, scales: Floats, periodic: bool
) -> tuple[Floats, Floats]:
    """Shrink Haar details by their Fisz ratios (equation 9) and their parents'.

    The threshold falls where a level is busy, and rises where it holds only noise.
    Local means come from `level_totals`, which is `totals` except for a remainder.
    Returns the estimate and its freedom.
    """
    estimate, finer, details = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    ratios, capped, coarser = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    gains, freedom = np.empty(n + 1), np.zeros(n + 1)
    local_means(totals, 1 << scales.size, estimate)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        local_means(level_totals, width, details)
        look_up(curve, details, ratios)
        haar_details(totals, width, details)
        for t in range(n + 1):
            ratios[t] = details[t] ** 2 / (scale * ratios[t])
            capped[t] = min(ratios[t], _CERTAIN)
        activity = total(capped) / (n + 1) + 1e-12
        threshold = _THRESHOLD + _THRESHOLD_PER_LEVEL * np.log2(n / width)
        sensitivity = activity**_ACTIVITY_POWER / threshold

        parents = capped if level == scales.size - 1 else coarser
        for t in range(n + 1):
            evidence = ratios[t] + _PARENT_WEIGHT * parents[t]
            gains[t] = _gain((evidence * sensitivity) ** 2)
        _apply(gains, scale, estimate, details, freedom)
        refine(estimate, details, width, periodic, finer)
        estimate, finer, capped, coarser = finer, estimate, coarser, capped
    return estimate[:n], freedom[1:]


@kernel
def haar_wiener(
    totals: Floats, pilot: Floats, curve: Curve, scales: Floats, periodic: bool, work: Workspace
) -> tuple[Floats, Floats]:
    """Shrink Haar details by the pilot's signal-to-noise ratios.

    Returns the estimate and its freedom, and leaves each detail's precision in `work`.
    """
    n, pilot_totals = pilot.size, haar_totals(pilot, 0.0, periodic)
    estimate, finer, details = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    precision, gains, freedom = np.empty(n + 1), np.empty(n + 1), np.zeros(n + 1)
    local_means(totals, 1 << scales.size, estimate)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        local_means(pilot_totals, width, details)
        look_up(curve, details, precision)
        haar_details(pilot_totals, width, gains)
        haar_details(totals, width, details)
        for t in range(n + 1):
            precision[t] = 1.0 / (scale * precision[t])
            gains[t] = _gain(gains[t] ** 2 * precision[t] * (1 / _HAAR_MIDPOINT))
        copy(precision, work.precisions[level, : n + 1])
        _apply(gains, scale, estimate, details, freedom)
        refine(estimate, details, width, periodic, finer)
        estimate, finer = finer, estimate
    return estimate[:n], freedom[1:]


@kernel
def _wavelet_gains(signal: Floats, precision: Floats, delay: int, level: int) -> Floats:
    """Turn the pilot's details of one level into Wiener gains, in place.

    Detail t is centred on the point t + `delay` of the circle `precision`.
    """
    size, half = signal.size, 1 << level
    turn = delay % size
    first, second = precision[turn:], signal[size - turn :]
    for t in range(size - turn):
        signal[t] *= signal[t] * first[t]
    for t in range(turn):
        second[t] *= second[t] * precision[t]
    a = unroll(signal, -2 * half, size + 4 * half)
    b, c, d, e = a[half:], a[2 * half :], a[3 * half :], a[4 * half :]
    for t in range(size):
        nearby = _HALF_PERIOD_WEIGHT * (b[t] + d[t]) + _PERIOD_WEIGHT * (a[t] + e[t])
        signal[t] = _gain((c[t] + nearby) * (1 / _WAVELET_MIDPOINT))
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
    noise: float,
    scales: Floats,
    wavelet: Wavelet,
    periodic: bool,
    work: Workspace,
) -> tuple[Floats, Floats, Floats, float]:
    """Shrink the details of a smooth wavelet twice: by the pilot, and level by level.

    `noise` is the mean variance. Returns the Wiener estimate and its freedom, then the
    linear estimate and its freedom, which is the same at all points.
    """
    n, levels = x.size, scales.size
    smooth, pilot_smooth = around(x, periodic), around(pilot, periodic)
    size = smooth.size
    signal, freedom, energies = np.empty(size), np.zeros(n), np.empty(levels)
    for level in range(levels):
        details, kept = work.plain[level, :size], work.shrunk[level, :size]
        smooth = split(smooth, wavelet.filters, level, details)
        pilot_smooth = split(pilot_smooth, wavelet.filters, level, signal)
        delay = int(wavelet.low_delay * ((1 << level) - 1) + wavelet.high_delay * (1 << level))
        precision = around(work.precisions[level, 1 : n + 1], periodic)
        gains = _wavelet_gains(signal, precision, delay, level)
        for t in range(size):
            kept[t] = gains[t] * details[t]
        energies[level] = dot(details, details) / size
        centred, scale = unroll(gains, -delay, n), scales[level]
        for t in range(n):
            freedom[t] += scale * centred[t]

    # Under heavy tails the finest level shows more noise than h at the pilot does.
    gains = _low_pass_gains(energies, max(noise, energies[0] / scales[0]), scales)
    wiener, removed, linear_freedom = smooth, np.zeros(size), 0.0
    for level in range(levels - 1, -1, -1):
        details, kept = work.plain[level, :size], work.shrunk[level, :size]
        wiener = merge(wiener, kept, 1.0, wavelet.filters, level)
        if gains[level] < 0.998:  # the coarser levels pass whole
            removed = merge(removed, details, 1.0 - gains[level], wavelet.filters, level)
        linear_freedom += gains[level] * scales[level]
    linear = removed[:n]
    for t in range(n):
        linear[t] = x[t] - linear[t]
    return wiener[:n], freedom, linear, linear_freedom
