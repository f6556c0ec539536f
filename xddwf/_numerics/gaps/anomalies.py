"""The usual course of a series. An anomaly is a departure from it, over the usual size of one."""

import functools
import math
from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, where
from xddwf._numerics.core.local_mean import local_means, moving_sums
from xddwf._numerics.core.rows import leading, row_counts, row_extremes, row_means, row_sums
from xddwf._numerics.core.vectors import total
from xddwf._numerics.gaps.lattice import Timetable
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Factor

# Under a cycle, the usual level follows the mean over this many periods: long beside a spell of
# weather, and short beside a year.
_SEASON = 25
# The overall mean has this share in that.
_PRIOR = 0.01
# At no phase of a cycle are departures smaller than this share of their mean size.
_LEAST_SIZE = 0.05
# But where a cycle is below this share of its mean, it is night, and a sensor shows its offset.
_DARK = 0.03
# A baseline is faint below this share of what is usual over a day, or at least over so many points.
_FAINT, _NEARBY = 0.2, 33


class Usual(NamedTuple):
    """The usual `values`, and the `sizes` of departures, which are zero at structural zeros."""

    values: Floats
    sizes: Floats

    def anomalies(self, values: Floats) -> Floats:
        """Return the anomalies of some `values`; zero at structural zeros."""
        return _over((values - self.values).ravel(), self.sizes.ravel()).reshape(values.shape)

    def relative(self, variances: Floats) -> Floats:
        """Return the variances of the anomalies of values that have these `variances`."""
        return _over(variances.ravel(), (self.sizes**2).ravel()).reshape(variances.shape)


@kernel
def _over(values: Floats, sizes: Floats) -> Floats:
    quotients = np.empty(values.size)
    for t in lanes(values.size):
        quotients[t] = where(sizes[t] > 0.0, values[t] / sizes[t], 0.0)
    return quotients


class Course(NamedTuple):
    """What is usual `at_points` and `in_gaps`. Each row's level is a mean over so many `spans`.

    Only the anchors among the points say what the anomaly was, and have `weights`. At night there
    is none, and over a faint baseline, as at dusk, a small error in that would make a huge one.
    """

    at_points: Usual
    in_gaps: Usual
    weights: Floats
    spans: Floats


def usual_course(
    fit: Fit, values: Floats, timetable: Timetable, cyclic: Array, proportional: Array
) -> Course:
    """Return the course of some `values` at the points of a `fit`, and in the `timetable`'s gaps.

    The rows that are `cyclic` follow the fit's cycles. Their departures may grow with those, as
    clouds' do, or be added to them, or lie between; unless they must be `proportional`.
    """
    points, floors, rows = fit.ratios.points, fit.ratios.floors, timetable.rows
    cycle, cycle_in_gaps, spans = _cycles(fit, timetable, cyclic)
    if not proportional.all():
        darkest = _DARK * (~proportional & _has_offset_nights(cycle, points.present))
        cycle = np.where(cycle < darkest[:, None], 0.0, cycle)
        cycle_in_gaps[cycle_in_gaps < darkest[rows]] = 0.0
    counts, shapes, baseline = timetable.counts, points.baseline * cycle, np.ones(rows.size)
    is_lit = shapes > 0
    heights = row_sums(values - floors, counts, is_lit.astype(float))
    levels = heights / (row_sums(shapes, counts) + 1e-300)
    usual = floors + levels * shapes
    anchors = is_lit & leading(counts, values.shape[1]) & ~_is_faint(points)
    line = np.array([0.0, 1.0, _LEAST_SIZE]).repeat(len(values)).reshape(3, -1, 1)
    if not proportional.all():
        departures = np.abs(values - usual) / (points.baseline + 1e-100)
        found = _line_of_sizes(departures, cycle, 1.0 * anchors, counts)
        line[:, ~proportional] = found[:, ~proportional]

    def sizes(cycle: Floats, intercept: Floats, slope: Floats, least: Floats) -> Floats:
        found = slope * cycle
        found += intercept
        return np.where(cycle > 0, np.maximum(found, least, out=found), 0.0)

    if points.batch.baseline is not None:
        baseline = points.baseline_at_targets().take(timetable.numbers)
    sizes_in_gaps = baseline * sizes(cycle_in_gaps, *line[..., 0].take(rows, axis=1))
    in_gaps = Usual(floors.take(rows) + levels.take(rows) * baseline * cycle_in_gaps, sizes_in_gaps)
    at_points = sizes(cycle, *line)
    return Course(Usual(usual, points.baseline * at_points), in_gaps, anchors * at_points, spans)


