"""The readings of one window, brought to a common scale and made complete.

A cell's scale is the factor by which its curve differs from the others'.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.estimates import gain
from xddwf._numerics.core.lanes import greatest, inside, lanes, smallest, summed, where
from xddwf._numerics.core.rows import matrix_product
from xddwf._numerics.core.vectors import dot
from xddwf._numerics.sampling.block import LIGHT
from xddwf._numerics.sampling.graph import Graph

# Under heavy tails, a ratio is winsorised at this many times the mean of those around it.
_CAP = 8.0
# A scale's logarithm is halved if its cell's total rests on so many events. Showers that hit cells
# by chance make no scales.
_EVENTS = 10


class Cells(NamedTuple):
    """A row for each cell, whose readings are its floor plus its `baseline` times its `ratios`.

    One row of the baseline may stand for all.
    """

    ratios: Floats
    weights: Floats
    baseline: Floats
    floors: Floats


class Site(NamedTuple):
    """The `rows` and `columns` of a field that a window holds, and the way back to its units.

    A cell's ratio r stands for its floor plus its baseline times r plus its offset. A ratio of the
    whole window stands for `floor` plus `unit` times itself.
    """

    rows: Integers
    columns: Integers
    baseline: Floats
    offsets: Floats
    floors: Floats
    floor: float
    unit: float


class Completed(NamedTuple):
    """`ratios` with the mean of nearby cells in place of a gap, and in part of a light reading.

    The share `observed` of each is the cell's own. Its variance is these `factors` times h at its
    mean level, which comes from the window's mean at its time, as Fisz has it.
    """

    ratios: Floats
    observed: Floats
    mean_levels: Floats
    factors: Floats


class Window(NamedTuple):
    """The `cells` of a `graph`, at the times when any has a reading; and the mean levels `visited`.

    Each cell's scale has joined its baseline, so that cells whose curves differ by a factor look
    alike. The ratios are nonnegative, and the weights are zero in gaps. If it `is_even`, there are
    none, and no cell's exposure changes.
    """

    graph: Graph
    site: Site
    cells: Cells
    completed: Completed
    visited: tuple[float, float]
    is_even: bool


def read_window(
    field: Cells, rows: Array, graph: Graph, heavy_tails: bool, midpoint: float
) -> Window:
    """Return the window of these `rows` of a `field`, with scales shrunk at this `midpoint`."""
    shape, floors = (rows.size, field.ratios.shape[1]), field.floors[rows]
    ratios, weights, baseline, exposures = taken = [np.empty(shape) for _ in range(4)]
    seen, least = _take(field, rows, Cells(ratios, weights, baseline, floors), exposures)
    if (columns := seen.nonzero()[0]).size < seen.size:
        ratios, weights, baseline, exposures = (array.take(columns, 1) for array in taken)
    if least:
        ratios -= least
    if heavy_tails:
        ratios = _winsorised(ratios, exposures)

    scales = cell_scales(ratios, exposures, graph.eigenvectors_alike, graph.rings_alike, midpoint)
    cells = Cells(ratios, weights, baseline, floors)
    completed = Completed(ratios, *np.empty((3, *ratios.shape)))
    is_even, floor, unit, visited = _rescale(cells, exposures, scales, least, completed)
    if not is_even:
        completed = _imputed(completed, exposures, graph.imputation_kernel)
    site = Site(rows, columns, baseline, least / scales, floors.ravel(), floor, unit)
    return Window(graph, site, cells, completed, visited, is_even)


@kernel
def _take(field: Cells, rows: Integers, out: Cells, exposures: Floats) -> tuple[Floats, float]:
    """Copy `rows` of a `field`; return their weight at each time, and their least below zero."""
    seen, least = np.zeros(exposures.shape[1]), 0.0
    for i in range(rows.size):
        row, of_baseline = rows[i], rows[i] % len(field.baseline)
        for t in lanes(seen.size):
            out.ratios[i, t] = ratio = field.ratios[row, t]
            out.weights[i, t] = weight = field.weights[row, t]
            out.baseline[i, t] = given = field.baseline[of_baseline, t]
            exposures[i, t] = weight * given
            seen[t], least = seen[t] + weight, min(least, ratio)
    return seen, smallest(least)


@part
def _window_means(ratios: Floats, exposures: Floats) -> Floats:
    """Return the mean of all cells' `ratios` at each time."""
    means = np.empty(ratios.shape[1])
    for t in lanes(means.size):
        amount = weight = 0.0
        for i in range(len(ratios)):
            amount, weight = amount + exposures[i, t] * ratios[i, t], weight + exposures[i, t]
        means[t] = amount / weight
    return means


