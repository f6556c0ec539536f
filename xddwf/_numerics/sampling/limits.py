"""The limits that no reported value may pass."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import greatest, lanes, smallest, summed, where
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.repeats import RECURRING
from xddwf._numerics.sampling.strays import GivenLimits


class Limits(NamedTuple):
    """Each series' lower and upper limit, as columns; infinite where there is none."""

    low: Floats
    high: Floats

    def apply(self, values: Floats) -> Floats:
        """Bring `values` within the limits, in place, and return them. NaN stays."""
        for limit, bound in zip(self, (np.maximum, np.minimum), strict=True):
            if np.isfinite(limit).any():
                bound(values, limit, out=values)
        return values

    def sides(self, values: Floats) -> Array:
        """Return -1 for the `values` that reach the lower limit, 1 for the upper, and else 0."""
        return np.asarray((values >= self.high).view(np.int8) - (values <= self.low).view(np.int8))


def limits_of(points: Points, given: GivenLimits) -> Limits:
    """Return the limits that were `given`, or else those that the `points` show or keep to.

    Unless another lower limit was given, data that are never negative have that of zero.
    """
    readings = points.readings
    extremes, piled = np.empty((2, len(points.values), 2))
    chosen = readings.trusted & ~readings.dips if readings.dips.any() else readings.trusted
    _extreme_rows(readings.values, chosen, extremes, piled)
    least, greatest = extremes[:, :1], extremes[:, 1:]
    piled *= (least < greatest) | ~points.has_baseline[:, None]
    piled[:, 1:] *= (least < 0) | (greatest != 0)  # nothing but zeros shows no ceiling
    low, high = as_limits(given)
    if given is None:
        valid_low, valid_high = points.batch.valid_range
        holds = (valid_low <= least) & (greatest <= valid_high)  # or else it is of other units
        low = np.where(piled[:, :1], least, np.where(holds, valid_low, low))
        high = np.where(piled[:, 1:], greatest, np.where(holds, valid_high, high))
    if given is None or given[0] is None:
        low = np.where(least >= 0, np.maximum(low, 0.0), low)
    return Limits._make(np.full(least.shape, limit) for limit in (low, high))


def as_limits(given: GivenLimits) -> Limits:
    """Return the `given` limits, and no others."""
    low, high = given or (None, None)
    return Limits(*np.array([-np.inf if low is None else low, np.inf if high is None else high]))


@kernel
def _extreme_rows(rows: Floats, chosen: Array, extremes: Floats, piled: Floats) -> None:
    """Fill in the least and the greatest of each row's `chosen` values, and if they are `piled`.

    Readings pile up at an extreme if it recurs, and over twice as often as the next value.
    """
    for i in range(len(rows)):
        low, high = -np.inf, np.inf
        for rank in range(2):  # the extremes, and then the next values
            least, most, lows, highs = np.inf, -np.inf, 0.0, 0.0
            for t in lanes(rows.shape[1]):
                least = min(where(chosen[i, t] & (rows[i, t] > low), rows[i, t], np.inf), least)
                most = max(where(chosen[i, t] & (rows[i, t] < high), rows[i, t], -np.inf), most)
            low, high = smallest(least), greatest(most)
            for t in lanes(rows.shape[1]):
                lows += chosen[i, t] & (rows[i, t] == low)
                highs += chosen[i, t] & (rows[i, t] == high)
            for side, extreme, count in ((0, low, summed(lows)), (1, high, summed(highs))):
                if rank:
                    piled[i, side] = piled[i, side] > 2 * count
                else:
                    extremes[i, side], piled[i, side] = extreme, count * (count >= RECURRING)
            if not (piled[i, 0] or piled[i, 1]):
                break
