"""A labelled array seen as a grid of series, and the way back to labels."""

import contextlib
import functools
from collections.abc import Collection, Hashable, Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.blocks import AnyArray, BlockFunction, is_lazy, whole_series
from xddwf._labelled.conventions.missing import MISSING, Missing
from xddwf._labelled.conventions.no_data import missing_of
from xddwf._labelled.conventions.stations import identifiers, refuse_ragged
from xddwf._labelled.metadata.coordinates import with_storable_coords
from xddwf._labelled.metadata.decoding import as_numpy, decoded
from xddwf._labelled.time import axis
from xddwf._labelled.time.axis import Index, Labelled
from xddwf._labelled.time.targets import kind_of
from xddwf._numerics.core.arrays import Array, result_dtype


def plain(data: xr.DataArray) -> xr.DataArray:
    """Return `data` as real numbers in their own units, or say why it cannot be.

    Its attribute `MISSING` says which of those are no readings.
    """
    if (numbers := as_numpy(data.variable)) is not data.variable:
        data = xr.DataArray(numbers, data.coords, name=data.name, attrs=data.attrs)
    variable = decoded(data.variable.to_base_variable())
    try:
        result_dtype(variable.dtype)
    except TypeError as error:
        subject = "this array" if data.name is None else repr(data.name)
        raise TypeError(f"Cannot use {subject}. {error}") from None
    result = xr.DataArray(variable, data.coords, name=data.name)
    result.attrs = variable.attrs | {MISSING: missing_of(data, variable.dtype)}
    result.encoding = data.encoding
    return result


