"""Hiding a series' readings in runs, and scoring what is filled in for them."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats, as_rows
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.seeds import entropy_of
from xddwf._numerics.cycles.smoothing import over_other_rows
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.clock import SHORTEST_PERIOD
from xddwf._numerics.sampling.readings import Readings, Screening

#: What is scored. The others are what users would do without this package.
FILLERS = ("xddwf", "linear", "seasonal_mean")
#: The sums that the scores are made of, for each filler.
SUMS = ("count", "errors", "squares", "covered")
#: Gaps are counted by the power of two of their length in steps.
OCTAVES = 32

# Each round hides this share of the readings. There are rounds for so many runs, but only so many.
_SHARE, _RUNS, _MOST_ROUNDS = 0.1, 20, 5
# The seasonal mean has a bell of this deviation in periods, and at most so many phases.
_PERIODS, _MOST_PHASES = 7.0, 1440


def round_count(span: float, length: float) -> int:
    """Return how often runs of this `length` are hidden, in series of this `span`."""
    return int(min(np.ceil(_RUNS / _run_count(span, length)), _MOST_ROUNDS))


def _run_count(span: float, length: float) -> int:
    return max(round(_SHARE * span / length), 1)


def hidden_runs(screening: Screening, seed: int, length: float, turn: int, block: Block) -> Array:
    """Return a mask of readings in runs of this `length`, which leave each series its ends.

    Series have their runs at different times, so that they can still help each other. A reading's
    repeats are hidden with it.
    """
    hidden = np.zeros(block.values.shape, bool)
    for place, _, batch in block.batches():
        readings = Readings(batch, screening)
        arrays = readings.values, readings.used, readings.origins, as_rows(hidden)[place]
        for values, used, origins, out in zip(*arrays, strict=True):
            times = readings.stamps[used]
            if times.size < screening.shortest or times[-1] - times[1] <= length:
                continue
            random = np.random.default_rng([*entropy_of(seed, values[used]), turn])
            out[np.flatnonzero(used)[1:-1]] = _runs(times[1:], length, random)
            out[:] = out[origins] & (origins >= 0)
    return hidden


def _runs(times: Floats, length: float, random: np.random.Generator) -> Array:
    """Return which `times` but the last lie in runs of this `length`.

    The runs are spread over the readings and not over time, or half of them would start at the
    last reading before each night.
    """
    places = np.arange(times.size - 1)
    slack = min(np.median(np.diff(times)), length) / 2
    ends = np.searchsorted(times, times[:-1] + length - slack)
    size = np.mean((ends - places)[times[-1] - times[:-1] > length])
    count = _run_count(places.size, size)
    room = places.size / count
    starts = (room * np.arange(count) + (room - size) * random.random(count)).astype(int)
    run = np.searchsorted(starts, places, "right") - 1
    return np.asarray((run >= 0) & (places < ends[starts[run]]))


def score_sums(screening: Screening, block: Block, hidden: Array, *ours: Array) -> Floats:
    """Return each series' `SUMS` for each filler, from `ours`: the prediction and its bounds."""
    sums = np.zeros((*block.values.shape[:-1], len(FILLERS), len(SUMS)))
    rows = sums.reshape(-1, *sums.shape[-2:])
    for place, _, batch in block.batches():
        readings = Readings(batch, screening)
        arrays = readings.values, readings.used, *(as_rows(a)[place] for a in (hidden, *ours))
        for out, values, used, gone, filled, lower, upper in zip(rows[place], *arrays, strict=True):
            if not (scored := gone & used & ~np.isnan(filled)).any():
                continue
            known = readings.stamps[used & ~gone], values[used & ~gone]
            times = readings.stamps[scored]
            seasonal = seasonal_mean(times, *known, block.clock.periods)
            fills = filled[scored], np.interp(times, *known), seasonal
            errors, slack = np.array(fills) - values[scored], 1e-9 * np.ptp(known[1])
            inside = (lower - slack <= values) & (values <= upper + slack)
            out[:, 0] = times.size
            out[:, 1], out[:, 2] = errors.sum(axis=1), (errors**2).sum(axis=1)
            out[:, 3] = inside[scored].sum(), np.nan, np.nan
    return sums


def seasonal_mean(
    wanted: Floats, times: Floats, values: Floats, periods: tuple[float, ...]
) -> Floats:
    """Return the mean at the same phase of nearby periods, for the one that predicts best.

    If none does better than the mean of all the `values`, it is that.
    """
    mean, step = values.mean(), float(np.median(np.diff(times)))
    best, least, unit = np.full(wanted.size, mean), values.var(), np.ptp(values) + 1e-300
    for period in periods:
        if not SHORTEST_PERIOD * step <= period <= np.ptp(times) / 1.5:
            continue
        phases = min(round(period / step), _MOST_PHASES)
        ticks = np.rint((np.append(times, wanted) - times[0]) * (phases / period)).astype(np.int64)
        numbers, rows = np.unique(ticks // phases, return_inverse=True)
        shape = numbers.size, phases + -phases % LANES
        cells, departures = rows * shape[1] + ticks % phases, (values - mean) / unit
        tables = [np.bincount(cells[: times.size], a, np.prod(shape)) for a in (departures, None)]
        pair = np.array(tables, np.float32).reshape(2, *shape)
        others = over_other_rows(pair, numbers * 1.0, float(_PERIODS))
        sums, counts = as_floats(others.reshape(2, -1)[:, cells])
        predicted = mean + unit * sums / (counts + 1e-3)
        if (error := np.mean((predicted[: times.size] - values) ** 2)) < least:
            best, least = predicted[times.size :], error
    return best


def gap_counts(screening: Screening, step: float, block: Block) -> Floats:
    """Return each series' number of gaps in each octave of length, and then the steps they miss."""
    counts = np.zeros((*block.values.shape[:-1], 2 * OCTAVES))
    for place, _, batch in block.batches():
        readings = Readings(batch, screening)
        for seen, out in zip(readings.seen, as_rows(counts)[place], strict=True):
            missed = np.rint(np.diff(readings.stamps[seen]) / step) - 1
            missed = missed[missed > 0]
            octaves = np.minimum(np.log2(missed), OCTAVES - 1).astype(int)
            out[:OCTAVES] = np.bincount(octaves, None, OCTAVES)
            out[OCTAVES:] = np.bincount(octaves, missed, OCTAVES)
    return counts
