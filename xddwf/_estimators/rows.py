"""Masks, sums and products of rows, each of which holds a series in its first places."""

from typing import Any

import numpy as np

from xddwf._estimators.batch import Array
from xddwf._kernels.compiler import Floats, Integers
from xddwf._kernels.patterns import combine_rows
from xddwf._kernels.rows import dot_rows, extreme_rows


def leading(lengths: Integers, width: int) -> Array:
    """Return a mask of the first `lengths` places in rows of this `width`."""
    return np.asarray(np.arange(width) < lengths[:, None])


def pack(values: Array, chosen: Array, padding: float) -> Array:
    """Return the `chosen` entries of each row of `values` at its front, and then `padding`."""
    packed = np.full(chosen.shape, padding, values.dtype)
    front = leading(chosen.sum(axis=1), chosen.shape[1])
    packed[front] = np.broadcast_to(values, chosen.shape)[chosen]
    return packed


def chosen_rows(chosen: Array) -> Any:
    """Return an index of the `chosen` rows, which makes no copy if those are all."""
    return slice(None) if chosen.all() else np.flatnonzero(chosen)


def or_empty(weights: Floats | None, rows: int) -> Floats:
    """Return `weights`, or for none the empty rows that kernels take as equal ones."""
    return np.empty((rows, 0)) if weights is None else weights


def row_dots(a: Floats, b: Floats | None, lengths: Integers) -> Floats:
    """Return the sum of `a`, times any `b`, over the first `lengths` places of each row."""
    sums = np.empty(len(a))
    dot_rows(a, or_empty(b, len(a)), lengths, sums)
    return sums


def row_sums(rows: Floats, lengths: Integers) -> Floats:
    """Return the sum of those places."""
    return row_dots(rows, None, lengths)


def row_means(rows: Floats, lengths: Integers) -> Floats:
    """Return the mean of those places, as a column; one for none."""
    sums = row_sums(rows, lengths)
    return np.divide(sums, lengths, out=np.ones(len(rows)), where=lengths > 0)[:, None]


def row_extremes(rows: Floats, lengths: Integers) -> Floats:
    """Return the least and the greatest of those places, as two columns; zero for none."""
    ends = np.zeros((len(rows), 2))
    extreme_rows(rows, lengths, ends)
    return ends


def matrix_product(matrix: Floats, rows: Floats) -> Floats:
    """Return `matrix` times `rows`, without the threads of a linear algebra library."""
    out = np.empty((len(matrix), rows.shape[1]))
    combine_rows(np.ascontiguousarray(matrix), np.ascontiguousarray(rows), out)
    return out
