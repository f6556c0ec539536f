"""Coordinates that both Zarr and NetCDF can store."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.metadata.attributes import referenced, true_attrs
from xddwf._labelled.metadata.decoding import PACKING, decoded
from xddwf._labelled.time.axis import without_extension, without_zone, zone_of


def with_storable_coords(result: xr.Dataset, source: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """Give `result` the coordinates of `source`, free of what would break writing them."""
    result = result.assign_coords(source.coords).copy()
    bounded_or_bounds = {
        name
        for owner, coord in source.coords.variables.items()
        for bounds in set(referenced(coord, "bounds")) & set(source.coords)
        for name in (owner, bounds)
    }
    for name in source.coords:
        variable = decoded(source.coords[name].variable)
        attrs = true_attrs(variable, source.coords)
        encoding: dict[str, Any] = {}
        index = source.xindexes[name].to_pandas_index() if name in source.indexes else None
        if index is not None and (plain := without_extension(index)) is not index:
            result, index = result.assign_coords({name: (variable.dims, plain)}), plain
            variable = result[name].variable
        if zone_of(index):
            result, encoding = _with_zoned_index(result, name, index)
        elif isinstance(index, pd.MultiIndex):
            pass  # its levels cannot be replaced one by one
        elif variable.dtype.kind in "US":
            result.coords[name] = _variable_length_text(variable)
        elif variable.dtype != result[name].dtype or PACKING & result[name].attrs.keys():
            result.coords[name] = variable
        if variable.dtype.kind in "MO" and name in bounded_or_bounds:
            # Times and their bounds must be stored in the same unit.
            kept = ("units", "calendar", "dtype")
            encoding |= {key: value for key, value in variable.encoding.items() if key in kept}
        is_axis = variable.dims == (name,) or name in bounded_or_bounds
        if variable.dtype.kind in "fMmO" and is_axis:
            encoding["_FillValue"] = None  # which CF forbids on an axis, and xarray would add
        result[name].attrs, result[name].encoding = attrs, encoding
    return result


def _variable_length_text(variable: xr.Variable) -> xr.Variable:
    """Return strings as objects, since Zarr's format 3 has no standard for fixed widths."""
    if not variable.chunks:
        return variable.to_base_variable().copy(data=as_text(variable.values).astype(object))
    # Only this tag keeps xarray from loading lazy objects, with a warning, to see what they are.
    text = np.dtype(object, metadata={"element_type": str})
    blocks = variable.data.map_blocks(_as_objects, text, meta=np.empty((0,) * variable.ndim, text))
    return variable.copy(data=blocks)


def as_text(values: Any) -> Any:
    """Return an array as strings, with bytes read as UTF-8."""
    if values.dtype.kind == "S":
        return np.asarray(np.strings.decode(values, errors="replace"))
    return values.astype(str)


def _as_objects(values: Any, dtype: np.dtype[Any]) -> Any:
    return as_text(values).astype(dtype)


def _with_zoned_index(
    result: xr.Dataset, name: Hashable, index: Any
) -> tuple[xr.Dataset, dict[str, Any]]:
    """Keep a time zone for selecting and aligning, over values that are stored as UTC.

    xarray cannot write a zoned dtype at all, and this one only with its encoding given.
    Where it cannot write even this, as before 2026.9, the stamps become plain UTC.
    """
    plain = np.dtype(f"datetime64[{index.unit}]")
    zoned = xr.indexes.PandasIndex(index, result[name].dims[0], coord_dtype=plain)
    unit = "nanoseconds" if index.nanosecond.any() else "microseconds"
    encoding = {"units": f"{unit} since 1970-01-01", "calendar": "proleptic_gregorian"}
    coords = xr.Coordinates.from_xindex(zoned)
    coords.variables[name].encoding = encoding
    try:  # a trial, on one stamp, since that is slow
        xr.coders.CFDatetimeCoder().encode(coords.variables[name][:1])
    except TypeError:
        return result.assign_coords({name: (result[name].dims, without_zone(index))}), {}
    return result.assign_coords(coords), encoding
