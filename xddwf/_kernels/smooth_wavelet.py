"""The two smoothers of the adaptive method that use its smooth wavelet.

Arguments and `freedom` are as in `shrinkage`. Long filters have no weighted form, so they
see the pilot plus the residuals, each scaled by its weight over that of its neighbours.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, inlined, kernel
from xddwf._kernels.constants import Constants
from xddwf._kernels.filters import Wavelet, around, merge, split, unroll
from xddwf._kernels.haar import haar_totals, local_means
from xddwf._kernels.regions import REACH, block_count, regional_means, stretch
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
def _wiener_gains(
    ratios: Floats, precision: Floats, delay: int, half: int, constants: Constants
) -> Floats:
    """Turn the pilot's details of one level, `ratios`, into gains in place.

    Detail t is centred on the point t + `delay` of the circle `precision`.
    """
    turn = delay % ratios.size
    first, second = precision[turn:], ratios[ratios.size - turn :]
    for t in range(ratios.size - turn):
        ratios[t] *= ratios[t] * first[t]
    for t in range(turn):
        second[t] *= second[t] * precision[t]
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
    noise_totals = haar_totals(product(variances, weights), 0.0, periodic)
    weight_totals = haar_totals(weights[: 0 if even else n], 0.0, periodic)
    # The means of w and of w times h over a level's windows, and what follows from them.
    masses, noise = filled(n + 1, 1.0), np.empty(n + 1)
    scarcity, precision = filled(n + 1, 1.0), np.empty(n + 1)
    size, blocks = smooth.size, block_count(n, REACH)
    signal, freedom, ones = np.empty(size), filled(n, 0.0), filled(n, 1.0)
    energies, noises = np.empty((levels, blocks)), np.empty((levels, blocks))
    for level in range(levels):
        half, scale, delay = 1 << level, scales[level], _delay(wavelet, level)
        details, kept = work.plain[level, :size], work.shrunk[level, :size]
        smooth = split(smooth, wavelet.filters, level, details)
        pilot_smooth = split(pilot_smooth, wavelet.filters, level, signal)
        local_means(noise_totals, 2 * half, noise)
        if not even:
            local_means(weight_totals, 2 * half, masses)
            for t in range(n + 1):
                scarcity[t] = 1.0 / (masses[t] + 1e-100)
        for t in range(n + 1):
            noise[t] *= scale * scarcity[t]
            precision[t] = masses[t] / (noise[t] + 1e-300)
        gains = _wiener_gains(signal, around(precision[1:], periodic), delay, half, constants)
        for t in range(size):
            kept[t] = gains[t] * details[t]

        gains, squares = unroll(gains, -delay, n), unroll(details, -delay, n)
        mass, unit = masses[1:], scarcity[1:]
        for t in range(n):
            freedom[t] += scale * gains[t] * unit[t]
        for t in range(n):
            squares[t] *= squares[t] * mass[t]
        stretch(regional_means(squares, ones, 2 * half), energies[level])
        stretch(regional_means(noise[1:], ones, 2 * half), noises[level])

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
            plain = work.plain[level, :size]
            for t in range(size):
                details[t] *= plain[t]
            removed = merge(removed, details, 1.0, wavelet.filters, level)
    copy(wiener, out[0, :n])
    copy(freedom, out[1, :n])
    linear = out[2]
    for t in range(n):
        linear[t] = x[t] - removed[t]
    stretch(linear_freedom, out[3, :n])
