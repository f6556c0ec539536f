"""Predicting a cell from whichever of its neighbours were seen, by ordinary kriging.

It rests on the covariance of the neighbours' differences from the cell. A long series shows that,
coasts and all. A short one, or one whose differences come in a few bursts, does better with what
distance alone suggests. So the sample covariance is shrunk toward that, as far as
cross-validation favours.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.rows import matrix_product
from xddwf._numerics.core.vectors import total
from xddwf._numerics.gaps.regression import cholesky, moments_of, solve

#: Further neighbours add little beside so many nearer ones, and the cost is their number cubed.
MOST_USED = 20
_FOLDS, _NEAREST = 4, 4
# What the model of distance may weigh beside the data, the most cautious first.
_WEIGHTS = (30.0, 1.0, 0.1, 0.01, 1e-4)
# A bolder weight must lower the error by this many standard errors.
_MARGIN = 2.0
# Until the data say otherwise, squared differences grow as the distance, as if seen so many times.
_PRIOR_SIZE = 5.0


def covariance_of(differences: Floats, seen: Array, places: Array) -> Floats:
    """Return the covariance of the `differences`, and impute those not `seen`.

    `places` says where each neighbour lies from the cell, nearest first.
    """
    squares = (differences**2).sum(axis=1) / seen.sum(axis=1)
    bursts = (differences[:_NEAREST] ** 2).sum(axis=0) / (squares[:_NEAREST].sum() + 1e-300) + 1e-9
    effective_size = bursts.sum() ** 2 / (bursts**2).sum()
    model = _from_distance(squares + 1e-9 * squares.max() + 1e-280, places, effective_size)
    if not seen.all():
        impute(differences, ~seen * 1.0, as_floats(np.linalg.inv(model)))

    count, length = differences.shape
    folds = [moments_of(part) for part in np.array_split(differences, _FOLDS, axis=1)]
    found = sum(folds) / length
    near, best, least = np.arange(min(count, MOST_USED)), _WEIGHTS[0], np.inf
    for weight in _WEIGHTS:
        error = 0.0
        for fold in folds:
            weights, _ = kriging_weights(found - fold / length + weight * model, near)
            error += (weights * matrix_product(weights[None], fold[np.ix_(near, near)])).sum()
        if error * (1 + _MARGIN * np.sqrt(2 / effective_size)) < least:
            best, least = weight, error
    shrunk = found + best * model
    return np.asarray(shrunk / kriging_weights(shrunk, near)[1] * (least / length + 1e-280))


def _from_distance(squares: Floats, places: Array, effective_size: float) -> Floats:
    """Return the covariance if the mean `squares` of differences are a power of the distance."""
    away, apart = np.linalg.norm(places, axis=1), np.linalg.norm(places[:, None] - places, axis=-1)
    x, y, importance = np.log(away), np.log(squares), away**-2 / (away**-2).sum()
    x, y = x - (importance * x).sum(), y - (importance * y).sum()
    slope = ((importance * x * y).sum() + 0.01) / ((importance * x * x).sum() + 0.01)
    power = np.clip(slope, 0.1, 1.9)
    power = (effective_size * power + _PRIOR_SIZE) / (effective_size + _PRIOR_SIZE)
    model = away**power + away[:, None] ** power - apart**power
    return np.asarray(model * np.exp((importance * np.log(squares / model.diagonal())).sum()))


@kernel
def impute(differences: Floats, missing: Floats, precision: Floats) -> None:
    """Replace the `missing` differences by what the others at their time lead one to expect."""
    count, n = differences.shape
    chosen, values, root = np.full(count, -1), np.empty(count), np.empty((0, 0))
    for t in range(n):
        size, changed = 0, False
        for j in range(count):
            if missing[j, t]:
                changed, chosen[size], differences[j, t] = changed or chosen[size] != j, j, 0.0
                size += 1
        if size and (changed or size != len(root)):
            root = cholesky(precision, chosen[:size])
        for k in range(size):
            values[k] = 0.0
            for j in range(count):
                values[k] -= precision[chosen[k], j] * differences[j, t]
        if size:
            solve(root, values)
        for k in range(size):
            differences[chosen[k], t] = values[k]


@kernel
def kriging_weights(covariance: Floats, chosen: Integers) -> tuple[Floats, float]:
    """Return the `chosen` neighbours' kriging weights, which sum to one, and the variance left."""
    weights = np.ones(chosen.size)
    solve(cholesky(covariance, chosen), weights)
    variance = 1.0 / total(weights)
    for k in range(chosen.size):
        weights[k] *= variance
    return weights, variance


@kernel
def krige(neighbors: Floats, covariance: Floats, times: Integers, out: Floats) -> None:
    """Fill the rows of `out`, at `times`, with the prediction and its variance.

    The `neighbors` come nearest first, and are NaN where they were not seen.
    """
    chosen, weights, variance = np.full(MOST_USED, -1), np.empty(0), np.nan
    for t in times:
        seen, changed = 0, False
        for j in range(len(neighbors)):
            if seen < MOST_USED and not np.isnan(neighbors[j, t]):
                changed, chosen[seen] = changed or chosen[seen] != j, j
                seen += 1
        if seen:
            if changed or seen != weights.size:
                weights, variance = kriging_weights(covariance, chosen[:seen])
            out[0, t], out[1, t] = 0.0, variance
            for k in range(seen):
                out[0, t] += weights[k] * neighbors[chosen[k], t]
