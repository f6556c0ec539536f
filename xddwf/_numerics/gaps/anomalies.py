"""A series as anomalies: its departures from what is usual at each time, in units of their size."""

import functools
import math
from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import inside, lanes, summed, where
from xddwf._numerics.core.local_mean import local_means, moving_sums
from xddwf._numerics.core.vectors import total
from xddwf._numerics.gaps.timetable import Timetable, timetable_of
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Factor

# Under a cycle, the usual level follows the mean over this many periods: long beside a spell of
# weather, and short beside a year.
_SEASON = 25
# The overall mean has this share in that.
_PRIOR = 0.01
# Anomalies grow as the cycle plus one of these: from a factor of it, as clouds are, to a term that
# is added. The first is taken unless it errs by this margin more.
_LEAST_SCALES, _MARGIN = (0.05, 1.0, 20.0), 1.3
# A baseline is faint below this share of what is usual over a day, or at least over so many points.
_FAINT, _NEARBY = 0.2, 33


class Sizes(NamedTuple):
    """What a baseline and cycles make of a height of one, and of an anomaly of one."""

    usual: Floats
    scales: Floats


class Frame:
    """What turns the heights of a `fit` into anomalies, at its points and at targets `in_gaps`.

    Only the anchors among the points say what the anomaly was, and have `weights`. At night there
    is none, and over a faint baseline, as at dusk, a small error in that would make a huge one.
    """

    def __init__(self, fit: Fit, in_gaps: Array) -> None:
        points, factor = fit.ratios.points, fit.ratios.factor
        self.targets = in_gaps
        self.timetable = timetable = timetable_of(points, in_gaps)
        self.counts: Integers = points.counts * (timetable.lengths > 0)
        #: Over how many slots each row's usual level is a mean.
        self.spans: Floats = np.maximum(self.counts, 1.0)
        # The cycles as the other periods show them, times the level of the season.
        cycle, cycle_in_gaps = points.ones, np.ones(timetable.rows.size)
        if factor:
            widths = _SEASON * fit.cycles.shortest / points.spacing.usual
            # The mean is taken twice, which is like taking it once and half as wide again.
            self.spans = np.where(widths > 0, np.minimum(1.5 * widths, self.spans), self.spans)
            cycle, seasons = np.empty(cycle.shape), np.ones(cycle.shape)
            given = fit.means.values, points.baseline, factor, timetable, self.counts
            _season_rows(*given, np.ceil(widths - 1e-6).astype(np.int64), seasons, cycle)
            at_points = functools.partial(timetable.pick, seasons)
            inner, nearest = timetable.between(at_points), at_points(timetable.before)
            cycle_in_gaps = np.where(np.isnan(inner), nearest, inner)
            cycle_in_gaps *= factor.at_targets.take(timetable.numbers)

        self.at_points = Sizes(*np.zeros((2, *cycle.shape)))
        self.weights: Floats = np.zeros(cycle.shape)
        least, trials = np.empty(len(cycle)), len(_LEAST_SCALES) if factor else 0
        heights = fit.means.values, fit.ratios.floors, points.baseline, cycle, _is_faint(points)
        _size_rows(*heights, points.counts, trials, least, self.at_points, self.weights)
        baseline = np.ones(timetable.rows.size)
        if points.batch.baseline is not None:
            baseline = points.baseline_at_targets().take(timetable.numbers)
        scales = baseline * (cycle_in_gaps + least[timetable.rows]) * (cycle_in_gaps > 0)
        self.in_gaps = Sizes(baseline * cycle_in_gaps, scales)

    def centred(self, heights: Floats) -> tuple[Floats, Floats]:
        """Return the column of usual heights, and the anomalies of `heights`, which may be NaN."""
        means, anomalies = np.empty((len(heights), 1)), np.empty(heights.shape)
        _centre_rows(heights, self.at_points, self.counts, means, anomalies)
        return means, anomalies

    def standardised(self, heights: Floats, power: int = 1) -> Floats:
        """Return `heights` at the points over their scales, or variances with a `power` of two."""
        ratios = np.empty(heights.shape)
        _standardise(heights.ravel(), self.at_points.scales.ravel(), power, ratios.ravel())
        return ratios


def _is_faint(points: Points) -> Array:
    baseline, counts = points.baseline, points.counts
    if points.batch.baseline is None or points.stamps.size < 2:
        return np.zeros(baseline.shape, bool)
    width = max(points.batch.clock.day / np.median(np.diff(points.stamps)), _NEARBY)
    return np.asarray(
        baseline < _FAINT * local_means(baseline, baseline, counts, math.ceil(width), 0.0)
    )