def _has_offset_nights(cycle: Floats, present: Array) -> Array:
    """Say which rows' `cycle` is mostly above zero where it is dark. In others, that is dusk."""
    zeros, dark = (row_counts(present & mask) for mask in (cycle == 0, cycle < _DARK))
    return np.asarray(2 * zeros < dark)


def _line_of_sizes(departures: Floats, cycle: Floats, used: Array, counts: Integers) -> Floats:
    """Regress `departures` over their mean on the `cycle`. Return intercept, slope and least."""
    mean = functools.partial(row_means, lengths=counts, weights=used)
    middle, ends = mean(cycle), row_extremes(cycle, counts)
    swings = cycle - middle
    slopes = mean(swings * departures) / (mean(departures) + 1e-300) / (mean(swings**2) + 1e-6)
    first, last = np.hsplit(np.maximum(1 + slopes * (ends - middle), _LEAST_SIZE), 2)
    slopes = (last - first) / (ends[:, 1:] - ends[:, :1] + 1e-9)
    return np.array([first - slopes * ends[:, :1], slopes, np.minimum(first, last)])


def _cycles(fit: Fit, timetable: Timetable, cyclic: Array) -> tuple[Floats, Floats, Floats]:
    """Return the cycles as other periods show them, times the level of the season.

    They are given at the points and in the gaps, and then come the spans of that level.
    """
    points, factor, spans = fit.ratios.points, fit.ratios.factor, np.maximum(timetable.lengths, 1.0)
    if not factor:
        return points.ones, np.ones(timetable.rows.size), spans
    widths = cyclic * _SEASON * fit.cycles.shortest / points.spacing.usual
    # The mean is taken twice, which is like taking it once and half as wide again.
    spans = np.where(widths > 0, np.minimum(1.5 * widths, spans), spans)
    cycle, seasons = np.empty(points.values.shape), np.ones(points.values.shape)
    given = fit.means.values, points.baseline, factor, timetable
    _season_rows(*given, np.ceil(widths - 1e-6).astype(np.int64), seasons, cycle)
    in_gaps = timetable.between(seasons) * factor.at_targets.take(timetable.numbers)
    cycle[~cyclic], in_gaps[~cyclic[timetable.rows]] = 1.0, 1.0
    return cycle, in_gaps, spans


def _is_faint(points: Points) -> Array:
    baseline, counts = points.baseline, points.counts
    if points.batch.baseline is None or points.stamps.size < 2:
        return np.zeros(baseline.shape, bool)
    width = max(points.batch.clock.day / np.median(np.diff(points.stamps)), _NEARBY)
    return baseline < _FAINT * local_means(baseline, baseline, counts, math.ceil(width), 0.0)


@kernel
def _season_rows(
    means: Floats,
    baseline: Floats,
    factor: Factor,
    timetable: Timetable,
    widths: Integers,
    seasons: Floats,
    cycle: Floats,
) -> None:
    """Fill in the level of the `seasons` beside the overall one, and that times the `cycle`.

    It is the mean of the heights over their shapes, in windows of these `widths` in slots.
    """
    for i in range(len(means)):
        n, slots = timetable.counts[i] * (widths[i] > 0), timetable.slots[i]
        amounts, shapes = np.zeros(timetable.lengths[i]), np.zeros(timetable.lengths[i])
        for t in range(n):
            amounts[np.uint64(slots[t])] = max(means[i, t] - factor.floors[i, 0], 0.0)
            shapes[np.uint64(slots[t])] = baseline[i, t] * factor.at_points[i, t]
        overall = total(amounts) / total(shapes)
        if overall > 0.0:
            weight_sums = moving_sums(shapes, None, widths[i], _PRIOR)
            amounts = moving_sums(amounts, None, widths[i], _PRIOR)
            for slot in lanes(amounts.size):
                amounts[slot] /= weight_sums[slot]
            amounts = moving_sums(amounts, shapes, widths[i], _PRIOR)
            for t in range(n):
                own = np.uint64(slots[t])
                seasons[i, t] = amounts[own] / (weight_sums[own] * overall)
        for t in lanes(cycle.shape[1]):
            left_out = max(factor.left_out[i, t], 1e-3) * seasons[i, t]
            cycle[i, t] = where(factor.at_points[i, t] > 0.0, left_out, 0.0)
