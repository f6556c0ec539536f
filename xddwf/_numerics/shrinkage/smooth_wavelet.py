"""The two smoothers of the adaptive method that use its smooth wavelet.

Both rebuild what they remove from the data, and not what they keep. So the errors of decimation are
a small share of the noise, however large the signal is. And single precision does for all
that follows the analysis.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.estimates import Estimate, gain
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import inside, lanes, lines, numbered, single, smallest, where
from xddwf._numerics.core.vectors import accumulate, copy, level_count
from xddwf._numerics.shrinkage import filter_bank, pyramid, regions
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.filter_bank import MOST_LEVELS, Transform, Wavelet
from xddwf._numerics.shrinkage.haar_levels import TINY
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.pyramid import FINE, Level, level_of
from xddwf._numerics.shrinkage.regions import REGION, interpolate_segments, regional_means

# The low-pass filter's scores rise by this factor an octave: between a random walk's best
# filter, 2, and a cubic spline's, 4.
_ROLL_OFF = 2.0**1.5
# Its cut-offs go on for so many octaves past the finest and the coarsest level.
_CUTOFFS_PER_OCTAVE, _FINER_OCTAVES, _COARSER_OCTAVES = 4, 2, 1
_CUTOFFS = np.arange(-_FINER_OCTAVES, MOST_LEVELS + _COARSER_OCTAVES, 1 / _CUTOFFS_PER_OCTAVE)
_FILTERS = gain(_ROLL_OFF ** (np.arange(MOST_LEVELS)[:, None] - _CUTOFFS))
# A level of which it keeps this share passes whole.
_WHOLE = 0.998


class _Totals(NamedTuple):
    """The running totals of the `weights`, and of those times `h`."""

    weights: Floats
    h: Floats


class _Supports(NamedTuple):
    """One level's `energies`, which are its weighted squares, and their `noise`.

    The pilot's squared `fisz` ratios set the `gains`. `inverse_weights` is one over a mean weight.
    """

    energies: Singles
    noise: Singles
    fisz: Singles
    gains: Singles
    inverse_weights: Singles


class _Row(NamedTuple):
    """The `completed` data, and the `leverage` of Wiener's gains at this level and the one above.

    `between` is for what is interpolated between segments, and `ones` are equal weights.
    """

    completed: Floats
    leverage: Singles
    coarser_leverage: Singles
    between: Singles
    ones: Singles


class _Details(NamedTuple):
    """Those of the `data` and the `pilot`, and what is removed `by_wiener` and `by_low_pass`."""

    data: Floats
    pilot: Floats
    by_wiener: Singles
    by_low_pass: Singles


class WaveletBuffers(NamedTuple):
    """Room for one row, the gain of each level under each of the `filters`, and the `constants`."""

    transform: Transform
    inverse: Transform
    filters: Floats
    constants: Constants
    details: _Details
    at_points: _Totals
    on_grid: _Totals
    supports: _Supports
    row: _Row


def wavelet_buffers(
    wavelet: Wavelet, periodic: bool, constants: Constants, width: int
) -> WaveletBuffers:
    """Return room for rows of this `width`."""
    padding = 2 * wavelet.origin + 3 * LANES
    sizes = [level_of(width, number, 0, 0).size + padding for number in range(width.bit_length())]
    starts = np.cumsum([0, *(size // LANES * LANES for size in sizes)])
    rooms = (pyramid.buffers([kind] * 3, width + padding) for kind in (Floats, Singles))
    transform, inverse = (Transform(wavelet, periodic, starts, (a, b), c) for a, b, c in rooms)
    details = pyramid.named_buffers([_Details], starts[-1])
    others = pyramid.named_buffers([_Totals, _Totals, _Supports, _Row], width + padding)
    work = WaveletBuffers(transform, inverse, _FILTERS, constants, *details, *others)
    work.row.ones[:] = 1.0
    return work


@kernel
def wavelet_rows(
    series: Series, pilots: Floats, h: Floats, work: WaveletBuffers, out: tuple[Estimate, Estimate]
) -> None:
    """Shrink each row's details twice: by Wiener's gains from the pilot, and by a low-pass filter.

    `h` is read at the pilot.
    """
    series, pilots, work = borrowed((series, pilots, work))
    transform, (completed, leverage, _, between, _) = work.transform, work.row
    wiener, low_pass = out
    for i in range(len(pilots)):
        n, weights, pilot = series.lengths[i], series.weights[i], pilots[i]
        if not n:
            continue
        for t in lanes(n):  # long filters have no weighted form, so the pilot stands in
            value, weight = series.values[i, t], weights[t]
            completed[t] = where(weight < 1, pilot[t] + weight * (value - pilot[t]), value)
        filter_bank.decompose(completed, n, transform, work.details.data)
        filter_bank.decompose(pilot, n, transform, work.details.pilot)
        accumulate(weights, None, n, work.at_points.weights)
        accumulate(h[i], weights, n, work.at_points.h)

        energies, noises = _remove_by_wiener(n, series.unit_variances[i], work)
        removed = filter_bank.rebuild(work.details.by_wiener, n, work.inverse)
        for t in lanes(n):
            wiener.values[i, t] = completed[t] - removed[t]
            wiener.variances[i, t] = leverage[t + transform.wavelet.origin] * h[i, t]

        gains = _low_pass_gains(energies, noises, work.filters)
        _remove_by_low_pass(gains, n, transform, between, work.details.by_low_pass)
        removed = filter_bank.rebuild(work.details.by_low_pass, n, work.inverse)
        _low_pass_leverage(gains, series.unit_variances[i], weights[:n], work.row.ones, between[:n])
        for t in lanes(n):
            low_pass.values[i, t] = completed[t] - removed[t]
            low_pass.variances[i, t] = (between[t] + 1 / work.at_points.weights[n]) * h[i, t]


@inlined
def _remove_by_wiener(
    n: int, unit_variances: Floats, work: WaveletBuffers
) -> tuple[Floats, Floats]:
    """Find what Wiener's gains remove, and their leverage.

    Return the mean energy and the mean noise around each segment, with a row for each level.
    """
    (wavelet, periodic, starts, _, _), supports, row = work.transform, work.supports, work.row
    origin, shape = wavelet.origin, (level_count(n), regions.segment_count(n, REGION))
    energies, noises, of_mean = np.empty(shape), np.empty(shape), 1 / work.at_points.weights[n]
    for number in range(shape[0] - 1, -1, -1):
        margin, unit = wavelet.shrunk[number], unit_variances[number]
        details = _from(work.details, starts[number])
        level = level_of(n, number, origin, margin)
        if number >= FINE:  # the finest levels share a grid
            # A gain reads the ratios a support away, and their noise is summed half of one further.
            reach = margin + 3 * level.half
            for k in range(len(work.on_grid)):
                pyramid.sample_totals(work.at_points[k], level, periodic, reach, work.on_grid[k])
        wider = level_of(n, number, origin, margin + 2 * level.half)
        _standardise(wider, unit, details, work.on_grid, supports)
        _to_segments(level, supports.energies, row.ones, energies[number])
        _to_segments(level, supports.noise, row.ones, noises[number])
        _shrink(level, details, work.constants, supports)
        pyramid.start_leverage(level, of_mean, row.leverage, row.coarser_leverage)
        pyramid.add_leverage(level, unit, supports.gains, supports.inverse_weights, row.leverage)
    return energies, noises


@inlined
def _from(details: _Details, start: int) -> _Details:
    data, pilot, by_wiener, by_low_pass = details
    return _Details(data[start:], pilot[start:], by_wiener[start:], by_low_pass[start:])


@inlined
def _standardise(
    level: Level, unit: float, details: _Details, totals: _Totals, out: _Supports
) -> None:
    """Fill in all of a level's supports but their gains.

    A detail's noise is its `unit` variance times the mean h of its support, over the mean weight.
    """
    half, per_width = level.half, 1 / level.width
    for t in lines(level.start, level.stop):
        variance = single(totals.h[t + half] - totals.h[t - half]) * (unit * per_width)
        weight = single(totals.weights[t + half] - totals.weights[t - half]) * per_width
        out.inverse_weights[t] = per_weight = 1.0 / (weight + TINY)
        signal = single(details.pilot[t]) * weight
        details.by_low_pass[t] = own = single(details.data[t])
        out.fisz[t] = where(variance > 0.0, signal * (signal / variance), 0.0)
        out.noise[t], out.energies[t] = variance * per_weight, own * own * weight


@inlined
def _shrink(level: Level, details: _Details, constants: Constants, supports: _Supports) -> None:
    """Fill in Wiener's gains, and what they remove from the `details`.

    Those oscillate, so the ratios a period away count too.
    """
    fisz, period = supports.fisz, 2 * level.half
    for t in lines(level.start, level.stop):
        far = constants.period_weight * (fisz[t - period] + fisz[t + period])
        supports.gains[t] = kept = gain((fisz[t] + far) * (1 / constants.wavelet_midpoint))
        details.by_wiener[t] = (1 - kept) * details.by_low_pass[t]  # which is still whole


@part
def _to_segments(level: Level, values: Singles, ones: Singles, out: Floats) -> None:
    """Fill in the regional means of a level's `values`, at the segments of the finest level."""
    inner, region = (level.origin, level.origin + level.size), regions.level_region(level.width)
    interpolate_segments(regional_means(values, ones, inner, level.n, region), 0, out.size, out)


