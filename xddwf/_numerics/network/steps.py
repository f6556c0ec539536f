"""The even steps on which the columns of a network lie side by side."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats
from xddwf._numerics.gaps.from_neighbors import LONGEST_STEP
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.readings import LARGEST
from xddwf._numerics.sampling.repeats import without_instants

# A stretch without stamps gets at most so many steps. So many more lie beyond each end.
_LONGEST, _BEYOND = 8, 24
# Steps are alike if neither is this many times the other.
_UNLIKE = 1.4


class Steps:
    """Rising `times`, about one `step` apart, among which are the stamps of some `points`."""

    def __init__(self, points: Points) -> None:
        stamps, self.step = points.stamps, usual_step(points.stamps)
        self.clock = points.batch.clock
        needed = np.union1d(stamps, _without_stamps(points.targets, stamps, self.step))
        counts = np.rint(np.diff(needed) / self.step).clip(1, _LONGEST)
        numbers = np.append(0, counts.cumsum())
        inner = np.interp(np.arange(numbers[-1] + 1), numbers, needed)
        beyond = self.step * np.arange(1, _BEYOND + 1)
        self.times = np.concatenate([needed[0] - beyond[::-1], inner, needed[-1] + beyond])
        self.of_stamps = self.times.searchsorted(stamps)

    def from_stamps(self, rows: Array) -> Floats:
        """Return `rows` of values at the stamps at all steps, with NaN at the others."""
        placed = np.full((*rows.shape[:-1], self.times.size), np.nan)
        placed[..., self.of_stamps] = rows
        return placed

    def from_predictor(self, times: Floats, values: Array) -> list[Floats]:
        """Return a predictor, which has `values` at its own rising `times`, at the steps.

        If its step is unlike ours, a stamp may mark the middle of a value's period or its start.
        Both are returned then.
        """
        seen = np.abs(values := as_floats(values)) <= LARGEST
        if (times := times[seen]).size < 2:
            return []
        values, step = values[seen], usual_step(times)
        if step * _UNLIKE < self.step:
            return [self._means(times + shift, values) for shift in (self.step / 2, 0.0)]
        before = np.maximum(times.searchsorted(self.times, "right") - 1, 0)
        after = np.minimum(times.searchsorted(self.times), times.size - 1)
        is_near = times[after] - times[before] <= LONGEST_STEP * step
        is_near &= np.abs(self.times - self.times.clip(times[0], times[-1])) <= step / 2
        lines = np.where(is_near, np.interp(self.times, times, values), np.nan)
        if step < _UNLIKE * self.step:
            return [lines]
        is_held = (times[0] <= self.times) & (self.times - times[before] < 1.05 * step)
        return [lines, np.where(is_held, values[before], np.nan)]

    def _means(self, times: Floats, values: Floats) -> Floats:
        """Return the mean of the `values` in the step that begins at each time."""
        firsts, stops = (times.searchsorted(self.times + end) for end in (0.0, self.step))
        totals, counts = np.append(0.0, (values - values[0]).cumsum()), stops - firsts
        means = values[0] + (totals[stops] - totals[firsts]) / np.maximum(counts, 1)
        return np.where(counts > 0, means, np.nan)


def usual_step(times: Floats) -> float:
    """Return the median step between rising `times`."""
    return float(np.median(np.diff(without_instants(times))))


def _without_stamps(targets: Floats, stamps: Floats, step: float) -> Floats:
    """Return those of the `targets` that stand for an absent stamp, one for each `step`."""
    after = stamps.searchsorted(targets).clip(1, stamps.size - 1)
    far = np.minimum(*np.abs(stamps[[after - 1, after]] - targets)) > 0.75 * step
    places = (targets[far] - stamps[0]) / step
    order = np.abs(places - np.rint(places)).argsort(kind="stable")
    return np.asarray(targets[far][order[np.unique(np.rint(places[order]), True)[1]]])
