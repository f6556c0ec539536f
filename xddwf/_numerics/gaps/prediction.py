"""Predicting in gaps: from a series' own points, and from what other series saw."""

import functools
from collections.abc import Callable

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.gaps.along_time import Bridge
from xddwf._numerics.gaps.anomalies import Frame
from xddwf._numerics.gaps.known import Help, known_means, known_readings
from xddwf._numerics.gaps.spread import Spread

#: What other series predict for a fit, whose own bridge it is given.
Helper = Callable[[Fit, Bridge], Help]


class Prediction:
    """The `values` of a `fit` at the targets that are `in_gaps`, one after another.

    They are of its mean, or else `of_readings`. With a `helper`, the departure from what other
    series predict is bridged too, and the two predictions are blended.
    """

    def __init__(
        self, fit: Fit, in_gaps: Array, helper: Helper | None, of_readings: bool, has_errors: bool
    ) -> None:
        self._fit, self._of_readings, self.frame = fit, of_readings, Frame(fit, in_gaps)
        points, floors, rows = fit.ratios.points, fit.ratios.floors, self.frame.timetable.rows
        known = known_readings(fit) if of_readings else known_means(fit)
        self._own = Bridge(points, self.frame, known, has_errors=has_errors or bool(helper))
        self._bridges, self._weights = [self._own], [np.ones(rows.size)]
        self.values: Floats = floors[rows, 0] + self._own.heights
        if helper:
            others = helper(fit, self._own)
            departures = known._replace(heights=known.heights - others.at_points)
            self._bridges.append(Bridge(points, self.frame, departures, has_errors=True))
            self._blend(others.in_gaps)

    @functools.cached_property
    def of_ends(self) -> Floats:
        """The error variance that a gap has from resting on an estimate.

        That errs at the gap's ends. It is also smoother than the truth, by what the best smoother
        takes from a random walk: as much again in a long gap, and less in a short one.
        """
        variances = np.maximum(self._own.carried_variances(), 0.0)
        unresolved = np.sqrt(2 * self._own.semivariances()) * np.sqrt(variances)
        return np.asarray(variances + np.minimum(unresolved, variances))

    @property
    def variances(self) -> Floats:
        """The mean squared error apart from that."""
        return self._blended([spread.deviations for spread in self._spreads]) ** 2

    def errors_at(self, score: float) -> Floats:
        """Return the quantiles of those errors at a normal `score`, but none on its other side."""
        errors = self._blended([spread.at(score) for spread in self._spreads])
        return np.asarray(errors * (errors * score > 0))

    def draws(self, row: int, entropy: list[int], count: int) -> Floats:
        """Return a `count` of joint draws at the targets of one `row`, from this `entropy`."""
        part = slice(*np.searchsorted(self.frame.timetable.rows, [row, row + 1]))
        errors = [s.draw(row, part, np.random.default_rng(entropy), count) for s in self._spreads]
        return np.asarray(self.values[part] + self._blended(errors, part))

    def _blend(self, others: Estimate) -> None:
        """Move toward what `others` predict in the gaps, plus the departure from it."""
        theirs, extra = others.values + self._bridges[1].heights, np.nan_to_num(others.variances)

        # Both rest on the same ends, so the surer gets more than its precision would give it.
        alone, helped = (spread.deviations**2 for spread in self._spreads)
        first, second = alone + self.of_ends, helped + extra + self.of_ends
        shares = ~np.isnan(theirs) * (first / (np.hypot(first, second) + 1e-300)) ** 2
        self.values += shares * np.nan_to_num(theirs - self._own.heights)
        self._weights = [1 - shares, shares * np.sqrt(1 + extra / (helped + 1e-9 * extra + 1e-300))]

    @functools.cached_property
    def _spreads(self) -> list[Spread]:
        noise = functools.partial(_noise, self._fit)
        return [Spread(b, self._own, noise, of_readings=self._of_readings) for b in self._bridges]

    def _blended(self, errors: list[Floats], part: slice = slice(None)) -> Floats:
        return np.asarray(sum(f[part] * e for f, e in zip(self._factors, errors, strict=True)))

    @functools.cached_property
    def _factors(self) -> list[Floats]:
        """The weights of the bridges' errors, raised for the error of a cycle's unseen phases."""
        if not (cycles := self._fit.ratios.factor):
            return self._weights
        relative = cycles.relative_variances.take(self.frame.timetable.numbers)
        guessed = relative * self._own.heights**2
        first, *others = self._weights
        own = self._spreads[0].deviations ** 2 + 1e-12 * guessed + 1e-300
        return [first * np.sqrt(1 + guessed / own), *others]


def _noise(fit: Fit, heights: Floats) -> Floats:
    """Return the deviation of the noise at rows of `heights`."""
    lengths = np.where(fit.ratios.lengths > 0, heights.shape[1], 0)
    h = fit.tables.at(fit.ratios.floors + heights, lengths)
    return np.asarray(np.sqrt(np.maximum(h, 0.0)))
