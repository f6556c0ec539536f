"""Wavelet-Fisz shrinkage of one window, over space and time at once."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes
from xddwf._numerics.space_time.cell_noise import CellNoise, cell_noise, link_strengths
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.edges import Edges, sharpen
from xddwf._numerics.space_time.eigenbasis import bands_for, shrink_window
from xddwf._numerics.space_time.window import Completed, Site, Window
from xddwf._numerics.variance.table import VarianceTable, VarianceTables, look_up

# Where h is below this share of its mean, it says little of how precise the window's mean is.
_SLACK = 0.01


class WindowFit(NamedTuple):
    """The `details` of a window's `ratios`, which are all but their mean, shrunk.

    At each time, they have `passed` so many cells' worth of the `noise`. The `mean` is in the
    data's units, and its variance is `table` over `mean_weights`. The fit waits for the estimate of
    that with many others, so it holds only what `add_window` needs.
    """

    site: Site
    ratios: Floats
    noise: CellNoise
    nearness: Floats
    details: Floats
    passed: Floats
    table: VarianceTable
    mean: Floats
    mean_weights: Floats


class Sums(NamedTuple):
    """The number of windows that hold each cell at each time, and the sums of their `estimates`.

    If the field `has_errors`, there are those of their `squares` and error `variances` too.
    """

    has_errors: bool
    counts: Floats
    estimates: Floats
    squares: Floats
    variances: Floats


def fit_window(
    window: Window, h: VarianceTables, correlation: float, periodic: bool, constants: FieldConstants
) -> WindowFit:
    """Shrink a `window`, whose cells have a row of `h` each, or share one."""
    cells, graph, site = window.completed, window.graph, window.site
    noise, table = cell_noise(cells, h), h.row(graph.centre % len(h.ranges))
    strengths = link_strengths(cells.ratios, noise, graph.links, constants.link_power)
    basis = graph.eigenvectors(strengths, noise.precisions)
    bands = bands_for(site.columns.size, correlation, periodic)
    details, passed = shrink_window(cells.ratios, noise, basis, bands, constants)
    mean, weights = _mean(cells, noise, table, site.floor, site.unit)
    nearness = graph.bilateral_kernel
    return WindowFit(site, cells.ratios, noise, nearness, details, passed, table, mean, weights)


@kernel
def add_window(fit: WindowFit, mean: Estimate, constants: FieldConstants, sums: Sums) -> None:
    """Add the cells' estimates to the `sums` of a field, given the estimate of their `mean`."""
    site, noise, estimates, n = fit.site, fit.noise, fit.details, fit.mean.size
    centres, of_details, of_mean = np.empty(n), np.empty(n), np.empty(n)
    for t in lanes(n):
        centres[t] = (mean.values[t] - site.floor) / site.unit
    mean_squares = _recentre(estimates, noise.precisions, centres)

    edges = Edges(fit.nearness * noise.precisions, centres, np.empty(n), np.empty(n))
    for t in lanes(n):  # edges get sharper as far as the window is busy
        busy, variance = mean_squares[t], noise.at_times[t]
        edges.shares[t] = busy / (busy + constants.edge_midpoint * variance)
        squared_gains = (1 + fit.passed[t]) / len(estimates)  # which are less than the gains
        edges.leverage[t] = min(np.sqrt(squared_gains), 1.4 * squared_gains)
        of_details[t] = constants.detail_error * np.sqrt(busy) * np.sqrt(variance)
        of_mean[t] = constants.mean_error / site.unit**2 * mean.variances[t]
    sharpen(estimates, fit.ratios, noise, edges, constants)
    _recentre(estimates, noise.precisions, centres)  # which that filter lowers in skewed noise
    _add_cells(estimates, (of_details, of_mean), noise.precisions, site, sums)


@kernel
def _mean(
    cells: Completed, noise: CellNoise, table: VarianceTable, floor: float, unit: float
) -> tuple[Floats, Floats]:
    """Return the precision-weighted mean of the cells in the data's units, and its weights."""
    (count, length), slack = cells.ratios.shape, _SLACK * noise.mean_h + 1e-280
    means, weights, h = np.empty(length), np.empty(length), np.empty(length)
    for t in lanes(length):
        mean = seen = variance = 0.0
        for i in range(count):
            share = noise.precisions[i] * (1 / count)
            mean, seen = mean + share * cells.ratios[i, t], seen + share * cells.observed[i, t]
            variance += share * share * (noise.variances[i, t] + slack * cells.factors[i, t])
        means[t], weights[t] = floor + unit * mean, (seen / unit) * (seen / unit) / variance
    look_up(table, means, h)
    for t in lanes(length):
        weights[t] *= h[t] + slack
    return means, weights


@part
def _recentre(cells: Floats, precisions: Floats, centres: Floats) -> Floats:
    """Shift the `cells` to have these `centres` as their mean; return their mean square before."""
    mean_squares = np.empty(centres.size)
    for t in lanes(centres.size):
        sums = squares = 0.0
        for i in range(len(cells)):
            sums += precisions[i] * cells[i, t]
            squares += precisions[i] * cells[i, t] * cells[i, t]
        mean_squares[t], shift = squares / len(cells), centres[t] - sums / len(cells)
        for i in range(len(cells)):
            cells[i, t] += shift
    return mean_squares


@inlined
def _add_cells(
    ratios: Floats, errors: tuple[Floats, Floats], precisions: Floats, site: Site, sums: Sums
) -> None:
    """Add `ratios` in the data's units, with the `errors` of details and mean, run by run."""
    (of_details, of_mean), columns, start = errors, site.columns, 0
    for stop in range(1, columns.size + 1):
        if stop < columns.size and columns[stop] == columns[stop - 1] + 1:
            continue
        for i in range(site.rows.size):
            for t in lanes(start, stop):
                row, at = site.rows[i], t + (columns[start] - start)
                value = (ratios[i, t] + site.offsets[i]) * site.baseline[i, t] + site.floors[i]
                sums.counts[row, at] += 1
                sums.estimates[row, at] += value
                if sums.has_errors:
                    variance = of_details[t] / precisions[i] + of_mean[t]
                    sums.squares[row, at] += value * value
                    sums.variances[row, at] += site.baseline[i, t] * site.baseline[i, t] * variance
        start = stop
