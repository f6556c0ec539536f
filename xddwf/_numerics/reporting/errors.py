"""The estimate at the reported times with its errors, which are put together here alone.

The estimate is a floor plus a baseline times a curve, plus any lone value. So its error variance is
the sum of three terms:

- the curve's, times the square of the baseline. A smoother gives it as the noise that it lets
  through, and winsorising inflates it;
- the baseline's, as far as that was learned, times the square of the curve;
- that of a lone value, which is as unsure as one reading.

In a gap, the error of the prediction comes on top, which may be skewed. For data with zeros, the
upper bound is that of Wilson's score interval, which does not shrink to zero with the estimate.
"""

import functools

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.rows import row_extremes, row_means
from xddwf._numerics.gaps.distribution import Helper, distribution_of
from xddwf._numerics.gaps.known import Known, known_of
from xddwf._numerics.gaps.lattice import lattice_of
from xddwf._numerics.reporting.targets import Targets
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Factor
from xddwf._numerics.variance.table import extrapolate, knot_levels

# So many structural zeros prove that the mean is zero there, as the nights of a season do.
_PROOF = 1000
# Unseen changes add up to so many error variances, and half as many at this rate of events.
_UNSEEN, _SPARSE = 3.0, 0.05


class Means:
    """The `values` of a `fit` at its `targets`, with those of any `helper` in the gaps.

    Readings that are `unsmoothed` stand as they are, and each is as unsure as one reading.
    """

    def __init__(self, fit: Fit, targets: Targets, helper: Helper | None) -> None:
        self._fit, self._targets, self._gaps = fit, targets, None
        if (in_gaps := targets.in_gaps).any():
            self._gaps = distribution_of(known_of(fit, in_gaps, None), helper)
        self._curve = targets.read(fit.means.values, self._gaps.mean() if self._gaps else 0.0)
        self.values = self._curve if fit.lone is None else self._curve + targets.read(fit.lone, 0.0)
        self.unsmoothed = targets.unsmoothed()
        if self.unsmoothed is not None:
            self.values = np.where(np.isnan(self.unsmoothed), self.values, self.unsmoothed)

    def variances(self) -> Floats:
        """Return the whole error variance."""
        variances = self._symmetric.copy()
        if self._gaps:
            lower, upper = self._gaps.quantiles(np.array([-1.0, 1.0]))
            variances[self._targets.in_gaps] += ((upper - lower) / 2) ** 2
        return variances

    def bound(self, score: float) -> Floats:
        """Return the bound of an interval at this normal `score`."""
        bounds = score * self._deviations
        steps = _event_steps(self._fit, self._curve, self._symmetric) if score > 0 else None
        if steps is not None:
            lift = score**2 / 2 * steps
            bounds = lift + np.sqrt(bounds**2 + lift**2)
        if self._gaps:
            in_gaps, side = self._gaps.known.timetable.numbers, np.sign(score)
            errors = self._gaps.quantiles(np.array([score]))[0] - self._curve.take(in_gaps)
            squares = bounds.take(in_gaps) ** 2 + np.maximum(side * errors, 0) ** 2
            bounds.put(in_gaps, side * np.sqrt(squares))
        if self.unsmoothed is not None:
            bounds = np.where(np.isnan(self.unsmoothed), bounds, score * np.sqrt(self._symmetric))
        bounds += self.values
        return np.asarray(bounds)

    @functools.cached_property
    def _deviations(self) -> Floats:
        return np.sqrt(self._symmetric * _sparse_factors(self._fit.ratios.points))

    @functools.cached_property
    def _symmetric(self) -> Floats:
        """The sum of the three terms."""
        fit, targets, points = self._fit, self._targets, self._fit.ratios.points
        in_gaps = _of_ends(self._gaps.known) if self._gaps else 0.0
        variances = targets.read(fit.means.variances, in_gaps)
        if fit.inflations is not None:
            variances = variances * fit.inflations
        if (relative := points.batch.relative_variances) is not None:  # of a panel's common curve
            variances = variances + relative * (self._curve - points.floors) ** 2
        if fit.ratios.factor:
            variances = variances + _cycle_variances(fit, fit.ratios.factor, self._curve)
        if fit.lone is not None:
            variances = variances + targets.read(_lone_variances(fit, fit.lone), 0.0)
        if self.unsmoothed is not None:
            kept = ~np.isnan(self.unsmoothed)
            h = fit.tables.at(np.nan_to_num(self.unsmoothed), kept.any(axis=1) * kept.shape[1])
            variances = np.where(kept, h / row_means(points.weights, points.counts), variances)
        return np.asarray(np.maximum(variances, 0.0))  # which rounding may have undercut


