"""What is carried into the gaps: the readings or the estimate of their mean, as scores."""

import functools
from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import row_extremes, row_means
from xddwf._numerics.gaps.anomalies import Course, Usual, usual_course
from xddwf._numerics.gaps.censoring import truncated
from xddwf._numerics.gaps.lattice import Timetable, depths_of, timetable_of
from xddwf._numerics.gaps.scale import Scale, evaluate, fit_scale
from xddwf._numerics.sampling.limits import Limits

# Readings at a limit are censored if they are this share of all, structural zeros aside.
_PILE = 0.02
#: A reading with under this share of the mean weight shapes no scale, and informs no other series.
SLIGHT = 0.25
# An estimate has plateaus, whose quantiles say little. So its scale has this share of their curve.
_OF_AN_ESTIMATE = 0.6


class Scores(NamedTuple):
    """Scores. Where `sides` is -1 or 1, one is the mean of those below or above its bound."""

    values: Floats
    bounds: Floats
    sides: Array


class Known(NamedTuple):
    """The `values` at the points of a `fit`, which are `of_readings` or else of their mean.

    `piles` holds the `limits` at which a row is censored, and `directions` marks any meters.
    """

    fit: Fit
    values: Floats
    of_readings: bool
    timetable: Timetable
    course: Course
    scale: Scale
    limits: Limits
    piles: Limits
    directions: Integers
    scores: Scores
    #: The variance of each row's anomalies, which is about that of a score of one.
    units: Floats
    #: That of the errors in its scores, if they are an estimate's.
    noise: Floats
    #: How deep in its gap each target lies, in slots.
    depths: Floats

    def in_time_order(self, row: int, at_points: Array, in_gaps: Array) -> tuple[Floats, Floats]:
        """Return the times of one row's points and targets together, and the values at them."""
        points, part = self.fit.ratios.points, self.timetable.part(row)
        times = np.append(points.times[row, : points.counts[row]], self.timetable.times[part])
        order = times.argsort(kind="stable")
        return times[order], np.append(at_points[row, : points.counts[row]], in_gaps[part])[order]

    def scores_at_points(self, values: Floats) -> Floats:
        """Return the scores of some `values` at the points."""
        return self._scores_of(values, np.arange(len(values)), self.course.at_points)

    def scores_in_gaps(self, values: Floats) -> Floats:
        """Return the scores of some `values` in the gaps."""
        usual = Usual._make(array[:, None] for array in self.course.in_gaps)
        return self._scores_of(values[:, None], self.timetable.rows, usual)[:, 0]

    def _scores_of(self, values: Floats, rows: Integers, usual: Usual) -> Floats:
        piles = Limits._make(limit[rows] for limit in self.piles)
        anomalies = usual.anomalies(piles.apply(values.copy()))
        return _scores(self.scale, rows, anomalies, piles.sides(values) * (usual.sizes > 0)).values


def known_of(fit: Fit, in_gaps: Array, limits: Limits | None) -> Known:
    """Return what predicts the targets `in_gaps`: readings within `limits`, or else the estimate.

    That is never censored, and is only kept within limits when it is reported.
    """
    points, of_readings = fit.ratios.points, limits is not None
    timetable, values = timetable_of(points, in_gaps), fit.means.values
    directions, far = points.readings.directions, np.full((len(values), 1), np.inf)
    piles = _piles(fit, limits, may_pile=directions == 0) if limits else Limits(-far, far)
    if of_readings:
        values = piles.apply(_readings(fit, piles))

    # An estimate is a curve times the cycles. And only in proportion to those does a lower pile
    # keep one score throughout.
    proportional = np.isfinite(piles.low[:, 0]) | (not of_readings)
    course = usual_course(fit, values, timetable, directions == 0, proportional)
    mean_of = functools.partial(row_means, lengths=timetable.counts, weights=course.weights)
    used = course.weights > SLIGHT * mean_of(course.weights)
    anomalies, sides = course.at_points.anomalies(values), piles.sides(values)
    bend = 1.0 if of_readings else _OF_AN_ESTIMATE
    scale = fit_scale(anomalies, used, sides, bend * (directions == 0))
    scores = _scores(scale, np.arange(len(values)), anomalies, sides * (course.weights > 0))
    units = mean_of(anomalies**2)[:, 0] + 1e-280
    noise = np.zeros(len(values))
    if not of_readings:
        # It lets noise through, and loses the signal that its residuals still share with it.
        residuals = course.at_points.anomalies(_readings(fit, piles)) - anomalies
        lost = np.maximum(mean_of(anomalies * residuals), 0.0)
        noise = (mean_of(course.at_points.relative(fit.means.variances)) + lost)[:, 0] / units
    known = fit, values, of_readings, timetable, course, scale, limits or piles, piles, directions
    return Known(*known, scores, units, noise, depths_of(timetable, course.weights))


def _scores(scale: Scale, rows: Integers, anomalies: Floats, sides: Array) -> Scores:
    scores = bounds = evaluate(scale.to_scores, rows, anomalies)
    if (censored := sides != 0).any():
        scores, zeros = bounds.copy(), np.zeros(np.count_nonzero(censored))
        beyond = truncated(Estimate(zeros, zeros + 1), bounds[censored], sides[censored])
        scores[censored] = beyond.values
    return Scores(scores, bounds, sides)


def _readings(fit: Fit, piles: Limits) -> Floats:
    """Return the readings, less any lone values, and nearer to their means if they are light.

    Above a pile, a shower is lone by nature. So it stays, up to twice the range of the others.
    """
    points, values = fit.ratios.points, fit.ratios.points.values.copy()
    if fit.lone is not None:
        least, greatest = np.hsplit(row_extremes(values - fit.lone, points.counts), 2)
        capped = np.minimum(values, 2 * greatest - least)
        values = np.where(np.isfinite(piles.low), capped, values - fit.lone)
    if points.batch.weights is not None:
        shares = np.minimum(points.weights / row_means(points.weights, points.counts), 1.0)
        values += (1 - shares) * (fit.means.values - values)
    return values


def _piles(fit: Fit, limits: Limits, may_pile: Array) -> Limits:
    """Return the `limits` at which readings pile up, apart from those at structural zeros."""
    ratios, sides = fit.ratios, fit.ratios.pack(1.0 * limits.sides(fit.ratios.points.values), 0.0)
    shares = (row_means((sides == s) * 1.0, ratios.lengths, ratios.baseline) for s in (-1, 1))
    low, high = ((share > _PILE) & (may_pile & (ratios.lengths > 0))[:, None] for share in shares)
    return Limits(np.where(low, limits.low, -np.inf), np.where(high, limits.high, np.inf))
