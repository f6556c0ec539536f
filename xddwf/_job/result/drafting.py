"""A store in memory with all of a result but the values of its lazy arrays."""

import json
import re
from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import dask.array
import numpy as np
import xarray as xr
from pandas.api.types import infer_dtype
from zarr.storage import LocalStore, MemoryStore

from xddwf._job.planning.arranging import Arrangement, arrangement_of
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.records import Record, parsed, sealed
from xddwf._labelled.metadata.provenance import UNFINISHED, growing_dims
from xddwf._labelled.time.axis import without_zone
from xddwf._labelled.warning import ignoring
from xddwf._options.table import Settings

# The least stamps in a chunk of a coordinate that is going to grow.
_STAMPS = 4096
_UNSTORABLE = TypeError, ValueError, NotImplementedError


class Draft(NamedTuple):
    """A lazy result as the `template`, the `arrangements` of its variables, and their `store`.

    For an update, it holds only these `rows` of the result.
    """

    template: xr.Dataset
    arrangements: Mapping[Hashable, Arrangement]
    store: Folder
    rows: Mapping[Hashable, slice] = {}


def first_draft(template: xr.Dataset, settings: Settings, budget: int) -> Draft:
    """Return the draft of a new store in the chunks asked for, with room for any updates."""
    template, chunks, zarr_format = template.copy(), settings.chunks or {}, settings.zarr_format
    if unknown := [dim for dim in chunks if dim not in template.dims]:
        raise ValueError(
            f"chunks= names {unknown[0]!r}, and the result has the dims {tuple(template.dims)}."
        )
    growing, arrangements = set() if settings.update is None else set(growing_dims(template)), {}
    for name, variable in template.variables.items():
        if variable.chunks and variable.size and chunks.keys() & variable.dims:
            arrangements[name] = arrangement_of(variable, chunks, budget, zarr_format, growing)
        elif variable.chunks is None and name in template.coords and growing & set(variable.dims):
            sizes = (max(n, _STAMPS) if d in growing else n for d, n in variable.sizes.items())
            variable.encoding["chunks"] = tuple(sizes)
    return Draft(template, arrangements, laid_out(template, arrangements, zarr_format))


def laid_out(
    template: xr.Dataset, arrangements: Mapping[Hashable, Arrangement], zarr_format: int
) -> Folder:
    """Return the store of `template` with its `arrangements`, or refuse what Zarr cannot hold."""
    _refuse_unfit_names(template)
    template = template.copy()
    for name, index in template.indexes.items():
        if (in_utc := without_zone(index)) is not index:  # xarray writes zoned stamps one by one
            coord = template[name]
            template.coords[name] = xr.Variable(coord.dims, in_utc, coord.attrs, coord.encoding)
    template.attrs = _in_strict_json(template.attrs)
    growing = set(growing_dims(template))
    for name, variable in template.variables.items():
        variable.attrs = _in_strict_json(variable.attrs)
        if variable.chunks and variable.size:  # xarray would build a task for each of its blocks
            variable.encoding["chunks"] = variable.data.chunksize
            variable.data = dask.array.empty(variable.shape, dtype=variable.dtype, chunks=-1)
        if name in arrangements:
            variable.encoding |= arrangements[name].encoding
        if _is_flags(variable):  # JSON has one kind of integer, and CF wants the values' own
            variable.encoding["dtype"] = np.dtype(np.int64)
        if variable.dtype.kind in "MO" and growing.intersection(variable.dims):
            variable.encoding = _in_seconds(variable) | variable.encoding
    try:
        return _written(template, zarr_format)
    except _UNSTORABLE:
        return _written(_with_text_coords(template, zarr_format), zarr_format)


def unfinished_root(record: Record, zarr_format: int) -> Folder:
    """Return a store with no arrays, whose one attribute is the `record` of a job."""
    return _written(xr.Dataset(attrs={UNFINISHED: sealed(record)}), zarr_format)


def _written(dataset: xr.Dataset, zarr_format: int) -> Folder:
    """Return a store in memory with all of `dataset` that is not lazy."""
    dataset, store = _for_netcdf_c(dataset) if zarr_format == 2 else dataset, MemoryStore()
    settings: dict[str, Any] = {"zarr_format": zarr_format, "write_empty_chunks": True}
    with ignoring("Consolidated metadata is currently not part"):  # said of every store in format 3
        dataset.to_zarr(store, compute=False, consolidated=True, safe_chunks=False, **settings)
    return Folder(store)


def _in_seconds(variable: xr.Variable) -> dict[str, str]:
    """Return a unit for dates that holds later ones too, though those come at other hours."""
    values = variable.values.ravel()
    if values.dtype.kind == "M":
        are_whole = bool((values.astype("datetime64[s]") == values).all())
    else:
        are_whole = all(hasattr(value, "calendar") and not value.microsecond for value in values)
    return {"units": "seconds since 1970-01-01"} if are_whole and values.size else {}


