"""Wavelet-Fisz shrinkage of one window, over space and time at once."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import greatest, lanes, summed
from xddwf._numerics.core.vectors import dot, order_statistic, total
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.edges import sharpen
from xddwf._numerics.space_time.eigenbasis import shrink_window
from xddwf._numerics.space_time.window import Window
from xddwf._numerics.variance.correlation import band_variances
from xddwf._numerics.variance.table import VarianceTable, VarianceTables, look_up, table_of

# Haar levels in time. The window's mean goes on to all of them, and is smoothed elsewhere.
_LEVELS = 4
# Where h is below this share of its mean, it says little of how precise the window's mean is.
_SLACK = 0.01


class WindowFit:
    """The estimate for a `window`, whose cells have the variance `tables`, or all the same one.

    Making it shrinks all but the window's `mean`. That is in the data's units, and its variance is
    `table` over `mean_weights`. Pass its estimate to `add_to`.
    """

    def __init__(
        self,
        window: Window,
        tables: VarianceTables,
        correlation: float,
        periodic: bool,
        constants: FieldConstants,
    ) -> None:
        # It waits for its mean with many others, so it keeps only what it will need.
        self.columns, self._rows, self._constants = window.columns, window.rows, constants
        self._ratios, self._nearness = window.completed, window.graph.bilateral_kernel
        self._floor, self._unit = window.floor, window.unit
        self._units = window.baseline, window.offsets, window.floors
        (count, length), graph = window.completed.shape, window.graph

        # The variance of each ratio, as a noise for each time over a precision for each cell.
        given = window.mean_levels, window.variance_factors, window.completed
        self._variances, usual_h = _variances(tables, *given)
        self._precisions, self._noise = _separated(self._variances, window.observed)

        # The mean, and its weights.
        self.table = tables.row(graph.centre % len(tables.ranges))
        cells = window.completed, window.observed, window.variance_factors, self._variances
        scale = window.floor, window.unit, _SLACK * usual_h + 1e-280
        self.mean, self.mean_weights = _mean(*cells, self._precisions, self.table, *scale)

        # The graph's eigenvectors, which are discontinuous where adjacent cells differ.
        strengths = link_strengths(
            window.completed, self._precisions, self._noise, graph.links, constants.link_power
        )
        space = graph.eigenvectors(strengths, self._precisions), self._precisions, self._noise

        # Their Haar details in time, shrunk.
        levels = min(_LEVELS, length.bit_length() - 2)
        time = band_variances(correlation, levels), _extended(length, 1 << levels, periodic)
        self._details = np.empty((count, length))
        self._passed = shrink_window(window.completed, *space, *time, constants, self._details)

    def add_to(self, sums: Floats, mean: Estimate) -> None:
        """Add the cells' estimates to the `sums` of a field, given the estimate of the `mean`.

        They are the count and the values; and if there is room, their squares and error variances.
        """
        constants, noise, estimate = self._constants, self._noise, self._details
        centre = (mean.values - self._floor) / self._unit
        cells = estimate, self._ratios, self._variances, self._precisions, self._nearness
        spread = _sharpened(*cells, centre, noise, self._passed, constants)

        of_details = of_mean = centre[:0]
        if len(sums) > 2:
            of_details = constants.detail_error * np.sqrt(spread) * np.sqrt(noise)
            of_mean = constants.mean_error / self._unit**2 * mean.variances
        errors = of_details, of_mean, self._precisions
        _add_cells(estimate, *self._units, *errors, self._rows, self.columns, sums)


@kernel
def _variances(
    tables: VarianceTables, mean_levels: Floats, factors: Floats, ratios: Floats
) -> tuple[Floats, float]:
    """Return h times the `factors`, above the rounding errors of the `ratios`; and its mean."""
    variances, all_h, sums, top = np.empty(ratios.shape), 0.0, 0.0, 0.0
    for i in range(len(ratios)):
        look_up(table_of(tables, i % len(tables.ranges)), mean_levels[i], variances[i])
        for t in lanes(ratios.shape[1]):
            h = variances[i, t]
            variances[i, t] = h * factors[i, t]
            all_h, sums, top = all_h + h, sums + h * factors[i, t], max(top, ratios[i, t])
    least = 1e-9 * summed(sums) / ratios.size + (1e-14 * greatest(top)) ** 2 + 1e-280
    for i in range(len(ratios)):
        for t in lanes(ratios.shape[1]):
            variances[i, t] += least
    return variances, summed(all_h) / ratios.size


@kernel
def _separated(variances: Floats, observed: Floats) -> tuple[Floats, Floats]:
    """Return each cell's precision, with a mean of one, and each time's noise for that mean.

    An imputed value has less noise than a reading, but not none.
    """
    count, length = variances.shape
    precisions, seen, noise = np.empty(count), np.empty(length), np.empty(length)
    for t in lanes(length):
        shares = sums = 0.0
        for i in range(count):
            shares, sums = shares + observed[i, t], sums + variances[i, t]
        seen[t], noise[t] = shares, sums / shares
    for i in range(count):
        precisions[i] = dot(observed[i], noise) / total(variances[i])
    precisions /= total(precisions) / count
    for t in lanes(length):
        sums = 0.0
        for i in range(count):
            sums += precisions[i] * variances[i, t]
        noise[t] = sums / np.sqrt(count * seen[t])
    return precisions, noise


@kernel
def _mean(
    ratios: Floats,
    observed: Floats,
    factors: Floats,
    variances: Floats,
    precisions: Floats,
    table: VarianceTable,
    floor: float,
    unit: float,
    slack: float,
) -> tuple[Floats, Floats]:
    """Return the precision-weighted mean of the cells in the data's units, and its weights."""
    count, length = ratios.shape
    means, weights, h = np.empty(length), np.empty(length), np.empty(length)
    for t in lanes(length):
        mean = seen = variance = 0.0
        for i in range(count):
            share = precisions[i] * (1 / count)
            mean, seen = mean + share * ratios[i, t], seen + share * observed[i, t]
            variance += share * share * (variances[i, t] + slack * factors[i, t])
        means[t], weights[t] = floor + unit * mean, (seen / unit) * (seen / unit) / variance
    look_up(table, means, h)
    for t in lanes(length):
        weights[t] *= h[t] + slack
    return means, weights


