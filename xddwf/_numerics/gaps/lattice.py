"""Anomalies on the even lattice of a timetable, with the slots that are to be predicted."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import where
from xddwf._numerics.gaps.timetable import Timetable

# A gap of so many steps between two points of a night is part of that night.
_BRIEF = 4


class Lattice(NamedTuple):
    """Rows of anomalies, whose `values` lie on straight lines between the anchors at first.

    Only those have `weights`, and error `variances`. `before` and `after` have the slots of the
    nearest ones, or are infinite. `unknown` lists the slots that are to be predicted.
    """

    values: Floats
    weights: Floats
    variances: Floats
    before: Floats
    after: Floats
    unknown: Integers
    lengths: Integers
    anchor_counts: Integers
    unknown_counts: Integers


def lattice_of(
    anomalies: Floats, weights: Floats, variances: Floats, counts: Integers, timetable: Timetable
) -> Lattice:
    """Return the `anomalies` of some points on their lattice. Those that are NaN are unknown."""
    shape = len(anomalies), timetable.lengths.max()
    values, own_weights, own_variances, before, after = np.zeros((5, *shape))
    unknown, sizes = np.empty(shape, np.int64), np.zeros((2, len(anomalies)), np.int64)
    arrays = values, own_weights, own_variances, before, after, unknown
    lattice = Lattice(*arrays, timetable.lengths, *sizes)
    _lattice_rows(anomalies, weights, variances, counts, timetable.slots, lattice)
    return lattice


@kernel
def _lattice_rows(
    anomalies: Floats,
    weights: Floats,
    variances: Floats,
    counts: Integers,
    slots: Integers,
    out: Lattice,
) -> None:
    """Fill in `out`. A night that holds no real gap keeps its straight line, which saves time."""
    for i in range(len(anomalies)):
        last, previous, value, anchors, unknown, is_open, is_night = -1, 0, 0.0, 0, 0, True, False
        for t in range(counts[i]):
            slot = slots[i, t]
            was_night = is_night
            is_night = weights[i, t] == 0.0
            anomaly = anomalies[i, t]
            longest_step = where(is_night & was_night, _BRIEF, 1)
            is_open |= (slot - previous > longest_step) | np.isnan(anomaly)
            previous = slot
            if is_night | np.isnan(anomaly):
                continue
            for between in range(last + 1, slot):
                line = value + (anomaly - value) * (between - last) / (slot - last)
                out.values[i, between], out.after[i, between] = where(last < 0, anomaly, line), slot
                out.before[i, between] = where(last < 0, -np.inf, last)
                out.unknown[i, unknown], unknown = between, unknown + is_open
            out.values[i, slot], out.weights[i, slot] = anomaly, weights[i, t]
            out.variances[i, slot] = variances[i, t]
            out.before[i, slot] = out.after[i, slot] = slot
            last, value, anchors, is_open = slot, anomaly, anchors + 1, False
        for beyond in range(last + 1, out.lengths[i]):
            out.values[i, beyond], out.after[i, beyond] = value, np.inf
            out.before[i, beyond] = where(last < 0, -np.inf, last)
            out.unknown[i, unknown], unknown = beyond, unknown + (last >= 0)
        out.anchor_counts[i], out.unknown_counts[i] = anchors, unknown
