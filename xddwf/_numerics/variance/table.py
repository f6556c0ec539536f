"""A variance function as a table: its values at knots between two mean levels.

Knot k lies at ``low + (high - low) * (k / (KNOTS - 1)) ** 4``. The knots crowd at the
low end, because skewed data spend most of their time in a sliver of their range.
"""

from typing import Any, NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_rows
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lanes import Lanes, lanes, multiply_add, pair_at, single, where
from xddwf._numerics.core.vectors import rank_among

KNOTS = 64
KNOT_FRACTIONS = np.linspace(0.0, 1.0, KNOTS) ** 4

# In ranges of the table. Beyond this, which is twice as many knots out, h is flat.
_FURTHEST = 16


class VarianceTable(NamedTuple):
    """The mean levels of the first and the last knot, and the variance at each knot."""

    low: float
    high: float
    variances: Floats

    def at(self, mean_levels: Floats) -> Floats:
        """Return h at a row of `mean_levels`."""
        tables = VarianceTables(np.array([[self.low, self.high]]), self.variances[None])
        return np.asarray(tables.at(mean_levels[None], np.array([mean_levels.size]))[0])


class VarianceTables(NamedTuple):
    """The same for each row of a batch, with the two mean levels in `ranges`."""

    ranges: Floats
    variances: Floats

    def at(self, mean_levels: Floats, lengths: Integers) -> Floats:
        """Return each row's h at its `mean_levels`, and zero past its end."""
        variances = np.empty(mean_levels.shape)
        _look_up_rows(mean_levels, lengths, self, variances)
        return variances


class Tabulated(NamedTuple):
    """Variance functions on any knots: rising mean levels, and the variances at them."""

    mean_levels: Array
    variances: Array

    def rows(self, shape: tuple[int, ...]) -> "Tabulated":
        """Return one function to a row, for series laid out in `shape`."""
        return Tabulated(*(as_rows(np.broadcast_to(a, (*shape, a.shape[-1]))) for a in self))

    def take(self, rows: Any) -> "Tabulated":
        """Return the functions of some `rows`."""
        return Tabulated(self.mean_levels[rows], self.variances[rows])


@part
def table_of(tables: VarianceTables, row: int) -> VarianceTable:
    """Return one row's table."""
    return VarianceTable(tables.ranges[row, 0], tables.ranges[row, 1], tables.variances[row])


def knot_levels(ranges: Array) -> Floats:
    """Return the mean level of each knot between the two ends in `ranges`."""
    low, high = ranges[..., :1], ranges[..., 1:]
    return np.asarray(low + (high - low) * KNOT_FRACTIONS)


def interpolate(mean_levels: Array, variances: Array, wanted: Array) -> Floats:
    """Return each series' h at the `wanted` mean levels; NaN outside its own."""
    known = Tabulated(mean_levels, variances).rows(variances.shape[:-1])
    result = np.full((*variances.shape[:-1], len(wanted)), np.nan)
    for out, *table in zip(as_rows(result), *known, strict=True):
        if not np.isnan(table[0][0]):
            out[:] = np.interp(wanted, table[0], table[1], left=np.nan, right=np.nan)
    return result


@kernel
def extrapolate(mean_levels: Floats, variances: Floats, wanted: Floats) -> Floats:
    """Read a table at `wanted`: flat outside it, unless it ends on a rising power law."""
    top, half, power = mean_levels[-1], max(mean_levels[-1] / 2, mean_levels[0]), 0.0
    at_half, result = _on_line(mean_levels, variances, half), np.empty(wanted.size)
    if 0 < half < top and 0 < at_half < variances[-1]:
        power = min((np.log(variances[-1]) - np.log(at_half)) / np.log(top / half), 2.0)
    for k in range(wanted.size):
        result[k] = _on_line(mean_levels, variances, wanted[k])
        if power and wanted[k] > top:
            result[k] *= (wanted[k] / top) ** power
    return result


@part
def _on_line(mean_levels: Floats, variances: Floats, wanted: float) -> float:
    """Return ``np.interp(wanted, mean_levels, variances)``, which takes seconds to compile."""
    if wanted < mean_levels[0] or wanted >= mean_levels[-1]:
        return float(variances[0 if wanted < mean_levels[0] else -1])
    above = rank_among(mean_levels, wanted, True)
    below = above - 1
    slope = (variances[above] - variances[below]) / (mean_levels[above] - mean_levels[below])
    return float(slope * (wanted - mean_levels[below]) + variances[below])


@inlined
def per_range(low: float, high: float) -> float:
    """Return one over the range from `low` to `high`, or zero if there is none."""
    return float(where(high > low, 1.0 / (high - low), 0.0))


@inlined
def knot_of(fractions: Lanes) -> Lanes:
    """Return where these `fractions` of a table's range lie among its knots, in their number."""
    rounded = single(fractions - 1e-13)  # the fourth root would blow up rounding errors above zero
    return (KNOTS - 1) * np.sqrt(np.sqrt(min(where(rounded > 0.0, rounded, 0.0), _FURTHEST)))


@inlined
def between_knots(variances: Array, knots: Lanes) -> Lanes:
    """Read a table's `variances` at `knots`. Outside it h is flat, unless it rises at its top.

    It then goes on linearly in the knot's number, which is quick and does near the table. For mean
    levels far above it there is `extrapolate`.
    """
    furthest = where(variances[KNOTS - 1] >= variances[KNOTS - 2], np.inf, 1.0)
    knot = np.floor(min(knots, KNOTS - 2))
    below, above = pair_at(variances, knot)
    return multiply_add(min(knots - knot, furthest), above - below, below)


@part
def locate(mean_levels: Floats, low: float, high: float, knots: Floats) -> None:
    """Fill in where each of the `mean_levels` lies among the `knots`, as a number of them."""
    per_unit = per_range(low, high)
    for t in lanes(mean_levels.size):
        knots[t] = knot_of((mean_levels[t] - low) * per_unit)


@part
def look_up(table: VarianceTable, mean_levels: Floats, out: Floats) -> None:
    """Fill in a `table` at `mean_levels`."""
    locate(mean_levels, table.low, table.high, out)
    for t in lanes(mean_levels.size):
        out[t] = between_knots(table.variances, out[t])


@kernel
def _look_up_rows(
    mean_levels: Floats, lengths: Integers, tables: VarianceTables, out: Floats
) -> None:
    for i in range(len(out)):
        look_up(table_of(tables, i), mean_levels[i, : lengths[i]], out[i])
        for t in lanes(lengths[i], out.shape[1]):
            out[i, t] = 0.0
