"""Placing the points of a series on an even lattice, as their stamps say.

All of it is read from the valid points alone, so an absent stamp and a NaN are alike.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lanes import inside, lanes, summed, where, whole
from xddwf._numerics.core.vectors import extremes, order_statistic

#: A lattice has at most this many slots for each point, so cost follows the points.
SLOTS_PER_POINT = 3
# A step of so many usual ones rounds to two slots, and so holds a gap.
_HOLDS_GAP = 1.5
# Steps within this factor of the median one are usual.
_NEAR = 1.25
# A gap of this share of a series, or of so many slots, parts its sides at nearly all levels.
_WIDEST_GAP, _MOST_SLOTS = 1 / 8, 1536
# In slots. However short the series, such a gap is shortened only if the lattice is too long.
_SHORT_GAP = 8.0
# A time of week or day is closed if the other times were seen this often, and it never.
_VISITS = 2.5
# Closures are sought in periods of at least so many steps.
_FEWEST_PHASES = 4
# The rate has changed where the median of so many steps is off the usual one by this factor.
_STRETCH, _OTHER_RATE = 32, 2.5


class Spacing(NamedTuple):
    """Each row's `usual` step in time, and how many slots each point lies after the one before.

    `paces` has the step around each point over the usual one. It is None unless a rate has changed.
    """

    usual: Floats
    steps: Floats
    paces: Floats | None = None


def is_even(stamps: Floats) -> bool:
    """Say whether no step between the `stamps` holds a gap."""
    steps = np.diff(stamps)
    return not steps.size or bool(steps.max() < _HOLDS_GAP * steps.min())


def find_spacing(times: Floats, lengths: Integers, day: float) -> Spacing:
    """Return the spacing of points at these `times`, in whose unit a `day` is so long."""
    usual, steps, paces = np.ones(len(times)), np.ones(times.shape), np.ones(times.shape)
    has_changed = _spacing_rows(times, lengths, day, usual, steps, paces)
    return Spacing(usual, steps, paces if has_changed else None)


@kernel
def _spacing_rows(
    times: Floats, lengths: Integers, day: float, usual: Floats, steps: Floats, paces: Floats
) -> bool:
    """Fill in the three, and say whether any rate has changed.

    Closures that recur each week or each `day` take no room, and long gaps are shortened.
    """
    has_changed = False
    for i in range(len(times)):
        n = lengths[i]
        if n < 2:
            continue
        own, durations = times[i, :n], np.empty(n - 1)
        for t in lanes(n - 1):
            durations[t] = own[t + 1] - own[t]
        shortest, longest = extremes(durations)
        usual[i] = (own[n - 1] - own[0]) / (n - 1)
        if longest < _HOLDS_GAP * shortest:
            continue
        usual[i] = step = _usual_step(durations)
        has_changed |= _find_paces(durations, step, paces[i])
        if longest >= _HOLDS_GAP * step:
            for period in (7 * day, day):
                if _skip_closures(own, step, period, durations):
                    break
            widest = min(max(_WIDEST_GAP * n, _SHORT_GAP), _MOST_SLOTS)
            round_steps(durations, step, widest, SLOTS_PER_POINT * n - 1, steps[i, 1:])
    return has_changed


@inlined
def _usual_step(durations: Floats) -> float:
    """Return the mean of the `durations` that are near the median one, as months are."""
    median, amount, count = order_statistic(durations, (durations.size - 1) // 2), 0.0, 0.0
    for t in lanes(durations.size):
        near = (median <= _NEAR * durations[t]) & (durations[t] <= _NEAR * median) & inside(t)
        amount, count = amount + where(near, durations[t], 0.0), count + near
    return summed(amount) / summed(count)


@part
def _find_paces(durations: Floats, usual: float, paces: Floats) -> bool:
    """Fill in the `paces` of the stretches in which the rate has changed, and say if any has."""
    n, has_changed = durations.size + 1, False
    stretches = max(n // _STRETCH, 1)
    for k in range(stretches):
        start, last, shorter, longer = k * n // stretches, (k + 1) * n // stretches - 1, 0.0, 0.0
        for t in lanes(start, last):
            shorter += (_OTHER_RATE * durations[t] < usual) & inside(t)
            longer += durations[t] > _OTHER_RATE * usual
        if 2 * max(summed(shorter), summed(longer)) > last - start:
            pace = order_statistic(durations[start:last], (last - start) // 2) / usual
            has_changed = True
            for t in lanes(start, last + 1):
                paces[t] = pace
    return has_changed


@part
def _skip_closures(times: Floats, step: float, period: float, durations: Floats) -> bool:
    """Take the phases of `period` that never hold a point out of the steps' `durations`."""
    n, phases = times.size, int(min(period / step + 0.5, 7 * 24 * 60))  # a week in minutes
    # Over more than 1e9 periods, the phases could not be counted exactly.
    if phases < _FEWEST_PHASES or not _VISITS * period / 2 < times[n - 1] - times[0] < 1e9 * period:
        return False
    cycles, within, visits = np.empty(n), np.empty(n), 0.0
    for t in lanes(n):
        tick = np.floor((times[t] - times[0]) * (phases / period) + 0.5)
        cycles[t] = cycle = np.floor((tick + 0.5) * (1 / phases))
        within[t] = tick - cycle * phases
    opened = np.zeros(phases + 1)
    for t in range(n):
        opened[np.uint32(within[t] + 1)] = 1.0
    for phase in range(phases):  # now the number that are open before each
        opened[phase + 1] += opened[phase]
    for t in lanes(n - 1):
        visits += (within[t + 1] != within[t]) | (cycles[t + 1] != cycles[t])
    if summed(visits) + 1 < _VISITS * opened[phases]:
        return False
    if opened[phases] == phases:
        return True
    for t in lanes(n - 1):
        earlier, later = within[t], within[t + 1]
        closed = later - opened[whole(later)] - (earlier - opened[whole(earlier)])
        closed += (cycles[t + 1] - cycles[t]) * (phases - opened[phases])
        durations[t] -= closed * period / phases
    return True


@part
def round_steps(durations: Floats, unit: float, widest: float, most: int, steps: Floats) -> None:
    """Round `durations` to `steps` from one `unit` to the `widest`, whose sum is at `most`."""
    while True:
        slots = 0.0
        for t in lanes(durations.size):
            steps[t] = step = max(np.floor(min(durations[t] / unit + 0.5, widest)), 1.0)
            slots += where(inside(t), step, 0.0)
        if summed(slots) <= most:
            return
        widest *= 0.8  # until the lattice fits
