"""Values as they were packed, marked missing or given units, turned into plain numbers."""

import re
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._numerics.core.arrays import Array

#: The attributes of values that are not yet decoded.
PACKING = {"scale_factor", "add_offset", "_FillValue", "missing_value", "_Unsigned"}


def decoded(variable: xr.Variable) -> xr.Variable:
    """Return `variable` with fill values masked, packing undone and pint units as text."""
    if variable.dtype.kind in "biuf" and _is_quantity(variable):
        attrs = variable.attrs | {"units": format(variable.data.units, "~") or "1"}
        return xr.Variable(variable.dims, variable.data.magnitude, attrs)
    if variable.dtype.kind not in "iuf" or not PACKING & variable.attrs.keys():
        return variable
    raw = variable.to_base_variable().copy(deep=False)
    raw.encoding = {}
    dataset = xr.Dataset({"packed values": raw})
    dataset = xr.decode_cf(dataset, decode_times=False, decode_timedelta=False, decode_coords=False)
    return dataset["packed values"].variable


def as_numpy(variable: xr.Variable) -> xr.Variable:
    """Return pandas' nullable or Arrow numbers as floats, with NaN for NA; other types as they are.

    A table of them comes to xarray as objects.
    """
    dtype: Any = variable.dtype
    if isinstance(dtype, np.dtype) and (dtype.kind != "O" or variable.chunks):
        return variable
    numbers = as_numbers(np.asarray(variable.values))
    return variable if numbers is None else variable.copy(deep=False, data=numbers)


def as_numbers(values: Array) -> Array | None:
    """Return `values` as NumPy's numbers, or None unless each is a number or missing."""
    if values.dtype.kind != "O":
        return values if values.dtype.kind in "biuf" else None
    missing = pd.isna(values)
    numeric = ("integer", "floating", "mixed-integer-float", "decimal", "boolean", "empty")
    if pd.api.types.infer_dtype(values[~missing]) not in numeric:
        return None
    return np.where(missing, np.nan, values).astype(float)


def _is_quantity(variable: xr.Variable) -> bool:
    """Say whether `variable` has pint units, without reading a file."""
    try:
        return hasattr(variable.isel(dict.fromkeys(variable.dims, slice(0))).data, "magnitude")
    except IndexError:  # xarray cannot take nothing from a file's array once that is flipped
        return False


def names_a_marker(key: Any) -> bool:
    """Say whether the attribute `key` gives values that stand for no reading, in any format."""
    return re.sub("[_ ]", "", str(key).lower()) in {
        *("fillvalue", "missingvalue", "codemissingvalue", "gribmissingvalue"),
        *("nodata", "nodatavalue", "nodatavals", "gdalnodata"),
    }
