"""The columns that stand beside one series: its predictors, regressions on those, and partners."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.gaps.regression import moments_of
from xddwf._numerics.gaps.root import root_for
from xddwf._numerics.network.columns import Cycles, delayed, delays_of
from xddwf._numerics.network.regressions import regressions
from xddwf._numerics.network.steps import Steps

#: A series has at most so many other columns, of which so many are predictors.
MOST_OTHERS, _MOST_PREDICTORS = 12, 8
#: The last columns are left out where more cells than this would be missing at an average step.
MOST_UNKNOWN = 5
#: The nth other column must have been seen at n times so many of the series' readings.
IN_COMMON = 16
# A column that tells nothing may leave the range that it had at those by this share of it.
_REACH = 0.2


def other_columns(
    series: Floats, predictors: list[Floats], partners: Floats, cycles: Cycles, steps: Steps
) -> Floats:
    """Return the anomalies of the columns for a `series`, in step with it, and the best first."""
    columns = np.vstack([series, *predictors, partners])
    seen = ~np.isnan(columns)
    shared = columns.compress(seen[0], axis=1)
    is_usable = ((seen & seen[0]).sum(axis=1) >= IN_COMMON) & (seen & ~seen[0]).any(axis=1)
    is_usable &= np.fmax.reduce(shared, axis=1) > np.fmin.reduce(shared, axis=1)
    first_partner, is_usable[0] = 1 + np.count_nonzero(is_usable[1 : 1 + len(predictors)]), True
    columns = columns[is_usable]

    roots = root_for(shared[is_usable]).of(columns)
    roots[0] = series
    anomalies = roots - cycles.fitted(roots)
    delays, squared = delays_of(anomalies)
    best = 1 + np.argsort(-squared[1:first_partner], kind="stable")[:_MOST_PREDICTORS]
    chosen = *best, *range(first_partner, len(columns))
    others = [delayed(anomalies[k], delays[k]) for k in chosen]
    if best.size:
        given = [delayed(columns[k], delays[k]) for k in best]
        more = np.vstack([series, regressions(series, given, cycles, steps), *given])
        more = (more - cycles.fitted(more))[1:]
        others = [others[0], *more, *others[best.size :]]
    return np.array([_held_back(column, anomalies[0]) for column in _affordable(others, seen[0])])


def _affordable(others: list[Floats], seen: Array) -> list[Floats]:
    """Return those of the `others` that can be fitted beside a series that was so `seen`."""
    kept: list[Floats] = []
    unknown = np.count_nonzero(~seen)
    for column in others:
        gaps = np.isnan(column)
        if np.count_nonzero(seen & ~gaps) >= IN_COMMON * (len(kept) + 1):
            if (unknown := unknown + np.count_nonzero(gaps)) > MOST_UNKNOWN * seen.size:
                break
            kept.append(column)
    return kept[:MOST_OTHERS]


def _held_back(column: Floats, anomalies: Floats) -> Floats:
    """Keep a `column` near the range in which its relation to some `anomalies` was seen.

    The closer that relation is, the further it may be followed.
    """
    shared = np.array([column, anomalies]).compress(~np.isnan(column + anomalies), axis=1)
    sums, low, high = moments_of(shared), shared[0].min(), shared[0].max()
    explained = sums[0, 1] ** 2 / (sums[0, 0] * sums[1, 1] + 1e-100)
    reach = _REACH * (high - low) / (1 - explained + IN_COMMON / shared.shape[1])
    return np.asarray(column.clip(low - reach, high + reach))
