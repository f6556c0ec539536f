"""Shrinking a window of cells in space and time at once.

The cells are turned into components along the eigenvectors of their graph, and each component's
series into Haar details at all shifts. One coefficient says little of its own size, so its gain
comes from the Fisz ratios around it. A band is one level of details, or the means that they leave.
"""

import functools
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers, Singles
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lines, summed, where
from xddwf._numerics.core.rows import combine_rows
from xddwf._numerics.core.vectors import copy
from xddwf._numerics.sampling.graph import ring_of
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.departures import Departures
from xddwf._numerics.variance.correlation import detail_variances, sum_variance

# Times are shrunk in stretches of at most this many, which keeps choices local.
_STRETCH = 512
# Haar levels in time. The window's mean goes on to all of them, and is smoothed elsewhere.
_LEVELS = 4


class Bands(NamedTuple):
    """The variance of unit noise in each band, and the `columns` that go on past a series' ends."""

    unit_variances: Floats
    columns: Integers


class _Stretch(NamedTuple):
    """One over the variance in each band at each time, and how much the times count in a mean."""

    inverses: Singles
    weights: Singles
    total_weight: float


class _Ring(NamedTuple):
    """The mean squared `fisz` ratio of a ring by band and time, and its `usual` size by band."""

    fisz: Singles
    usual: Floats


@functools.lru_cache(maxsize=8)
def bands_for(length: int, correlation: float, periodic: bool) -> Bands:
    """Return the bands of series of this `length`, whose noise has this lag-one `correlation`."""
    levels = min(_LEVELS, length.bit_length() - 2)
    columns = np.pad(np.arange(length), 1 << levels, "wrap" if periodic else "symmetric")
    of_means = sum_variance(correlation, 2.0**levels) / 4.0**levels
    return Bands(np.append(detail_variances(correlation, levels), of_means), columns)


