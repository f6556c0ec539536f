"""Learning the cycles of a batch, as one more factor of its baseline."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import greatest, lanes, numbered, summed, where
from xddwf._numerics.core.rows import row_minima, row_sums
from xddwf._numerics.core.vectors import order_statistic
from xddwf._numerics.cycles.folding import FEWEST_PERIODS
from xddwf._numerics.cycles.one_cycle import Sampled, cycle_rows
from xddwf._numerics.sampling.clock import SHORTEST_PERIOD
from xddwf._numerics.sampling.doubts import Doubt
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Factor
from xddwf._numerics.sampling.zeros import learned_zeros, vanished

# The highest 2 + _RARE n of n points are too few to be the peak of a cycle. They are winsorised at
# _HIGHEST times the next highest.
_RARE, _HIGHEST = 0.002, 2.0


class Cycles(NamedTuple):
    """The product of each series' cycles as a `factor`, which is None if no series has any.

    Bit k of `used` is set if the series has the clock's period k. `shortest` is the shortest of
    those periods, or zero. `strengths` says how fully the clearest is taken, from zero to one.
    """

    used: Array
    shortest: Floats
    strengths: Floats
    factor: Factor | None


def no_cycles(count: int) -> Cycles:
    """Return the cycles of so many series that have none."""
    return Cycles(np.zeros(count, np.int8), np.zeros(count), np.zeros(count), None)


def learn_cycles(points: Points, values: Floats | None = None) -> Cycles:
    """Find the cycles of the `points`, shortest first; in other `values` of theirs, if given."""
    used, shortest, strengths, _ = no_cycles(len(points.values))
    if points.batch.clock.are_given and _is_too_short(points):
        points.batch.warn(Doubt.LONG_CYCLE)
    span = np.ptp(points.stamps) if points.lengths.any() else 0.0
    periods = sorted((p, bit) for bit, p in enumerate(points.batch.clock.periods) if p < span)
    if not periods:
        return Cycles(used, shortest, strengths, None)

    # A cycle multiplies from the least value, unless a baseline has set the floor.
    least = row_minima(points.values, points.lengths)
    floors = np.where(points.has_baseline[:, None], points.floors, least)
    given = points.values if values is None else values
    heights, capped = _height_rows(given, floors, points.baseline, points.counts)

    at_targets = np.ones((len(heights), points.targets.size))
    left_out = np.ones(heights.shape if points.targets.size else (len(heights), 0))
    leverages, variances = np.zeros(floors.shape), np.zeros(at_targets.shape)
    factor = Factor(floors, np.ones(heights.shape), left_out, at_targets, leverages, variances)
    for period, bit in periods:
        for series, targets in _clocks(points, _sampled(points, capped, period), period, factor):
            found = cycle_rows(series, period, False, targets, factor)[1]
            shortest[(found > 0) & (used == 0)] = period
            used[found > 0] |= 1 << bit
            strengths = np.maximum(strengths, found)
    if not used.any():
        return Cycles(used, shortest, strengths, None)

    factor = factor._replace(
        floors=np.where(used[:, None] > 0, floors, points.floors),
        at_points=learned_zeros(factor.at_points, heights, points.screening.shortest),
        at_targets=vanished(at_targets),
    )
    return Cycles(used, shortest, strengths, factor)


def _is_too_short(points: Points) -> bool:
    """Say whether a series that is smoothed covers too little of the clock's longest period."""
    period, steps = max(points.batch.clock.periods, default=0.0), np.diff(points.times, axis=1)
    covered = row_sums(np.minimum(steps, period), np.maximum(points.lengths - 1, 0))[:, 0]
    return bool(((covered < FEWEST_PERIODS * period) & (points.lengths > 0)).any())


def _sampled(points: Points, heights: Floats, period: float) -> Sampled:
    """Return the `heights` at the rate that prevailed for longest, of those that show the `period`.

    Points that were sampled faster count for less, or a few days would decide alone.
    """
    (usual, _, paces), weights = points.spacing, points.weights
    if paces is not None:
        slow = points.present & (paces > 1) & (SHORTEST_PERIOD * paces * usual[:, None] <= period)
        slow_time, other_time = ((paces * m).sum(1) for m in (slow, points.present & (paces <= 1)))
        prevailing = np.where(slow_time > other_time, slow_time / np.maximum(slow.sum(1), 1), 1.0)
        usual, weights = usual * prevailing, weights * np.minimum(paces / prevailing[:, None], 1.0)
    return Sampled(heights, weights, points.baseline, usual, points.times, points.lengths)


def _clocks(
    points: Points, series: Sampled, period: float, factor: Factor
) -> list[tuple[Sampled, Floats]]:
    """Return the `series` that follow each clock, and the targets by that clock.

    Shops follow summer time, and the sun does not. So each row takes the clock that fits it better.
    A cycle of more than a month moves by too little to matter.
    """
    clock = points.batch.clock
    if not clock.changes or period > 31 * clock.day:
        return [(series, points.targets)]
    local = series._replace(times=points.pack(clock.local(points.stamps), 0.0))
    losses = [cycle_rows(each, period, True, points.targets, factor)[0] for each in (local, series)]
    is_local = losses[0] <= losses[1]
    return [
        (series._replace(lengths=series.lengths * ~is_local), points.targets),
        (local._replace(lengths=series.lengths * is_local), clock.local(points.targets)),
    ]


@kernel
def _height_rows(
    rows: Floats, floors: Floats, baseline: Floats, counts: Integers
) -> tuple[Floats, Floats]:
    """Return the heights above the floors, or NaN where there is no point or no baseline.

    A second array has zeros there. It winsorises the few greatest, so that those make no profile.
    """
    heights, capped = np.empty(rows.shape), np.empty(rows.shape)
    for i in range(len(rows)):
        n, top, high = counts[i], 0.0, 0.0
        for t in lanes(rows.shape[1]):
            counted = (numbered(t) < n) & (baseline[i, t] > 0.0)
            height = max(rows[i, t] - floors[i, 0], 0.0)
            heights[i, t] = where(counted, height, np.nan)
            capped[i, t] = where(counted, height, 0.0)
            top = max(top, capped[i, t])
        for t in lanes(n):
            high += _HIGHEST * capped[i, t] >= greatest(top)
        rare = int(2 + _RARE * n)
        if summed(high) <= rare < n:
            cap = _HIGHEST * order_statistic(capped[i, :n], n - 1 - rare)
            for t in lanes(n):
                capped[i, t] = min(capped[i, t], cap)
    return heights, capped
