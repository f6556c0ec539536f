"""The valid points of a batch, each with its time, its weight and its baseline."""

import copy
import enum
import functools

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import inside, lanes, smallest, summed, where
from xddwf._numerics.core.rows import leading, pack, row_extremes, unpack
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.clock import LONG_GAP
from xddwf._numerics.sampling.readings import Readings, Screening
from xddwf._numerics.sampling.spacing import Spacing, find_spacing, is_even


class Status(enum.IntEnum):
    """What became of a series. The values are stored, so they never change."""

    OK = 0
    NO_DATA = 1
    TOO_SHORT = 2
    CONSTANT = 3


class Points:
    """The `readings` of a `batch` that are used, moved to the front of each row of `values`.

    `counts` says how many those are, and `lengths` is the same but zero for a series that cannot be
    smoothed. Nothing is ever imputed.
    """

    def __init__(self, batch: Block, screening: Screening) -> None:
        self.batch, self.screening = batch, screening
        self.readings = readings = Readings(batch, screening)
        self.values, self.stamps, self.counts = readings.packed, readings.stamps, readings.counts
        self.valid, self.complete = readings.used, readings.complete
        self._weights, self._baseline = readings.weights, readings.baseline

        #: Which rows have a baseline, and the column of floors above which that multiplies.
        self.has_baseline = np.full(len(self.values), batch.baseline is not None)
        self.floors = np.zeros((len(self.values), 1))
        if batch.floors is not None:
            self.has_baseline = ~np.isnan(batch.floors[:, 0])
            self.floors = np.nan_to_num(batch.floors)

        least, greatest = row_extremes(self.values, self.counts).T
        self.status = np.zeros(len(self.values), np.int8)
        # A constant other than zero is not a constant multiple of a changing baseline.
        self.status[(least == greatest) & ~(self.has_baseline & (least != 0))] = Status.CONSTANT
        self.status[self.counts < screening.shortest] = Status.TOO_SHORT
        self.status[self.counts == 0] = Status.NO_DATA
        self.lengths: Integers = self.counts * (self.status == Status.OK)

    @functools.cached_property
    def present(self) -> Array:
        """A mask of the places in `values` that hold a point."""
        return leading(self.counts, self.values.shape[1])

    @functools.cached_property
    def are_counts(self) -> Array:
        """Which rows hold whole numbers only, as a column."""
        return np.asarray(self._granularity[:, 1:] == 0)

    @functools.cached_property
    def event_sizes(self) -> Floats:
        """The least value above zero in each row that has zeros, and else zero; as a column.

        That is one event, if the row holds counts in any unit. A single such value says nothing.
        """
        return self._granularity[:, :1]

    @functools.cached_property
    def _granularity(self) -> Floats:
        return _granularity_rows(self.values, self.counts)

    @functools.cached_property
    def targets(self) -> Floats:
        """The times at which to report, if some of them may lie in gaps; otherwise none."""
        if self.batch.targets is not None:
            return as_floats(self.batch.targets.ravel())
        has_targets = self.screening.predicts_gaps or self.readings.replaced is not None
        return self.stamps if has_targets else np.empty(0)

    @functools.cached_property
    def times(self) -> Floats:
        """The time of each point."""
        return self.pack(self.stamps, 0.0)

    @functools.cached_property
    def weights(self) -> Floats:
        """The weight of each point."""
        return self.ones if self._weights is None else self.pack(self._weights, 1.0)

    @functools.cached_property
    def baseline(self) -> Floats:
        """The given baseline at each point."""
        return self.ones if self._baseline is None else self.pack(self._baseline, 1.0)

    @functools.cached_property
    def spacing(self) -> Spacing:
        """How the points lie on a lattice."""
        stamps = self.stamps
        if self.screening.consecutive or (self.complete and is_even(stamps)):
            usual = (stamps[-1] - stamps[0]) / (stamps.size - 1) if stamps.size > 1 else 1.0
            return Spacing(np.full(len(self.values), usual), self.ones)
        return find_spacing(self.times, self.counts, self.batch.clock.day)

    @functools.cached_property
    def ones(self) -> Floats:
        """A one for each point."""
        return np.ones(self.values.shape)

    def with_values(self, values: Floats) -> "Points":
        """Return the points with other `values`, and the same readings."""
        other = copy.copy(self)
        other.values = values
        return other

    def pack(self, values: Floats, padding: float) -> Floats:
        """Return other `values`, given at the stamps, at the points."""
        if self.complete:
            return as_floats(values) if values.ndim > 1 else np.tile(values, (len(self.valid), 1))
        return pack(values, self.valid, padding)

    def unpack(self, values: Floats, in_gaps: float = np.nan) -> Floats:
        """Return `values`, given at the points, at the stamps."""
        return values if self.complete else unpack(values, self.valid, in_gaps)

    def baseline_at_targets(self) -> Floats:
        """Return the given baseline at the targets."""
        given = self.batch.target_baseline
        return self.baseline_at(self.targets) if given is None else given

    def baseline_at(self, times: Floats) -> Floats:
        """Return the given baseline at `times`, on straight lines between its values."""
        result = np.ones((len(self.values), times.size))
        for row, given in enumerate(() if self._baseline is None else self._baseline):
            if (known := ~np.isnan(given)).any():
                bridged = _bridged(given, known, self.stamps, self.batch.clock.day)
                result[row] = np.interp(times, self.stamps, bridged)
        return result


def _bridged(baseline: Floats, known: Array, stamps: Floats, day: float) -> Floats:
    """Return a `baseline` with lines through its gaps: in a long one, for each time of `day`."""
    if known.all():
        return baseline
    seen, times, bridged = stamps[known], stamps[~known], baseline.copy()
    after = seen.searchsorted(times)
    starts, ends = seen[np.maximum(after - 1, 0)], seen[np.minimum(after, seen.size - 1)]
    if day:
        is_long = np.maximum(ends, times) - np.minimum(starts, times) > LONG_GAP * day
        starts = np.where(is_long, times + day * np.floor((starts - times) / day), starts)
        ends = np.where(is_long, times + day * np.ceil((ends - times) / day), ends)
    starts, ends = np.where(after == 0, ends, starts), np.where(after == seen.size, starts, ends)
    first, last = (np.interp(end, seen, baseline[known]) for end in (starts, ends))
    bridged[~known] = first + (last - first) * (times - starts) / np.maximum(ends - starts, 1e-100)
    return bridged


@kernel
def _granularity_rows(rows: Floats, counts: Integers) -> Floats:
    """Return each row's size of an event, and the sum of its fractional parts."""
    sizes = np.empty((len(rows), 2))
    for i in range(len(rows)):
        least, step, events, fractions = np.inf, np.inf, 0.0, 0.0
        for t in lanes(counts[i]):
            value = where(inside(t), rows[i, t], np.inf)
            least, step = min(least, value), min(step, where(value > 0.0, value, np.inf))
            events += rows[i, t] > 0.0
            fractions += rows[i, t] - np.floor(rows[i, t])
        sizes[i, 0] = where(smallest(least) == 0.0 and summed(events) > 1, smallest(step), 0.0)
        sizes[i, 1] = summed(fractions)
    return sizes
