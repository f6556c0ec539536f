"""The arrays that accompany the data: `weights`, `baseline` and each of the `predictors`."""

import dataclasses
import functools
from collections.abc import Callable, Hashable
from typing import Any, TypeVar

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import is_lazy
from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.missing import MISSING
from xddwf._labelled.inputs.series import matched_along, plain, positions_in
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.time import axis
from xddwf._labelled.time.axis import Index, Labelled
from xddwf._labelled.time.targets import converted, kind_of
from xddwf._numerics.sampling.block import check_nonnegative
from xddwf._options.table import COMPANIONS

_Data = TypeVar("_Data", bound=Labelled)


def replace_companions(call: Call, convert: Callable[[str, xr.DataArray], xr.DataArray]) -> Call:
    """Return the `call` with each companion converted, given its name there."""
    for name, given in call.companions.items():
        if not isinstance(given, xr.DataArray):
            raise TypeError(
                f"{keyword_of(name)}= must be a DataArray, whose dims say how it lies against the "
                f"data, not a {type(given).__name__}. Wrap it, as in "
                "xr.DataArray(values, dims='time'), or use a table's .to_xarray()."
            )
    return call.with_companions({name: convert(name, a) for name, a in call.companions.items()})


def keyword_of(name: str) -> str:
    """Return the keyword by which the companion of this `name` was given."""
    return name.partition("-")[0]


def aligned(call: Call, data: Labelled) -> Call:
    """Return the `call` with companions that match `data` by position, and have no labels.

    But a predictor keeps its own stamps, whose dim may have had another name.
    """
    return replace_companions(call, functools.partial(_aligned, data, call.dim))


def _aligned(data: Labelled, time: Hashable, name: str, given: xr.DataArray) -> xr.DataArray:
    given, what, is_predictor = plain(given), f"{keyword_of(name)}=", name not in COMPANIONS
    if is_predictor:
        what += "" if given.name is None else repr(given.name)
        own = [dim for dim in axis.dims_of_dates(given) if dim not in data.dims]
        if own and time not in given.dims:
            given = given.drop_vars([time], errors="ignore").rename({own[0]: time})
    for dim in given.dims:
        if dim not in data.dims:
            is_named = isinstance(data, xr.DataArray) and data.name
            subject = repr(data.name) if is_named else "the data"
            raise ValueError(
                f"{what} has the dim {dim!r}, which is not among those of {subject}, "
                f"{tuple(data.dims)}. Rename it, or select one of its entries."
            )
        if not (is_predictor and dim == time):
            given = matched_along(given, data, dim, what, is_time=dim == time)
    if is_predictor:
        return _with_rising_stamps(given, data, time, what)
    if not is_lazy(given.data):  # lazy ones are checked as they are read
        check_nonnegative(name, given.attrs[MISSING].masked(np.atleast_1d(given.data)))
    return xr.DataArray(given.variable, name=given.name)


def _with_rising_stamps(
    given: xr.DataArray, data: Labelled, dim: Hashable, what: str
) -> xr.DataArray:
    """Return a predictor whose only labels are rising stamps, of the same kind as the data's.

    Without stamps in both, it is matched to the data by position.
    """
    if dim not in given.dims:
        raise ValueError(
            f"{what} has no dim {dim!r}, so it cannot tell one time from another. Leave it out."
        )
    ours, theirs = axis.stamps_of(data, dim), axis.stamps_of(given, dim)
    if ours is None or theirs is None:
        given, theirs = matched_along(given, data, dim, what), ours
    else:
        units = [a[dim].attrs.get("units") for a in (given, data) if a[dim].dtype.kind in "iuf"]
        if len(units) == 2 and all(units) and units[0] != units[1]:
            raise ValueError(
                f"{what} counts {dim!r} in {units[0]!r}, and the data in {units[1]!r}. Decode "
                "both with xr.decode_cf, or convert one."
            )
        theirs = _like(theirs, ours, dim, what)
    coords = {} if theirs is None else {dim: (dim, theirs)}
    bare = xr.DataArray(given.variable, coords, name=given.name)
    try:
        order = axis.time_order(bare, dim)
    except ValueError as error:
        raise ValueError(f"In {what}, {error}") from None
    return bare if order is None else bare.isel({dim: order})


