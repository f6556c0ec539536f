"""The normal distribution of the scores in the gaps, under one autoregression."""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes
from xddwf._numerics.core.local_mean import moving_sums
from xddwf._numerics.core.rows import row_counts, row_means
from xddwf._numerics.core.vectors import total
from xddwf._numerics.gaps.autoregression import Autoregressions, fit_autoregressions
from xddwf._numerics.gaps.bands import correlate
from xddwf._numerics.gaps.calibration import depth_factors
from xddwf._numerics.gaps.censoring import fit_censored
from xddwf._numerics.gaps.conditioning import Conditional, band_of, condition
from xddwf._numerics.gaps.known import Known, Scores
from xddwf._numerics.gaps.lattice import Lattice, Timetable, lattice_of
from xddwf._numerics.gaps.scale import expected
from xddwf._numerics.gaps.volatility import local_innovations

# Where no anchor says what the level is, it has this variance. That of the scores is about one.
_UNSEEN_LEVEL = 0.25
# A gap's ends no longer tell of a cycle at a depth of this share of its period.
_DEEP = 0.1

#: Is given some slots, stretches and targets of one row, and a count. For each of the three, it
#: returns so many new columns of independent standard normals.
Normals = Callable[[Integers, Integers, Integers, int], list[Floats]]


def independent_normals(
    random: np.random.Generator, slots: Integers, stretches: Integers, targets: Integers, count: int
) -> list[Floats]:
    """Return `Normals` that owe nothing to those of any other row."""
    *stops, size = np.cumsum([slots.size, stretches.size, targets.size])
    return np.split(np.ascontiguousarray(random.standard_normal((count, size)).T), stops)


class Errors(NamedTuple):
    """How the scores at the targets differ from their means: by three independent terms.

    The first is `of_process` times the error at one of the `slots` of a `lattice`, if the
    innovations of its `process` had variance one. The second, of deviation `of_level`, is shared by
    the targets in one of the `stretches` of a row. The third, of deviation `own`, by none.
    """

    lattice: Lattice
    process: Autoregressions
    slots: Integers
    stretches: Integers
    of_process: Floats
    of_level: Floats
    own: Floats

    def times(self, factors: Floats) -> "Errors":
        """Return the errors, multiplied by these `factors`."""
        terms = {name: factors * getattr(self, name) for name in ("of_process", "of_level", "own")}
        return self._replace(**terms)

    def drawer(self, row: int, part: slice, normals: Normals) -> Callable[[int], Floats]:
        """Return what makes so many joint draws, as columns, at the `part` of a `row`'s targets."""
        band, stretches = band_of(self.lattice, self.process, row), self.stretches[part]
        # The last is a spare, for the targets that need none.
        slots = np.append(band.slots, self.lattice.lengths[row])
        places, apart = band.slots.searchsorted(self.slots[part]), np.flatnonzero(self.own[part])

        def draw(count: int) -> Floats:
            at_slots, levels, singles = normals(slots, np.arange(stretches[-1] + 1), apart, count)
            correlate(band, at_slots[:-1])
            errors = self.of_process[part, None] * at_slots[places]
            errors += self.of_level[part, None] * levels[stretches]
            errors[apart] += self.own[part][apart, None] * singles
            return np.asarray(errors)

        return draw


def conditional_normal(known: Known, departures: Floats | None = None) -> tuple[Estimate, Errors]:
    """Return the distribution of the scores in the gaps, and their errors over their deviation.

    Any `departures` from what other series predict take the place of the scores, and may be NaN.
    """
    scores, is_own = known.scores, departures is None
    if departures is not None:
        scores = Scores(departures, departures, 0 * scores.sides)
    timetable, rows, censored = known.timetable, known.timetable.rows, scores.sides != 0
    censored_counts = row_counts(censored)
    is_censored = censored_counts > 0
    lattice = lattice_of(scores.values, known.course.weights, censored, timetable)
    mean_of = functools.partial(row_means, lengths=lattice.lengths, weights=lattice.weights)
    centres = mean_of(lattice.values)[:, 0] * ~is_censored  # censored scores are standard already
    lattice.values[:] -= centres[:, None]
    process = _fitted(known, lattice, scores, np.flatnonzero(is_censored))
    found = condition(lattice, process)
    means, loadings = centres[rows] + timetable.read(found.means), timetable.read(found.loadings)
    of_levels = _level_variances(lattice, process, found, np.ceil(known.course.spans))
    if is_own:
        spreads = np.where(is_censored, 1.0, mean_of(lattice.values**2)[:, 0] + known.noise)
        means += loadings * _shifts(known, centres, spreads + mean_of(of_levels)[:, 0])[rows]

    # Where most is censored, the scores are too little known to check the process.
    is_checked = censored_counts <= lattice.anchor_counts / 2
    checked = lattice._replace(lengths=lattice.lengths * is_checked)
    factors = depth_factors(checked, process, known.noise, rows, known.depths)
    if known.of_readings:  # an estimate is calm or rough by how it was smoothed
        local = local_innovations(checked, process, found.means)
        drifts, volatilities = map(timetable.read, local)
        means += loadings * drifts / process.filters.sum(axis=1).clip(1e-6)[rows]
        factors += np.minimum(factors, 1.0) * (volatilities - 1)  # an excess has another cause
    slots, of_process = _unsure_slots(timetable, found), timetable.read(found.variances)
    own = factors * _between_slots(known, process, of_process) + is_own * _of_unseen_phases(known)
    of_level = loadings * np.sqrt(timetable.read(of_levels))
    shares = of_process / (timetable.pick(found.variances, slots) + 1e-300)
    deviations = np.sqrt(factors * shares * process.variances[rows]), of_level, np.sqrt(own)
    stretches = (timetable.positions / known.course.spans[rows]).astype(np.int64)
    errors = Errors(lattice, process, slots, stretches, *deviations)
    variances = factors * of_process + of_level**2 + own
    return Estimate(means, variances), errors.times(1 / np.sqrt(variances + 1e-300))


