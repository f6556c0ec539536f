"""The two smoothers of the adaptive method that use its smooth wavelet.

Arguments and `freedom` are as in `shrinkage`. Long filters have no weighted form, so they
see the pilot plus the residuals, each scaled by its weight over that of its neighbours.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, inlined, kernel
from xddwf._kernels.constants import Constants
from xddwf._kernels.filters import Wavelet, around, merge, split, unroll
from xddwf._kernels.regions import REACH, block_count, level_reach, regional_means, stretch
from xddwf._kernels.series import all_ones, copy, extremes, filled, product
from xddwf._kernels.shrinkage import gain

# The neighbours of a point, each way. With fewer, light points count for too much; with
# more, a lone point does.
_NEIGHBOURS = 8
# The low-pass filter's odds rise by this factor an octave: between a random walk's best
# filter, 2, and a cubic spline's, 4.
_ROLL_OFF = 2.0**1.5


class Workspace(NamedTuple):
    """Room for a row of details per level, as they are and as shrunk."""

    plain: Floats
    shrunk: Floats


def make_workspace(n: int) -> Workspace:
    """Allocate for up to `n` points. NumPy's huge pages halve the time of long series."""
    return Workspace(_rows(n.bit_length(), 2 * n), _rows(n.bit_length(), 2 * n))


