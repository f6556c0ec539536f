"""Turning the values that stand for no reading into gaps."""

import math
from typing import NamedTuple

import numpy as np

from xddwf._labelled.blocks import AnyArray, is_lazy
from xddwf._numerics.core.arrays import Array, result_dtype

#: The attribute in which an array carries its `Missing`, until its series are whole.
MISSING = "_xddwf_missing"

#: No product has this many codes outside its valid range.
MANY_VALUES = 10


class Missing(NamedTuple):
    """The decoded values that are no readings: the `markers`, and those outside `valid`.

    The range speaks only of the values that its file can hold, the `storable` ones, which
    are a `step` apart. Others come from files that were joined to it, and packed otherwise.
    """

    markers: tuple[float, ...] = ()
    valid: tuple[float, float] | None = None
    storable: tuple[float, float] = (-math.inf, math.inf)
    step: float = 0.0

    def masked(self, values: AnyArray) -> AnyArray:
        """Return `values`, which have whole series last, with NaN for the missing ones."""
        if not self.markers and self.valid is None:
            return values
        if not is_lazy(values):
            return self._masked(np.asarray(values))
        meta = np.empty((0,) * values.ndim, result_dtype(values.dtype))
        return values.map_blocks(self._masked, meta=meta)

    def outside(self, values: Array) -> Array:
        """Say which `values` the valid range rejects."""
        (low, high), (least, most) = self.valid or self.storable, self.storable
        outside = ((values < low) & (values >= least)) | ((values > high) & (values <= most))
        if self.step:
            steps = (values[outside].astype(float) - least) / self.step
            rounding = 4e-7 * max(abs(least), abs(most)) / self.step
            outside[outside] = np.abs(steps - np.rint(steps)) <= 0.01 + rounding
        return outside

    def _masked(self, values: Array) -> Array:
        first, *others = self.markers or (np.nan,)
        gaps = values == first
        for marker in others:
            gaps |= values == marker
        if self.valid:
            gaps |= _unless_stale(self.outside(values) & ~gaps, values, gaps)
        if not gaps.any():
            return values.astype(result_dtype(values.dtype), copy=False)
        values = values.astype(result_dtype(values.dtype))
        values[gaps] = np.nan
        return values


def _unless_stale(outside: Array, values: Array, marked: Array) -> Array:
    """Spare each series with many distinct values, of which over nine in ten are `outside`.

    It was converted to other units, and then saved with the range of the old ones.
    """
    for cell in map(tuple, np.argwhere(outside.sum(axis=-1) >= MANY_VALUES)):
        series, rejected = values[cell], np.unique(values[cell][outside[cell]]).size
        if rejected >= MANY_VALUES:
            kept = np.unique(series[~(outside[cell] | marked[cell] | np.isnan(series))]).size
            outside[cell] &= rejected <= 9 * kept
    return outside