@inlined
def _low_pass_gains(energies: Floats, noises: Floats, filters: Floats) -> Floats:
    """Return the gains of each level and segment, from the one of the `filters` of least Cp."""
    (levels, segments), gains = energies.shape, np.empty(energies.shape)
    for k in range(segments):
        best, least = 0.0, np.inf
        for cutoff in lanes(_CUTOFFS_PER_OCTAVE * (_FINER_OCTAVES + levels + _COARSER_OCTAVES)):
            risk = where(inside(cutoff), 0.0, np.inf)
            for number in range(levels):
                kept = filters[number, cutoff]
                risk += (1 - kept) * (1 - kept) * energies[number, k] + 2 * kept * noises[number, k]
            best, least = where(risk < least, numbered(cutoff), best), min(risk, least)
        chosen = int(smallest(where(least == smallest(least), best, np.inf)))
        for number in range(levels):
            gains[number, k] = filters[number, chosen]
    return gains


@inlined
def _remove_by_low_pass(
    gains: Floats, n: int, transform: Transform, between: Singles, details: Singles
) -> None:
    """Turn the `details` into what these `gains` of each level and segment remove."""
    wavelet, shares = transform.wavelet, np.empty(gains.shape[1])
    for number in range(len(gains)):
        level = level_of(n, number, wavelet.origin, wavelet.shrunk[number])
        for k in lanes(shares.size):
            shares[k] = max(1 - gains[number, k] * (1 / _WHOLE), 0.0)
        interpolate_segments(shares, level.origin, level.size, between[: level.stop])
        for t in lines(level.start, level.stop):
            details[t + transform.starts[number]] *= between[t]


@inlined
def _low_pass_leverage(
    gains: Floats, unit_variances: Floats, weights: Floats, ones: Singles, leverage: Singles
) -> None:
    """Fill in the `leverage` that these `gains` of each level and segment give the points."""
    n, passed = weights.size, np.empty(gains.shape[1])
    copy(weights, leverage)
    usual_weights = regional_means(leverage, ones, (0, n), n, REGION)
    for k in lanes(passed.size):
        sums = 0.0
        for number in range(len(gains) - 1, -1, -1):
            sums += gains[number, k] * unit_variances[number]
        passed[k] = sums / (usual_weights[k] + TINY)
    interpolate_segments(passed, 0, n, leverage)
