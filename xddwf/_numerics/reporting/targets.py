"""Where the times to be reported lie among the readings: on one, in a gap, or outside."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import where
from xddwf._numerics.reporting.nights import find_nights
from xddwf._numerics.sampling.doubts import Doubt
from xddwf._numerics.sampling.points import Points

# The place of a target that lies in a gap to be filled, that gets no value, and that gets zero.
_IN_GAP, _OUTSIDE, _DARK = -1, -2, -3
# A value that is held lasts from one reading to the next, for at most so many usual holds.
_LONGEST_HOLD = 1.25


class Targets:
    """The times at which some `points` are reported, and a mask of those that are `in_gaps`."""

    def __init__(self, points: Points) -> None:
        batch, readings, self._points = points.batch, points.readings, points
        self._places: Integers | None = None
        self.in_gaps: Array = np.zeros((len(points.values), 0), bool)
        if points.targets.size:
            self._places = np.empty((len(points.values), points.targets.size), np.int64)
            reach = batch.clock.max_gap, batch.clock.extrapolate
            times, holds = (points.stamps, points.targets), _LONGEST_HOLD * readings.usual_holds()
            _place_rows(*times, readings.origins, readings.faults, reach, holds, self._places)
            if readings.replaced is not None and readings.replaced.any():
                self._places[self._at_targets(_within_reach(readings.replaced, points))] = _IN_GAP
            self.in_gaps = (self._places == _IN_GAP) & (points.counts > 0)[:, None]
            dark, unknown = find_nights(points, self.in_gaps)
            if dark.any():
                self._places[dark], self.in_gaps[dark] = _DARK, False
            if unknown.any() and points.baseline_at_targets()[unknown].any():
                batch.warn(Doubt.UNSEEN_HOURS)
        elif readings.used is not readings.seen:
            self._places = readings.origins

    def read(self, at_points: Floats, in_gaps: Floats | float) -> Floats:
        """Return values at the reported times: those `at_points`, those `in_gaps`, or NaN.

        The second has one value for each target that is in a gap.
        """
        values = self._from_stamps(self._points.unpack(at_points))
        if self.in_gaps.size:
            values[self.in_gaps] = in_gaps
        return values

    def readings(self) -> tuple[Floats, Array]:
        """Return the readings at the reported times, or NaN, and a mask of those that were read.

        The others are values that are held from one reading to the next.
        """
        readings, targets = self._points.readings, self._points.targets
        if not readings.stamps.size:
            return np.full((len(readings.values), targets.size), np.nan), self.in_gaps
        are_read, held = self._at_targets(readings.given), self._from_stamps(readings.values)
        return np.where(are_read, readings.values[:, self._columns], held), are_read

    def unsmoothed(self) -> Floats | None:
        """Return the readings that are reported as they are, if any, and NaN at other times."""
        readings = self._points.readings
        if readings.used is readings.seen:
            return None
        return self._from_stamps(np.where(readings.used, np.nan, readings.values))

    @functools.cached_property
    def _columns(self) -> Integers:
        stamps = self._points.stamps
        return np.minimum(np.searchsorted(stamps, self._points.targets), stamps.size - 1)

    def _at_targets(self, mask: Array) -> Array:
        """Return which targets lie on the stamps that a `mask` marks."""
        on_stamps = self._points.stamps[self._columns] == self._points.targets
        return np.asarray(mask[:, self._columns] & on_stamps)

    def _from_stamps(self, values: Floats) -> Floats:
        if self._places is None:
            return values
        found = np.empty(self._places.shape)
        _read_rows(values if values.size else np.empty((len(values), 1)), self._places, found)
        return found


def _within_reach(outliers: Array, points: Points) -> Array:
    """Return the `outliers` but for runs that last longer than a `max_gap` that was set."""
    if not 0 < (max_gap := points.batch.clock.max_gap) < np.inf:
        return outliers
    rows, columns = np.nonzero(outliers)
    is_first = (np.diff(columns, prepend=-2) != 1) | (np.diff(rows, prepend=-1) != 0)
    lengths = points.stamps[columns[np.roll(is_first, -1)]] - points.stamps[columns[is_first]]
    replaced = outliers.copy()
    replaced[rows, columns] = (lengths <= max_gap)[is_first.cumsum() - 1]
    return replaced


@kernel
def _place_rows(
    stamps: Floats,
    targets: Floats,
    origins: Integers,
    faults: Array,
    reach: tuple[float, float],
    holds: Floats,
    places: Integers,
) -> None:
    """Fill in the column that each of the rising `targets` is read from, or else what it is in."""
    max_gap, beyond = reach
    for i in range(len(origins)):
        origin, earlier, later = origins[i], -1, 0
        for k in range(targets.size):
            while later < stamps.size and (stamps[later] < targets[k] or origin[later] < 0):
                earlier, later = later if origin[later] >= 0 else earlier, later + 1
            if later < stamps.size and stamps[later] == targets[k]:
                places[i, k] = origin[later]
            elif earlier < 0 or later == stamps.size:
                end = earlier if later == stamps.size else later
                is_near = end >= 0 and abs(targets[k] - stamps[end]) <= beyond
                places[i, k] = _IN_GAP if is_near else _OUTSIDE
            elif stamps[later] - stamps[earlier] > max_gap:
                places[i, k] = _OUTSIDE
            elif origin[later] == origin[earlier] and (
                stamps[later] - stamps[earlier] <= holds[i] or faults[i, later]  # it stayed stuck
            ):
                places[i, k] = origin[later]
            else:
                places[i, k] = _IN_GAP


@kernel
def _read_rows(rows: Floats, places: Integers, values: Floats) -> None:
    for i in range(len(rows)):
        for k in range(places.shape[1]):
            place = places[i, k]
            nothing = where(place == _DARK, 0.0, np.nan)
            values[i, k] = where(place < 0, nothing, rows[i, where(place < 0, 0, place)])