@kernel
def shrink_window(
    departures: Departures, basis: Floats, bands: Bands, constants: FieldConstants
) -> tuple[Singles, Singles]:
    """Return the shrunk `departures`, and the noise that passes at each time.

    The rows of `basis` are the eigenvectors. All rows of a stretch have room for `lines`.
    """
    values, (forward, backward) = departures.values, _transforms(basis, departures.precisions)
    details, passed = np.zeros_like(values), np.zeros_like(values[0])
    length, noise = values.shape[1] - LANES, departures.at_times
    margin, parts = (bands.columns.size - length) // 2, 1 + (length - 1) // _STRETCH
    for k in range(parts):
        start, stop = k * length // parts, (k + 1) * length // parts
        columns = bands.columns[start : stop + 2 * margin]
        cells = np.zeros((len(values), (columns.size // LANES + 2) * LANES), np.float32)
        components = np.empty_like(cells)
        for i in range(len(values)):
            _take(values[i], columns, margin, cells[i])
        combine_rows(forward, cells, components)
        stretch = _stretch(noise, columns, margin, bands.unit_variances, cells.shape[1])
        copy(_shrink_components(components, stretch, constants)[margin:], passed[start:stop])
        combine_rows(backward, components, cells)
        for i in range(len(values)):
            copy(cells[i, margin:], details[i, start:stop])
    return details, passed


@inlined
def _transforms(basis: Floats, precisions: Floats) -> tuple[Singles, Singles]:
    """Return the matrix from cells to components, and that back from all but the first."""
    forward, backward = np.empty(basis.shape, np.float32), np.empty(basis.shape, np.float32)
    for i in range(len(basis)):
        root = np.sqrt(precisions[i])
        for k in range(len(basis)):
            forward[k, i], backward[i, k] = basis[k, i] * root, basis[k, i] * (k > 0) * (1 / root)
    return forward, backward


@part
def _take(series: Singles, columns: Integers, margin: int, out: Singles) -> None:
    """Start `out` with the `series` at `columns`, which follow each other but for a `margin`."""
    last = columns.size - 1
    copy(series[columns[margin] :], out[margin : columns.size - margin])
    for t in range(margin):
        out[t], out[last - t] = series[columns[t]], series[columns[last - t]]


@inlined
def _stretch(
    noise: Singles, columns: Integers, margin: int, unit_variances: Floats, width: int
) -> _Stretch:
    """Return the stretch of these `columns`, in which a `margin` has no weight."""
    count = unit_variances.size
    own, weights = np.ones(width, np.float32), np.zeros(width, np.float32)
    _take(noise, columns, margin, own)
    all_weights = 0.0
    for t in range(margin, columns.size - margin):
        weights[t] = own[t] / (own[t] + 1)
        all_weights += weights[t]
    inverses, bands = np.zeros((count, width), np.float32), np.ones((count, width), np.float32)
    for band in range(count):
        means = min(band + 1, count - 1)  # the band of a transform that ends at this one's width
        _analyse(own.copy(), bands[: means + 1])
        for t in lines(width):
            inverses[band, t] = 1.0 / (unit_variances[band] * bands[means, t])
    return _Stretch(inverses, weights, all_weights)


@part
def _shrink_components(
    components: Singles, stretch: _Stretch, constants: FieldConstants
) -> Singles:
    """Shrink all `components` but the first, in place; return the noise that passes."""
    (bands, n), rings = stretch.inverses.shape, ring_of(len(components) - 1) + 1
    coefficients, sizes = np.zeros((rings, bands, n), np.float32), np.empty((rings, bands))
    passed, times = np.zeros(n, np.float32), stretch.total_weight
    for number in range(1, rings):  # one at a time, so that it stays in the cache
        members = components[number * (number + 1) // 2 :][: number + 1]
        ring = _Ring(np.zeros_like(stretch.inverses), np.zeros(bands))
        for k in range(len(members)):
            _analyse(members[k], coefficients[k])
            _add_to_ring(coefficients[k], stretch, len(members), ring, sizes[k])
        if number == 1:  # none is smoother but the mean
            smoother = ring
        for k in range(len(members)):
            _apply_gains(coefficients[k], sizes[k], smoother, times, constants, passed)
            _synthesise(coefficients[k], members[k])
        smoother = ring
    return passed


@inlined
def _add_to_ring(
    coefficients: Singles, stretch: _Stretch, members: int, ring: _Ring, sizes: Floats
) -> None:
    """Add one component's squared Fisz ratios to its `ring`, and fill in their mean `sizes`."""
    inverses, weights, total_weight = stretch
    for band in range(len(coefficients)):
        sums = 0.0
        for t in lines(weights.size - LANES):
            square = min(coefficients[band, t] * coefficients[band, t] * inverses[band, t], 1e12)
            ring.fisz[band, t] += (1 / members) * square
            sums += where(weights[t] > 0.0, weights[t] * square, 0.0)
        ring.usual[band] += summed(sums) / (members * total_weight)
        sizes[band] = summed(sums) / total_weight


@inlined
def _apply_gains(
    coefficients: Singles,
    sizes: Floats,
    smoother: _Ring,
    times: float,
    constants: FieldConstants,
    passed: Singles,
) -> None:
    """Shrink one component, with `sizes` from so many `times`; add the noise that `passed`."""
    last, least = len(coefficients) - 1, constants.least_activity
    for band in range(last + 1):
        chance, share = np.sqrt((1 << min(band, last - 1)) / times), 1 / (1 << min(band + 1, last))
        steady = max(sizes[band] - 1 - constants.steady_deviations * chance, 0.0)
        steady *= constants.steady_weight / (smoother.usual[band] + least)
        burst, threshold = constants.burst_weight * sizes[band], constants.threshold * (1 + chance)
        for t in lines(passed.size - LANES):
            activity = smoother.fisz[band, t] + least
            odds = steady * activity + max(burst * activity - threshold, 0.0)
            gain = odds / (1 + odds)
            coefficients[band, t] *= gain
            passed[t] += share * gain * gain


@part
def _analyse(series: Singles, bands: Singles) -> None:
    """Fill `bands` with the centred Haar details, finest first, and the means that are left.

    Near the ends, they may be anything. The `series` is spoilt.
    """
    n, last = series.size - LANES, len(bands) - 1
    for level in range(last):  # each level's means are kept where their support starts
        lag = 1 << level
        for t in lines(n - 2 * lag + 1):
            earlier, later = series[t], series[t + lag]
            bands[level, t + lag], series[t] = 0.5 * (earlier - later), 0.5 * (earlier + later)
    for t in lines(n - (1 << last) // 2):
        bands[last, t + (1 << last) // 2] = series[t]


@part
def _synthesise(bands: Singles, series: Singles) -> None:
    """Undo `_analyse`, averaging over the shifts."""
    n, last = series.size - LANES, len(bands) - 1
    for level in range(last - 1, -1, -1):  # the finer means take the place of the details
        lag = 1 << level
        for t in lines(n - lag):
            earlier = bands[level + 1, t] - bands[level, t]
            later = bands[level + 1, t + lag] + bands[level, t + lag]
            series[t + lag // 2] = 0.5 * (later + earlier)
        for t in lines(n * (level > 0)):
            bands[level, t] = series[t]