def _fitted(known: Known, lattice: Lattice, scores: Scores, rows: Integers) -> Autoregressions:
    """Return the process of each row of the `lattice`, and fill in the sites of censored `rows`."""
    points = known.fit.ratios.points
    periods = np.array(points.batch.clock.periods) / points.spacing.usual[:, None]
    process = fit_autoregressions(lattice, periods, known.noise)
    if rows.size:
        own = Lattice._make(array[rows] for array in lattice)
        bounds, sides = np.zeros(own.values.shape), np.zeros(own.values.shape, np.int8)
        places = np.nonzero(scores.sides[rows])
        slots = places[0], known.timetable.slots[rows][places]
        bounds[slots], sides[slots] = scores.bounds[rows][places], scores.sides[rows][places]
        fitted = fit_censored(own, bounds, sides, periods[rows])
        for whole, part in zip((*lattice, *process), (*own, *fitted), strict=True):
            whole[rows] = part
    return process


def _shifts(known: Known, means: Floats, variances: Floats) -> Floats:
    """Return how far each row's normal scores must move, for its anomalies' mean to be zero.

    So a long gap gets the usual values on average, even if the scores are not quite normal.
    """
    anchors, counts = (known.course.weights > 0).astype(float), known.timetable.counts
    usual, sizes = (row_means(array, counts, anchors) for array in known.course.at_points)
    low, high = (((limit - usual) / sizes)[:, 0] for limit in known.limits)
    rows, shifts = np.arange(len(counts)), np.zeros(len(counts))
    for _ in range(2):  # by Newton's method
        trials = (Estimate(means + shifts + step, variances) for step in (0.0, 0.01))
        here, near = (expected(known.scale, rows, trial, low, high) for trial in trials)
        slopes = np.maximum((near - here) / 0.01, np.abs(here)) + 1e-300
        shifts = np.clip(shifts - here / slopes, -0.5, 0.5)
    return shifts


def _between_slots(known: Known, process: Autoregressions, of_process: Floats) -> Floats:
    """Return the variance of a Brownian bridge between slots. A reading has noise even there."""
    shares = known.timetable.positions - np.floor(known.timetable.positions)
    single = (process.variances / (process.filters**2).sum(axis=1))[known.timetable.rows]
    noise = known.of_readings * single - of_process
    return np.asarray(np.maximum(2 * shares * (1 - shares) * single, noise))


def _of_unseen_phases(known: Known) -> Floats | float:
    """Return the variance of the scores where the phase of a cycle is only a guess."""
    (usual, sizes), rows, fit = known.course.in_gaps, known.timetable.rows, known.fit
    if not (cycles := fit.ratios.factor):
        return 0.0
    deep = _DEEP * fit.cycles.shortest / fit.ratios.points.spacing.usual + 1e-9
    heights = (usual - cycles.floors.take(rows)) / (sizes + 1e-100) * (known.directions == 0)[rows]
    heights *= np.minimum(known.depths / deep[rows], 1.0)
    relative = cycles.relative_variances.take(known.timetable.numbers)
    return np.asarray(relative * heights**2 / known.units[rows])


def _unsure_slots(timetable: Timetable, found: Conditional) -> Array:
    """Return the slot nearest to each target, or the next one if that is known."""
    nearest = np.rint(timetable.positions).astype(np.int64)
    other = nearest + np.sign(timetable.positions - nearest).astype(np.int64)
    return np.where(timetable.pick(found.variances, nearest) > 0, nearest, other)


@kernel
def _level_variances(
    lattice: Lattice, process: Autoregressions, found: Conditional, spans: Floats
) -> Floats:
    """Return the variance of the level at each slot, as generalised least squares has it.

    No single gap shows that error, but a total over hundreds of them does.
    """
    variances = np.zeros(lattice.values.shape)
    for i in range(len(variances)):
        n, innovation = lattice.lengths[i], process.variances[i]
        if n and innovation > 0.0:
            per_slot, span = total(process.filters[i]) ** 2 / innovation, min(int(spans[i]), n)
            unseen = moving_sums(found.loadings[i, :n], None, span, 0.0)
            for t in lanes(n):
                variances[i, t] = 1 / (1 / _UNSEEN_LEVEL + per_slot * max(span - unseen[t], 0.0))
    return variances
