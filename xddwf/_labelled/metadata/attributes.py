"""The CF attributes and units of results."""

import re
from collections.abc import Collection, Hashable, Mapping
from numbers import Number
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.calls import Output
from xddwf._labelled.metadata.decoding import PACKING, names_a_marker
from xddwf._labelled.time.periods import PERIOD

#: Attributes whose values name other variables.
REFERENCES = ("grid_mapping", "bounds", "climatology", "cell_measures", "formula_terms", "geometry")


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


def true_attrs(variable: xr.Variable, present: Collection[Hashable]) -> dict[str, Any]:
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
    attrs = true_attrs(data.variable, data.coords)
    untrue = {
        *("valid_range", "valid_min", "valid_max", "valid_delta", "actual_range", "resolution"),
        *("actual_min", "actual_max", "flag_values", "flag_masks", "flag_meanings"),
        *("least_significant_digit", "quantization", *filter(names_a_marker, attrs)),
    }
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


def axis_attrs(data: xr.DataArray, long_name: str) -> dict[str, Any]:
    """Return attributes for a coordinate in the units of `data`, named for {it}."""
    attrs = derived_attrs(data, long_name, units_of(data))
    return {key: value for key, value in attrs.items() if key != "grid_mapping"}


def output_attrs(output: Output, data: xr.DataArray) -> dict[str, Any]:
    """Return the attributes of an `output` for `data`."""
    own = estimate_attrs(data)
    if not output.long_name:
        return ({} if data.name is None else {"long_name": str(data.name)}) | own
    if output.flag_meanings:
        flags = {"flag_values": np.array([0, 1], np.int8), "flag_meanings": output.flag_meanings}
        return derived_attrs(data, output.long_name, None) | flags
    attrs = derived_attrs(data, output.long_name, output.units or units_of(data))
    if output.units or output.as_given:  # it is another quantity
        return attrs
    over_periods = f"{PERIOD}: {output.cell_method}" if output.cell_method else ""
    if methods := f"{own.get('cell_methods', '')} {over_periods}".strip():
        attrs["cell_methods"] = methods
    return attrs | scale_attrs(data, output.is_difference)


def without_cell_method(data: xr.DataArray, dim: Hashable) -> xr.DataArray:
    """Return `data` without what its ``cell_methods`` say was done over each step of `dim`."""
    attrs, kept = dict(data.attrs), []
    # Some names, each with a colon, and then what was done over them.
    entry = r"((?:[^\s:()]+:\s*)+)((?:\([^)]*\)|[^\s:()]+(?!\S)|\s)+)"
    for names, method in re.findall(entry, str(attrs.pop("cell_methods", ""))):
        if others := [n for n in names.replace(":", " ").split() if n not in (dim, "time")]:
            kept.append(f"{': '.join(others)}: {method.strip()}")
    data = data.copy(deep=False)
    data.attrs = attrs | ({"cell_methods": " ".join(kept)} if kept else {})
    return data


def scale_attrs(data: xr.DataArray, is_difference: bool = False) -> dict[str, Any]:
    """Return what CF wants said of a temperature: if it lies on its scale, or is a difference."""
    said = storable(data.attrs).get("units_metadata", "")
    degrees = r"K|[Kk]elvin|(deg(rees?)?_?|°)([CFK]|Celsius|Fahrenheit)|[Cc]elsius"
    if is_difference and ("temperature" in str(said) or re.fullmatch(degrees, str(units_of(data)))):
        said = "temperature: difference"
    return {"units_metadata": said} if said else {}


def units_of(data: xr.DataArray) -> str | None:
    """Return the unit of `data`, if it has one."""
    return None if data.attrs.get("units") is None else str(_storable(data.attrs["units"]))


def squared(units: str | None) -> str | None:
    """Return the square of a unit, as UDUNITS and pint read it. A logarithmic one has none."""
    if units and re.search(r"^d?B(Z|m|W|V|v|uV|µV|_SPL)$|^dB$|\b(lg|ln|lb|log)\s*\(", units):
        return None
    return units if units in (None, "", "1", "unitless", "dimensionless") else f"({units})^2"
