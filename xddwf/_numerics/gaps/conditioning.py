"""What an autoregression says of the unknown slots of a series, given all the others.

Its precision matrix Q is banded, and so is the part for the unknown slots. One factorisation of
that gives their means, their variances and draws of them.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, multiply_add, summed
from xddwf._numerics.gaps.autoregression import Autoregressions
from xddwf._numerics.gaps.bands import Band, empty_band, factorise, invert, solve_band
from xddwf._numerics.gaps.lattice import Lattice


class Conditional(NamedTuple):
    """The `means` and `variances` at all slots, given the known ones.

    An error in the process's mean moves each by its share of `loadings`.
    """

    means: Floats
    variances: Floats
    loadings: Floats


def condition(lattice: Lattice, process: Autoregressions) -> Conditional:
    """Return what a `process` says of the slots of a `lattice`."""
    found = Conditional(lattice.values.copy(), *np.zeros((2, *lattice.values.shape)))
    _condition_rows(lattice, process, found)
    return found


@part
def precision_rows(process: Autoregressions, row: int) -> Floats:
    """Return Q around its diagonal, at each distance from the start and then from the end.

    Beyond the process's order, the distance does not matter.
    """
    order = process.orders[row]
    taps, rows = np.zeros((2, 3 * order + LANES)), np.empty((2, order + 1, 2 * order + LANES))
    for k in range(order + 1):
        taps[0, order + k] = taps[1, 2 * order - k] = process.filters[row, k]
    for t in lines(2 * order + 1):
        from_start = from_end = 0.0
        for k in range(order + 1):
            from_start = multiply_add(process.filters[row, k], taps[0, t + k], from_start)
            from_end = multiply_add(process.filters[row, k], taps[1, t + (order - k)], from_end)
            rows[0, k, t], rows[1, k, t] = from_start, from_end
    return rows


@inlined
def _row_of(slot: int, length: int, order: int) -> tuple[int, int]:
    """Return which of the `precision_rows` is that of a `slot`."""
    return int(2 * slot >= length), min(min(slot, length - 1 - slot), order)


@kernel
def band_of(lattice: Lattice, process: Autoregressions, row: int) -> Band:
    """Return the factor for the unknown slots in one `row`, for innovations of variance one."""
    slots = lattice.unknown[row, : lattice.unknown_counts[row]]
    sites = lattice.site_precisions[row, : lattice.lengths[row]]
    return _factorised(precision_rows(process, row), slots, sites, process.variances[row])


@part
def weights_around(precisions: Floats, depth: int) -> tuple[Floats, float]:
    """Return the weights of the slots before and after a gap for its middle.

    Its variance comes second, for innovations of variance one.
    """
    order, size = precisions.shape[1] - 1, 2 * depth - 1
    column, weights = np.zeros(size), np.zeros((2, order))
    column[depth - 1] = 1.0
    slots = np.arange(order, order + size)
    solve_band(_factorised(precisions, slots, np.zeros(size + 2 * order), 0.0), column)
    for lag in range(order):
        for k in range(min(size, order - lag)):
            weights[1, lag] -= column[k] * precisions[0, order, order + 1 + lag + k]
        weights[0, order - 1 - lag] = weights[1, lag]
    return weights, column[depth - 1]


@part
def _factorised(precisions: Floats, slots: Integers, sites: Floats, variance: float) -> Band:
    """Return the factor for these `slots`. Each adds its one of the `sites` times `variance`."""
    order = precisions.shape[1] - 1
    band = empty_band(slots, slots + (order + 1))
    for i in range(slots.size):
        side, distance = _row_of(slots[i], sites.size, order)
        for d in range(np.uint64(band.reaches[i] + 1)):
            lag = np.uint64(order + slots[np.uint64(i) + d] - slots[i])
            band.upper[i, d] = precisions[side, distance, lag]
        band.upper[i, 0] += variance * sites[slots[i]]
    factorise(band, 1e-11 * precisions[0, order, order])  # for smooth series, Q is nearly singular
    return band


@kernel
def _condition_rows(lattice: Lattice, process: Autoregressions, out: Conditional) -> None:
    for i in range(len(lattice.values)):
        order, variance, length = process.orders[i], process.variances[i], lattice.lengths[i]
        precisions = precision_rows(process, i)
        slots = lattice.unknown[i, : lattice.unknown_counts[i]]
        band = _factorised(precisions, slots, lattice.site_precisions[i, :length], variance)
        moves, loadings = np.empty(slots.size), np.empty(slots.size)
        for k, slot in enumerate(slots):
            (side, distance), pull, whole = _row_of(slot, length, order), 0.0, 0.0
            for t in lanes(max(slot - order, 0), min(slot + order + 1, length)):
                entry = precisions[side, distance, t + (order - slot)]
                pull, whole = pull + entry * lattice.values[i, t], whole + entry
            by_site = lattice.site_shifts[i, slot]
            by_site -= lattice.site_precisions[i, slot] * lattice.values[i, slot]
            moves[k], loadings[k] = variance * by_site - summed(pull), summed(whole)
        solve_band(band, moves)
        solve_band(band, loadings)
        invert(band)
        for k, slot in enumerate(slots):
            out.means[i, slot] += moves[k]
            out.variances[i, slot] = variance * band.upper[k, 0]
            out.loadings[i, slot] = loadings[k]
