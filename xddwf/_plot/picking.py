"""Finding the cell, the window or the one step that the user's labels name."""

import contextlib
from collections.abc import Collection, Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.warning import warn
from xddwf._numerics.core.arrays import Array

# What pandas and xarray raise for a label that an index cannot look up.
_NOT_FOUND = KeyError, TypeError, ValueError, NotImplementedError, pd.errors.InvalidIndexError


def nearest_cell(
    result: xr.Dataset, choices: Collection[Hashable], where: Mapping[str, Any]
) -> dict[Hashable, int]:
    """Return the position nearest to `where`, which names some `choices`, along their dims."""
    distance = xr.Variable((), 0.0)
    for name, wanted in where.items():
        if name not in choices:
            raise ValueError(
                f"{name!r} does not pick a series. Choose from {sorted(choices, key=str)}. "
                "The data come first, without a name, and the figure can be styled afterwards."
            )
        labels = result[name].variable.to_base_variable().compute()
        offsets = _offsets(labels.values, wanted)
        if not np.isfinite(offsets).any():
            raise ValueError(f"There is no {name}={wanted!r}. Choose one of {labels.values}.")
        low, high = np.nanmin(offsets), np.nanmax(offsets)
        if low < high and max(low, -high) > (high - low) / (max(offsets.shape) - 1):  # a mean step
            warn(
                f"{name}={wanted!r} lies outside this result, which runs from "
                f"{labels.min().values} to {labels.max().values}. The nearest series is drawn."
            )
        distance = distance + xr.Variable(labels.dims, offsets**2)
    nearest = np.unravel_index(np.nanargmin(distance.values), distance.shape)
    return {dim: int(at) for dim, at in zip(distance.dims, nearest, strict=True)}


def _offsets(labels: Array, wanted: Any) -> Array:
    """Return how far each label lies above the `wanted` one. Other text is infinitely far."""
    with contextlib.suppress(TypeError, ValueError):
        if labels.dtype.kind == "M":
            return np.asarray((labels - np.datetime64(wanted)) / np.timedelta64(1, "s"))
        if labels.dtype.kind in "iuf":
            return np.asarray(labels.astype(float) - float(wanted))
        found = [np.array_equal(label, wanted) for label in labels.ravel().tolist()]
        return np.where(found, 0.0, np.inf).reshape(labels.shape)
    return np.full(labels.shape, np.inf)


def window(coord: xr.DataArray, wanted: Any) -> Array:
    """Return the positions along `coord` that a slice or a partial date covers, in order."""
    steps = _steps(coord)
    if wanted is None:
        return steps.values
    chosen = _covered(steps, wanted)
    if not (chosen.ndim and chosen.size):
        raise ValueError(
            f"{coord.name}={wanted!r} is no window of this result, which runs {_span(steps)}. "
            "Give a slice within that. For a grid at one time, use plot_maps."
        )
    return chosen


def moment(coord: xr.DataArray, wanted: Any) -> int:
    """Return the position along `coord` nearest to `wanted`, or in the middle of a partial date."""
    steps = _steps(coord)
    chosen = _covered(steps, wanted).ravel() if not isinstance(wanted, slice) else np.empty(0)
    if chosen.size and not np.ndim(wanted):
        return int(chosen[chosen.size // 2])
    index = steps.get_index(steps.dims[0])
    with contextlib.suppress(*_NOT_FOUND):
        label = _as_stored(wanted, steps)
        if isinstance(index, xr.CFTimeIndex) and isinstance(wanted, str):
            label = xr.date_range(wanted, periods=1, calendar=index.calendar, use_cftime=True)[0]
        reach = (index[1:] - index[:-1]).max() if len(index) > 1 else None
        return int(steps.sel({coord.name: label}, method="nearest", tolerance=reach).item())
    raise ValueError(
        f"{coord.name}={wanted!r} is not one step of this result, which runs {_span(steps)}."
    )


def _covered(steps: xr.DataArray, wanted: Any) -> Array:
    try:
        return steps.sel({steps.dims[0]: _as_stored(wanted, steps)}).values
    except _NOT_FOUND:
        return np.empty(0, int)


def _as_stored(wanted: Any, steps: xr.DataArray) -> Any:
    """Turn zoned stamps into UTC, if the result has lost its zone, as one in a file has."""
    if isinstance(wanted, slice):
        return slice(_as_stored(wanted.start, steps), _as_stored(wanted.stop, steps), wanted.step)
    if getattr(wanted, "tzinfo", None) and not getattr(steps.get_index(steps.dims[0]), "tz", None):
        return pd.Timestamp(wanted).tz_convert(None)
    return wanted


def _steps(coord: xr.DataArray) -> xr.DataArray:
    """Return the positions along `coord`, indexed by it, and sorted unless it is text."""
    index = coord.to_index()
    steps = xr.DataArray(np.arange(coord.size), {coord.name: (coord.dims, index)}, coord.dims)
    is_ordered = isinstance(index, xr.CFTimeIndex | pd.PeriodIndex) or index.dtype.kind in "Mmiuf"
    return steps[index.argsort()] if is_ordered else steps


def _span(steps: xr.DataArray) -> str:
    index = steps.get_index(steps.dims[0])
    return f"from {index[0]} to {index[-1]}" if len(index) else "over nothing"
