"""Readings that only repeat the one before: held or stuck values, and scenes seen twice.

They would pass for readings without noise. But counts, night zeros and coarse rounding repeat by
nature, so a run of equal values is judged by the chance of it. A meter, which never falls or never
rises, pauses by nature too.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import inside, lanes, summed, where
from xddwf._numerics.core.vectors import extremes, order_statistic

# Repeats matter if they are this share of the readings, and so many.
_FEW, _FEWEST = 0.01, 8
# With fewer runs than this, a series is a clean staircase.
_FEWEST_RUNS = 20
# The share of the runs found that may be chance (Benjamini and Hochberg, 1995).
_FALSE_DISCOVERIES = 0.1
# A run is compared with so many runs on each side.
_AROUND = 4
# A run is a plateau if it is over this many times as long as the median one. It is stuck if it is
# that much longer than this share of all runs, and has at most this chance.
_LONG, _MOST_RUNS, _IMPOSSIBLE = 8, 0.95, 1e-9
# A stretch is calm if its range is under this share of the series' mean jump.
_CALM = 0.25
#: A value that is held so many times is a setting, a floor or a ceiling.
RECURRING = 3
# Two readings are simultaneous if their step is under this share of the upper quartile's. They are
# the same scene if such readings differ by under the second share of what others do.
_INSTANT, _ALIKE = 1e-3, 0.25


def find_repeats(values: Floats, lengths: Integers) -> Array:
    """Return masks of the `values` that repeat the one before, of plateaus, and of stuck runs."""
    masks = np.zeros((3, *values.shape), bool)
    if ((counts := _run_counts(values, lengths)) >= _FEWEST_RUNS).any():
        _repeat_rows(values, lengths, counts, *masks)
    return masks


@kernel
def directions_of(values: Floats, seen: Array) -> Integers:
    """Return 1 for each row whose `seen` values rise and never fall, -1 for the reverse, or 0."""
    directions = np.zeros(len(values), np.int64)
    for i in range(len(values)):
        last, rises, falls = np.nan, False, False
        for t in range(values.shape[1]):
            if seen[i, t]:
                rises, falls = rises or values[i, t] > last, falls or values[i, t] < last
                last = values[i, t]
            if rises and falls:
                break
        directions[i] = int(rises) - int(falls)
    return directions


def instants(stamps: Floats) -> Array:
    """Say which of the rising `stamps` are all but simultaneous with the one before."""
    steps = np.diff(stamps)
    if not steps.size or steps.min() >= _INSTANT * steps.max():  # which spares the quantile
        return np.zeros(stamps.size, bool)
    return np.append(False, steps < _INSTANT * np.quantile(steps, 0.75))


def without_instants(stamps: Floats) -> Floats:
    """Return the rising `stamps`, but only the first of those that are all but simultaneous."""
    return stamps[~instants(stamps)]


def seen_twice(values: Floats, times: Floats) -> Array:
    """Return a mask of the `values` of one series that show the scene before them again."""
    if values.size < 2 * _FEWEST_RUNS or not (again := instants(times)).any():
        return np.zeros(values.size, bool)
    jumps = np.abs(np.diff(values))
    return np.asarray(again & (jumps[again[1:]].mean() < _ALIKE * jumps[~again[1:]].mean()))


@kernel
def _run_counts(rows: Floats, lengths: Integers) -> Integers:
    """Return how many runs of equal values each row has; zero if too few repeat to matter."""
    counts = np.empty(len(rows), np.int64)
    for i in range(len(rows)):
        x, enough = rows[i, : lengths[i]], max(_FEW * lengths[i], _FEWEST)
        least, changes, ties, long = extremes(x)[0] if x.size else 0.0, 0.0, 0.0, 0.0
        for t in lanes(1, x.size):  # ties at the least value alone, as at night, prove nothing
            changes += x[t] != x[t - 1]
            ties += (x[t] == x[t - 1]) & (x[t] > least) & inside(t)
        for t in lanes(_LONG, x.size * (_LONG <= summed(ties) < enough)):
            long += (x[t] == x[t - 1]) & (x[t] == x[t - 4]) & (x[t] == x[t - _LONG]) & inside(t)
        counts[i] = (summed(changes) + 1) * (summed(ties) >= enough or summed(long) > 0)
    return counts


@kernel
def _repeat_rows(
    rows: Floats, lengths: Integers, counts: Integers, repeats: Array, plateaus: Array, stuck: Array
) -> None:
    for i in range(len(rows)):
        x, runs, enough = rows[i, : lengths[i]], counts[i], max(_FEW * lengths[i], _FEWEST)
        if runs < _FEWEST_RUNS:
            continue
        starts, held, sizes = np.empty(runs + 1), np.empty(runs), np.empty(runs)
        run, value = np.uint64(0), x[0]
        starts[0] = 0.0
        for t in range(x.size):  # the last to be written is a run's end
            run += np.uint64(x[t] != value)
            starts[run + np.uint64(1)], held[run], value = t + 1, x[t], x[t]
        for k in lanes(runs):
            sizes[k] = starts[k + 1] - starts[k]
        usual = order_statistic(sizes, runs // 2) if 3 * runs <= 2 * x.size else 1.0
        chances = _chances(held, sizes, usual)
        limit, found = _discovery_limit(chances), 0.0
        for k in lanes(runs):
            found += (chances[k] <= limit) * max(sizes[k] - 1, 0.0)
        limit, longest = limit * (summed(found) >= enough), 0.0
        for k in range(runs if extremes(chances)[0] <= max(limit, _IMPOSSIBLE) else 0):
            is_stuck = chances[k] <= _IMPOSSIBLE and sizes[k] > _LONG
            if is_stuck:
                longest = longest or _longest_natural(held, sizes)
                is_stuck = sizes[k] > longest and not _is_meant(held, sizes, k)
                is_stuck = is_stuck and not _is_calm(held, sizes, k)
            if is_stuck or (limit > 0 and chances[k] <= limit):
                for t in range(int(starts[k]), int(starts[k + 1])):
                    repeats[i, t], stuck[i, t] = t > starts[k], is_stuck
                    plateaus[i, t] = is_stuck or sizes[k] > _LONG * usual


@inlined
def _longest_natural(held: Floats, sizes: Floats) -> float:
    """Return how long a run may be by the series' own habit, floors and ceilings aside."""
    (least, most), inner = extremes(held), np.empty(held.size)
    for k in lanes(held.size):
        inner[k] = where((least < held[k]) & (held[k] < most), sizes[k], 1.0)
    return _LONG * order_statistic(inner, int(_MOST_RUNS * (held.size - 1)))


