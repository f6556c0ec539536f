"""CF attributes, and coordinates that both Zarr and NetCDF can store."""

import json
import re
from collections.abc import Collection, Hashable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._options import Options
from xddwf._version import __version__

#: The version of the result's layout. Readers refuse later ones.
FORMAT = 1
#: The one attribute of a store whose job has not finished.
UNFINISHED = "xddwf_unfinished"

#: Attributes whose values name other variables.
REFERENCES = ("grid_mapping", "bounds", "climatology", "cell_measures", "formula_terms", "geometry")
_UNTRUE_AFTER_SMOOTHING = {
    *("valid_range", "valid_min", "valid_max", "valid_delta", "actual_range", "resolution"),
    *("actual_min", "actual_max", "flag_values", "flag_masks", "flag_meanings"),
    *("least_significant_digit", "quantization"),
}
# The names that formats and tools give to a marker of missing data, without case or underscores.
_MARKERS = {
    *("fillvalue", "missingvalue", "codemissingvalue", "gribmissingvalue"),
    *("nodata", "nodatavalue", "nodatavals", "gdalnodata"),
}
#: The attributes of values that are not yet decoded.
PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}
_LOGARITHMIC = re.compile(r"^d?B(Z|m|W|V|v|uV|µV|_SPL)$|^dB$|\b(lg|ln|lb|log)\s*\(")


def decoded(variable: xr.Variable) -> xr.Variable:
    """Return `variable` with fill values masked, packing undone and pint units as text."""
    if variable.dtype.kind in "biuf" and _is_quantity(variable):
        units = format(variable.data.units, "~") or "1"
        return xr.Variable(
            variable.dims, variable.data.magnitude, variable.attrs | {"units": units}
        )
    if variable.dtype.kind not in "iuf" or not PACKING & variable.attrs.keys():
        return variable
    raw = variable.to_base_variable().copy(deep=False)
    raw.encoding = {}
    dataset = xr.Dataset({"packed values": raw})
    dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False, decode_coords=False)
    return dataset["packed values"].variable


def _is_quantity(variable: xr.Variable) -> bool:
    """Say whether `variable` has pint units, without reading a file."""
    try:
        return hasattr(variable.isel(dict.fromkeys(variable.dims, slice(0))).data, "magnitude")
    except IndexError:  # xarray cannot take nothing from a file's array once that is flipped
        return False


def names_a_marker(key: Any) -> bool:
    """Say whether the attribute `key` gives values that stand for no reading."""
    return re.sub("[_ ]", "", str(key).lower()) in _MARKERS


def referenced(variable: xr.Variable, key: str) -> list[str]:
    """Return the variables that the attribute `key` names, wherever xarray keeps it."""
    words = str(variable.attrs.get(key) or variable.encoding.get(key) or "").split()
    if key in ("cell_measures", "formula_terms"):
        return [word for word in words if not word.endswith(":")]
    return [word.removesuffix(":") for word in words]


def storable(attrs: Mapping[Any, Any]) -> dict[str, Any]:
    """Return `attrs` with whatever a file cannot hold turned into text."""
    return {str(key): _storable(value) for key, value in attrs.items() if value is not None}


def _storable(value: Any) -> Any:
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    if isinstance(value, bool | np.bool_):
        return str(value).lower()
    if isinstance(value, np.ndarray) and value.ndim <= 1 and value.dtype.kind in "iuf":
        return value
    if isinstance(value, list | tuple | np.ndarray):
        items = [_storable(item) for item in (value if np.iterable(value) else [value[()]])]
        alike = any(all(isinstance(item, kind) for item in items) for kind in (str, Number))
        return items if alike else str(items)
    return value if isinstance(value, str | int | float | np.integer | np.floating) else str(value)


def _true_attrs(variable: xr.Variable, present: Collection[Hashable]) -> dict[str, Any]:
    """Return the attributes, with references only to variables that are `present`."""
    dropped = {*REFERENCES, *PACKING, "ancillary_variables", "coordinates"}
    attrs = {key: value for key, value in variable.attrs.items() if key not in dropped}
    for key in REFERENCES:
        names = referenced(variable, key)
        if names and all(name in present for name in names):
            attrs[key] = variable.attrs.get(key) or variable.encoding[key]
    return {key: value for key, value in storable(attrs).items() if not key.startswith("_")}