@kernel
def _season_rows(
    means: Floats,
    baseline: Floats,
    factor: Factor,
    timetable: Timetable,
    counts: Integers,
    widths: Integers,
    seasons: Floats,
    cycle: Floats,
) -> None:
    """Fill in the level of the `seasons` beside the overall one, and that times the `cycle`.

    It is the mean of the heights over their shapes, in windows of these `widths` in slots.
    """
    for i in range(len(means)):
        n, slots = counts[i] * (widths[i] > 0), timetable.slots[i]
        amounts, shapes = np.zeros(timetable.lengths[i]), np.zeros(timetable.lengths[i])
        for t in range(n):
            amounts[slots[t]] = max(means[i, t] - factor.floors[i, 0], 0.0)
            shapes[slots[t]] = baseline[i, t] * factor.at_points[i, t]
        overall = total(amounts) / total(shapes)
        if overall > 0.0:
            weight_sums = moving_sums(shapes, None, widths[i], _PRIOR)
            amounts = moving_sums(amounts, None, widths[i], _PRIOR)
            for slot in lanes(amounts.size):
                amounts[slot] /= weight_sums[slot]
            amounts = moving_sums(amounts, shapes, widths[i], _PRIOR)
            for t in range(n):
                seasons[i, t] = amounts[slots[t]] / weight_sums[slots[t]] / overall
        for t in lanes(cycle.shape[1]):
            left_out = max(factor.left_out[i, t], 1e-3) * seasons[i, t]
            cycle[i, t] = where(factor.at_points[i, t] > 0.0, left_out, 0.0)


@kernel
def _size_rows(
    means: Floats,
    floors: Floats,
    baseline: Floats,
    cycle: Floats,
    faint: Array,
    counts: Integers,
    trials: int,
    least: Floats,
    sizes: Sizes,
    weights: Floats,
) -> None:
    """Fill in the `sizes` and the `weights`, with the `least` scale of so many `trials`.

    That is the one whose anomalies lie most nearly on straight lines.
    """
    anomalies = np.empty(means.shape[1])
    for i in range(len(means)):
        n, heights, shapes, least_loss = counts[i], 0.0, 0.0, np.inf
        for t in lanes(n):
            sizes.usual[i, t] = usual = baseline[i, t] * cycle[i, t]
            weights[i, t] = where(faint[i, t], 0.0, usual > 0.0)
            heights, shapes = heights + (means[i, t] - floors[i, 0]) * inside(t), shapes + usual
        mean, least[i] = summed(heights) / (summed(shapes) + 1e-300), _LEAST_SCALES[0]
        for trial in range(trials):
            added, loss = _LEAST_SCALES[trial], 0.0
            for t in lanes(n):
                departure = means[i, t] - floors[i, 0] - sizes.usual[i, t] * mean
                scale = baseline[i, t] * (cycle[i, t] + added)
                anomalies[t] = where(weights[i, t] > 0.0, departure / scale, np.nan)
            for t in lanes(1, n - 1):
                bend = anomalies[t - 1] - 2 * anomalies[t] + anomalies[t + 1]
                bend *= baseline[i, t] * (cycle[i, t] + added)
                loss += where(bend == bend, bend * bend, 0.0)
            found = summed(loss) / where(trial > 0, 1.0, _MARGIN)
            if found < least_loss:
                least[i], least_loss = added, found
        for t in lanes(n):
            raised = where(cycle[i, t] > 0.0, cycle[i, t] + least[i], 0.0)
            sizes.scales[i, t], weights[i, t] = baseline[i, t] * raised, weights[i, t] * raised


@kernel
def _centre_rows(
    heights: Floats, sizes: Sizes, counts: Integers, means: Floats, anomalies: Floats
) -> None:
    for i in range(len(heights)):
        amount = size = 0.0
        for t in lanes(counts[i]):
            known = (heights[i, t] == heights[i, t]) & (sizes.usual[i, t] > 0.0)
            amount += where(known, heights[i, t], 0.0)
            size += where(known, sizes.usual[i, t], 0.0)
        means[i, 0] = mean = summed(amount) / (summed(size) + 1e-300)
        for t in lanes(heights.shape[1]):
            departure, scale = heights[i, t] - mean * sizes.usual[i, t], sizes.scales[i, t]
            anomalies[i, t] = where(scale > 0.0, departure / scale, 0.0)


@kernel
def _standardise(heights: Floats, scales: Floats, power: int, ratios: Floats) -> None:
    for t in lanes(heights.size):
        scale = scales[t] * where(power > 1, scales[t], 1.0)
        ratios[t] = where(scale > 0.0, heights[t] / scale, 0.0)