@kernel
def _sharpened(
    details: Floats,
    ratios: Floats,
    variances: Floats,
    precisions: Floats,
    nearness: Floats,
    centres: Floats,
    noise: Floats,
    passed: Floats,
    constants: FieldConstants,
) -> Floats:
    """Turn the `details` into the estimate, with sharper edges as far as the window is busy.

    Return the details' mean square.
    """
    spread = _recentre(details, precisions, centres)
    shares = np.empty(noise.size)
    leverage = np.empty(noise.size)
    for t in lanes(noise.size):
        shares[t] = spread[t] / (spread[t] + constants.edge_midpoint * noise[t])
        squares = (1 + passed[t]) / len(details)  # a sum of squared gains, so less than theirs
        leverage[t] = min(np.sqrt(squares), 1.4 * squares)
    sharpen(
        details,
        ratios,
        variances,
        nearness * precisions,
        centres,
        noise,
        shares,
        leverage,
        constants,
    )
    _recentre(details, precisions, centres)  # which that filter lowers in skewed noise
    return spread


@part
def _recentre(cells: Floats, precisions: Floats, centres: Floats) -> Floats:
    """Shift the `cells` to have these `centres` as their mean; return their mean square before."""
    spread = np.empty(centres.size)
    for t in lanes(centres.size):
        sums = squares = 0.0
        for i in range(len(cells)):
            sums += precisions[i] * cells[i, t]
            squares += precisions[i] * cells[i, t] * cells[i, t]
        spread[t], shift = squares / len(cells), centres[t] - sums / len(cells)
        for i in range(len(cells)):
            cells[i, t] += shift
    return spread


@kernel
def _add_cells(
    ratios: Floats,
    baseline: Floats,
    offsets: Floats,
    floors: Floats,
    of_details: Floats,
    of_mean: Floats,
    precisions: Floats,
    rows: Integers,
    columns: Integers,
    sums: Floats,
) -> None:
    start = 0
    for stop in range(1, columns.size + 1):
        if stop < columns.size and columns[stop] == columns[stop - 1] + 1:
            continue
        for i in range(rows.size):  # a run of times without a gap
            for t in lanes(start, stop):
                row, at = rows[i], t + (columns[start] - start)
                value = (ratios[i, t] + offsets[i]) * baseline[i, t] + floors[i]
                sums[0, row, at] += 1
                sums[1, row, at] += value
                if len(sums) > 2:
                    variance = of_details[t] / precisions[i] + of_mean[t]
                    sums[2, row, at] += value * value
                    sums[3, row, at] += baseline[i, t] * baseline[i, t] * variance
        start = stop


@functools.lru_cache(maxsize=1)
def _extended(length: int, margin: int, periodic: bool) -> Integers:
    """Return the columns of a series that goes on for a `margin` past each end."""
    return np.pad(np.arange(length), margin, "wrap" if periodic else "symmetric")


@kernel
def link_strengths(
    ratios: Floats, precisions: Floats, noise: Floats, links: Integers, power: float
) -> Floats:
    """Return how firmly each two adjacent cells are linked: less, the more they differ."""
    n, usual = noise.size, total(noise) / noise.size
    strengths, weights = np.empty(len(links)), np.empty(n)
    for t in lanes(n):
        weights[t] = 1.0 / (noise[t] + usual)
    for k in range(len(links)):
        i, j, squares = links[k, 0], links[k, 1], 0.0
        for t in lanes(n):
            squares += (ratios[i, t] - ratios[j, t]) * (ratios[i, t] - ratios[j, t]) * weights[t]
        strengths[k] = summed(squares) / (1 / precisions[i] + 1 / precisions[j]) + 1e-30
    median = order_statistic(strengths, len(links) // 2) if len(links) else 1.0
    for k in range(len(links)):
        strengths[k] = (1 + strengths[k] / median) ** -power
    return strengths
