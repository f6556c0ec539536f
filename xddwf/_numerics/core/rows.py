"""Masks, sums and products of the rows of a batch."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import inside, lanes, multiply_add, numbered, summed, where
from xddwf._numerics.core.vectors import extremes


def leading(lengths: Integers, width: int) -> Array:
    """Return a mask of the first `lengths` places in rows of this `width`."""
    return np.asarray(np.arange(width, dtype=np.int32) < lengths.astype(np.int32)[:, None])


def pack(values: Floats, chosen: Array, padding: float, width: int | None = None) -> Floats:
    """Return the `chosen` entries of each row of `values` at its front, and then `padding`.

    One row of `values` may stand for all. The result may be cut to a `width` that holds them.
    """
    packed = np.empty((len(chosen), chosen.shape[1] if width is None else width))
    _pack_rows(as_floats(np.atleast_2d(values)), chosen, padding, packed)
    return packed


def unpack(packed: Floats, chosen: Array, others: float) -> Floats:
    """Invert `pack`, with `others` at the entries that were not `chosen`."""
    values = np.empty(chosen.shape)
    _unpack_rows(as_floats(packed), chosen, others, values)
    return values


def row_counts(mask: Array) -> Integers:
    """Return how many entries of each row a `mask` marks."""
    return np.asarray(np.bitwise_count(np.packbits(mask, axis=1)).sum(axis=1, dtype=np.int64))


def row_sums(rows: Floats, lengths: Integers, weights: Floats | None = None) -> Floats:
    """Return the sum of each row, times any `weights`, as a column."""
    return _sum_rows(rows, lengths, weights)[0]


def row_means(rows: Floats, lengths: Integers, weights: Floats | None = None) -> Floats:
    """Return the mean of each row under any `weights`, as a column; one for an empty row."""
    return _sum_rows(rows, lengths, weights)[1]


@kernel
def row_extremes(rows: Floats, lengths: Integers) -> Floats:
    """Return the least and the greatest of each row, as two columns; zero for an empty row."""
    ends = np.zeros((len(rows), 2))
    for i in range(len(rows)):
        if lengths[i]:
            ends[i, 0], ends[i, 1] = extremes(rows[i, : lengths[i]])
    return ends


def row_minima(rows: Floats, lengths: Integers) -> Floats:
    """Return the first of those columns."""
    return row_extremes(rows, lengths)[:, :1]


def matrix_product(matrix: Floats, rows: Floats) -> Floats:
    """Return `matrix` times `rows`, without the threads of a linear algebra library."""
    out = np.empty((len(matrix), rows.shape[1]))
    combine_rows(np.ascontiguousarray(matrix), np.ascontiguousarray(rows), out)
    return out


@kernel
def interpolate_gaps_rows(rows: Floats) -> None:
    """Draw straight lines through the interior NaN of each row."""
    for i in range(len(rows)):
        x, last = rows[i], -1
        for t in range(x.size):
            if np.isnan(x[t]):
                continue
            if last >= 0:
                for gap in range(last + 1, t):
                    x[gap] = x[last] + (x[t] - x[last]) * (gap - last) / (t - last)
            last = t


@kernel
def _pack_rows(values: Floats, chosen: Array, padding: float, packed: Floats) -> None:
    front = np.empty(chosen.shape[1] + 1)
    for i in range(len(chosen)):
        count, row = 0, i % len(values)
        for t in range(chosen.shape[1]):  # without a branch, which gaps would mislead
            front[np.uint64(count)], count = values[row, t], count + chosen[i, t]
        for t in lanes(packed.shape[1]):
            packed[i, t] = where(numbered(t) < count, front[t], padding)


@kernel
def _unpack_rows(packed: Floats, chosen: Array, others: float, values: Floats) -> None:
    last = packed.shape[1] - 1
    for i in range(len(chosen)):
        count = 0
        for t in range(chosen.shape[1]):
            value = packed[i, np.uint64(where(count < last, count, last))]
            values[i, t], count = where(chosen[i, t], value, others), count + chosen[i, t]


@kernel
def _sum_rows(rows: Floats, lengths: Integers, weights: Floats | None) -> tuple[Floats, Floats]:
    sums, means = np.empty((len(rows), 1)), np.empty((len(rows), 1))
    for i in range(len(rows)):
        amount = count = 0.0
        for t in lanes(lengths[i]):
            weight = 1.0 * inside(t) if weights is None else weights[i, t]
            amount, count = amount + rows[i, t] * weight, count + weight
        sums[i, 0] = summed(amount)
        means[i, 0] = where(summed(count) > 0.0, summed(amount) / summed(count), 1.0)
    return sums, means


@kernel
def combine_rows(matrix: Array, rows: Array, out: Array) -> None:
    """Fill `out` with `matrix` times `rows`, rounded alike on any number of threads."""
    last = len(matrix) - 1
    for first in range(0, len(matrix), 4):  # four at a time, which share their loads
        p, q, r, s = first, min(first + 1, last), min(first + 2, last), min(first + 3, last)
        for t in lanes(rows.shape[1]):
            a = b = c = d = 0.0
            for k in range(len(rows)):
                x = rows[k, t]
                a, b = multiply_add(matrix[p, k], x, a), multiply_add(matrix[q, k], x, b)
                c, d = multiply_add(matrix[r, k], x, c), multiply_add(matrix[s, k], x, d)
            out[p, t], out[q, t], out[r, t], out[s, t] = a, b, c, d


@kernel
def window_moments(values: Floats, starts: Integers, size: int) -> Floats:
    """Return the sum of the outer products of the windows of this `size` at some `starts`."""
    sums, last = np.zeros((size + 3, size)), size - 1
    for first in range(0, starts.size, 64):  # so many stay in the cache
        for p in range(0, size, 4):  # four at a time, which share their loads
            q, r, s = min(p + 1, last), min(p + 2, last), min(p + 3, last)
            for k in lanes(p, size):
                a, b, c, d = sums[p, k], sums[p + 1, k], sums[p + 2, k], sums[p + 3, k]
                for start in starts[first : first + 64]:
                    x = values[k + start]
                    a = multiply_add(values[np.uint64(start + p)], x, a)
                    b = multiply_add(values[np.uint64(start + q)], x, b)
                    c = multiply_add(values[np.uint64(start + r)], x, c)
                    d = multiply_add(values[np.uint64(start + s)], x, d)
                sums[p, k], sums[p + 1, k], sums[p + 2, k], sums[p + 3, k] = a, b, c, d
    for i in range(size):
        for j in range(i):
            sums[i, j] = sums[j, i]
    return sums[:size]
