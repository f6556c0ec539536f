"""The eigenvectors of a small symmetric matrix, by Householder reflections and QL iteration.

LAPACK's depend on its number of threads from about 150 cells, so a cluster would give other stores.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, summed, where


@kernel
def eigen_decomposition(matrix: Floats) -> tuple[Floats, Floats]:
    """Return the rising eigenvalues of a `matrix` and its eigenvectors as rows, and spoil it."""
    n = len(matrix)
    vectors, diagonal, beside = np.zeros((n, n + -n % LANES)), np.empty(n), np.zeros(n)
    for k in range(n):
        vectors[k, k] = 1.0
    for k in range(n):
        diagonal[k], beside[k] = matrix[k, k], _reflect(matrix, k, vectors)
    for first in range(n):
        for _ in range(50):  # two or three settle it, and the limit only ends the loop on NaN
            last = first
            while last < n - 1 and abs(beside[last]) > 1e-16 * (
                abs(diagonal[last]) + abs(diagonal[last + 1])
            ):
                last += 1
            if last == first:
                break
            _iterate(diagonal, beside, first, last, vectors)

    values, ordered = np.empty(n), np.empty((n, n))
    for k in range(n):
        rank = 0
        for other in range(n):
            is_tie = (diagonal[other] == diagonal[k]) & (other < k)
            rank += (diagonal[other] < diagonal[k]) | is_tie
        values[rank] = diagonal[k]
        for t in lanes(n):
            ordered[rank, t] = vectors[k, t]
    return values, ordered


@part
def _reflect(matrix: Floats, k: int, vectors: Floats) -> float:
    """Clear row `k` past the entry beside its diagonal, and return that. The `vectors` follow."""
    n, squares, along = len(matrix), 0.0, 0.0
    for t in lanes(k + 1, n):
        squares += matrix[k, t] * matrix[k, t]
    if not summed(squares) > 1e-290:
        return 0.0
    kept = where(matrix[k, k + 1] > 0.0, -1.0, 1.0) * np.sqrt(summed(squares))
    matrix[k, k + 1] -= kept  # which makes the row the mirror's normal
    scale, moves = -1 / (kept * matrix[k, k + 1]), np.empty(n)
    for t in lanes(k + 1, n):
        sums = 0.0
        for j in range(k + 1, n):
            sums += matrix[k, j] * matrix[j, t]
        moves[t], along = scale * sums, along + scale * sums * matrix[k, t]
    for t in lanes(k + 1, n):
        moves[t] -= scale / 2 * summed(along) * matrix[k, t]
    for t in lanes(k + 1, n):
        for j in range(k + 1, n):
            matrix[j, t] -= matrix[k, j] * moves[t] + moves[j] * matrix[k, t]
    for t in lines(vectors.shape[1]):
        sums = 0.0
        for j in range(k + 1, n):
            sums += matrix[k, j] * vectors[j, t]
        for j in range(k + 1, n):
            vectors[j, t] -= matrix[k, j] * (scale * sums)
    return float(kept)


@part
def _iterate(diagonal: Floats, beside: Floats, first: int, last: int, vectors: Floats) -> None:
    """Take one implicit QL step with Wilkinson's shift, on the rows from `first` to `last`."""
    half = (diagonal[first + 1] - diagonal[first]) / (2 * beside[first])
    shift = diagonal[first] - beside[first] / (half + np.copysign(np.sqrt(half * half + 1), half))
    pivot, sine, cosine, moved = diagonal[last] - shift, 1.0, 1.0, 0.0
    for k in range(last - 1, first - 1, -1):
        bulge, own = sine * beside[k], cosine * beside[k]
        beside[k + 1] = length = np.sqrt(bulge * bulge + pivot * pivot)
        sine = where(length > 0.0, bulge / length, 0.0)
        cosine = where(length > 0.0, pivot / length, 1.0)
        lowered = diagonal[k + 1] - moved
        turned = (diagonal[k] - lowered) * sine + 2 * cosine * own
        moved = sine * turned
        diagonal[k + 1], pivot = lowered + moved, cosine * turned - own
        for t in lines(vectors.shape[1]):
            upper, lower = vectors[k, t], vectors[k + 1, t]
            vectors[k, t] = cosine * upper - sine * lower
            vectors[k + 1, t] = sine * upper + cosine * lower
    diagonal[first] -= moved
    beside[first], beside[last] = pivot, 0.0
