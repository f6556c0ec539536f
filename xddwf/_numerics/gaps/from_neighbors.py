"""Predicting a cell in its gaps, from what its neighbours saw then."""

import dataclasses
import functools

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate, blend, gain
from xddwf._numerics.core.rows import matrix_product, row_means
from xddwf._numerics.gaps.autoregression import FEWEST
from xddwf._numerics.gaps.distribution import Distribution, Helper
from xddwf._numerics.gaps.known import Known
from xddwf._numerics.gaps.kriging import MOST_USED, covariance_of, krige, kriging_weights
from xddwf._numerics.gaps.normal import conditional_normal
from xddwf._numerics.sampling.grid import Grid
from xddwf._numerics.sampling.points import Points

# A neighbour must have been seen at so many of the cell's own times.
_LEAST_OVERLAP = 4
# The squared standard score at which a neighbour's difference in scale is halved.
_SCALE_MIDPOINT = 6.0
#: Another series speaks for the time between two stamps that are at most so many usual steps apart.
LONGEST_STEP = 1.6


class Predictors:
    """The cells of a `grid`, with their `ratios` to the baseline wherever they were `seen`."""

    def __init__(self, grid: Grid, ratios: Floats, seen: Array) -> None:
        self._grid, self._ratios, self._seen = grid, ratios, seen

    def helper(self, cells: Array) -> Helper:
        """Return what predicts the batch of these `cells`, as learned at their own times."""
        return functools.partial(self._help, cells)

    def _help(self, cells: Array, own: Distribution) -> Distribution:
        """Move from the cells' `own` distribution to what is predicted, plus their departure."""
        known, rows = own.known, own.known.timetable.rows
        at_points, in_gaps = self._predicted_scores(cells, known)
        apart, errors = conditional_normal(known, known.scores.values - at_points)
        theirs = Estimate(in_gaps.values + apart.values, in_gaps.variances + apart.variances)

        # Both rest on the same ends, so the surer gets more than its precision would give it.
        first, second = (e.variances + 2 * known.noise[rows] for e in (own.scores, theirs))
        shares = ~np.isnan(theirs.values) * (first / (np.hypot(first, second) + 1e-300)) ** 2
        shares *= (errors.lattice.anchor_counts >= FEWEST)[rows]
        shares *= own.lines == rows  # since nights may have a scale of their own
        scores = blend(own.scores, theirs, shares)
        weights = np.minimum(shares * theirs.variances / (scores.variances + 1e-300), 1.0)
        return dataclasses.replace(own, scores=scores, terms=own.terms_with(errors, weights))

    def _predicted_scores(self, cells: Array, known: Known) -> tuple[Floats, Estimate]:
        """Return them at the points and in the gaps; NaN where there are none.

        The variances are only what the errors have beyond the usual, where fewer cells were seen.
        """
        points, timetable, course = known.fit.ratios.points, known.timetable, known.course
        predictions = np.full((len(cells), 2, self._ratios.shape[1]), np.nan)
        baseline = points.baseline_at(points.stamps)
        heights = points.unpack(known.values) - points.floors
        own = heights / np.where(baseline > 0, baseline, np.nan)
        for cell, estimate, out in zip(cells, own, predictions, strict=True):
            if self._seen[cell].any() and not self._seen[cell].all():
                self._predict(cell, estimate, out)
        stamped = points.floors + baseline * predictions[:, 0], baseline**2 * predictions[:, 1]
        at_points = points.pack(stamped[0], np.nan)
        values, variances = (_at_targets(points, a).take(timetable.numbers) for a in stamped)
        squares = course.at_points.relative(np.nan_to_num(known.values - at_points) ** 2)
        usual = row_means(squares, timetable.counts, course.at_points.sizes**2)[timetable.rows, 0]
        extra = np.fmax(course.in_gaps.relative(variances) - usual, 0.0)
        in_gaps = Estimate(known.scores_in_gaps(values), extra / known.units[timetable.rows])
        return known.scores_at_points(at_points), in_gaps

    def _predict(self, cell: int, own: Floats, out: Floats) -> None:
        known = self._seen[cell]
        rows, places = self._grid.within_reach(cell)
        seen = self._seen[rows]
        familiar = (seen & known).sum(axis=1) >= _LEAST_OVERLAP
        in_gaps = seen[:, ~known] & familiar[:, None]
        needed = (in_gaps & (in_gaps.cumsum(axis=0) <= MOST_USED)).any(axis=1)
        if not needed.any():
            return
        seen, own = seen[needed], np.where(known, own, 0.0)
        neighbors = _matched(np.where(seen, self._ratios[rows[needed]], 0.0), own, seen & known)

        times = np.flatnonzero(known & seen.any(axis=0))
        differences, both = (neighbors - own).take(times, 1), seen.take(times, 1)
        differences *= both
        covariance = covariance_of(differences, both, places[needed])
        weights, _ = kriging_weights(covariance, np.arange(min(len(covariance), MOST_USED)))
        out[0, times] = own[times] + matrix_product(weights[None], differences[: weights.size])[0]
        krige(np.where(seen, neighbors, np.nan), covariance, np.flatnonzero(~known), out)


def _matched(neighbors: Floats, own: Floats, both: Array) -> Floats:
    """Bring `neighbors` to the scale of the cell, over the times when `both` were seen.

    Nonnegative data are scaled, which keeps their zeros, and others are shifted.
    """
    counts = both.sum(axis=1, keepdims=True)
    ours, theirs = ((a * both).sum(axis=1, keepdims=True) / counts for a in (own, neighbors))
    scaled = min(own.min(), neighbors.min()) >= 0 and theirs.min() > 0
    moves = neighbors * (ours / theirs - 1) if scaled else ours - theirs
    variances = (((neighbors + moves - own) * both) ** 2).sum(axis=1, keepdims=True) / counts**2
    with np.errstate(over="ignore"):
        gains = gain((ours - theirs) ** 2 / (_SCALE_MIDPOINT * variances + 1e-300))
    return np.asarray(neighbors + moves * gains)


def _at_targets(points: Points, values: Floats) -> Floats:
    """Return `values`, given at the stamps, at the targets; NaN in a long step or past an end."""
    if points.batch.targets is None:
        return values
    stamps, targets = points.stamps, points.targets
    places = np.interp(targets, stamps, np.arange(stamps.size))
    before, after = places.astype(np.int64), np.ceil(places).astype(np.int64)
    between = values[:, before] + (places - before) * (values[:, after] - values[:, before])
    is_short = stamps[after] - stamps[before] <= LONGEST_STEP * points.spacing.usual[:, None]
    return np.where(is_short & (stamps[0] <= targets) & (targets <= stamps[-1]), between, np.nan)
