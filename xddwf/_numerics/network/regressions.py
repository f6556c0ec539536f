"""Two regressions of a series on its predictors. One bends, and the other drifts.

The first is an additive model, and the second one of varying coefficients (Hastie and Tibshirani,
1993). No reading has a part in its own prediction, so each is as good in a gap as elsewhere.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.rows import matrix_product
from xddwf._numerics.gaps.regression import moments_of
from xddwf._numerics.gaps.root import root_for
from xddwf._numerics.network.columns import Cycles, harmonics
from xddwf._numerics.network.steps import Steps

# The relation's slope may swing with each cycle, a priori by this share.
_SWING = 0.15
# Each of so many parts of the record is predicted from the others.
_FOLDS = 8
# The coefficients drift over rows, which are days or else so many steps. A day has so many
# phases at most.
_STEPS_IN_ROW, _PHASES = 32, 12
# Weights fall by the factor e in so many rows, and have this deviation in days across the phases.
_ROWS, _ACROSS = 5.0, 1 / 6
# Where they have under this share of their usual sum, there is no prediction.
_FAINT = 0.2
# The ridge penalties, as numbers of readings that showed no effect.
_OVERALL, _LOCAL = 1.0, 0.3


def regressions(series: Floats, predictors: list[Floats], cycles: Cycles, steps: Steps) -> Floats:
    """Return both as rows. They are NaN where the first of the `predictors` is."""
    whole, seen = np.array([_interpolated(row) for row in predictors]), ~np.isnan(series)
    roots = _standard(root_for(whole.compress(seen, axis=1)).of(whole))
    waves = harmonics(steps.times, steps.step, steps.clock.periods, (1, 1)).shapes.T
    waves[1:] *= _SWING
    bends = (_bends(row, row[seen]) for row in whole)
    bending = _overall(series, np.vstack([*(roots * wave for wave in waves), *bends]), cycles)
    features = np.vstack([np.ones(series.size), roots])
    if (phases := min(round(steps.clock.day / steps.step), _PHASES)) >= 4:
        drifting = _local(series, features, steps.times / steps.clock.day, phases)
    else:
        drifting = _local(series, features, np.arange(series.size) / _STEPS_IN_ROW, 1)
    return np.where(np.isnan(predictors[0]), np.nan, [drifting, bending])


def _interpolated(values: Floats) -> Floats:
    seen = np.flatnonzero(~np.isnan(values))
    return np.asarray(np.interp(np.arange(values.size), seen, values[seen]))


def _standard(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    return np.asarray(centred / (centred.std(axis=1, keepdims=True) + 1e-280))


def _bends(predictor: Floats, seen: Floats) -> Floats:
    """Return how far a `predictor` exceeds each knot, within the range in which it was `seen`."""
    above = seen[seen > seen.min()]  # since a pile at the least value would hold most knots
    quantiles = np.quantile(above if above.size else seen, [0.1, 0.3, 0.5, 0.7, 0.9])
    knots = np.append(seen.min(), quantiles)
    return _standard(np.maximum(np.minimum(predictor, seen.max()) - knots[:, None], 0.0))


def _overall(series: Floats, features: Floats, cycles: Cycles) -> Floats:
    """Return what the `features` add to the `cycles` in a cross-fitted regression of `series`."""
    rows, seen = np.vstack([cycles.shapes.T, features, series]), np.flatnonzero(~np.isnan(series))
    folds = np.array_split(seen, _FOLDS)
    sums = np.array([moments_of(rows.take(fold, axis=1)) for fold in folds])
    penalties = np.diag(np.append(cycles.penalties, np.full(len(features), _OVERALL)))
    others = sums.sum(axis=0) - sums
    coefficients = np.linalg.solve(others[:, :-1, :-1] + penalties, others[:, :-1, -1:])
    slopes = coefficients[:, cycles.penalties.size :].transpose(0, 2, 1)
    parts = np.split(features, [fold[0] for fold in folds[1:]], axis=1)
    return np.hstack([*map(matrix_product, slopes, parts)]).ravel()


def _local(series: Floats, features: Floats, turns: Floats, phases: int) -> Floats:
    """Return the regression of a `series` at nearby phases of the other rows.

    A step's row is the whole part of its number of `turns`, and its phase is the rest.
    """
    numbers, rows = np.unique(np.floor(turns), return_inverse=True)
    cells = rows * phases + np.rint(turns * phases).astype(np.int64) % phases
    terms, size = np.nan_to_num(np.vstack([features, series])), numbers.size * phases
    sums = np.empty((size, len(features), len(terms)))
    for j, feature in enumerate(features * ~np.isnan(series)):
        for k in range(j, len(terms)):
            sums[:, j, k] = np.bincount(cells, feature * terms[k], size)
        sums[:, j, :j] = sums[:, :j, j]

    apart = (np.arange(phases)[:, None] - np.arange(phases)) / phases
    bell = np.exp(-0.5 * ((apart - np.rint(apart)) / _ACROSS) ** 2)
    sums = np.einsum("pq,rqjk->rpjk", bell, sums.reshape(numbers.size, phases, *sums.shape[1:]))
    sums = _over_other_rows(sums, numbers).reshape(size, *sums.shape[2:])
    slopes = np.linalg.solve(sums[..., :-1] + _LOCAL * np.eye(len(features)), sums[..., -1:])
    weights = sums[cells, 0, 0]
    is_near = weights > _FAINT * weights[~np.isnan(series)].mean()
    return np.where(is_near, np.einsum("tj,jt->t", slopes[cells, :, 0], features), np.nan)


def _over_other_rows(sums: Floats, numbers: Floats) -> Floats:
    """Return the fading sum over the rows before each and after it, by their `numbers`."""
    around, decays = np.zeros(sums.shape), np.exp(-np.diff(numbers) / _ROWS)
    for rows, found, kept in ((sums, around, decays), (sums[::-1], around[::-1], decays[::-1])):
        running = 0.0
        for row, decay in enumerate(kept):
            running = decay * (running + rows[row])
            found[row + 1] += running
    return around
