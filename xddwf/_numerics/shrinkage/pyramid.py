"""The grids on which the adaptive method computes its levels.

A coarse level barely changes from one point to the next, so it has eight samples to a support. All
levels together then cost as much as four at every point, at any length. A grid's sample `origin`
lies at the start of the series, and it goes on past both ends.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lanes import lanes
from xddwf._numerics.core.vectors import copy, level_count

#: The levels up to this one have a sample at every point.
FINE = 2
#: The samples in a cache line.
LINE = 8
# The samples in a page of memory, and how much further into one each long buffer starts.
_PAGE, _STAGGER = 512, 9 * LINE
#: The `bend` with which `double` draws cubics.
CUBIC = 1 / 16
#: The first sample of a stretch of a grid, and the one after its last.
Span = tuple[int, int]


@inlined
def span_of(origin: int, size: int, margin: int) -> Span:
    """Return whole cache lines that hold `size` samples from `origin`, and a `margin` each way."""
    first, stop = origin - margin, origin + size + margin + LINE - 1
    return first & -LINE, stop & -LINE


class Level(NamedTuple):
    """One level of a series of `n` points. The finest has the `number` zero.

    Its supports are `width` points wide. Its grid has `size` samples, which are `stride` points
    apart, so `half` of them make half of a support.
    """

    n: int
    number: int
    width: int
    size: int
    stride: int
    half: int
    is_top: bool


@part
def level_of(n: int, number: int) -> Level:
    """Return the level of this `number`."""
    stride, half = 1 << max(number - FINE, 0), 1 << min(number, FINE)
    return Level(
        n, number, 2 << number, n // stride + 1, stride, half, number == level_count(n) - 1
    )


@inlined
def is_doubling(level: Level) -> bool:
    """Say whether a `level` has twice the samples of one above it."""
    return level.number >= FINE and not level.is_top


@part
def sample_totals(
    totals: Floats, level: Level, periodic: bool, origin: int, margin: int, grid: Floats
) -> None:
    """Put `totals` on a `grid` with this `margin`, as if the series were wrapped or mirrored."""
    n, stride, inner = level.n, level.stride, level.size
    period, whole = n if periodic else 2 * n, totals[np.uint64(n)]
    for k in range(np.uint64(inner)):
        grid[np.uint64(origin) + k] = totals[k * np.uint64(stride)]
    per_period = whole if periodic else 2 * whole
    for first in (-margin, inner):
        t, earlier = first * stride % period, first * stride // period * per_period
        for k in range(np.uint64(origin + first), np.uint64(origin + first + margin)):
            own = totals[np.uint64(t)] if t <= n else per_period - totals[np.uint64(period - t)]
            grid[k], t = earlier + own, t + stride
            if t >= period:
                earlier, t = earlier + per_period, t - period


@part
def extend(
    values: Floats, known: int, level: Level, periodic: bool, origin: int, grid: Floats
) -> None:
    """Put a series on a `level`'s `grid`, and wrap or mirror it for `origin` samples each way.

    The `values` are the points, or else on the next finer grid, where they are also `known` for so
    many samples past each end. A mirror stands on the sample or the midpoint that is nearest to the
    end of the series.
    """
    n, stride = level.n, level.stride
    first, step, left = (0, 1, -1) if stride == 1 else (origin, 2, 0)
    right = (2 * n - 1 + stride // 2) // stride
    inner = (n + stride // 2) // stride if periodic else right // 2 + 1
    source, target = np.uint64(first - known * step), np.uint64(origin - known)
    for k in range(np.uint64(inner + 2 * known)):
        grid[target + k] = values[source + k * np.uint64(step)]
    for k in range(known, origin):  # both ends grow together, as each may copy from the other
        before, after = (inner - 1 - k, k) if periodic else (left + 1 + k, right - inner - k)
        grid[np.uint64(origin - 1 - k)] = grid[np.uint64(origin + before)]
        grid[np.uint64(origin + inner + k)] = grid[np.uint64(origin + after)]


@part
def double(coarse: Floats, origin: int, span: Span, bend: float, fine: Floats) -> None:
    """Fill in the grid of half the stride: by lines if `bend` is zero, or else by cubics."""
    one, two = np.uint64(1), np.uint64(2)  # with signed indices, the loop would not vectorise
    for pair in range(np.uint64(span[0] // 2), np.uint64(span[1] // 2)):
        k = pair + np.uint64(origin // 2)
        inner, outer = coarse[k] + coarse[k + one], coarse[k - one] + coarse[k + two]
        fine[two * pair], fine[two * pair + one] = coarse[k], 0.5 * inner + bend * (inner - outer)


@part
def start_leverage(
    level: Level, origin: int, span: Span, of_mean: float, leverage: Floats, coarser: Floats
) -> None:
    """Bring the `leverage` so far to this `level`'s grid. At the top, it is that `of_mean`."""
    if level.is_top:
        for t in lanes(span[0], span[1]):
            leverage[t] = of_mean
    elif is_doubling(level):
        copy(leverage, coarser[: (origin + span[1]) // 2 + 2])
        double(coarser, origin, span, 0.0, leverage)


@part
def add_leverage(
    gains: Floats, inverse_weights: Floats, unit_variance: float, span: Span, leverage: Floats
) -> None:
    """Add the noise that one level's `gains` let through, if its details have `unit_variance`."""
    for t in lanes(span[0], span[1]):
        leverage[t] += unit_variance * gains[t] * inverse_weights[t]


def buffers(count: int, length: int) -> Floats:
    """Return rows that start cache lines, and do not share their cache sets if they are long."""
    length += -length % _PAGE + _STAGGER if length > _PAGE else -length % LINE
    room = np.empty(count * length + LINE)
    return room[-room.ctypes.data % 64 // 8 :][: count * length].reshape(count, length)