def _like(theirs: Index, ours: Index, dim: Hashable, what: str) -> Index:
    """Return `theirs` in the terms of `ours`. Beside stamps with a zone, those without are UTC."""
    if kind_of(theirs) != kind_of(ours):
        raise ValueError(
            f"{what} has {kind_of(theirs)} along {dim!r}, and the data have {kind_of(ours)}. "
            "Convert one, as with .convert_calendar() or .assign_coords()."
        )
    theirs = converted(axis.without_zone(theirs), axis.without_zone(ours))
    if axis.zone_of(ours):
        theirs = theirs.tz_localize("UTC").tz_convert(ours.tz)
    times = axis.distances(theirs, ours)
    if times.max() < 0 or times.min() > axis.distances(ours, ours).max():
        raise ValueError(
            f"{what} shares no time with the data. It runs from {theirs.min()} to {theirs.max()}, "
            f"and they from {ours.min()} to {ours.max()}. Select a stretch that covers them."
        )
    return theirs


def with_baseline_rows(data: _Data, call: Call) -> tuple[_Data, Call]:
    """Give `data` rows of NaN where ``at=`` needs values that only the baseline has."""
    baseline: Any = call.arrays.get("baseline")
    dim = call.dim
    if call.at is None or not all(dim in getattr(a, "indexes", ()) for a in (data, baseline)):
        return data, call
    ours, theirs = data.indexes[dim], baseline.indexes[dim]
    if ours.dtype.kind != theirs.dtype.kind or not (ours.is_unique and theirs.is_unique):
        return data, call  # the checks that follow say what is wrong
    if ((shared := positions_in(theirs, ours, is_time=True)) < 0).any():
        return data, call
    timeline = Timeline(data, call)
    targets, times = np.asarray(timeline.targets), timeline.place(axis.stamps_of(baseline, dim))
    order = times.argsort()
    after = np.searchsorted(times[order], targets)
    around = order[np.clip([after - 1, after], 0, order.size - 1)].ravel()
    stamps = ours.append(theirs[np.setdiff1d(around, shared)])
    if len(stamps) == len(ours):
        return data, call
    call = aligned(call.with_arrays(baseline=None), data)
    if (weights := call.arrays.get("weights")) is not None and dim in weights.dims:
        weights = weights.astype(float).pad({dim: (0, len(stamps) - len(ours))})
    padded = _as_floats(data, dim).reindex({dim: stamps})
    call = dataclasses.replace(call, own_rows=call.own_rows or len(ours))
    return padded, call.with_arrays(weights=weights, baseline=baseline)


def _as_floats(data: Any, dim: Hashable) -> Any:
    """Widen whole numbers, which NaN would otherwise turn into float32 if they are short."""
    if isinstance(data, xr.Dataset):
        return data.assign({name: _as_floats(array, dim) for name, array in data.items()})
    return plain(data).astype(float) if dim in data.dims and data.dtype.kind in "biu" else data


def without_companions(dataset: xr.Dataset, call: Call) -> xr.Dataset:
    """Drop the variables of `dataset` that serve as companions, so they are not smoothed."""
    serving = [getattr(given, "variable", None) for given in call.companions.values()]
    names = [name for name in dataset if any(dataset.variables[name] is v for v in serving)]
    if names and len(names) == len(dataset):
        raise ValueError(
            "Every variable only accompanies the data. Select the one that you want a result for, "
            f"as in ds[{names[0]!r}].ddwf.{call.verb.name}(...)."
        )
    return dataset.drop_vars(names)