def _rows(count: int, length: int) -> Floats:
    """Allocate rows of at least `length` values, each starting on a cache line."""
    length += 16 - length % 8
    room = np.empty(count * length + 8)
    return room[-room.ctypes.data % 64 // 8 :][: count * length].reshape(count, length)


@kernel
def evened(x: Floats, pilot: Floats, weights: Floats, periodic: bool) -> Floats:
    """Return a series whose plain means are about the weighted means of `x`."""
    if all_ones(weights):
        return x
    n, result = x.size, filled(x.size, 1e-300)
    line = unroll(around(weights, periodic), -_NEIGHBOURS, n + 2 * _NEIGHBOURS)
    for lag in range(1 - _NEIGHBOURS, _NEIGHBOURS):
        others, nearness = line[_NEIGHBOURS + lag :], (_NEIGHBOURS - abs(lag)) / _NEIGHBOURS**2
        for t in range(n):
            result[t] += nearness * others[t]
    for t in range(n):
        result[t] = pilot[t] + (x[t] - pilot[t]) * weights[t] / result[t]
    return result


@kernel
def _widen(means: Floats, half: int) -> Floats:
    """Return the means around a circle of twice `half` points, from those of `half`."""
    wider = unroll(means, half, means.size)
    for t in range(means.size):
        wider[t] = 0.5 * (means[t] + wider[t])
    return wider


@kernel
def _wiener_gains(ratios: Floats, half: int, constants: Constants) -> Floats:
    """Turn the pilot's signal-to-noise `ratios` at one level into gains, in place."""
    a = unroll(ratios, -2 * half, ratios.size + 4 * half)
    b, c, d, e = a[half:], a[2 * half :], a[3 * half :], a[4 * half :]
    near, far = constants.half_period_weight, constants.period_weight
    per_midpoint = 1 / constants.wavelet_midpoint
    for t in range(ratios.size):
        ratios[t] = gain((c[t] + near * (b[t] + d[t]) + far * (a[t] + e[t])) * per_midpoint)
    return ratios


@kernel
def _low_pass_gains(energies: Floats, noises: Floats) -> Floats:
    """Return the gain for each level and block, of the low-pass filter of least risk there."""
    levels, blocks = energies.shape
    best, least_risks = np.empty((levels, blocks)), filled(blocks, np.inf)
    gains, risks, excess = np.empty(levels), np.empty(blocks), np.empty(blocks)
    for block in range(blocks):  # under heavy tails the finest level shows more noise than h
        excess[block] = max(energies[0, block] / (noises[0, block] + 1e-300), 1.0)
    for cutoff in range(-8, 4 * levels + 4):  # in quarters of an octave
        odds = _ROLL_OFF ** (-cutoff / 4)
        for level in range(levels):
            gains[level] = kept = gain(odds)
            for block in range(blocks):
                lost, passed = energies[level, block], excess[block] * noises[level, block]
                risk = (1 - kept) ** 2 * lost + 2 * kept * passed
                risks[block] = risks[block] + risk if level else risk
            odds *= _ROLL_OFF
        for block in range(blocks):
            if not risks[block] >= least_risks[block]:
                least_risks[block] = risks[block]
                for level in range(levels):
                    best[level, block] = gains[level]
    return best


@kernel
def _delay(wavelet: Wavelet, level: int) -> int:
    """Return how far past point t detail t is centred."""
    return int(wavelet.low_delay * ((1 << level) - 1) + wavelet.high_delay * (1 << level))


@inlined
def wavelet_smoothers(
    x: Floats,
    pilot: Floats,
    variances: Floats,
    weights: Floats,
    scales: Floats,
    wavelet: Wavelet,
    periodic: bool,
    constants: Constants,
    work: Workspace,
    out: Floats,
) -> None:
    """Shrink the details of a smooth wavelet twice: by the pilot, and level by level.

    `variances` is h at the pilot. The rows of `out` get the Wiener estimate and its
    freedom, then the low-pass estimate and its freedom.
    """
    n, levels, even = x.size, scales.size, all_ones(weights)
    x = evened(x, pilot, weights, periodic)
    smooth, pilot_smooth = around(x, periodic), around(pilot, periodic)
    # The means, over as many points as a level's windows hold, of w and of w times h.
    mass, noise = around(weights, periodic), around(product(variances, weights), periodic)
    size, blocks = smooth.size, block_count(n, REACH)
    signal, freedom, ones = np.empty(size), filled(n, 0.0), filled(n, 1.0)
    energies, noises = np.empty((levels, blocks)), np.empty((levels, blocks))
    for level in range(levels):
        half, scale, delay = 1 << level, scales[level], _delay(wavelet, level)
        details, kept = work.plain[level, :size], work.shrunk[level, :size]
        smooth = split(smooth, wavelet.filters, level, details)
        pilot_smooth = split(pilot_smooth, wavelet.filters, level, signal)
        mass, noise = mass if even else _widen(mass, half), _widen(noise, half)
        masses = mass if even else unroll(mass, delay + 1 - half, size)
        level_noise = unroll(noise, delay + 1 - half, size)
        for t in range(size):
            signal[t] = (signal[t] * masses[t]) ** 2 / (scale * level_noise[t] + 1e-300)
        gains = _wiener_gains(signal, half, constants)
        for t in range(size):
            kept[t] = gains[t] * details[t]

        gains, squares = unroll(gains, -delay, n), unroll(details, -delay, n)
        masses, level_noise = unroll(mass, 1 - half, n), unroll(noise, 1 - half, n)
        for t in range(n):
            scarcity = 1.0 / (masses[t] + 1e-100)
            freedom[t] += scale * gains[t] * scarcity
            squares[t] *= squares[t] * masses[t]
            level_noise[t] *= scale * scarcity
        stretch(regional_means(squares, ones, level_reach(2 * half)), energies[level])
        stretch(regional_means(level_noise, ones, level_reach(2 * half)), noises[level])

    cuts = _low_pass_gains(energies, noises)
    wiener, removed, cut = smooth, filled(size, 0.0), np.empty(n)
    linear_freedom = filled(blocks, 0.0)
    for level in range(levels - 1, -1, -1):
        wiener = merge(wiener, work.shrunk[level, :size], 1.0, wavelet.filters, level)
        for block in range(blocks):
            linear_freedom[block] += cuts[level, block] * scales[level]
            cuts[level, block] = max(0.998 - cuts[level, block], 0.0) / 0.998
        if extremes(cuts[level])[1] > 0.0:  # the coarser levels pass whole
            stretch(cuts[level], cut)
            details = unroll(around(cut, periodic), _delay(wavelet, level), size)
            details = product(details, work.plain[level, :size])
            removed = merge(removed, details, 1.0, wavelet.filters, level)
    copy(wiener, out[0, :n])
    copy(freedom, out[1, :n])
    linear = out[2]
    for t in range(n):
        linear[t] = x[t] - removed[t]
    stretch(linear_freedom, out[3, :n])
