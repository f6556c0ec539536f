"""Banded precision matrices: their factors, and the means, variances and draws that those give.

All take linear time (Rue, 2001).
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, multiply_add, numbered, summed, where
from xddwf._numerics.core.vectors import level_count


class Band(NamedTuple):
    """A symmetric matrix with a row for each of some `slots`.

    Row i of `upper` holds it from its diagonal on, for ``reaches[i]`` entries more. Zeros follow.
    """

    slots: Integers
    upper: Floats
    reaches: Integers


@part
def empty_band(slots: Integers, stops: Integers) -> Band:
    """Return a band of zeros, in which each of the `slots` reaches those before its stop."""
    reaches, last, widest = np.empty(slots.size, np.int64), 0, 0
    for i in range(slots.size):
        while last + 1 < slots.size and slots[last + 1] < stops[i]:
            last += 1
        reaches[i], widest = last - i, max(widest, last - i)
    return Band(slots, np.zeros((slots.size, widest + LANES)), reaches)


@part
def factorise(band: Band, nugget: float) -> None:
    """Replace a `band` by U, where it is U' D^-1 U and D is the diagonal of U, with a `nugget`."""
    upper = band.upper
    for i in range(len(upper)):
        upper[i, 0] = max(upper[i, 0], 0.0) + nugget
        per_pivot, reach = 1 / upper[i, 0], band.reaches[i]
        for d in range(1, reach + 1):
            multiple = -per_pivot * upper[i, d]
            for k in lines(reach + 1 - d):
                upper[i + d, k] = multiply_add(multiple, upper[i, k + d], upper[i + d, k])


@kernel
def correlate(factor: Band, normals: Floats) -> None:
    """Turn columns of independent `normals` into draws whose precision has this `factor`."""
    for i in range(len(normals) - 1, -1, -1):
        per_pivot = 1 / factor.upper[i, 0]
        for draw in lanes(normals.shape[1]):
            pull = 0.0
            for d in range(1, factor.reaches[i] + 1):
                pull += factor.upper[i, d] * normals[i + d, draw]
            normals[i, draw] = normals[i, draw] * np.sqrt(per_pivot) - pull * per_pivot


@part
def solve_band(factor: Band, x: Floats) -> None:
    """Multiply `x` by the inverse of the matrix that has this `factor`."""
    for i in range(x.size):
        multiple = x[i] * (1 / factor.upper[i, 0])
        for d in range(np.uint64(1), np.uint64(factor.reaches[i] + 1)):
            x[np.uint64(i) + d] -= multiple * factor.upper[i, d]
    for i in range(x.size - 1, -1, -1):
        value = x[i]
        for d in range(factor.reaches[i], 0, -1):  # the newest last, which may still be on its way
            value -= factor.upper[i, np.uint64(d)] * x[np.uint64(i + d)]
        x[i] = value * (1 / factor.upper[i, 0])


@part
def invert(factor: Band) -> None:
    """Replace a `factor` by the same band of its matrix's inverse, by Takahashi's recursion."""
    (_, upper, reaches), middle = factor, factor.upper.shape[1]
    last = (2 << level_count(middle - LANES)) - 1
    inverse = np.zeros((last + 1, 2 * middle))  # its latest rows in a ring, around their diagonal
    for i in range(len(upper) - 1, -1, -1):
        scale, own, added = 1.0 / upper[i, 0], i & last, 0.0
        for k in lines(1, reaches[i] + 1):
            sums = 0.0
            for d in range(reaches[i], 0, -1):
                later = inverse[(i + d) & last, k + (middle - d)]
                sums = multiply_add(upper[i, np.uint64(d)], later, sums)
            sums = where(numbered(k) <= reaches[i], sums, 0.0)
            inverse[own, k + middle], added = -scale * sums, added + upper[i, k] * sums
        for d in range(1, reaches[i] + 1):
            upper[i, np.uint64(d)] = entry = inverse[own, np.uint64(middle + d)]
            inverse[(i + d) & last, np.uint64(middle - d)] = entry
        upper[i, 0] = inverse[own, middle] = scale + max(scale * scale * summed(added), 0.0)
