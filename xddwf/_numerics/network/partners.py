"""What the series of a panel show each other, and which of them each takes as its partners."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.gaps.calibration import GOLDEN
from xddwf._numerics.gaps.root import root_for
from xddwf._numerics.network.columns import harmonics, quick_changes, shown_readings
from xddwf._numerics.network.steps import usual_step
from xddwf._numerics.sampling.points import Points

#: Larger panels have their common curve.
MOST_PARTNERS = 1024
# Series are compared at so many stamps at most, and checked for readings at so many of a gap's.
_COMPARED, _CHECKED = 4096, 256


def shown_size(length: int) -> int:
    """Return how many values a series of this `length` shows."""
    return length + min(length, _COMPARED)


def shown_by(points: Points) -> Array:
    """Return each row's readings over the greatest, and then a sample of their quick changes."""
    stamps, shown = points.stamps, np.zeros((len(points.values), shown_size(points.stamps.size)))
    shown[:, : stamps.size] = np.nan
    if (rows := np.flatnonzero(points.lengths)).size:
        cycles = harmonics(stamps, usual_step(stamps), points.batch.clock.periods)
        for row, readings in zip(rows, shown_readings(points)[rows], strict=True):
            roots = root_for(readings).of(readings)
            quick = _sample_of_changes(roots - cycles.fitted(roots[None])[0])
            shown[row] = np.append(readings / (np.nanmax(np.abs(readings)) + 1e-280), quick)
    return shown.astype(np.float32)


def partners_of(anomalies: Floats, panel: Array, gaps: Integers, most: int) -> Array:
    """Return the readings of those in a `panel` that say most of the `gaps` of one series.

    The best come first. The series is never among them, as it is not seen there.
    """
    seen = ~np.isnan(panel[:, gaps[spread_over(gaps.size, _CHECKED)]])
    worth = _squared_correlations(_sample_of_changes(anomalies), panel) * seen.sum(axis=1)
    best = np.argsort(-worth, kind="stable")[:most]
    return np.asarray(panel[best[worth[best] > 0], : anomalies.size])


def _sample_of_changes(anomalies: Floats) -> Floats:
    return np.asarray(quick_changes(anomalies[None])[0, spread_over(anomalies.size, _COMPARED)])


def spread_over(size: int, most: int) -> Integers:
    """Return at `most` so many places among `size`, spread evenly but in step with no cycle."""
    parts = np.arange(min(size, most) + 1) * size // max(min(size, most), 1)
    return np.asarray(parts[:-1] + np.diff(parts) * (np.arange(parts.size - 1) * GOLDEN % 1), int)


@kernel
def _squared_correlations(own: Floats, others: Array) -> Floats:
    """Return those with the last values of some `others`, less what chance would give."""
    squared, first = np.zeros(len(others)), others.shape[1] - own.size
    for j in range(len(others)):
        products = ours = theirs = both = 0.0
        for t in lanes(own.size):
            one, other = own[t], others[j, t + first]
            is_shared = where(one * other != 0.0, 1.0, 0.0)
            products, both = products + one * other, both + is_shared
            ours, theirs = ours + is_shared * one * one, theirs + is_shared * other * other
        whole = summed(products) ** 2 / (summed(ours) * summed(theirs) + 1e-300)
        squared[j] = whole * summed(both) / (summed(both) + 30.0)
    return squared
