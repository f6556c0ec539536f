"""Smoothing over space and time together, where noise is what differs from cell to cell.

Each window is shrunk by itself, and a cell's estimate is the mean of the windows that hold it.
"""

import numpy as np

from xddwf._numerics.adaptive.method import Fit, Method, smooth_adaptively
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.workspace import workspace
from xddwf._numerics.cycles.learning import learn_cycles, no_cycles
from xddwf._numerics.gaps.from_neighbors import Predictors
from xddwf._numerics.sampling.block import Block, batch_rows
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.space_time.field import Field
from xddwf._numerics.space_time.window_fit import Sums, WindowFit, add_window, fit_window
from xddwf._numerics.space_time.window_noise import WindowNoise
from xddwf._numerics.variance.known import NoiseModel
from xddwf._numerics.variance.table import KNOTS, Tabulated, VarianceTables, knot_levels


def window_batch(cells: int, width: int, length: int) -> int:
    """Return how many windows of `width` cells wait for their means to be smoothed together."""
    return min(batch_rows(length * width // 5), cells)


class SpaceTime:
    """The estimates of the cells of a `field`, whose h may be an `earlier` one."""

    def __init__(self, field: Field, earlier: Tabulated | None, has_errors: bool) -> None:
        self._field, self._earlier = field, earlier
        count, length = field.ratios.shape
        self._sums = Sums(has_errors, *np.zeros((4, count, length)))
        self._tables = VarianceTables(np.full((count, 2), np.nan), np.full((count, KNOTS), np.nan))
        self._cycles_used = np.zeros(count, np.int8)
        centres = field.grid.centres[field.live[field.grid.centres]]
        step = window_batch(field.grid.cells.size, field.grid.offsets.size, length)
        with workspace(24 * step * field.grid.offsets.size * length):  # 24 bytes a reading
            for start in range(0, centres.size, step):
                self._add(centres[start : start + step])

    def predictors(self) -> Predictors:
        """Return the cells' readings, for the gaps of their neighbours."""
        return Predictors(self._field.grid, self._field.ratios, self._field.weights > 0)

    def smooth(self, cells: Array, batch: Block) -> Fit:
        """Return the fit of the `batch` of these `cells`."""
        field, points = self._field, self._field.points(cells, batch)
        values, variances = (points.pack(a, 0.0) for a in self._averaged(cells))
        unread = np.where(field.live[cells, None], points.floors, points.values)
        values = np.where(points.pack(field.weights[cells], 0.0) > 0, values, unread)

        # A cell's own cycles serve only to fill its gaps.
        cycles = learn_cycles(points, values) if points.targets.size else no_cycles(len(cells))
        used = self._cycles_used[cells] | cycles.used * (points.counts < values.shape[1])
        tables = field.with_constants(cells, VarianceTables(*(a[cells] for a in self._tables)))
        ratios, means = Ratios(points, cycles.factor), Estimate(values, variances)
        return Fit(ratios, cycles._replace(used=used), tables, means)

    def _add(self, centres: Array) -> None:
        """Add the windows around these `centres` to the sums."""
        fits, correlations = zip(*map(self._shrink, centres), strict=True)
        means = self._smoothed_means(centres, fits, np.array(correlations))
        for row, fit in enumerate(fits):
            mean = Estimate(*(a[row].take(fit.site.columns) for a in means))
            add_window(fit, mean, self._field.constants, self._sums)

    def _shrink(self, cell: int) -> tuple[WindowFit, float]:
        window, (_, model, basis) = self._field.window(cell), self._field.method
        noise = WindowNoise(window, model)
        tables = noise.tables(self._earlier and self._earlier.take(window.site.rows))
        fit = fit_window(window, tables, noise.correlation, basis.periodic, self._field.constants)
        self._tables.ranges[cell], self._tables.variances[cell] = noise.ranges, fit.table.variances
        return fit, noise.correlation

    def _smoothed_means(
        self, centres: Array, fits: tuple[WindowFit, ...], correlations: Floats
    ) -> Estimate:
        """Smooth the windows' means as single series, with their stamps and their cycles."""
        means, weights = np.full((2, len(fits), self._field.ratios.shape[1]), np.nan)
        for row, one in enumerate(fits):
            means[row].put(one.site.columns, one.mean)
            weights[row].put(one.site.columns, one.mean_weights)
        block = self._field.block
        batch = Block(means, weights, times=block.times, clock=block.clock)
        model = NoiseModel(correlations=correlations)
        method = Method(Screening(tails="light"), model, self._field.method.basis)
        ranges, variances = (a[centres] for a in self._tables)
        known = Tabulated(knot_levels(ranges), variances + 1e-280)  # zero would pass for unknown
        fit = smooth_adaptively(batch, method, known)
        self._cycles_used[centres] = fit.cycles.used
        return Estimate(*map(fit.ratios.points.unpack, fit.means))

    def _averaged(self, cells: Array) -> Estimate:
        """Return the windows' mean for some `cells`. Its error includes how far they disagree."""
        sums, counts = self._sums, np.maximum(self._sums.counts[cells], 1)
        means = sums.estimates[cells] / counts
        if not sums.has_errors:
            return Estimate(means, np.zeros(means.shape))
        disagreement = np.maximum(sums.squares[cells] / counts - means**2, 0)
        return Estimate(means, sums.variances[cells] / counts + disagreement)
