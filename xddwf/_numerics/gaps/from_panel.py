"""Predicting a series of a panel by regression on those that predict it best.

A gap's own ends already say what its slow changes were. So the regression is fitted to changes
about as quick as the series' gaps are long.
"""

import math

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.local_mean import local_means
from xddwf._numerics.core.rows import matrix_product
from xddwf._numerics.gaps.known import Help, Known, between_stamps, known_of
from xddwf._numerics.gaps.kriging import cholesky, impute, moments, solve
from xddwf._numerics.sampling.limits import GivenLimits, limits_of

#: Larger panels have their common curve.
MOST_PARTNERS = 1024
# So many partners are used at most, and each needs so many times in common with the series.
_MOST_USED, _TIMES_EACH = 12, 10
# Partners are chosen by their departures from a mean of so many stamps. Every so many of those
# count as independent.
_CHOOSING_WIDTH, _DEPENDENT = 33, 2
# The regression's changes are from a mean that is this many times as wide as gaps are deep.
_WIDTHS = 20
# A local mean has this share of the overall one, which takes over in a long gap.
_PRIOR = 0.01


def shared_anomalies(fit: Fit, limits: GivenLimits) -> Floats:
    """Return what each series shows its partners: its anchors' anomalies, of size one, or NaN."""
    points = fit.ratios.points
    shared = np.full(points.values.shape, np.nan)
    if (usable := np.broadcast_to((fit.ratios.lengths > 0)[:, None], shared.shape)).any():
        known = known_of(fit, usable, limits_of(points, limits))
        shared[usable] = _at_stamps(known)[usable]
    return shared


def _at_stamps(known: Known) -> Floats:
    anomalies = known.anomalies / np.sqrt(known.units[:, None])
    return known.fit.ratios.points.unpack(np.where(known.course.weights > 0, anomalies, np.nan))


class Partners:
    """The series of one panel, from the anomalies that they have `shared`."""

    def __init__(self, shared: Array) -> None:
        self._anomalies, self._quick = shared, np.empty(shared.shape, np.float32)
        for row, anomalies in enumerate(shared):
            self._quick[row] = anomalies - _slow(anomalies[None], _CHOOSING_WIDTH)

    def help(self, known: Known) -> Help:
        """Return what the partners predict for the series that are `known`."""
        points, timetable, anomalies = known.fit.ratios.points, known.timetable, _at_stamps(known)
        predicted = np.full((2, *anomalies.shape), np.nan)
        for row in np.unique(timetable.rows).tolist():
            if (chosen := self._best_for(anomalies[row])).size:
                width = _WIDTHS * known.depths[timetable.part(row)].mean()
                width = max(min(width, points.stamps.size), 3)
                predicted[:, row] = self._regressed(anomalies[row], chosen, width)
        predicted[0] *= np.sqrt(known.units[:, None])
        at_points = known.course.at_points.plus(points.pack(predicted[0], np.nan))
        in_gaps, variances = (between_stamps(points, a).take(timetable.numbers) for a in predicted)
        scores = known.scores_in_gaps(known.course.in_gaps.plus(in_gaps))
        return Help(known.scores_at_points(at_points).values, Estimate(scores, variances))

    def _best_for(self, own: Floats) -> Integers:
        """Return the partners that say most of a series' gaps. It is itself never seen in those."""
        known, quick = ~np.isnan(own), own - _slow(own[None], _CHOOSING_WIDTH)[0]
        squared, overlaps, coverages = _likeness(quick, self._quick)
        is_real = squared * overlaps > _DEPENDENT * 2 * np.log(len(squared) + 1)
        worth = squared * coverages * is_real
        best = np.argsort(-worth, kind="stable")[: min(_MOST_USED, known.sum() // _TIMES_EACH)]
        return np.asarray(best[worth[best] > 0])

    def _regressed(self, own: Floats, chosen: Integers, width: float) -> tuple[Floats, Floats]:
        """Return the prediction at each stamp, and the variance that absent partners add."""
        anomalies = np.vstack([own, self._anomalies[chosen]])
        slow, missing = _slow(anomalies, width), np.isnan(anomalies) * 1.0
        changes = np.nan_to_num(anomalies - slow)
        covariance = _covariance(changes, missing)
        slopes = covariance[0, 1:].copy()
        solve(cholesky(covariance, np.arange(1, len(anomalies))), slopes)

        # A partner's own gap gets what the other partners saw.
        precision = as_floats(np.linalg.inv(covariance[1:, 1:]))
        impute(changes[1:], missing[1:], precision, np.zeros(chosen.size))
        values = matrix_product(slopes[None], slow[1:] + changes[1:])[0]
        unseen = matrix_product((slopes**2 / precision.diagonal())[None], missing[1:])[0]
        extra = np.maximum(unseen - unseen.mean(where=~np.isnan(own)), 0.0)
        return np.where(missing[1:].all(axis=0), np.nan, values), extra


def _slow(anomalies: Array, width: float) -> Floats:
    """Return the local means of some rows of `anomalies`, which are NaN in their gaps."""
    seen, lengths = ~np.isnan(anomalies), np.full(len(anomalies), anomalies.shape[1])
    known = as_floats(np.nan_to_num(anomalies))
    return local_means(known, seen * 1.0, lengths, math.ceil(width), _PRIOR)


def _covariance(changes: Floats, missing: Floats) -> Floats:
    """Return the covariance of some rows of `changes`, by one round of the EM algorithm.

    Its diagonal is raised by about the error of an entry, as in ridge regression.
    """
    completed, unexplained = changes.copy(), np.zeros(len(changes))
    counts, covariance = (1 - missing).sum(axis=1), np.empty((len(changes), len(changes)))
    for is_imputed in (False, True):
        if is_imputed:
            impute(completed, missing, as_floats(np.linalg.inv(covariance)), unexplained)
        covariance = moments(completed, completed.shape[1])
        raised = (1 + len(changes) / counts) * (covariance.diagonal() + unexplained) + 1e-280
        np.fill_diagonal(covariance, raised)
        covariance /= changes.shape[1]
    return covariance


@kernel
def _likeness(own: Floats, others: Array) -> Floats:
    """Return each other row's squared correlation, its times in common, and its times in gaps."""
    found = np.zeros((3, len(others)))
    for j in range(len(others)):
        products = ours = theirs = both = in_gaps = 0.0
        for t in range(own.size):
            one, other = own[t], others[j, t]
            if np.isnan(one):
                in_gaps += not np.isnan(other)
            elif not np.isnan(other):
                products, both = products + one * other, both + 1.0
                ours, theirs = ours + one * one, theirs + other * other
        found[0, j] = products / (ours + 1e-300) * products / (theirs + 1e-300)
        found[1, j], found[2, j] = both, in_gaps
    return found