@inlined
def _is_meant(held: Floats, sizes: Floats, k: int) -> bool:
    """Say whether run `k` is at zero, at a setting, or at a ceiling that the values reach up to."""
    times, below, above, jumped, jumps = 0, -np.inf, False, 0.0, 0
    for other in range(held.size):
        times += held[other] == held[k] and sizes[other] > _LONG
        below = max(below, where(held[other] < held[k], held[other], -np.inf))
        above |= held[other] > held[k]
        if other and k - _AROUND <= other <= k + _AROUND + 1 and not k <= other <= k + 1:
            jumped, jumps = jumped + abs(held[other] - held[other - 1]), jumps + 1
    is_ceiling = not above and held[k] - below <= 2 * jumped / jumps
    return bool(held[k] == 0 or times >= RECURRING or is_ceiling)


@inlined
def _is_calm(held: Floats, sizes: Floats, k: int) -> bool:
    """Say whether the series all but rests on one side of run `k`, or holds values nearby too."""
    jumped, long = 0.0, 0
    for other in range(1, held.size):
        jumped += abs(held[other] - held[other - 1])
        long += abs(other - k) <= 2 * _AROUND and sizes[other] * _LONG >= 2 * sizes[k]
    for side in (-1, 1):
        other, steps, least, most = k + side, 0.0, np.inf, -np.inf
        while 0 <= other < held.size and steps < sizes[k]:
            least, most = min(least, held[other]), max(most, held[other])
            other, steps = other + side, steps + sizes[other]
        if steps >= sizes[k] and 0 < most - least < _CALM * jumped / held.size:
            return True
    return long >= RECURRING


@inlined
def _chances(held: Floats, sizes: Floats, usual: float) -> Floats:
    """Return the chance of each run of such a size, from the resolution and the jumps around it.

    It is one at a value that the runs around it repeat too, such as a ceiling. And values near the
    least have little room to differ, unless they are just held for as long as is `usual`.
    """
    runs, least = held.size, extremes(held)[0]
    jumps, chances = np.empty(runs - 1), np.empty(runs)
    for k in lanes(runs - 1):
        jumps[k] = abs(held[k + 1] - held[k])
    resolution, repeated, values, count = 0.0, np.empty(runs, np.int64), np.empty(runs), 0
    for k in range(runs):
        repeated[np.uint64(count)], values[np.uint64(count)] = k, held[k]
        chances[k], count = 1.0, count + (sizes[k] > 1)
    for place in range(count):
        k, alike, jumped = repeated[place], 0.0, 0.0
        for other in lanes(max(place - _AROUND, 0), min(place + _AROUND + 1, count)):
            alike += (values[other] == held[k]) & inside(other)
        if summed(alike) < RECURRING:
            resolution = resolution or _resolution(jumps)
            first, stop = max(k - _AROUND, 0), min(k + _AROUND, runs - 1)
            for near in lanes(first, stop):
                jumped += jumps[near]
            room = where(sizes[k] > 2 * (usual - 1), held[k] - least + resolution, np.inf)
            spread = min(summed(jumped) / (stop - first), room)
            chances[k] = (1 / max(2 * spread / resolution - 1, 1.0)) ** int(sizes[k] - 1)
    return chances


@inlined
def _resolution(jumps: Floats) -> float:
    """Return the least of the `jumps` but for a few."""
    least, count, few = extremes(jumps)[0], 0.0, _FEW * jumps.size
    for k in lanes(jumps.size):
        count += (jumps[k] < 1.5 * least) & inside(k)
    return least if summed(count) > few else order_statistic(jumps, int(few))


@inlined
def _discovery_limit(chances: Floats) -> float:
    """Return the greatest chance that counts as a discovery, or zero if there is none.

    If most runs are discoveries, the series is held, and then any chance under one half counts.
    """
    limit, found, before = 1.0, float(chances.size), -1.0
    while found != before:
        limit, before, count = _FALSE_DISCOVERIES * found / chances.size, found, 0.0
        for k in lanes(chances.size):
            count += (chances[k] <= limit) & inside(k)
        found = summed(count)
    return 0.5 if 2 * found > chances.size else limit
