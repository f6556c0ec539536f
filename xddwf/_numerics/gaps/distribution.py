"""The distribution of what is missing. All that is reported in a gap is read from it."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import row_counts
from xddwf._numerics.gaps.anomalies import Usual
from xddwf._numerics.gaps.known import Known
from xddwf._numerics.gaps.normal import Errors, Normals, conditional_normal, independent_normals
from xddwf._numerics.gaps.root import Root
from xddwf._numerics.gaps.scale import Lines, Scale, evaluate, expected, fit_scale, normal_scores
from xddwf._numerics.sampling.limits import Limits

# A meter's mean is that of its quantiles at these scores, which are taken a row at a time.
_NODES = normal_scores((np.arange(64) + 0.5) / 64).reshape(8, 8)
# That of a network's prediction is taken by Gauss-Hermite quadrature.
_HERMITE_NODES, _HERMITE_WEIGHTS = np.polynomial.hermite_e.hermegauss(12)
_HERMITE_WEIGHTS /= _HERMITE_WEIGHTS.sum()
#: Returns the normals for a row and the number of a term, if those are coupled to other series'.
Coupling = Callable[[int, int], Normals]
#: So many values are drawn at once, but at least so many draws.
AT_ONCE, FEWEST_DRAWS = 1 << 16, 8


class Helped(NamedTuple):
    """What a network predicts: values whose `roots` are normal. They have these `shares`."""

    shares: Floats
    roots: Estimate
    root: Root

    def at(self, part: slice, errors: Floats) -> Floats:
        """Return the values at a `part` of the targets, for columns of standard normal `errors`."""
        means, variances = (array[part, None] for array in self.roots)
        root = Root._make(array[part, None] for array in self.root)
        return root.undo(means + np.sqrt(variances) * errors)


@dataclasses.dataclass(frozen=True)
class Distribution:
    """A value at each target in a gap is what is `usual`, plus its size times an anomaly.

    That anomaly has a normal score, on one of the `lines` of a `scale`. If the series is `helped`,
    the value moves toward the same quantile of that prediction. No value passes its `limits`. In
    units of their deviation, the errors are the sum of some independent `terms`.
    """

    known: Known
    scores: Estimate
    terms: list[Errors]
    scale: Scale
    lines: Integers
    usual: Usual
    limits: Limits
    helped: Helped | None = None

    def mean(self) -> Floats:
        """Return the mean at each target."""
        usual, sizes = self.usual
        low, high = ((limit - usual) / (sizes + 1e-100) for limit in self.limits)
        means = usual + sizes * expected(self.scale, self.lines, self.scores, low, high)
        if self.helped:
            theirs = self._limited(slice(None), self.helped.at(slice(None), _HERMITE_NODES))
            means += self.helped.shares * ((theirs * _HERMITE_WEIGHTS).sum(axis=1) - means)
        for row, part in _meters(self.known):
            values = (self._values(part, nodes, row) for nodes in _NODES)
            means[part] = sum(columns.sum(axis=1) for columns in values) / _NODES.size
        return self.limits.apply(means)

    def quantiles(self, scores: Floats) -> Floats:
        """Return a row of the quantiles at each of these standard normal `scores`."""
        values = self._values(slice(None), scores)
        for row, part in _meters(self.known):
            values[part] = self._values(part, scores, row)
        return values.T

    def draws(
        self,
        row: int,
        entropy: list[int],
        count: int,
        *,
        paired: bool,
        coupling: Coupling | None = None,
    ) -> Iterator[Floats]:
        """Yield a `count` of joint draws at the targets of one `row`, as columns of a few arrays.

        If they are `paired`, each is followed by the one of opposite errors, which costs less.
        Draws of counts are rounded up or down at random, which keeps their mean.
        """
        part, is_meter = self.known.timetable.part(row), self.known.directions[row] != 0
        rounding, *randoms = np.random.default_rng(entropy).spawn(1 + len(self.terms))
        sources = [
            coupling(row, number) if coupling else functools.partial(independent_normals, random)
            for number, random in enumerate(randoms)
        ]
        pairs = () if is_meter else zip(self.terms, sources, strict=True)
        drawers = [term.drawer(row, part, normals) for term, normals in pairs]
        # The targets in one gap of a meter share their random numbers, and so stay in order.
        _, firsts, gaps = np.unique(self.known.timetable.before[part], True, True)
        shared = gaps if is_meter else np.arange(gaps.size)
        longest = max(gaps.size, *(term.lattice.unknown_counts[row] for term in self.terms))
        for first in range(0, count, step := max(AT_ONCE // longest, FEWEST_DRAWS)):
            shape = min(step, count - first), shared[-1] + 1
            if is_meter:
                errors = sources[0](firsts[:0], firsts[:0], firsts, shape[0])[-1][shared]
            else:
                errors = functools.reduce(np.add, (draw(shape[0]) for draw in drawers))
            for sign in (1, -1) if paired else (1,):
                values = self._values(part, sign * errors, row)
                if self.known.fit.ratios.points.are_counts[row, 0]:
                    values += rounding.random(shape).T[shared]
                    values = self._limited(part, np.floor(values))
                yield values

    def terms_with(self, errors: Errors, weights: Floats) -> list[Errors]:
        """Return the terms with one more, whose `errors` have these `weights` in the variance."""
        own = [term.times(np.sqrt(1 - weights)) for term in self.terms]
        return [*own, errors.times(np.sqrt(weights))]

    def _values(self, part: slice, errors: Floats, row: int | None = None) -> Floats:
        """Return the values that have columns of standard `errors`. A meter's `row` never turns."""
        means, variances = (array[part, None] for array in self.scores)
        scores = np.ascontiguousarray(means + np.sqrt(variances) * errors)
        values = evaluate(self.scale.to_anomalies, self.lines[part], scores)
        values *= self.usual.sizes[part, None]
        values += self.usual.values[part, None]
        values = self._limited(part, values)
        if self.helped:
            theirs = self._limited(part, self.helped.at(part, errors))
            values += self.helped.shares[part, None] * (theirs - values)
            values = self._limited(part, values)
        if row is not None and (direction := self.known.directions[row]):
            values = self._limited(part, direction * np.maximum.accumulate(direction * values))
        return values

    def _limited(self, part: slice, values: Floats) -> Floats:
        return Limits._make(limit[part, None] for limit in self.limits).apply(values)


