"""The even lattice on which gaps are predicted, with a slot for every missing step.

Unlike that of the wavelets, it keeps nights and weekends, so that a lag is a length of time. A
`Timetable` says where the points and the targets lie on it, and a `Lattice` holds their scores.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lanes import lanes, where
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.spacing import SLOTS_PER_POINT, round_steps

# Beside its share for each point, the lattice may have so many slots more, and again at each end.
_SPARE_SLOTS = 256
#: The longest lag of an autoregression. The time for a long gap grows as its square.
LONGEST_LAG = 64
# A gap of so many steps between two points of a night is part of that night.
_BRIEF = 4


class Timetable(NamedTuple):
    """The `slots` of so many points, on lattices of these `lengths`. A row without gaps has none.

    The rest has an entry for each target in a gap: its number among the targets of all rows, its
    row, its time, its position on that row's lattice, the point before it, and how far on it lies
    to the next. Beyond the ends, that is zero.
    """

    slots: Integers
    counts: Integers
    lengths: Integers
    numbers: Integers
    rows: Integers
    times: Floats
    positions: Floats
    before: Integers
    onward: Floats

    def read(self, lattice: Floats) -> Floats:
        """Return the values of a `lattice` at the targets, on straight lines between slots."""
        return _read(lattice, self.rows, self.positions)

    def pick(self, values: Array, columns: Integers) -> Array:
        """Return the entry of `values` in each target's row, at its one of the `columns`."""
        return np.asarray(values.take(self.rows * values.shape[1] + columns))

    def part(self, row: int) -> slice:
        """Return which of the targets lie in a `row`."""
        return slice(*np.searchsorted(self.rows, [row, row + 1]))

    def between(self, at_points: Floats) -> Floats:
        """Return straight lines between the values `at_points`, which stay beyond the ends."""
        first = self.pick(at_points, self.before)
        second = self.pick(at_points, self.before + (self.onward > 0))
        return np.asarray(first + self.onward * (second - first))


def timetable_of(points: Points, in_gaps: Array) -> Timetable:
    """Return the timetable of the rows of `points` that have targets `in_gaps`."""
    numbers = np.flatnonzero(in_gaps)
    rows = numbers // in_gaps.shape[1]
    times = points.targets[numbers - rows * in_gaps.shape[1]]
    slots, lengths = np.zeros(points.values.shape, np.int64), np.zeros(len(in_gaps), np.int64)
    (positions, onward), before = np.empty((2, rows.size)), np.empty(rows.size, np.int64)
    counts = points.counts * in_gaps.any(axis=1)
    timetable = Timetable(slots, counts, lengths, numbers, rows, times, positions, before, onward)
    paces = points.ones if points.spacing.paces is None else points.spacing.paces
    starts = np.searchsorted(rows, range(len(in_gaps) + 1))
    _timetable_rows(points.times, points.spacing.usual, paces, starts, timetable)
    return timetable


@kernel
def depths_of(timetable: Timetable, weights: Floats) -> Floats:
    """Return the harmonic mean of each target's distances to the nearest points with `weights`."""
    depths = np.empty(timetable.rows.size)
    for k, row in enumerate(timetable.rows):
        nearness = 1e-9
        for t, step in ((timetable.before[k], -1), (timetable.before[k] + 1, 1)):
            while 0 <= t < timetable.counts[row] and not weights[row, t]:
                t += step
            if 0 <= t < timetable.counts[row]:
                nearness += 1 / (abs(timetable.slots[row, t] - timetable.positions[k]) + 1e-9)
        depths[k] = 2 / nearness
    return depths


@kernel
def _read(lattice: Floats, rows: Integers, positions: Floats) -> Floats:
    values = np.empty(rows.size)
    for k in range(values.size):
        row, slot = np.uint64(rows[k]), np.uint32(positions[k])
        values[k] = lattice[row, slot]
        if positions[k] > slot:
            values[k] += (positions[k] - slot) * (lattice[row, slot + 1] - values[k])
    return values