def with_gaps(data: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Return `data` as real numbers, with NaN for all that is missing along `dim`."""
    return Series(data, dim, ordered=False).with_gaps()


class Series:
    """The series of `data` along `dim`.

    `values` has the other dims first, in the order of `cell_dims`, and is chunked into whole
    series, with NaN for what is `missing`. With `ordered` off, the stamps do not matter.
    """

    def __init__(self, data: xr.DataArray, dim: Hashable, *, ordered: bool = True) -> None:
        axis.check_dim(data, dim)
        if ordered:
            refuse_ragged(data, dim)
        self.data, self.dim = plain(data), dim
        self.cell_dims = tuple(other for other in data.dims if other != dim)
        self.order = axis.time_order(data, dim) if ordered else None
        self.missing: Missing = self.data.attrs[MISSING]
        self.values = self.missing.masked(whole_series(self.data.variable.transpose(..., dim).data))

    def with_gaps(self) -> xr.DataArray:
        """Return the data, with NaN for all that is missing."""
        values = self.over_time(self.values, {}).data
        return self.data.copy(deep=False, data=values).assign_attrs({MISSING: Missing()})

    def in_time_order(
        self, function: BlockFunction, timed: Collection[str] = (), inputs: int = 1
    ) -> BlockFunction:
        """Let `function` see its first `inputs` sorted, and unsort its `timed` outputs."""
        if self.order is None:
            return function
        return functools.partial(_call_sorted, function, self.order, tuple(timed), inputs)

    def over_time(self, values: AnyArray, attrs: Mapping[str, Any]) -> xr.Variable:
        """Label `values` that are laid out as the series are."""
        return xr.Variable((*self.cell_dims, self.dim), values, attrs).transpose(*self.data.dims)

    def dataset(
        self, variables: Mapping[str, xr.Variable], frame: Labelled | None = None
    ) -> xr.Dataset:
        """Return `variables` with the coordinates of the data or a `frame`, chunked alike."""
        frame = self.data if frame is None else frame
        dims = {dim for variable in variables.values() for dim in variable.dims}
        refuse_clashes([*variables, *dims - set(self.data.dims)], self.data)
        chunks = {}
        if is_lazy(self.values):
            chunks = dict(zip((*self.cell_dims, self.dim), self.values.chunks, strict=True))
        return with_coords(xr.Dataset(variables), frame, chunks)


def cell_axes(
    data: xr.DataArray, dim: Hashable, named: Iterable[Hashable], option: str
) -> tuple[int, ...]:
    """Return the places among the dims other than `dim` of those `named` by `option`."""
    cell_dims = tuple(other for other in data.dims if other != dim)
    for name in named:
        if name not in cell_dims:
            raise ValueError(
                f"{option} takes dims other than {dim!r}, from {cell_dims}, not {name!r}."
            )
    return tuple(cell_dims.index(name) for name in named)


def matched_along(
    other: xr.DataArray, data: Labelled, dim: Hashable, what: str, is_time: bool = False
) -> xr.DataArray:
    """Return the entries of `other` for those of `data`: by label, or else by position."""
    ours, theirs = data.indexes.get(dim), other.indexes.get(dim)
    if ours is None or theirs is None:
        our_names, their_names = identifiers(data, dim), identifiers(other, dim)
        if shared := [key for key in our_names if key in their_names]:
            ours, theirs = our_names[shared[0]], their_names[shared[0]]
    if ours is None or theirs is None:
        if other.sizes[dim] != data.sizes[dim]:
            raise ValueError(
                f"{what} has {other.sizes[dim]} entries along {dim!r}, where {data.sizes[dim]} "
                "are needed. Select the same ones in both."
            )
        return other
    ours, theirs = axis.without_zone(ours), axis.without_zone(theirs)
    if theirs.equals(ours):
        return other
    if not theirs.is_unique:
        raise ValueError(f"{what} repeats a label along {dim!r}. Keep one of each.")
    positions = positions_in(theirs, ours, is_time)
    if (positions < 0).any():
        raise ValueError(
            f"{what} has no entry for {dim}={ours[positions.argmin()]}. Select the same labels "
            "in both, or reindex it."
        )
    return other.isel({dim: positions})


def positions_in(theirs: Index, ours: Index, is_time: bool) -> Array:
    """Return where each of `ours` is among `theirs`, or -1. Times may differ by rounding."""
    ours, theirs = axis.without_zone(ours), axis.without_zone(theirs)
    positions = np.asarray(theirs.get_indexer(ours))
    if is_time and (positions < 0).any() and kind_of(ours) == kind_of(theirs) != "text":
        with contextlib.suppress(TypeError, AttributeError):  # they are of unlike types
            times = axis.distances(theirs, ours)
            wanted = axis.snapped(axis.distances(ours, ours), np.sort(times))
            return np.asarray(pd.Index(times).get_indexer(wanted))
    return positions


def refuse_clashes(names: Iterable[Hashable], data: Labelled) -> None:
    """Refuse `data` that uses one of the `names` that a result needs."""
    for name in names:
        if name in data.coords or name in data.dims:
            raise ValueError(
                f"The data have a coordinate or dim named {name!r}, and so does the result. "
                f"Rename it first, as in .rename({name}='input_{name}')."
            )


def with_coords(result: xr.Dataset, frame: Labelled, chunks: Mapping[Hashable, Any]) -> xr.Dataset:
    """Give `result` the coordinates of `frame`: lazy ones in `chunks`, whole along other dims."""
    result = with_storable_coords(result, frame)
    for name in frame.coords:
        if (variable := result[name].variable).chunks:
            # Variable.chunk would compute a value of text, to see whether it is a date.
            blocks = variable.data.rechunk([chunks.get(dim, -1) for dim in variable.dims])
            result.coords[name] = variable.copy(deep=False, data=blocks)
    return result


def _call_sorted(
    function: BlockFunction, order: Array, timed: Collection[str], inputs: int, *arrays: Array
) -> Any:
    ordered = (array[..., order] if array.shape[-1] > 1 else array for array in arrays[:inputs])
    found, original = function(*ordered, *arrays[inputs:]), np.argsort(order)
    if not isinstance(found, Mapping):
        return found[..., original] if timed else found
    return {name: array[..., original] if name in timed else array for name, array in found.items()}
