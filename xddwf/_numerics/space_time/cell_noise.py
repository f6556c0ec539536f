"""The noise of each reading in a window, and how much each cell counts."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import greatest, lanes, summed
from xddwf._numerics.core.vectors import dot, order_statistic, total
from xddwf._numerics.space_time.window import Completed
from xddwf._numerics.variance.table import VarianceTables, look_up, table_of


class CellNoise(NamedTuple):
    """The `variances` of a window's ratios, and the mean of the h in them.

    They are about the variance `at_times` over the `precisions` of the cells, whose mean is one.
    """

    variances: Floats
    mean_h: float
    at_times: Floats
    precisions: Floats


@kernel
def cell_noise(cells: Completed, tables: VarianceTables) -> CellNoise:
    """Return the noise of the `cells`, which have a row of the `tables` each, or share one.

    An imputed value has less noise than a reading, but not none.
    """
    (variances, mean_h), (count, length) = _variances(cells, tables), cells.ratios.shape
    precisions, seen, at_times = np.empty(count), np.empty(length), np.empty(length)
    for t in lanes(length):
        shares = sums = 0.0
        for i in range(count):
            shares, sums = shares + cells.observed[i, t], sums + variances[i, t]
        seen[t], at_times[t] = shares, sums / shares
    for i in range(count):
        precisions[i] = dot(cells.observed[i], at_times) / total(variances[i])
    precisions /= total(precisions) / count
    for t in lanes(length):
        sums = 0.0
        for i in range(count):
            sums += precisions[i] * variances[i, t]
        at_times[t] = sums / np.sqrt(count * seen[t])
    return CellNoise(variances, mean_h, at_times, precisions)


@inlined
def _variances(cells: Completed, tables: VarianceTables) -> tuple[Floats, float]:
    """Return h times the variance factors, above the ratios' rounding errors; and its mean."""
    ratios, _, mean_levels, factors = cells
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
def link_strengths(ratios: Floats, noise: CellNoise, links: Integers, power: float) -> Floats:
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