@kernel
def cell_scales(
    ratios: Floats, exposures: Floats, basis: Floats, rings: Integers, midpoint: float
) -> Floats:
    """Return the scales of some nonnegative `ratios`, one cell to a row.

    Dividing by a scale that is only noise would put that noise into the estimate. So their
    logarithms are shrunk, in the `rings` of the graph's `basis`, as far as chance explains them.
    """
    (count, length), means = ratios.shape, _window_means(ratios, exposures)
    logarithms, variances = np.empty(count), np.empty(count)
    for i in range(count):
        amount, squares = dot(exposures[i], ratios[i]) + 1e-300, 0.0
        scale = max(amount / (dot(exposures[i], means) + 1e-300), 1e-6)
        for t in lanes(length):
            excess = exposures[i, t] * (ratios[i, t] - scale * means[t])
            misfit = min(abs(excess) * (1 / amount), 1.0)
            squares += misfit * misfit
        logarithms[i] = np.log(scale) * (1 - gain(summed(squares) * _EVENTS))
        variances[i] = min(summed(squares), 1.0)

    coefficients, (found, by_chance, shrunk) = np.empty(count), np.zeros((3, count))
    for k in range(count):
        coefficients[k], squares = dot(basis[k], logarithms), 0.0
        for cells in lanes(count):
            squares += basis[k, cells] * basis[k, cells] * variances[cells]
        found[rings[k]] += coefficients[k] ** 2
        by_chance[rings[k]] += summed(squares) + 1e-30
    for k in range(count):
        kept = coefficients[k] * gain(found[rings[k]] / (midpoint * by_chance[rings[k]]))
        for i in range(count):
            shrunk[i] += kept * basis[k, i]
    return np.asarray(np.exp(shrunk))


@kernel
def _rescale(
    cells: Cells, exposures: Floats, scales: Floats, least: float, out: Completed
) -> tuple[bool, float, float, tuple[float, float]]:
    """Move the `scales` into the baseline; fill in `out` as if all had been observed.

    Return whether each cell's exposure is even, the window's floor and its unit, and the lowest
    and the highest mean level of a reading.
    """
    (ratios, weights, baseline, floors), (count, length) = cells, exposures.shape
    uneven, window_floor, unit, low, high = 0.0, 0.0, 0.0, np.inf, -np.inf
    for i in range(count):
        first, sizes, seen = exposures[i, 0], 0.0, 0.0
        for t in lanes(length):
            uneven += (exposures[i, t] != first) & inside(t)
            ratios[i, t] *= 1 / scales[i]
            baseline[i, t] *= scales[i]
            exposures[i, t] *= scales[i]
            sizes += (weights[i, t] > 0.0) * baseline[i, t]
            seen += weights[i, t] > 0.0
        own_unit = summed(sizes) / summed(seen) if summed(seen) else 1.0
        window_floor += floors[i, 0] + own_unit * least / scales[i]
        unit += own_unit
    means = _window_means(ratios, exposures)
    for i in range(count):
        for t in lanes(length):
            mean = (means[t] + least / scales[i]) * baseline[i, t] + floors[i, 0]
            out.observed[i, t], out.mean_levels[i, t] = 1.0, mean
            out.factors[i, t] = 1 / (exposures[i, t] * baseline[i, t] + 1e-300)
            low = where((weights[i, t] > 0.0) & (mean < low), mean, low)
            high = where((weights[i, t] > 0.0) & (mean > high), mean, high)
    return not summed(uneven), window_floor / count, unit / count, (smallest(low), greatest(high))


def _winsorised(ratios: Floats, exposures: Floats) -> Floats:
    """Cap the `ratios` by the others of three times, and spread what that takes over all."""
    amounts, three = exposures * ratios, np.ones(3)
    sums, totals = (np.convolve(a.sum(axis=0), three, "same") - a for a in (amounts, exposures))
    caps = np.divide(_CAP * sums, totals, out=ratios.copy(), where=(totals > 0) & (sums > 0))
    capped = np.minimum(ratios, caps)
    return np.asarray(capped * (amounts.sum() / ((exposures * capped).sum() + 1e-300)))


def _imputed(cells: Completed, exposures: Floats, nearness: Floats) -> Completed:
    """Complete the `cells`. A reading counts only in part if it is light for its cell and time."""
    ratios, seen = cells.ratios, exposures > 0
    relative = exposures / exposures.mean(axis=1, where=seen, keepdims=True)
    observed = np.minimum(relative / (LIGHT * relative.mean(axis=0, where=seen)), 1.0)
    nearby = matrix_product(nearness, exposures * ratios) / matrix_product(nearness, exposures)
    completed = ratios + (1 - observed) * (nearby - ratios)
    return Completed(completed, observed, cells.mean_levels, cells.factors * observed**2)