def _of_ends(known: Known) -> Floats:
    """Return the error variances of an estimate, on straight lines through its gaps."""
    timetable, (at_points, in_gaps, weights, _) = known.timetable, known.course
    relative = at_points.relative(known.fit.means.variances)
    lines = lattice_of(relative, weights, np.zeros(weights.shape, bool), timetable).values
    return np.asarray(timetable.read(lines) * in_gaps.sizes**2)


def _cycle_variances(fit: Fit, cycles: Factor, means: Floats) -> Floats:
    """Return what the error of the `cycles` adds to that of the `means`."""
    points = fit.ratios.points
    noise = fit.tables.at(means, np.where(fit.cycles.used, means.shape[1], 0))
    noise *= cycles.leverages / row_means(points.weights, points.counts)
    noise *= means > cycles.floors
    return noise


def _lone_variances(fit: Fit, heights: Floats) -> Floats:
    """Return h over the weight at each lone value, which may lie far above the knots."""
    points, variances = fit.ratios.points, np.zeros(heights.shape)
    for row in np.flatnonzero(heights.any(axis=1)).tolist():
        lone = heights[row] != 0
        readings = points.values[row, lone]
        table = knot_levels(fit.tables.ranges[row]), fit.tables.variances[row]
        h = fit.law(readings) if fit.law else extrapolate(*table, readings)
        variances[row, lone] = h / points.weights[row, lone]
    return variances


def _sparse_factors(points: Points) -> Floats:
    """Return the column by which error variances grow, as rare events hide what their rate does."""
    sizes = points.event_sizes
    rates = row_means(points.values, points.counts) / np.where(sizes > 0, sizes, np.inf)
    return np.asarray(1 + (sizes > 0) * _UNSEEN * np.hypot(1, rates / _SPARSE) ** -2)


def _event_steps(fit: Fit, means: Floats, variances: Floats) -> Floats | None:
    """Return how far one more event would raise the reported `means`; None without zeros.

    An event is as large as the least reading above zero. The rise is the error variance over the
    mean, as for counts. It is at least an event's share in the series' mean and in its cycles.
    """
    points, factor, sizes = fit.ratios.points, fit.ratios.factor, fit.ratios.points.event_sizes
    lowest, greatest = np.hsplit(row_extremes(points.values, points.counts), 2)
    sizes = np.where((sizes == 0) & (lowest == 0), greatest, sizes)  # a single event
    if fit.law and (blank := (lowest == 0) & (greatest == 0) & (points.counts[:, None] > 0)).any():
        slope = np.diff(fit.law(np.array([0.0, 1e-9])))[0] / 1e-9
        sizes[blank] = max(slope, 0.0)  # without an event, only a known h tells its size
    if not sizes.any():
        return None
    least = 1 / np.maximum(points.counts, 1)[:, None] + (factor.leverages if factor else 0.0)
    steps = np.sqrt(variances + 1e-300)
    np.divide(variances, np.maximum(means, steps, out=steps), out=steps)
    steps.clip(least * sizes, sizes, out=steps)
    is_proven = (points.counts - fit.ratios.counts >= _PROOF)[:, None] & (means <= 0)
    if points.batch.baseline is not None and points.batch.floors is None:  # no panel has shaped it
        given = points.baseline_at_targets() if points.targets.size else points.readings.baseline
        is_proven |= given == 0
    return np.where(is_proven, 0.0, steps)
