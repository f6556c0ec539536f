"""What the numerics are given: a block of series, which they cut into batches."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, as_floats, as_rows
from xddwf._numerics.core.workspace import workspace
from xddwf._numerics.sampling.clock import Clock
from xddwf._numerics.sampling.doubts import Warner, keep_quiet

# A batch's copies stay in the cache, and are worth the Python that surrounds them.
_BATCH_POINTS = 1 << 17
_MOST_ROWS = 2048
#: A reading is light if it has less than this share of the exposure that is usual around it.
LIGHT = 0.5


class Periods(NamedTuple):
    """Period k holds the reported times from `edges` k to k + 1. If `whole`, none is absent."""

    edges: Array
    whole: Array


class Predictor(NamedTuple):
    """The `values` of a predictor at its own rising `times`. They broadcast against a block's."""

    values: Array
    times: Array


class Block(NamedTuple):
    """Series along the last axis of `values`. `weights` and `baseline` broadcast against it.

    `times` holds the rising stamps, which are even steps without it, and `targets` those at
    which to report in their place. The paper's method reads `values` alone.

    `panel` holds a panel's sums, from which comes a factor of the `baseline`, and of the
    `target_baseline` at the targets. It multiplies what lies above `floors`, where NaN marks a
    series without one, and has these `relative_variances` at the times that are reported.

    `outliers` marks the gaps that were readings until they were set aside. `partners` holds
    what the series of a panel show each other under `fill`, and has one entry along its dims.
    The `predictors` tell of the gaps too. `valid_range` is what the attributes of the data declare.
    Totals are over the `periods`. Any doubt is passed to `warn`.
    """

    values: Array
    weights: Array | None = None
    baseline: Array | None = None
    times: Array | None = None
    targets: Array | None = None
    clock: Clock = Clock()
    panel: Array | None = None
    floors: Array | None = None
    target_baseline: Array | None = None
    relative_variances: Array | None = None
    outliers: Array | None = None
    partners: Array | None = None
    predictors: tuple[Predictor, ...] = ()
    valid_range: tuple[float, float] = (-math.inf, math.inf)
    periods: Periods | None = None
    warn: Warner = keep_quiet

    def batches(
        self, cells: Array | None = None, most: float = math.inf, per_point: int = 400
    ) -> Iterator[tuple[slice, Any, "Block"]]:
        """Yield the series, or those among `cells`, in batches with one to a row.

        Each item is the batch's place among the series yielded, its rows in the block, and the
        batch itself, which has at `most` so many rows. Its temporary arrays will take so many bytes
        `per_point`: by default, as many as gaps that are filled with an interval.
        """
        longest = max(self.values.shape[-1], 0 if self.targets is None else self.targets.size)
        rows, step = as_rows(self.values), int(min(batch_rows(longest), most))
        count = len(rows if cells is None else cells)
        with workspace(per_point * min(step, count) * longest):
            for start in range(0, count, step):
                part = slice(start, start + step)
                chosen = part if cells is None else cells[part]
                yield part, chosen, self.take(chosen, rows)

    def take(self, chosen: Any, rows: Array | None = None) -> "Block":
        """Return the `chosen` series, one to a row; from `rows`, if those are at hand."""
        taken: dict[str, Any] = {
            name: take_rows(array, self.values.shape, chosen)
            for name in ("weights", "baseline")
            if (array := getattr(self, name)) is not None
        }
        for name in ("panel", "floors", "target_baseline", "relative_variances", "outliers"):
            if (array := getattr(self, name)) is not None:
                taken[name] = take_rows(array, (*self.values.shape[:-1], array.shape[-1]), chosen)
        taken["predictors"] = tuple(
            Predictor(take_rows(values, (*self.values.shape[:-1], times.size), chosen), times)
            for values, times in self.predictors
        )
        rows = as_rows(self.values) if rows is None else rows
        return self._replace(values=rows[chosen], **taken)

    def without(self, outliers: Array) -> "Block":
        """Return the block with gaps in place of these `outliers`."""
        values = np.where(outliers, np.nan, as_floats(self.values))
        return self._replace(values=values, outliers=outliers)


def batch_rows(length: int) -> int:
    """Return how many series of `length` points make a batch."""
    return min(max(_BATCH_POINTS // max(length, 1), 1), _MOST_ROWS)


def rows_with_gaps(length: int) -> int:
    """Return how many make a batch whose gaps are predicted, which takes twice the arrays."""
    return batch_rows(2 * length)


def take_rows(array: Array, shape: tuple[int, ...], chosen: Any) -> Array:
    """Return the `chosen` rows of `array` broadcast to `shape`, without copying the others."""
    if np.ma.isMaskedArray(array):
        mask, data = (take_rows(a, shape, chosen) for a in (np.ma.getmaskarray(array), array.data))
        return np.ma.MaskedArray(data, mask)
    cells = (1, *shape[:-1])
    numbers = np.arange(*chosen.indices(math.prod(cells))) if isinstance(chosen, slice) else chosen
    return np.asarray(np.broadcast_to(array, (1, *shape))[np.unravel_index(numbers, cells)])


def check_nonnegative(name: str, values: Array) -> None:
    """Refuse weights or a baseline that hold a negative or an infinite value."""
    for extreme in (np.fmin, np.fmax):
        found = extreme.reduce(np.ma.filled(values, 0), axis=None, initial=0)
        if found < 0 or np.isinf(found):
            raise ValueError(
                f"{name}= holds {'a negative' if found < 0 else 'an infinite'} value, {found:g}, "
                "and must be finite and at least zero. Clip it, or put NaN there to make a gap."
            )
