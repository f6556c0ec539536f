"""Predicting a cell in its gaps, from what its neighbours saw then."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate, gain
from xddwf._numerics.core.rows import matrix_product, row_means
from xddwf._numerics.gaps.covariances import covariance
from xddwf._numerics.gaps.known import Help, Helper, Known, between_stamps
from xddwf._numerics.gaps.kriging import MOST_USED, krige, kriging_weights
from xddwf._numerics.sampling.grid import Grid

# A neighbour must have been seen at so many of the cell's own times.
_LEAST_OVERLAP = 4
# The squared standard score at which a neighbour's difference in scale is halved.
_SCALE_MIDPOINT = 6.0


class Predictors:
    """The cells of a `grid`, with their `ratios` to the baseline wherever they were `seen`."""

    def __init__(self, grid: Grid, ratios: Floats, seen: Array) -> None:
        self._grid, self._ratios, self._seen = grid, ratios, seen

    def helper(self, cells: Array) -> Helper:
        """Return what predicts the batch of these `cells`, as learned at their own times."""
        return functools.partial(self._help, cells)

    def _help(self, cells: Array, known: Known) -> Help:
        points, timetable, course = known.fit.ratios.points, known.timetable, known.course
        predictions = np.full((len(cells), 2, self._ratios.shape[1]), np.nan)
        baseline = points.baseline_at(points.stamps)
        own = (points.unpack(known.values) - points.floors) / np.where(
            baseline > 0, baseline, np.nan
        )
        for cell, estimate, out in zip(cells, own, predictions, strict=True):
            if self._seen[cell].any() and not self._seen[cell].all():
                self._predict(cell, estimate, out)
        stamped = points.floors + baseline * predictions[:, 0], baseline**2 * predictions[:, 1]
        at_points = points.pack(stamped[0], np.nan)
        values, variances = (between_stamps(points, a).take(timetable.numbers) for a in stamped)
        squares = course.at_points.relative(np.nan_to_num(known.values - at_points) ** 2)
        usual = row_means(squares, timetable.counts, course.at_points.sizes**2)[timetable.rows, 0]
        extra = np.maximum(course.in_gaps.relative(variances) - usual, 0.0)
        in_gaps = Estimate(known.scores_in_gaps(values), extra / known.units[timetable.rows])
        return Help(known.scores_at_points(at_points).values, in_gaps)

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
        found, differences = covariance(differences, both, places[needed])
        weights, _ = kriging_weights(found, np.arange(min(len(found), MOST_USED)))
        out[0, times] = own[times] + matrix_product(weights[None], differences[: weights.size])[0]
        krige(np.where(seen, neighbors, np.nan), found, np.flatnonzero(~known), out)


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