def estimate_attrs(data: xr.DataArray) -> dict[str, Any]:
    """Return those attributes of `data` that hold for an estimate of its mean."""
    attrs = _true_attrs(data.variable, data.coords)
    untrue = {*_UNTRUE_AFTER_SMOOTHING, *filter(names_a_marker, attrs)}
    return {key: value for key, value in attrs.items() if key not in untrue}


def derived_attrs(data: xr.DataArray, long_name: str, units: str | None) -> dict[str, Any]:
    """Return attributes for another quantity on the grid of `data`, named for {it}."""
    subject = storable(data.attrs).get("long_name") or data.name or "the data"
    attrs = {"long_name": long_name.replace("{it}", str(subject))}
    if units is not None:
        attrs["units"] = units
    if mapping := estimate_attrs(data).get("grid_mapping"):
        attrs["grid_mapping"] = mapping
    return attrs


def units_of(data: xr.DataArray) -> str | None:
    """Return the unit of `data`, if it has one."""
    return None if data.attrs.get("units") is None else str(_storable(data.attrs["units"]))


def squared(units: str | None) -> str | None:
    """Return the square of a unit, as UDUNITS and pint read it. A logarithmic one has none."""
    if units and _LOGARITHMIC.search(units):
        return None
    return units if units in (None, "", "1", "unitless", "dimensionless") else f"({units})^2"


def with_storable_coords(result: xr.Dataset, source: xr.DataArray | xr.Dataset) -> xr.Dataset:
    """Give `result` the coordinates of `source`, free of what would break writing them."""
    result = result.assign_coords(source.coords).copy()
    for name in source.coords:
        variable = decoded(source.coords[name].variable)
        attrs = _true_attrs(variable, source.coords)
        encoding: dict[str, Any] = {}
        index = source.xindexes[name].to_pandas_index() if name in source.indexes else None
        if getattr(index, "tz", None) is not None:
            result, encoding = _with_zoned_index(result, name, source.indexes[name])
        elif isinstance(index, pd.MultiIndex):
            pass  # its levels cannot be replaced one by one
        elif variable.dtype.kind in "US":
            result.coords[name] = _variable_length_text(variable)
        elif variable.dtype != result[name].dtype or PACKING & result[name].attrs.keys():
            result.coords[name] = variable
        if variable.dtype.kind in "MO" and _is_bounded_or_bounds(name, source):
            # Times and their bounds must be stored in the same unit.
            encoding |= {
                k: v for k, v in variable.encoding.items() if k in ("units", "calendar", "dtype")
            }
        if variable.dtype.kind == "f" and (
            variable.dims == (name,) or _is_bounded_or_bounds(name, source)
        ):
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


def _is_bounded_or_bounds(name: Hashable, source: xr.DataArray | xr.Dataset) -> bool:
    return any(
        name in (owner, bounds) and bounds in source.coords
        for owner, coord in source.coords.items()
        for bounds in referenced(coord.variable, "bounds")
    )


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
    try:
        xr.coders.CFDatetimeCoder().encode(coords.variables[name])
    except TypeError:
        return result.assign_coords({name: (result[name].dims, index.tz_convert(None))}), {}
    return result.assign_coords(coords), encoding


def provenance(
    source: xr.DataArray | xr.Dataset, verb: str, dim: Hashable, options: Options
) -> dict[str, Any]:
    """Return the attributes that say how a result was made from `source`.

    The line of history has no date, so that equal calls give identical results.
    """
    line = f"xddwf {__version__}: {verb} along {dim}"
    earlier = storable(source.attrs).get("history")
    return {
        "history": f"{earlier}\n{line}" if earlier else line,
        "xddwf_version": __version__,
        "xddwf_format": FORMAT,
        "xddwf_verb": verb,
        "xddwf_dim": str(dim),
        "xddwf_options": json.dumps(options.describe()),
    }


def check_readable(result: xr.Dataset | xr.DataArray) -> None:
    """Refuse a result that is unfinished, or that a later release laid out."""
    if UNFINISHED in result.attrs:
        raise ValueError("This store is unfinished. Run the same job again to finish it.")
    if result.attrs.get("xddwf_format", FORMAT) > FORMAT:
        raise ValueError(
            f"This result has format {result.attrs['xddwf_format']}, and xddwf {__version__} "
            f"reads up to {FORMAT}. Upgrade xddwf."
        )
