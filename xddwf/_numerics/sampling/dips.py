"""Lone low values, such as a negative correction among counts.

Heights are measured from a series' least value, and h rises from there. So one reading far below
all the others would spoil every later step, and is found before them. High ones are for `tails`.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lanes import greatest, inside, lanes, numbered, smallest, where
from xddwf._numerics.core.rows import row_counts
from xddwf._numerics.core.vectors import extremes, total
from xddwf._numerics.sampling.block import LIGHT

# A point's roughness is the mean size of twice so many jumps around it, ties aside. They are sought
# up to the second number of points away.
_AROUND, _FARTHEST = 16, 128
# In units of the roughness there: how far a lone value lies below the bottom of the others, and
# below its own neighbours.
_DEPTH = 4.0
# More than 3 + _RARE n such values among n are part of the noise, as clouds are in NDVI.
_RARE = 0.01


def find_dips(values: Floats, exposures: Floats | None, lengths: Integers) -> Array:
    """Return a mask of the lone low `values`, which come singly or in pairs."""
    limits, dips = _limit_rows(values, lengths), np.zeros(values.shape, bool)
    if (limits > -np.inf).any():
        exposures = np.ones_like(values[:1]) if exposures is None else exposures
        _dip_rows(values, exposures, lengths, limits, dips)
        dips[row_counts(dips) > 3 + _RARE * lengths] = False
    return dips


@kernel
def _limit_rows(rows: Floats, lengths: Integers) -> Floats:
    """Return the value below which each row may have dips; minus infinity if nothing is there."""
    limits = np.empty(len(rows))
    for i in range(len(rows)):
        x, lows, top, places = rows[i, : lengths[i]], np.inf, -np.inf, 0.0
        for t in lanes(1, x.size - 1):
            highest = where(inside(t), max(max(x[t - 1], x[t]), x[t + 1]), np.nan)
            places = where(highest < lows, numbered(t), places)
            lows, top = min(highest, lows), max(highest, top)
        bottom, limits[i] = smallest(lows), -np.inf
        if x.size >= _AROUND and bottom != greatest(top):
            place = int(smallest(where(lows == bottom, places, np.inf)))
            limit = bottom - _DEPTH * _roughness(x, place)
            limits[i] = where(extremes(x)[0] < limit, limit, -np.inf)
    return limits


@kernel
def _dip_rows(
    rows: Floats, exposures: Floats, lengths: Integers, limits: Floats, dips: Array
) -> None:
    for i in range(len(rows)):
        x, exposure = rows[i, : lengths[i]], exposures[i % len(exposures)]
        for t in range(x.size if limits[i] > -np.inf else 0):
            if x[t] < limits[i]:
                # A light point has cause to be low.
                nearby = exposure[max(t - _AROUND, 0) : min(t + _AROUND, x.size)]
                is_light = exposure[t] < LIGHT * total(nearby) / nearby.size
                dips[i, t] = not is_light and _depth(x, t) > _DEPTH * _roughness(x, t)


@part
def _depth(x: Floats, t: int) -> float:
    """Return how far ``x[t]`` lies below the morphological closing of three points."""
    closing = np.inf
    for first in range(max(t - 2, 0), min(t + 1, x.size - 2)):
        closing = min(closing, max(x[first], x[first + 1], x[first + 2]))
    return float(closing - x[t])


@part
def _roughness(x: Floats, t: int) -> float:
    """Return the mean size of the jumps around `t`, but for those of a pair that holds it."""
    jumped, count = 0.0, 0
    for distance in range(2, _FARTHEST):
        for k in (t - 1 - distance, t + distance):
            if 0 <= k < x.size - 1 and x[k + 1] != x[k]:
                jumped, count = jumped + abs(x[k + 1] - x[k]), count + 1
        if count >= 2 * _AROUND:
            break
    return jumped / max(count, 1)
