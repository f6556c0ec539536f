"""Small regressions, which round alike on any number of threads."""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lines, multiply_add, summed


def moments_of(rows: Floats) -> Floats:
    """Return the sum of the products of each two `rows`."""
    padded = np.zeros((len(rows), rows.shape[1] + LANES))
    padded[:, :-LANES] = rows
    return moments(padded, rows.shape[1])


@kernel
def moments(rows: Floats, length: int) -> Floats:
    """Return the same for `rows` of this `length`, which zeros make up to `lines`."""
    sums = np.empty((len(rows), len(rows)))
    for i in range(len(rows)):
        for j in range(0, i + 1, 4):  # four at a time, which share their loads
            k, m, n, a, b, c, d = min(j + 1, i), min(j + 2, i), min(j + 3, i), 0.0, 0.0, 0.0, 0.0
            for t in lines(length):
                x = rows[i, t]
                a, b = multiply_add(x, rows[j, t], a), multiply_add(x, rows[k, t], b)
                c, d = multiply_add(x, rows[m, t], c), multiply_add(x, rows[n, t], d)
            for other, found in ((j, summed(a)), (k, summed(b)), (m, summed(c)), (n, summed(d))):
                sums[i, other] = sums[other, i] = found
    return sums


@kernel
def cholesky(matrix: Floats, chosen: Integers) -> Floats:
    """Return the lower triangular root of the `chosen` rows and columns of `matrix`."""
    root = np.empty((chosen.size, chosen.size))
    for i in range(chosen.size):
        for j in range(i + 1):
            value = whole = matrix[chosen[i], chosen[j]]
            for k in range(j):
                value -= root[i, k] * root[j, k]
            root[i, j] = value / root[j, j] if j < i else np.sqrt(max(value, 1e-14 * whole))
    return root


@kernel
def solve(root: Floats, x: Floats) -> None:
    """Multiply `x` by the inverse of the matrix that has this `root`."""
    for i in range(len(root)):
        for k in range(i):
            x[i] -= root[i, k] * x[k]
        x[i] /= root[i, i]
    for i in range(len(root) - 1, -1, -1):
        for k in range(i + 1, len(root)):
            x[i] -= root[k, i] * x[k]
        x[i] /= root[i, i]


@part
def ridge(
    sums: Floats, count: float, target: int, others: Integers, penalties: Floats
) -> tuple[Floats, float]:
    """Return the coefficients of a `target` on some `others`, and the variance that is left.

    `sums` holds the products of all over a `count`. The `penalties` are multiples of that variance.
    """
    penalised, coefficients, variance = sums.copy(), np.empty(others.size), 0.0
    for _ in range(2):  # the first round finds the variance
        for k, other in enumerate(others):
            penalty = variance * penalties[k] + 1e-10 * sums[target, target]
            penalised[other, other] = sums[other, other] + penalty
            coefficients[k] = sums[target, other]
        solve(cholesky(penalised, others), coefficients)
        left = sums[target, target]
        for k, other in enumerate(others):
            penalty = penalised[other, other] - sums[other, other]
            left -= coefficients[k] * (sums[target, other] + penalty * coefficients[k])
        variance = max(left, 0.0) / count
    return coefficients, variance
