"""Shrinking a window of cells in space and time at once.

The cells are turned into components along the eigenvectors of their graph, and each component's
series into Haar details at all shifts. One coefficient says little of its own size, so its gain
comes from the Fisz ratios around it.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.core.rows import combine_rows
from xddwf._numerics.core.vectors import copy, total
from xddwf._numerics.sampling.graph import ring_of
from xddwf._numerics.space_time.constants import FieldConstants

# Times are shrunk in stretches of at most this many, which keeps choices local.
_STRETCH = 512


@part
def _analyse(series: Floats, bands: Floats) -> None:
    """Fill `bands` with the centred Haar details, finest first, and the means that are left.

    Near the ends, they may be anything. The `series` is spoilt.
    """
    n, last = series.size, len(bands) - 1
    for level in range(last):  # each level's means are kept where their support starts
        lag = 1 << level
        for t in lanes(n - 2 * lag + 1):
            earlier, later = series[t], series[t + lag]
            bands[level, t + lag], series[t] = 0.5 * (earlier - later), 0.5 * (earlier + later)
    copy(series, bands[last, (1 << last) // 2 :])


@part
def _synthesise(bands: Floats, series: Floats) -> None:
    """Undo `_analyse`, averaging over the shifts."""
    n, last = series.size, len(bands) - 1
    for level in range(last - 1, -1, -1):  # the finer means take the place of the details
        lag = 1 << level
        for t in lanes(n - lag):
            earlier = bands[level + 1, t] - bands[level, t]
            later = bands[level + 1, t + lag] + bands[level, t + lag]
            series[t + lag // 2] = 0.5 * (later + earlier)
        copy(series, bands[level])


@part
def _inverse_variances(noise: Floats, unit_variances: Floats) -> Floats:
    """Return one over the variance in each band: `unit_variances` times the mean `noise`."""
    count = unit_variances.size
    inverses, bands = np.empty((count, noise.size)), np.empty((count, noise.size))
    for band in range(count):
        depth = min(band + 1, count - 1)
        _analyse(noise.copy(), bands[: depth + 1])
        for t in lanes(noise.size):
            inverses[band, t] = 1.0 / (unit_variances[band] * bands[depth, t])
    return inverses


@part
def _add_to_ring(
    coefficients: Floats,
    inverses: Floats,
    weights: Floats,
    share: float,
    ring: Floats,
    usual: Floats,
) -> None:
    """Add a `share` of one component's squared Fisz ratios to its `ring`; and sum them."""
    for band in range(len(coefficients)):
        sums = 0.0
        for t in lanes(weights.size):
            square = coefficients[band, t] * coefficients[band, t] * inverses[band, t]
            ring[band, t] += share * square
            sums += where(weights[t] > 0.0, weights[t] * square, 0.0)
        usual[band] = summed(sums)


@part
def _shrink_series(
    components: Floats,
    noise: Floats,
    weights: Floats,
    unit_variances: Floats,
    constants: FieldConstants,
) -> Floats:
    """Shrink all `components` but the first, in place; return how much noise passes at each time.

    They have the variance `noise`, and `unit_variances` times that in each band. `weights` is how
    much each time counts in a mean over time. Times within the widest detail of an end are spoilt.
    """
    (count, n), bands, all_weights = components.shape, unit_variances.size, total(weights)
    inverses = _inverse_variances(noise, unit_variances)
    passed = np.zeros(n)
    least = constants.least_activity
    coefficients, usual = np.empty((ring_of(count - 1) + 1, bands, n)), np.empty((count, bands))
    smoother, smoother_usual = inverses, usual[0]
    for ring in range(1, len(coefficients)):  # one at a time, so that it stays in the cache
        first = ring * (ring + 1) // 2
        members = min(ring + 1, count - first)
        own = np.zeros((bands, n))
        own_usual = np.zeros(bands)
        for k in range(members):
            _analyse(components[first + k], coefficients[k])
            _add_to_ring(coefficients[k], inverses, weights, 1 / members, own, usual[k])
            for band in range(bands):
                own_usual[band] += usual[k, band] / (members * all_weights)
        if ring == 1:  # none is smoother but the mean
            smoother, smoother_usual = own, own_usual
        for k in range(members):
            for band in range(bands):
                chance = np.sqrt((1 << min(band, bands - 2)) / all_weights)
                share, size = 1 / (1 << min(band + 1, bands - 1)), usual[k, band] / all_weights
                steady = max(size - 1 - constants.steady_deviations * chance, 0.0)
                steady *= constants.steady_weight / (smoother_usual[band] + least)
                burst, threshold = constants.burst_weight * size, constants.threshold * (1 + chance)
                for t in lanes(n):
                    activity = smoother[band, t] + least
                    odds = steady * activity + max(burst * activity - threshold, 0.0)
                    gain = odds / (1 + odds)
                    coefficients[k, band, t] *= gain
                    passed[t] += share * gain * gain
            _synthesise(coefficients[k], components[first + k])
        smoother, smoother_usual = own, own_usual
    return passed


@kernel
def shrink_window(
    ratios: Floats,
    basis: Floats,
    precisions: Floats,
    noise: Floats,
    unit_variances: Floats,
    columns: Integers,
    constants: FieldConstants,
    details: Floats,
) -> Floats:
    """Fill `details` with the shrunk `ratios` less their mean; return the noise that passes.

    The rows of `basis` are the eigenvectors, and `columns` extends the series past both ends.
    """
    count, length = ratios.shape
    forward, backward = np.empty((count, count)), np.empty((count, count))
    for i in range(count):
        for k in range(count):
            forward[k, i] = basis[k, i] * np.sqrt(precisions[i])
            backward[i, k] = basis[k, i] / np.sqrt(precisions[i]) if k else 0.0
    margin, parts = (columns.size - length) // 2, 1 + (length - 1) // _STRETCH
    usual, passed = total(noise) / length, np.empty(length)
    for k in range(parts):
        start, stop = k * length // parts, (k + 1) * length // parts
        taken, n = columns[start : stop + 2 * margin], stop - start + 2 * margin
        cells, components = np.empty((count, n)), np.empty((count, n))
        own_noise, weights = np.empty(n), np.zeros(n)
        for i in range(count):
            _take(ratios[i], taken, margin, cells[i])
        _take(noise, taken, margin, own_noise)
        for t in range(margin, n - margin):  # a time without noise says nothing
            weights[t] = own_noise[t] / (own_noise[t] + usual)

        combine_rows(forward, cells, components)
        own_passed = _shrink_series(components, own_noise, weights, unit_variances, constants)
        combine_rows(backward, components, cells)
        for i in range(count):
            copy(cells[i, margin:], details[i, start:stop])
        copy(own_passed[margin:], passed[start:stop])
    return passed


@part
def _take(series: Floats, columns: Integers, margin: int, out: Floats) -> None:
    """Fill `out` with the `series` at `columns`, which follow each other but for a `margin`."""
    copy(series[columns[margin] :], out[margin : out.size - margin])
    for t in range(margin):
        out[t], out[out.size - 1 - t] = series[columns[t]], series[columns[out.size - 1 - t]]
