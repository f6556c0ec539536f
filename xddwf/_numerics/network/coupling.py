"""Random numbers that make the draws of different series move together as their readings did.

Each is a sum of normals that all series share, weighted by this series' bumps at some times of the
record: by how much a run as long as the gap exceeded what was beside it. So it is standard normal,
and two series' numbers have the correlation of their bumps. No series needs to know the others.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.gaps.distribution import Distribution
from xddwf._numerics.gaps.normal import Normals
from xddwf._numerics.network.partners import spread_over
from xddwf._numerics.network.steps import usual_step

# The errors are taken at so many times. The shared normals are a run of as many, in a circle.
_TRIALS, _CIRCLE = 512, 1 << 15
# No run is longer than this share of the record.
_LONGEST = 0.03


def coupled_normals(
    gaps: Distribution, filled: Floats, seed: int, row: int, number: int
) -> Normals:
    """Return the random numbers for the term of this `number` in a `row` of some `gaps`.

    `filled` holds the scores of their means.
    """
    term, random = gaps.terms[number], np.random.default_rng([seed, number])
    known, points = gaps.known, gaps.known.fit.ratios.points
    timetable, part = known.timetable, known.timetable.part(row)
    columns, positions = timetable.numbers[part] % points.targets.size, timetable.positions[part]
    times, places = known.in_time_order(row, timetable.slots, timetable.positions)

    scores = term.lattice.values[row, : timetable.lengths[row]].copy()
    if not number:  # a straight line would not show what happened in a gap
        scores[np.rint(positions).astype(np.int64)] = filled[part]
    tried = np.interp(points.stamps[spread_over(points.stamps.size, _TRIALS)], times, places)
    weights = _bumps(scores, np.rint(tried).astype(np.int64))
    deepest = np.zeros(points.counts[row])
    np.maximum.at(deepest, timetable.before[part], known.depths[part])
    octaves = np.log2((2 * deepest[timetable.before[part]] - 1).clip(1, 1 << len(weights) - 1))
    circle, step = random.standard_normal(_CIRCLE), usual_step(points.stamps)
    circle = np.resize((circle - circle.mean()) / circle.std(), _CIRCLE + _TRIALS)

    def normals(
        slots: Integers, stretches: Integers, targets: Integers, draws: int
    ) -> list[Floats]:
        ticks = np.rint(np.interp(slots, places, times) / step).astype(np.int64)
        ticks = np.maximum.accumulate(ticks - np.arange(ticks.size)) + np.arange(ticks.size)
        kinds = [
            (ticks, np.interp(slots, positions, octaves)),
            (stretches, np.full(stretches.size, len(weights) - 1)),
            (columns[targets], octaves[targets]),
        ]
        salts = random.integers(1 << 63, size=(draws, 3), dtype=np.uint64).T
        return [
            _weighted_runs(circle, _hashed(keys, salt), weights, np.rint(depths).astype(np.int64))
            for (keys, depths), salt in zip(kinds, salts, strict=True)
        ]

    return normals


def _bumps(scores: Floats, slots: Integers) -> Floats:
    """Return by how much runs at some `slots` exceed the flanks beside them, as rows of norm one.

    The rows are for runs of 1, 2, 4 and more slots.
    """
    widths = 1 << np.arange(max(int(_LONGEST * scores.size).bit_length(), 1))[:, None]
    totals, first = np.append(0.0, scores.cumsum()), slots - widths // 2
    flanks = np.maximum(widths // 2, 1)
    edges = [totals.take(first + k, mode="clip") for k in (-flanks, 0, widths, widths + flanks)]
    before, run, after = np.diff(edges, axis=0)
    bumps = run / widths - (before + after) / (2 * flanks) + 1e-100
    return np.asarray(bumps / np.sqrt((bumps**2).sum(axis=1, keepdims=True)))


def _hashed(keys: Integers, salts: Array) -> Integers:
    """Return a place on the circle for each of the `keys` and `salts`, by SplitMix64's mixing."""
    mixed = keys.astype(np.uint64)[:, None] * np.uint64(0x9E3779B97F4A7C15) + salts
    for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB):
        mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
    return np.asarray((mixed >> np.uint64(32)) % np.uint64(_CIRCLE), np.int64)


@kernel
def _weighted_runs(circle: Floats, starts: Integers, weights: Floats, rows: Integers) -> Floats:
    """Return the run of the `circle` from each of the `starts`, summed under a row of `weights`."""
    sums = np.empty(starts.shape)
    for i in range(len(starts)):
        for draw in range(starts.shape[1]):
            start, total = starts[i, draw], 0.0
            for k in lanes(weights.shape[1]):
                total += weights[rows[i], k] * circle[k + start]
            sums[i, draw] = summed(total)
    return sums
