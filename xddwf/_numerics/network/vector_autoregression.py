"""A Gaussian vector autoregression of a few columns with gaps, fitted by the EM algorithm.

Each column is regressed on the earlier steps of all, and on the columns before it at its own step.
The residuals are then independent. Cells are numbered step by step, so that their precision matrix
is banded, as that of one series is.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.core.rows import matrix_product, window_moments
from xddwf._numerics.gaps.bands import Band, empty_band, factorise, invert, solve_band
from xddwf._numerics.gaps.calibration import GOLDEN
from xddwf._numerics.gaps.regression import ridge

#: The longest lag.
ORDER = 2
# The first round of EM takes stretches of so many steps, in which each column is seen this often.
_STRETCH, _ENOUGH = 128, 2048
# A priori, a coefficient has this deviation, for columns whose own is one.
_DEVIATION = 0.2


class Completed(NamedTuple):
    """The `means` of all cells, a step to a row, and the `covariances` of the unknown ones."""

    means: Floats
    covariances: Band

    def first(self) -> Estimate:
        """Return the first column."""
        steps, columns = np.divmod(self.covariances.slots, self.means.shape[1])
        variances = np.zeros(len(self.means))
        variances[steps[columns == 0]] = self.covariances.upper[columns == 0, 0]
        return Estimate(self.means[:, 0], variances)


def fit_filters(values: Floats, unknown: Array) -> Floats:
    """Return the rows that turn the cells of ORDER + 1 steps into innovations of variance one.

    The `values` have a step to a row, and are zero where they are `unknown`. There are two rounds
    of EM, of which the first only finds the way, and so needs only some stretches.
    """
    counted = ~unknown[:, 0]
    fewest = min(np.count_nonzero(counted & ~column) for column in unknown.T)
    stretches, places = np.divmod(np.arange(len(values)), _STRETCH)
    some = stretches * GOLDEN % 1 < _ENOUGH / fewest  # spread evenly, and in step with no cycle
    is_whole = np.roll(some, ORDER) | (places >= ORDER)
    filters = _independent(values[some], unknown[some])
    _improve(filters, values[some], unknown[some], (counted & is_whole)[some])
    _improve(filters, values, unknown, counted)
    return filters


def _improve(filters: Floats, values: Floats, unknown: Array, counted: Array) -> None:
    """Take the `filters` through one round of EM.

    A column's regression uses only those `counted` steps at which it was seen, which takes EM far
    fewer rounds.
    """
    steps = ORDER + np.flatnonzero(counted[ORDER:])
    completed = complete(values, unknown, filters)
    firsts = completed.covariances.slots.searchsorted(len(filters) * np.arange(len(values) + 1))
    sums = _expected_moments(completed, firsts, steps)
    for column, is_unknown in enumerate(unknown.take(steps, axis=0).T):
        left_out = steps.compress(is_unknown)
        own = sums - _expected_moments(completed, firsts, left_out)
        _regress(own, float(max(steps.size - left_out.size, 1)), column, filters[column])


def complete(values: Floats, unknown: Array, filters: Floats) -> Completed:
    """Return what the `filters` say of the `unknown` cells, given the other `values`."""
    width, products = len(filters), matrix_product(filters.T, filters)
    precisions = np.zeros((width, (2 * ORDER + 1) * width))  # from ORDER steps before a cell's own
    for k, rows in enumerate(np.split(products, ORDER + 1)):
        precisions[:, (ORDER - k) * width :][:, : rows.shape[1]] += rows
    means = np.where(unknown, 0.0, values)
    return Completed(means, _complete_cells(means.ravel(), np.flatnonzero(unknown), precisions))


@kernel
def _independent(values: Floats, unknown: Array) -> Floats:
    """Return the filters of independent columns of the first order, from which EM starts."""
    width = values.shape[1]
    filters = np.zeros((width, (ORDER + 1) * width))
    for j in range(width):
        last, squares, count = -1, 0.0, 0.0
        for t in range(len(values)):
            if not unknown[t, j]:
                if last >= 0:  # as if it had walked there
                    squares += (values[t, j] - values[last, j]) ** 2 / (t - last)
                last, count = t, count + 1
        variance = min(max(squares / max(count, 1.0), 1e-12), 1.0)
        filters[j, ORDER * width + j] = np.sqrt(1 / variance)
        filters[j, (ORDER - 1) * width + j] = -np.sqrt(1 / variance - 1)
    return filters


@kernel
def _regress(sums: Floats, count: float, column: int, taps: Floats) -> None:
    """Replace the `taps` of a `column`'s filter by those of a regression on the cells before it."""
    width = len(sums) // (ORDER + 1)
    place = ORDER * width + column
    penalties = np.full(place, _DEVIATION**-2)
    penalties[column::width] = 1.0  # its own lags are nearly free
    sums[place, place] += 1e-11 * count  # so that some variance is always left
    coefficients, variance = ridge(sums, count, place, np.arange(place), penalties)
    taps[place] = 1 / np.sqrt(max(variance, 1e-11))
    for k in range(place):
        taps[k] = -coefficients[k] * taps[place]


@kernel
def _complete_cells(values: Floats, cells: Integers, precisions: Floats) -> Band:
    """Put the means of these `cells` among the `values`, and return their covariances."""
    width, window = precisions.shape
    starts = (cells // width - ORDER) * width
    band, moves = empty_band(cells, starts + window), np.empty(cells.size)
    for i in range(cells.size):
        column, start, pull = cells[i] - starts[i] - ORDER * width, starts[i], 0.0
        for d in range(band.reaches[i] + 1):
            band.upper[i, d] = precisions[column, cells[i + d] - start]
        for k in lanes(max(-start, 0), min(window, values.size - start)):
            pull += precisions[column, k] * values[k + start]
        moves[i] = -summed(pull)
    factorise(band, 1e-100)
    solve_band(band, moves)
    for i in range(cells.size):
        values[cells[i]] = moves[i]
    invert(band)
    return band


@kernel
def _expected_moments(completed: Completed, firsts: Integers, steps: Integers) -> Floats:
    """Return the expected sums of products of the cells of ORDER + 1 steps, up to these `steps`.

    `firsts` says how many cells are unknown before each step.
    """
    means, (cells, covariances, _) = completed
    starts, size = (steps - ORDER) * means.shape[1], (ORDER + 1) * means.shape[1]
    sums = window_moments(means.ravel(), starts, size)
    for step, start in zip(steps, starts):  # noqa: B905
        stop = np.uint64(firsts[step + 1])
        for i in range(np.uint64(firsts[step - ORDER]), stop):
            for j in range(i, stop):
                one, other = np.uint64(cells[i] - start), np.uint64(cells[j] - start)
                sums[one, other] += covariances[i, j - i]
    for i in range(size):
        for j in range(i):
            sums[i, j] = sums[j, i]
    return sums
