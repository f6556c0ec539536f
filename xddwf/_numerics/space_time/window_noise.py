"""The noise of a window, from the contrasts between its cells.

A contrast is a difference between adjacent cells, and then between times. What the cells share
drops out of the first, however brief, and a fixed pattern out of the second.

An edge that crosses the window would pass for noise. But it also shows in eigenvectors that are
too smooth to share the contrasts' noise, so those can pick quiet times without bias.
"""

import functools
import math

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lanes import lanes, multiply_add, where
from xddwf._numerics.core.rows import combine_rows
from xddwf._numerics.core.vectors import order_statistic, total
from xddwf._numerics.space_time.window import Cells, Completed, Window
from xddwf._numerics.variance import table
from xddwf._numerics.variance.binning import bin_residuals
from xddwf._numerics.variance.correlation import LARGEST_CORRELATION
from xddwf._numerics.variance.fit import fit_rows
from xddwf._numerics.variance.known import NoiseModel, known_law, with_known
from xddwf._numerics.variance.residuals import Residuals
from xddwf._numerics.variance.table import KNOTS, Tabulated, VarianceTable, VarianceTables

# A kind of contrast is used if gaps leave this many of it for each time. One of two cells is the
# last resort before time alone, so a few will do.
_ENOUGH, _FEWEST = 0.5, 6
# A time is busy if the middling eigenvectors hold this much more than noise, and chance besides.
_BUSY, _BUSY_DEVIATIONS = 0.5, 2.0
# The quietest share of the times always counts, and fewer busy ones than this do not matter.
_QUIETEST, _FEW = 0.3, 0.01
# Each refit lowers h, which shows more times to be busy. They end once h keeps this share.
_REFITS, _SETTLED = 2, 0.9
# Where mean levels reach this many times the contrasts', h goes on as a power law.
_FAR_ABOVE = 4.0


class WindowNoise:
    """What the contrasts of a `window` say of its noise, at the times when it is quiet.

    `ranges` is a row with the lowest and the highest mean level, and `correlation` is that of the
    noise from one time to the next.
    """

    def __init__(self, window: Window, model: NoiseModel) -> None:
        self._window, self._model, length = window, model, window.site.columns.size
        graph, floor = window.graph, window.site.floor
        for stencils, factors in graph.spaced_stencils * window.is_even + graph.stencils:
            contrasts, mean_levels, squares = out = np.empty((3, len(stencils), length))
            valid, low, high = _contrast_rows(window.cells, floor, stencils, factors, out)
            if valid >= (_ENOUGH * length if factors.size > 2 else _FEWEST):
                break
        self.correlation = 0.0
        if model.correlated and factors.size > 1:
            self.correlation = _correlation(contrasts)
            squares /= 1 - self.correlation

        low = min(low, window.visited[0])
        self._top = max(high, low)
        self.ranges = np.array([[low, max(self._top, window.visited[1])]])
        leverage, lengths = np.array([1 / (2 * factors.size)]), np.array([length] * len(stencils))
        self._contrasts = Residuals(mean_levels, squares, leverage, lengths, self.ranges)

    def binned(self, ranges: Floats) -> Floats:
        """Return the binned sums on the knots of these `ranges`."""
        return bin_residuals(self._quiet_fit[1], ranges)

    def tables(self, earlier: Tabulated | None) -> VarianceTables:
        """Return h for the window, or for each of the cells that have an `earlier` one."""
        if not (earlier or known_law(self._model)):
            return VarianceTables(self.ranges, self._quiet_fit[0])
        count = len(earlier.mean_levels) if earlier else 1
        own = np.empty((1, KNOTS)) if known_law(self._model) else self._quiet_fit[0]
        tables = VarianceTables(self.ranges.repeat(count, axis=0), own.repeat(count, axis=0))
        return with_known(tables, np.ones(count, bool), self._model, earlier)

    @functools.cached_property
    def _quiet_fit(self) -> tuple[Floats, Residuals]:
        """The h of the quiet times as a row, and the residuals that it was fitted to."""
        window, model = self._window, self._model
        means = _activity_means(window.graph.middling_eigenvectors, window.completed)
        middling = len(window.graph.middling_eigenvectors)
        limit = 1 + _BUSY + _BUSY_DEVIATIONS / math.sqrt(middling) if middling else np.inf
        fit = model.bandwidth, model.monotone
        variances, residuals = _fit_when_quiet(self._contrasts, means, limit, *fit)

        # No contrast shows the noise of a cell far above its neighbours.
        low, high = self.ranges[0].tolist()
        if high - low > _FAR_ABOVE * (self._top - low) > 0:
            knots = table.knot_levels(self.ranges[0])
            seen = knots <= self._top
            variances[0, ~seen] = table.extrapolate(knots[seen], variances[0, seen], knots[~seen])
        return variances, residuals