@kernel
def _timetable_rows(
    times: Floats, usual: Floats, paces: Floats, starts: Integers, out: Timetable
) -> None:
    slots, counts, targets, durations = out.slots, out.counts, out.times, np.empty(times.shape[1])
    for i in range(len(times)):
        start, stop, last = starts[i], starts[i + 1], counts[i] - 1
        if start == stop:
            continue
        for t in lanes(last):
            durations[t] = (times[i, t + 1] - times[i, t]) / paces[i, t + 1]
        most = SLOTS_PER_POINT * counts[i] + _SPARE_SLOTS
        round_steps(durations[:last], usual[i], float(most), most - 1, durations)
        first_step, last_step = usual[i] * paces[i, 0], usual[i] * paces[i, last]
        slots[i, 0] = slot = int(np.ceil(_beyond(times[i, 0] - targets[start], first_step, last)))
        for t in range(last):
            slots[i, t + 1] = slot = slot + int(durations[t])
        ahead = _beyond(targets[stop - 1] - times[i, last], last_step, last)
        out.lengths[i], t = slot + np.ceil(ahead) + 1, 0

        for k in range(start, stop):
            while t < last and times[i, t + 1] <= targets[k]:
                t += 1
            out.before[k], out.onward[k], since = t, 0.0, targets[k] - times[i, t]
            if since < 0:
                out.positions[k] = slots[i, 0] - _beyond(-since, first_step, last)
            elif t == last:
                out.positions[k] = slot + _beyond(since, last_step, last)
            else:
                out.onward[k] = onward = since / (times[i, t + 1] - times[i, t])
                out.positions[k] = slots[i, t] + _snapped(onward * (slots[i, t + 1] - slots[i, t]))


@part
def _beyond(distance: float, step: float, last: int) -> float:
    """Return how many slots past an end a time lies, if it does. The `last` point limits that."""
    return _snapped(min(max(distance / step, 0.0), last + 1.0 + _SPARE_SLOTS))


@part
def _snapped(position: float) -> float:
    return float(where(abs(position - np.rint(position)) < 1e-9, np.rint(position), position))


class Lattice(NamedTuple):
    """Rows of scores, whose `values` lie on straight lines between the anchors.

    Only those have `weights`, and `ends` has the slots of the first and the last. `unknown` lists
    the slots that are to be predicted. Those of censored readings are among them, and each has a
    site: a normal density that stands for its bound, as its precision and that times its mean.
    """

    values: Floats
    weights: Floats
    site_precisions: Floats
    site_shifts: Floats
    unknown: Integers
    ends: Integers
    lengths: Integers
    longest_lags: Integers
    anchor_counts: Integers
    unknown_counts: Integers


def lattice_of(scores: Floats, weights: Floats, censored: Array, timetable: Timetable) -> Lattice:
    """Return the `scores` of some points on their lattice. Those that are NaN are unknown."""
    count, width = len(scores), timetable.lengths.max()
    values, unknown = np.zeros((4, count, width)), np.empty((count, width), np.int64)
    ends, counts = np.zeros((count, 2), np.int64), np.zeros((2, count), np.int64)
    sizes = timetable.lengths, np.full(count, LONGEST_LAG), *counts
    lattice = Lattice._make([*values, unknown, ends, *sizes])
    _lattice_rows(scores, weights, censored, timetable, lattice)
    return lattice


@kernel
def _lattice_rows(
    scores: Floats, weights: Floats, censored: Array, timetable: Timetable, out: Lattice
) -> None:
    """Fill in `out`. A night that holds no real gap keeps its straight line, which saves time."""
    for i in range(len(scores)):
        last, previous, value, anchors, unknown = -1, 0, 0.0, 0, 0
        has_gap, is_night = True, False
        for t in range(timetable.counts[i]):
            slot, score = timetable.slots[i, t], scores[i, t]
            was_night, is_night = is_night, weights[i, t] == 0.0
            has_gap |= (slot - previous > where(is_night & was_night, _BRIEF, 1)) | np.isnan(score)
            previous = slot
            if is_night | np.isnan(score):
                continue
            if last < 0:
                out.ends[i, 0], value = slot, score
            for between in range(last + 1, slot):
                out.values[i, between] = value + (score - value) * (between - last) / (slot - last)
                if has_gap:
                    out.unknown[i, unknown], unknown = between, unknown + 1
            if censored[i, t]:
                out.unknown[i, unknown], unknown = slot, unknown + 1
            out.values[i, np.uint64(slot)], out.weights[i, np.uint64(slot)] = score, weights[i, t]
            last, value, anchors, has_gap = slot, score, anchors + 1, False
        if anchors:
            for beyond in range(last + 1, out.lengths[i]):
                out.values[i, beyond], out.unknown[i, unknown], unknown = value, beyond, unknown + 1
        out.ends[i, 1], out.anchor_counts[i], out.unknown_counts[i] = last, anchors, unknown