#: Adds what other series saw to the distribution of a batch.
Helper = Callable[[Distribution], Distribution]


def distribution_of(known: Known, helper: Helper | None) -> Distribution:
    """Return the distribution in the gaps, given what is `known` and what any `helper` saw."""
    scores, errors = conditional_normal(known)
    rows, usual = known.timetable.rows, known.course.in_gaps
    found = Distribution(known, scores, [errors], known.scale, rows, usual, _limits(known))
    found = _with_nights(found) if known.of_readings else found
    return helper(found) if helper else found


def _with_nights(found: Distribution) -> Distribution:
    """Give structural zeros a scale of their own, on which each reading is independent.

    A sensor shows its offset and its noise there.
    """
    known, usual, sizes = found.known, *found.usual
    points, rows = known.fit.ratios.points, known.timetable.rows
    dark = points.present & (known.course.at_points.sizes == 0)
    strays = row_counts(dark & (points.values != known.fit.ratios.floors)) > 0
    if not (nights := (sizes == 0) & strays[rows]).any():
        return found
    of_nights = fit_scale(points.values, dark, known.limits.sides(points.values), 1.0 * strays)
    scale = Scale._make(
        Lines._make(map(np.concatenate, zip(*pair, strict=True)))
        for pair in zip(found.scale, of_nights, strict=True)
    )
    by_day = found.terms[0].times(1.0 - nights)
    terms = [by_day._replace(own=by_day.own + nights)]
    scores = Estimate(found.scores.values * ~nights, np.where(nights, 1.0, found.scores.variances))
    lines, as_read = rows + nights * len(dark), Usual(usual * ~nights, sizes + nights)
    return Distribution(known, scores, terms, scale, lines, as_read, found.limits)


def _meters(known: Known) -> list[tuple[int, slice]]:
    """Return the rows that never fall or never rise, each with its part of the targets."""
    rows = np.flatnonzero(known.directions * known.timetable.counts).tolist()
    return [(row, known.timetable.part(row)) for row in rows]


def _limits(known: Known) -> Limits:
    """Return the limits at each target. Those of a meter are the readings around it too."""
    points, timetable = known.fit.ratios.points, known.timetable
    limits = np.array([limit.take(timetable.rows) for limit in known.limits])
    for row, part in _meters(known):
        seen, far = points.readings.trusted[row], known.directions[row] * np.inf
        readings = np.r_[-far, points.readings.values[row, seen], far]
        before = points.stamps[seen].searchsorted(timetable.times[part])
        limits[:, part] = np.sort(readings[[before, before + 1]], axis=0).clip(*limits[:, part])
    return Limits(*limits)