@kernel
def _contrast_rows(
    cells: Cells, floor: float, stencils: Integers, factors: Floats, out: Floats
) -> tuple[int, float, float]:
    """Fill `out` with the contrast, the mean level and the square of each of the `stencils`.

    A contrast is the sum of the ratios of a stencil's cells times their `factors`, and what is
    squared is its change since the last valid one. The square is scaled, and given a mean level m,
    so that it estimates h(m) for any h = bu + cu^2. Where there is none, both are NaN. Return how
    many there are, and the lowest and the highest mean level, which includes the `floor`.
    """
    (ratios, weights, baseline, _), n, count = cells, cells.ratios.shape[1], 0
    inverses, low, high = np.empty(ratios.shape), np.inf, -np.inf
    contrasts, linear, quadratic = np.empty(n), np.empty(n), np.empty(n)
    for i in range(len(ratios)):
        for t in lanes(n):
            inverses[i, t] = 1.0 / (weights[i, t] * baseline[i, t])
    for row in range(len(stencils)):
        # The contrast, and its variance under h(u) = u and under h(u) = u^2, at the cells' mean.
        for t in lanes(n):
            contrast = of_linear = of_quadratic = amount = exposures = 0.0
            for k in range(factors.size):
                i, factor = stencils[row, k], factors[k]
                ratio, b = ratios[i, t], baseline[i, t]
                exposure, variance = weights[i, t] * b, factor * factor * inverses[i, t]
                amount, exposures = multiply_add(exposure, ratio, amount), exposures + exposure
                of_linear += variance
                of_quadratic = multiply_add(variance, b, of_quadratic)
                contrast = multiply_add(factor, ratio, contrast)
            mean = where(of_linear < np.inf, amount / exposures, np.nan)
            contrasts[t] = contrast
            linear[t] = of_linear * mean
            quadratic[t] = of_quadratic * mean * mean
            out[0, row, t] = contrast / np.sqrt(of_linear * mean + 1e-280)

        before = linear_before = quadratic_before = np.nan
        for t in range(n):
            share = 1.0 / (linear[t] + linear_before + 1e-280)
            height = (quadratic[t] + quadratic_before) * share
            out[1, row, t] = m = height + floor
            out[2, row, t] = (contrasts[t] - before) ** 2 * share * height
            count, low, high = count + (m == m), where(m < low, m, low), where(m > high, m, high)
            if not np.isnan(linear[t]):
                before, linear_before, quadratic_before = contrasts[t], linear[t], quadratic[t]
    return count, low, high


@kernel
def _fit_when_quiet(
    contrasts: Residuals, means: Floats, limit: float, bandwidth: float, monotone: bool
) -> tuple[Floats, Residuals]:
    """Fit h to all times, and again to those whose activity is within the `limit`."""
    mean_levels, squares, leverage, _, ranges = contrasts
    quiet, before = np.ones(squares.shape[1], np.bool_), np.inf
    chosen = np.empty((1, squares.size)), np.empty((1, squares.size))
    residuals = Residuals(chosen[0], chosen[1], leverage, np.empty(1, np.int64), ranges)
    for refit in range(_REFITS + 1):
        count = np.uint64(0)
        for row in range(len(squares)):
            for t in range(quiet.size):
                mean = mean_levels[row, t]
                chosen[0][0, count], chosen[1][0, count] = mean, squares[row, t]
                count += np.uint64(quiet[t] & (mean == mean))
        residuals.lengths[0] = count
        variances = fit_rows(bin_residuals(residuals, ranges), ranges, bandwidth, monotone)
        if refit == _REFITS or limit == np.inf or total(variances[0]) > _SETTLED * before:
            break
        before, fitted = total(variances[0]), VarianceTables(ranges, variances)
        if not _find_quiet(means, table.table_of(fitted, 0), limit, quiet):
            break
    return variances, residuals


@kernel
def _activity_means(middling: Floats, cells: Completed) -> Floats:
    """Return the `middling` components' mean square at each time, and the means of the others."""
    ratios, _, mean_levels, factors = cells
    components, means = np.empty((len(middling), ratios.shape[1])), np.empty((3, ratios.shape[1]))
    combine_rows(middling, ratios, components)
    for t in lanes(ratios.shape[1]):
        squares = all_means = sums = 0.0
        for k in range(len(components)):
            squares += components[k, t] * components[k, t]
        for i in range(len(ratios)):
            all_means, sums = all_means + mean_levels[i, t], sums + factors[i, t]
        means[0, t] = squares / max(len(components), 1)
        means[1, t], means[2, t] = all_means / len(ratios), sums / len(ratios)
    return means


@part
def _find_quiet(means: Floats, fitted: VarianceTable, limit: float, quiet: Array) -> bool:
    """Mark the `quiet` times, if enough are busier than the `limit`; and say if they are."""
    h, activity, varying = np.empty(quiet.size), np.empty(quiet.size), np.empty(quiet.size)
    busy = count = 0
    table.look_up(fitted, means[1], h)
    for t in range(quiet.size):
        last = max(t - 1, 0)  # a contrast spans two times
        expected = h[t] * means[2, t] + h[last] * means[2, last] + 1e-300
        activity[t] = varying[count] = (means[0, t] + means[0, last]) / expected
        # Times without noise are not ranked.
        busy, count = busy + (activity[t] > limit), count + (activity[t] > 1e-6)
    if busy <= _FEW * quiet.size:
        return False
    limit = max(limit, order_statistic(varying[:count], int(_QUIETEST * count)))
    for t in lanes(quiet.size):
        quiet[t] = activity[t] <= limit
    return True


def _correlation(contrasts: Floats) -> float:
    """Return r, from changes over one step and over two, whose variances are as 1 to 1 + r."""
    one = (contrasts[:, 2:] - contrasts[:, 1:-1]) ** 2
    two = (contrasts[:, 2:] - contrasts[:, :-2]) ** 2
    valid = ~np.isnan(one + two)
    near, far = one[valid].sum() + 1e-300, two[valid].sum()
    return float(np.clip(far - near, 0, LARGEST_CORRELATION * near) / near)
