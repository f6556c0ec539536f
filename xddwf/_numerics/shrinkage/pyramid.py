"""The grids on which the adaptive method computes its levels.

A coarse level barely changes from one point to the next, so it has eight samples to a support. All
levels together then cost as much as four at every point, at any length. A grid's sample `origin`
lies at the start of the series, and it goes on past both ends.
"""

import itertools
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Singles
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lines
from xddwf._numerics.core.vectors import copy, level_count

#: The levels up to this one have a sample at every point.
FINE = 2
# The doubles in a page of memory, and how much further into one each long buffer starts.
_PAGE, _STAGGER = 512, 10 * LANES
#: The `bend` with which `double` draws cubics.
CUBIC = 1 / 16


class Level(NamedTuple):
    """One level of a series of `n` points, whose supports are `width` points wide.

    Its grid has `size` samples from the `origin`, which are `stride` points apart, so `half` of
    them make half of a support. Loops run from `start` to `stop`, a little past both ends.
    """

    n: int
    width: int
    size: int
    stride: int
    half: int
    origin: int
    start: int
    stop: int
    is_top: bool


@part
def level_of(n: int, number: int, origin: int, margin: int) -> Level:
    """Return a level, counting from the finest. Its loops take the cache lines of this `margin`."""
    stride, half = 1 << max(number - FINE, 0), 1 << min(number, FINE)
    size, is_top = n // stride + 1, number == level_count(n) - 1
    start, stop = (origin - margin) & -LANES, (origin + size + margin + LANES - 1) & -LANES
    return Level(n, 2 << number, size, stride, half, origin, start, stop, is_top)


@inlined
def is_doubling(level: Level) -> bool:
    """Say whether a `level` has twice the samples of one above it."""
    return level.half == 1 << FINE and not level.is_top


@part
def _take(values: Floats, step: int, out: Floats) -> None:
    if step == 1:
        copy(values, out)
    else:
        for k in range(np.uint64(out.size)):
            out[k] = values[k * np.uint64(step)]


@part
def sample_totals(totals: Floats, level: Level, periodic: bool, margin: int, grid: Floats) -> None:
    """Put `totals` on a `grid` with this `margin`, as if the series were wrapped or mirrored."""
    n, stride, inner, origin = level.n, level.stride, level.size, level.origin
    period, whole = n if periodic else 2 * n, totals[np.uint64(n)]
    _take(totals, stride, grid[origin : origin + inner])
    per_period = whole if periodic else 2 * whole
    for first in (-margin, inner):
        turns = int(np.floor(first * stride / period))
        t, earlier = first * stride - turns * period, turns * per_period
        for k in range(np.uint64(origin + first), np.uint64(origin + first + margin)):
            own = totals[np.uint64(t)] if t <= n else per_period - totals[np.uint64(period - t)]
            grid[k], t = earlier + own, t + stride
            if t >= period:
                earlier, t = earlier + per_period, t - period


@part
def extend(values: Floats, known: int, level: Level, periodic: bool, grid: Floats) -> None:
    """Put a series on a `level`'s `grid`, and wrap or mirror it as far as its origin each way.

    The `values` are the points, or else on the next finer grid, where they are also `known` for so
    many samples past each end. A mirror stands on the sample or the midpoint that is nearest to the
    end of the series.
    """
    n, stride, origin = level.n, level.stride, level.origin
    first, step, left = (0, 1, -1) if stride == 1 else (origin, 2, 0)
    right = (2 * n - 1 + stride // 2) // stride
    inner = (n + stride // 2) // stride if periodic else right // 2 + 1
    _take(values[first - known * step :], step, grid[origin - known : origin + inner + known])
    for k in range(known, origin):  # both ends grow together, as each may copy from the other
        before, after = (inner - 1 - k, k) if periodic else (left + 1 + k, right - inner - k)
        grid[np.uint64(origin - 1 - k)] = grid[np.uint64(origin + before)]
        grid[np.uint64(origin + inner + k)] = grid[np.uint64(origin + after)]


@part
def double(coarse: Singles, level: Level, bend: float, fine: Singles) -> None:
    """Fill in a `level` from the one above: by lines if `bend` is zero, or else by cubics."""
    one, two = np.uint64(1), np.uint64(2)  # with signed indices, the loop would not vectorise
    for pair in range(np.uint64(level.start // 2), np.uint64(level.stop // 2)):
        k = pair + np.uint64(level.origin // 2)
        inner, outer = coarse[k] + coarse[k + one], coarse[k - one] + coarse[k + two]
        between = np.float32(0.5) * inner + np.float32(bend) * (inner - outer)
        fine[two * pair], fine[two * pair + one] = coarse[k], between


@part
def start_leverage(level: Level, of_mean: float, leverage: Singles, coarser: Singles) -> None:
    """Bring the `leverage` so far to this `level`'s grid. At the top, it is that `of_mean`."""
    if level.is_top:
        for t in lines(level.start, level.stop):
            leverage[t] = of_mean
    elif is_doubling(level):
        copy(leverage, coarser[: (level.origin + level.stop) // 2 + 2])
        double(coarser, level, 0.0, leverage)


@part
def add_leverage(
    level: Level, unit_variance: float, gains: Singles, inverse_weights: Singles, leverage: Singles
) -> None:
    """Add the noise that a `level`'s `gains` let through, if its details have `unit_variance`."""
    for t in lines(level.start, level.stop):
        leverage[t] += unit_variance * gains[t] * inverse_weights[t]


def buffers(kinds: Sequence[Any], length: int) -> list[Array]:
    """Return `Floats` or `Singles` that start cache lines, and share no cache sets if long."""
    length += -length % _PAGE + _STAGGER if length > _PAGE else 2 * LANES - length % (2 * LANES)
    sizes = [length // 2 if kind is Singles else length for kind in kinds]
    room = np.empty(sum(sizes) + LANES)
    starts = itertools.accumulate(sizes, initial=-room.ctypes.data % 64 // 8)
    rows = (room[start:stop] for start, stop in itertools.pairwise(starts))
    return [row if row.size == length else row.view(np.float32) for row in rows]


def named_buffers(kinds: Collection[Any], length: int) -> list[Any]:
    """Return a named tuple of each of these `kinds`, whose fields are such rows."""
    rows = iter(buffers([each for kind in kinds for each in kind.__annotations__.values()], length))
    return [kind._make(itertools.islice(rows, len(kind._fields))) for kind in kinds]