def _for_netcdf_c(template: xr.Dataset) -> xr.Dataset:
    """Store booleans and text in types that netCDF-C knows, and from which xarray restores them."""
    for name in [name for name, variable in template.variables.items() if variable.dtype == bool]:
        flags = template.variables[name]
        attrs = flags.attrs | {"dtype": "bool"}
        template[name] = xr.Variable(flags.dims, flags.data.astype(np.int8), attrs, flags.encoding)
    for variable in template.variables.values():
        if variable.dtype.kind in "OUT" and infer_dtype(variable.values.ravel()) == "string":
            variable.encoding["dtype"] = "S1"
    return template


def _with_text_coords(template: xr.Dataset, zarr_format: int) -> xr.Dataset:
    """Turn the coordinates that Zarr cannot hold into text, but refuse such stamps."""
    for name, coord in template.coords.variables.items():
        try:
            _written(xr.Dataset(coords={name: coord}), zarr_format)
        except _UNSTORABLE as error:
            if name == template.attrs["xddwf_dim"]:
                raise ValueError(
                    f"Zarr cannot hold the coordinate {name!r} ({error}). Convert it to "
                    "timestamps, numbers or text."
                ) from error
            text = np.vectorize(str, otypes=[object])(np.asarray(coord.values, object))
            template = template.assign_coords({name: (coord.dims, text, coord.attrs)})
    return template


def opened(store: Folder, template: xr.Dataset, **how: Any) -> xr.Dataset:
    """Open a finished `store`. Stamps stay numbers if those of the `template` are."""
    raw = any(" since " in str(coord.attrs.get("units")) for coord in template.coords.values())
    keys: Any = store.store
    keys = LocalStore(keys.root, read_only=True) if type(keys) is LocalStore else keys
    store.forget_listings()
    with ignoring("Unable to decode time axis"):  # dates past 2262 come out as they came in
        stored: xr.Dataset = xr.open_zarr(keys, consolidated=True, decode_times=not raw, **how)
    return stored


def unwritten(draft: Draft) -> dict[str, bytes]:
    """Return other metadata for the flags of an unfinished store, lest a status read as "ok".

    A finished one cannot keep those, since in format 2 xarray would then read flags as floats.
    """
    names = (name for name, variable in draft.template.variables.items() if _is_flags(variable))
    keys = (f"{name}/{document}" for name in names for document in ("zarr.json", ".zarray"))
    found = {key: parsed(value) for key in keys if (value := draft.store.read(key))}
    return {key: json.dumps(found[key] | {"fill_value": -1}).encode() for key in found}


def as_smoothed(stored: xr.Dataset, template: xr.Dataset) -> xr.Dataset:
    """Give a `stored` result what Zarr could not hold of its `template`.

    That is attributes that are not finite, the lack of fill values, and the type of flags.
    """
    stored.attrs |= _not_finite(template.attrs)
    for name in [name for name in template.variables if name in stored.variables]:
        variable = template.variables[name]
        stored.variables[name].attrs |= _not_finite(variable.attrs)
        if name in template.coords and variable.encoding.get("_FillValue", 0) is None:
            stored[name].encoding["_FillValue"] = None
        if name in template.data_vars and _is_flags(variable):
            flags = stored[name].data.astype(variable.dtype)
            stored[name] = xr.Variable(variable.dims, flags, variable.attrs)
    return stored


def _refuse_unfit_names(template: xr.Dataset) -> None:
    for name in map(str, template.variables):
        # Zarr takes these for folders or for its own keys, and not all disks hold the rest.
        is_unfit = re.search(r"[/\\\x00-\x1f]|^\.|^zarr\.json$|^$", name)
        if is_unfit or len(name.encode(errors="replace")) >= 200:
            raise ValueError(
                f"A Zarr store cannot hold the name {name!r}. Rename it, without slashes, "
                "control characters or a dot in front, and to under 200 bytes in UTF-8."
            )
    for name in map(str, set(template.coords) - set(template.dims)):
        if len(name.split()) != 1:
            raise ValueError(
                f"The result would have a coordinate named {name!r}, which readers lose, as CF "
                "parts such names at spaces. Rename it or its variable, without the space."
            )


def _is_flags(variable: xr.Variable) -> bool:
    is_output = variable.chunks is not None
    return is_output and variable.dtype == np.int8 and "flag_meanings" in variable.attrs


def _in_strict_json(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    """Return `attrs`, with those that hold NaN or an infinity as text, since JSON has neither."""
    unfit = _not_finite(attrs)
    return {**attrs, **{key: json.dumps(np.asarray(unfit[key]).tolist()) for key in unfit}}


def _not_finite(attrs: Mapping[Any, Any]) -> dict[Any, Any]:
    floats = (key for key, value in attrs.items() if np.asarray(value).dtype.kind == "f")
    return {key: attrs[key] for key in floats if not np.isfinite(attrs[key]).all()}
