"""The autoregression that scores are taken to follow, fitted by ridge regression.

Its first lags are free, which carries a slope into a gap where the data are smooth. So are those
around each period. The others share a coefficient for each octave, as in Corsi's (2009)
heterogeneous autoregression, which gives a long memory for few parameters.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, summed, where
from xddwf._numerics.core.vectors import copy
from xddwf._numerics.gaps.lattice import LONGEST_LAG, Lattice
from xddwf._numerics.gaps.regression import moments, ridge
from xddwf._numerics.variance.correlation import sum_variance

# The lags that are free: so many first ones, and those within so many of a period.
_FREE, _AROUND = 8, 2
# A lag needs so many slots for each of its steps.
_SLOTS_PER_LAG = 6
# A priori, the first coefficient is free, the second has a deviation of 0.07, and the rest half.
_PENALTIES = (np.arange(2 * LONGEST_LAG).clip(max=2) / 0.07) ** 2
#: Fewer anchors than this are joined by straight lines.
FEWEST = 8
# The variance of a sum of so many errors of an estimate, whose correlation is taken to be 0.8.
_ERROR_SUMS = sum_variance(0.8, np.arange(LONGEST_LAG + 2))
# So many slots are regressed at once, so that they stay in the cache. They make up whole `lines`.
_STRETCH = 264


class Autoregressions(NamedTuple):
    """Each row's `filters` up to its order, which turn it into innovations of these `variances`."""

    filters: Floats
    orders: Integers
    variances: Floats


def first_order(coefficients: Floats, variances: Floats) -> Autoregressions:
    """Return the processes that have these `coefficients` at lag one, and no others."""
    filters = np.zeros((coefficients.size, LONGEST_LAG + 1))
    filters[:, 0], filters[:, 1] = 1.0, -coefficients
    return Autoregressions(filters, np.ones(coefficients.size, np.int64), variances)


def fit_autoregressions(lattice: Lattice, periods: Floats, errors: Floats) -> Autoregressions:
    """Fit each row of a `lattice`, which may have cycles of a row of `periods`, in slots.

    An estimate is smoother than the truth, whose process is wanted. So its `errors`, a variance
    for each row, are added to it.
    """
    fitted = first_order(np.ones(len(periods)), np.zeros(len(periods)))
    _fit_rows(lattice, periods, errors, fitted)
    return fitted


@kernel
def _fit_rows(lattice: Lattice, periods: Floats, errors: Floats, out: Autoregressions) -> None:
    for i in range(len(periods)):
        if lattice.anchor_counts[i] < FEWEST:
            continue
        inside = slice(lattice.ends[i, 0], lattice.ends[i, 1] + 1)
        values, weights = lattice.values[i, inside], lattice.weights[i, inside]
        groups = _lag_groups(
            min(values.size // _SLOTS_PER_LAG, lattice.longest_lags[i]), periods[i]
        )
        sums, count = _moments(values, weights, groups)
        if not (count and sums[0, 0] > 0.0):
            continue
        _add_errors(groups, count * errors[i], sums)
        coefficients, variance = ridge(sums, count, 0, np.arange(1, len(sums)), _PENALTIES.copy())
        # Akaike's final prediction error allows for the errors of the coefficients.
        out.variances[i] = variance * (1 + 2 * len(groups) / lattice.anchor_counts[i])
        out.filters[i, 1] = 0.0
        for k in range(1, len(groups)):
            first, stop = groups[k]
            for lag in range(first, stop):
                out.filters[i, lag] -= coefficients[k - 1] / (stop - first)
            out.orders[i] = max(out.orders[i], stop - 1)
        _make_stationary(out.filters[i, : out.orders[i] + 1])


@part
def _lag_groups(longest: int, periods: Floats) -> Integers:
    """Return the first lag and the stop of each group that is averaged, from lag zero on."""
    groups, count = np.empty((2 * LONGEST_LAG, 2), np.int64), 0
    for lag in range(longest + 1):
        is_free = lag <= _FREE
        for period in periods:
            is_free |= abs(lag - np.rint(period)) <= _AROUND
        if is_free:
            groups[count, 0], groups[count, 1], count = lag, lag + 1, count + 1
    first = _FREE
    while 2 * first <= longest:
        groups[count, 0], groups[count, 1] = first + 1, 2 * first + 1
        count, first = count + 1, 2 * first
    return groups[:count]


@part
def _moments(values: Floats, weights: Floats, groups: Integers) -> tuple[Floats, float]:
    """Return the sums of the products of each two groups' means, and the weight of all terms.

    A slot counts only if the one before is an anchor too, since a straight line to it would give
    it away. Before its start, the series is taken to stay as it began.
    """
    n, count = values.size, 0.0
    padded, roots = np.zeros(LONGEST_LAG + n + LANES), np.zeros(n + LANES)
    for t in lanes(LONGEST_LAG):
        padded[t] = values[0]
    copy(values, padded[LONGEST_LAG:-LANES])
    for t in lanes(min(_FREE, n // _SLOTS_PER_LAG), n):
        weight = where(weights[t - 1] > 0.0, weights[t], 0.0)
        roots[t], count = np.sqrt(weight), count + weight
    sums, terms = np.zeros((len(groups), len(groups))), np.empty((len(groups), _STRETCH))
    for start in range(0, n, _STRETCH):
        size = min(_STRETCH, n - start)
        for j in range(len(groups)):
            share = 1 / (groups[j, 1] - groups[j, 0])
            for t in lines(size):
                term = 0.0
                for lag in range(groups[j, 0], groups[j, 1]):
                    term += padded[t + (start + LONGEST_LAG - lag)]
                terms[j, t] = term * share * roots[t + start]
        own = moments(terms, size)
        for j in range(len(groups)):
            for k in lanes(len(groups)):
                sums[j, k] += own[j, k]
    return sums, summed(count)


@inlined
def _add_errors(groups: Integers, squares: float, sums: Floats) -> None:
    """Add to the `sums` of products those of errors with this sum of `squares`."""
    for j in range(len(groups)):
        for k in range(len(groups)):
            a, b, c, d = groups[j, 0], groups[j, 1], groups[k, 0], groups[k, 1]
            outer = _ERROR_SUMS[abs(d - a)] + _ERROR_SUMS[abs(c - b)]
            inner = _ERROR_SUMS[abs(c - a)] + _ERROR_SUMS[abs(d - b)]
            sums[j, k] += squares * (outer - inner) / (2 * (b - a) * (d - c))


@part
def _make_stationary(taps: Floats) -> None:
    """Damp a filter as far as it takes for all its partial autocorrelations to be under one."""
    damping = 1e-5
    while not _is_stationary(taps.copy()):
        for lag in range(taps.size):
            taps[lag] *= (1 + damping) ** -lag
        damping *= 2


@part
def _is_stationary(taps: Floats) -> bool:
    """Run Levinson's recursion backward, in place."""
    for order in range(taps.size - 1, 0, -1):
        reflection = taps[order]
        if abs(reflection) >= 1.0:
            return False
        for lag in range(1, order // 2 + 1):
            one, other, scale = taps[lag], taps[order - lag], 1 / (1 - reflection**2)
            taps[lag] = (one - reflection * other) * scale
            taps[order - lag] = (other - reflection * one) * scale
    return True
