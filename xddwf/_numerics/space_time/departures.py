"""A window as its mean and the cells' departures from that, with the noise of each reading."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import greatest, lanes, summed
from xddwf._numerics.core.vectors import dot, total
from xddwf._numerics.shrinkage.lattice import LEAST_H, QUIETEST
from xddwf._numerics.space_time.window import Completed
from xddwf._numerics.variance.table import VarianceTable, VarianceTables, look_up, table_of

# Where h is below this share of its mean, it says little of how precise the window's mean is.
_SLACK = 0.01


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


class Departures(NamedTuple):
    """The `values` by which the ratios depart from their mean, in a `unit`; and their `variances`.

    Those are about the variance `at_times` over the `precisions`. The unit is about the size of the
    noise, so single precision does. Rows have room for `lines`.
    """

    values: Singles
    variances: Singles
    at_times: Singles
    precisions: Floats
    unit: float


@kernel
def mean_and_departures(
    cells: Completed, noise: CellNoise, table: VarianceTable, floor: float, unit: float
) -> tuple[Floats, Floats, Departures]:
    """Return the precision-weighted mean in the data's units, its weights, and the departures."""
    (count, length), slack, top = cells.ratios.shape, _SLACK * noise.mean_h + 1e-280, 0.0
    means, weights, h = np.empty(length), np.empty(length), np.empty(length)
    for t in lanes(length):
        mean = seen = variance = 0.0
        for i in range(count):
            share = noise.precisions[i] * (1 / count)
            mean, seen = mean + share * cells.ratios[i, t], seen + share * cells.observed[i, t]
            variance += share * share * (noise.variances[i, t] + slack * cells.factors[i, t])
        means[t], weights[t], top = mean, (seen / unit) * (seen / unit) / variance, max(top, mean)

    rows = np.ones((2 * count + 1, length + LANES), np.float32)
    size = np.sqrt(total(noise.at_times) / length) + QUIETEST * greatest(top)
    for i in range(count):
        for t in lanes(length):
            rows[i, t] = (cells.ratios[i, t] - means[t]) * (1 / size)
            rows[count + i, t] = noise.variances[i, t] * size**-2 + LEAST_H
    for t in lanes(length):
        rows[2 * count, t] = noise.at_times[t] * size**-2 + LEAST_H
        means[t] = floor + unit * means[t]
    look_up(table, means, h)
    for t in lanes(length):
        weights[t] *= h[t] + slack
    departures = Departures(rows[:count], rows[count:-1], rows[-1], noise.precisions, size)
    return means, weights, departures
