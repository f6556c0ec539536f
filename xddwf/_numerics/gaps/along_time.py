"""Predicting a series in its gaps, from its own points."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.core.rows import row_means
from xddwf._numerics.gaps.anomalies import Frame
from xddwf._numerics.gaps.autoregression import fit_autoregressions
from xddwf._numerics.gaps.interpolation import interpolate_rows
from xddwf._numerics.gaps.known import Known
from xddwf._numerics.gaps.lattice import Lattice, lattice_of
from xddwf._numerics.sampling.points import Points


class Bridge:
    """What is `known` of some `points`, carried into the gaps of a `frame` as `heights`.

    If it `has_errors`, there are the process's conditional `variances` at the slots too.
    """

    def __init__(self, points: Points, frame: Frame, known: Known, *, has_errors: bool) -> None:
        self.frame, self.known, timetable = frame, known, frame.timetable
        means, self.anomalies = frame.centred(known.heights)
        errors = frame.standardised(known.variances, 2)

        self.lattice = lattice = lattice_of(
            self.anomalies, frame.weights, errors, frame.counts, timetable
        )
        periods = np.array(points.batch.clock.periods) / points.spacing.usual[:, None]
        usual_errors = row_means(errors, frame.counts, frame.weights)[:, 0]
        self.process = fit_autoregressions(lattice, periods, usual_errors)
        self.variances = np.zeros(lattice.values.shape if has_errors else (0, 0))
        interpolate_rows(lattice, self.process, self.variances)

        def left(columns: Integers) -> Floats:
            """Return what is left at points that are no anchors, which is never magnified."""
            anomalies, slots, scales = (
                timetable.pick(a, columns)
                for a in (self.anomalies, timetable.slots, frame.at_points.scales)
            )
            return np.asarray(_or_zero(anomalies - timetable.pick(lattice.values, slots)) * scales)

        usual, scales = frame.in_gaps
        carried = _or_zero(timetable.between(left)) * (usual > 0)
        departures = scales * timetable.read(lattice.values) + carried
        self.heights: Floats = means[timetable.rows, 0] * usual + departures

    @functools.cached_property
    def _ends(self) -> tuple[Floats, Floats]:
        """The slots of the anchors on both sides of each target."""
        timetable, lattice = self.frame.timetable, self.lattice
        earlier, later, _ = timetable.around()
        return timetable.pick(lattice.before, earlier), timetable.pick(lattice.after, later)

    @functools.cached_property
    def depths(self) -> Floats:
        """How deep in its gap each target lies: the harmonic mean of its distances to both ends."""
        (before, after), positions = self._ends, self.frame.timetable.positions
        return np.asarray(
            2 / (1 / (positions - before + 1e-9) + 1 / (after - positions + 1e-9) + 1e-100)
        )

    def carried_variances(self) -> Floats:
        """Return error variances in the gaps, on straight lines between those at their ends."""
        (before, after), timetable = self._ends, self.frame.timetable
        ends = np.where(before < 0, after, before), np.where(np.isinf(after), before, after)
        start, stop = (np.where(np.isinf(end), 0, end).astype(np.int64) for end in ends)
        first, second = (timetable.pick(self.lattice.variances, end) for end in (start, stop))
        onward = (timetable.positions - start) / np.maximum(stop - start, 1)
        return np.asarray((first + onward * (second - first)) * self.frame.in_gaps.scales**2)

    def semivariances(self) -> Floats:
        """Return half the squared change over each depth, if the series were a random walk."""
        lattice, rows = self.lattice, self.frame.timetable.rows
        per_step = _semivariance_rows(lattice)[rows]
        return np.asarray(per_step * self.depths * self.frame.in_gaps.scales**2)


def _or_zero(values: Floats) -> Floats:
    return np.where(np.isnan(values), 0.0, values)


@kernel
def _semivariance_rows(lattice: Lattice) -> Floats:
    """Return half the mean squared change between adjacent anchors; one if there are none."""
    (values, weights), found = lattice[:2], np.empty(len(lattice.values))
    for i in range(found.size):
        squares = count = 0.0
        for t in lanes(1, lattice.lengths[i]):
            change, weight = values[i, t] - values[i, t - 1], min(weights[i, t], weights[i, t - 1])
            squares, count = squares + weight * change * change, count + weight
        found[i] = where(summed(count) > 0.0, summed(squares) / summed(count) / 2, 1.0)
    return found
