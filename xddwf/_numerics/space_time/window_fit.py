"""Wavelet-Fisz shrinkage of one window, over space and time at once."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers, Singles
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, precise, summed
from xddwf._numerics.core.vectors import order_statistic, total
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.departures import (
    CellNoise,
    Departures,
    cell_noise,
    mean_and_departures,
)
from xddwf._numerics.space_time.edges import Edges, sharpen
from xddwf._numerics.space_time.eigenbasis import bands_for, shrink_window
from xddwf._numerics.space_time.window import Site, Window
from xddwf._numerics.variance.table import VarianceTable, VarianceTables, table_of


class WindowFit(NamedTuple):
    """The `details` of a window, which are its `departures`, shrunk.

    At each time, they have `passed` so many cells' worth of the noise. The `mean` is in the data's
    units, and its variance is `table` over `mean_weights`. The fit waits for the estimate of that
    with many others, so it holds only what `add_window` needs.
    """

    site: Site
    departures: Departures
    nearness: Floats
    details: Singles
    passed: Singles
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
    noise, table = cell_noise(cells, h), table_of(h, graph.centre % len(h.ranges))
    strengths = _link_strengths(cells.ratios, noise, graph.links, constants.link_power)
    basis = graph.eigenvectors(strengths, noise.precisions)
    bands = bands_for(site.columns.size, correlation, periodic)
    mean, weights, departures = mean_and_departures(cells, noise, table, site.floor, site.unit)
    details, passed = shrink_window(departures, basis, bands, constants)
    nearness = graph.bilateral_kernel
    return WindowFit(site, departures, nearness, details, passed, table, mean, weights)


@kernel
def _link_strengths(ratios: Floats, noise: CellNoise, links: Integers, power: float) -> Floats:
    """Return how firmly each two adjacent cells are linked: less, the more they differ."""
    n, usual = noise.at_times.size, total(noise.at_times) / noise.at_times.size
    strengths, weights = np.empty(len(links)), np.empty(n)
    for t in lanes(n):
        weights[t] = 1.0 / (noise.at_times[t] + usual)
    for k in range(len(links)):
        i, j, squares = links[k, 0], links[k, 1], 0.0
        for t in lanes(n):
            squares += (ratios[i, t] - ratios[j, t]) * (ratios[i, t] - ratios[j, t]) * weights[t]
        strengths[k] = summed(squares) / (1 / noise.precisions[i] + 1 / noise.precisions[j]) + 1e-30
    median = order_statistic(strengths, len(links) // 2) if len(links) else 1.0
    for k in range(len(links)):
        strengths[k] = (1 + strengths[k] / median) ** -power
    return strengths


@kernel
def add_window(fit: WindowFit, mean: Estimate, constants: FieldConstants, sums: Sums) -> None:
    """Add the cells' estimates to the `sums` of a field, given the estimate of their `mean`."""
    site, departures, estimates, n = fit.site, fit.departures, fit.details, fit.mean.size
    precisions, unit, passed = departures.precisions, departures.unit, fit.passed
    offsets, shares, leverage = np.zeros_like(passed), np.zeros_like(passed), np.zeros_like(passed)
    centres, of_details, of_mean = np.empty(n), np.empty(n), np.empty(n)
    mean_squares = _recentre(estimates, precisions)
    for t in lanes(n):  # edges get sharper as far as the window is busy
        centres[t] = (mean.values[t] - site.floor) / site.unit
        offsets[t] = (fit.mean[t] - mean.values[t]) * (1 / (site.unit * unit))
        busy, variance = mean_squares[t], departures.at_times[t]
        shares[t] = busy / (busy + constants.edge_midpoint * variance)
        squared_gains = (1 + passed[t]) / len(estimates)  # which are less than the gains
        leverage[t] = min(np.sqrt(squared_gains), 1.4 * squared_gains)
        of_details[t] = constants.detail_error * unit**2 * np.sqrt(precise(busy) * variance)
        of_mean[t] = constants.mean_error / site.unit**2 * mean.variances[t]
    edges = Edges(fit.nearness * precisions, offsets, shares, leverage)
    sharpen(estimates, departures, edges, constants)
    _recentre(estimates, precisions)  # which that filter lowers in skewed noise
    _add_cells(fit, centres, (of_details, of_mean), sums)


@part
def _recentre(cells: Singles, precisions: Floats) -> Singles:
    """Shift the `cells` to have a mean of zero; return their mean square before."""
    mean_squares = np.empty(cells.shape[1], np.float32)
    for t in lines(mean_squares.size - LANES):
        sums = squares = 0.0
        for i in range(len(cells)):
            sums += precisions[i] * cells[i, t]
            squares += precisions[i] * cells[i, t] * cells[i, t]
        mean_squares[t], shift = squares / len(cells), sums / len(cells)
        for i in range(len(cells)):
            cells[i, t] -= shift
    return mean_squares


@inlined
def _add_cells(fit: WindowFit, centres: Floats, errors: tuple[Floats, Floats], sums: Sums) -> None:
    """Add the `centres` plus the details, with the `errors` of details and mean, run by run."""
    (of_details, of_mean), site, columns, start = errors, fit.site, fit.site.columns, 0
    for stop in range(1, columns.size + 1):
        if stop < columns.size and columns[stop] == columns[stop - 1] + 1:
            continue
        for i in range(site.rows.size):
            row, shift, offset = site.rows[i], columns[start] - start, site.offsets[i]
            floor, precision = site.floors[i], fit.departures.precisions[i]
            for t in lanes(start, stop):
                ratio = centres[t] + fit.departures.unit * precise(fit.details[i, t])
                at, value = t + shift, (ratio + offset) * site.baseline[i, t] + floor
                sums.counts[row, at] += 1
                sums.estimates[row, at] += value
                if sums.has_errors:
                    variance = of_details[t] / precision + of_mean[t]
                    sums.squares[row, at] += value * value
                    sums.variances[row, at] += site.baseline[i, t] * site.baseline[i, t] * variance
        start = stop
