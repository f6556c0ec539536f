"""Folding a series at a period: from its points to a table of cycle number by phase, and back.

A table's rows follow each other in memory, so its cells are also one series, and a point's position
is a number along that. Between two cells, it counts in both.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import Lanes, inside, lanes, numbered, summed, where, whole
from xddwf._numerics.sampling.clock import SHORTEST_PERIOD

#: Cross-validation takes every so many rows together. Empty rows make up a multiple of that.
FOLDS = 4
#: With fewer periods than this, too few phases are seen twice for one to predict another.
FEWEST_PERIODS = 1.5
# Sparse points get fewer phases, so that a table's size follows theirs.
_CELLS_PER_POINT = 6
# In periods: a time within such a rounding error of one's start lies on it.
_ON_PERIOD = 1e-9


class Folding(NamedTuple):
    """How a series is folded. Only the cycle `numbers` that hold a point have a row."""

    start: float
    period: float
    phases: int
    numbers: Floats


@part
def fold(times: Floats, step: float, period: float) -> Folding:
    """Return the folding of `times`, which has no phases if they cannot show the `period`."""
    numbers, count, last, covered = np.empty(times.size + 1), 0, -1.0, 0.0
    for t in lanes(1, times.size):
        covered += min(times[t] - times[t - 1], period)
    if summed(covered) < FEWEST_PERIODS * period or period < SHORTEST_PERIOD * step:
        return Folding(times[0], period, 0, numbers)
    for t in range(times.size):
        number = np.floor((times[t] - times[0]) * (1 / period) + _ON_PERIOD)
        numbers[np.uint64(count)], count, last = number, count + (number != last), number
    # Finer detail than that of a day in minutes is left to the wavelets.
    phases = min(period / step + 0.5, 24 * 60, _CELLS_PER_POINT * times.size / count)
    return Folding(times[0], period, int(phases), numbers[:count])


@part
def locate(times: Floats, folding: Folding) -> Floats:
    """Return two rows: the position of each of the rising `times`, and its share of the next row.

    That is zero, but for a time whose period has no row, and so lies between two.
    """
    (start, period, phases, numbers), places = folding, np.empty((2, times.size))
    last, row = numbers.size - 1, 0
    for t in lanes(times.size):
        cycles = (times[t] - start) * (1 / period)
        places[1, t] = number = np.floor(cycles + _ON_PERIOD)
        phase = max(cycles - number, 0.0) * phases
        nearest = np.floor(phase + 0.5)
        places[0, t] = where(abs(phase - nearest) < 1e-6, nearest, phase)  # a rounding error
    if numbers[last] > last:  # some periods have no row
        for t in range(times.size):
            while row < last - 1 and numbers[row + 1] < places[1, t]:
                row += 1
            places[1, t] = row + (places[1, t] - numbers[row]) / (numbers[row + 1] - numbers[row])
    for t in lanes(times.size):
        rows = min(max(places[1, t], 0.0), last)
        position = min(np.floor(rows) * phases + places[0, t], numbers.size * phases - 1)
        places[0, t], places[1, t] = position, rows - np.floor(rows)
    return places


@part
def tabulate(
    x: Floats, weights: Floats, baseline: Floats, positions: Floats, folding: Folding
) -> Floats:
    """Return three tables: the sums of the `weights` times `x`, times the `baseline`, and alone.

    Zeros follow them, so that a last row can be read in `lines`.
    """
    rows = -(-folding.numbers.size // FOLDS) * FOLDS
    tables = np.zeros((3, rows * folding.phases + LANES))
    shifts = 0.0
    for t in lanes(positions.size):
        shifts += where(inside(t), abs(positions[t] - numbered(t)), 0.0)
    if not summed(shifts):  # each point has its own cell
        for t in lanes(positions.size):
            tables[2, t] = weight = weights[t]
            tables[0, t], tables[1, t] = weight * x[t], weight * baseline[t]
        return tables
    for t in range(positions.size):
        cell = np.uint64(np.int64(positions[t]))
        moved, following = (positions[t] - np.floor(positions[t])) * weights[t], cell + np.uint64(1)
        kept = weights[t] - moved
        tables[0, cell] += kept * x[t]
        tables[1, cell] += kept * baseline[t]
        tables[2, cell] += kept
        if moved:
            tables[0, following] += moved * x[t]
            tables[1, following] += moved * baseline[t]
            tables[2, following] += moved
    return tables


@part
def read_cells(cells: Floats, positions: Lanes) -> Lanes:
    """Return the `cells` of a table at some `positions`, on straight lines between them."""
    own, share = cells[whole(positions)], positions - np.floor(positions)
    if not summed(share):
        return own
    return own + share * (cells[whole(min(positions + 1, cells.size - 1))] - own)
