"""Finding the variance function in a result, and reading it at chosen levels."""

import functools
from collections.abc import Hashable, Sequence

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import chunked_like, map_series, whole_series
from xddwf._labelled.metadata.coordinates import with_storable_coords
from xddwf._labelled.metadata.provenance import check_readable
from xddwf._labelled.time.axis import coords_along
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.variance.table import interpolate

NAME, LEVEL, KNOT = "variance_function", "mean_level", "knot"


def variance_at(
    source: xr.DataArray | xr.Dataset, wanted: Sequence[float]
) -> xr.DataArray | xr.Dataset:
    """Read a variance function, or those in a result, at the mean levels `wanted`."""
    check_readable(source)
    if isinstance(source, xr.DataArray):
        return _read(source, wanted)
    names = function_names(source)
    if names in ([], [NAME]):
        return _read(pick_function(source, None), wanted)
    functions = [_read(source[name], wanted) for name in names]
    return xr.merge(functions, compat="override", join="exact", combine_attrs="drop_conflicts")


def function_names(result: xr.Dataset) -> list[Hashable]:
    """Return the names of the variance functions in `result`."""
    return [name for name in result.data_vars if str(name).endswith(NAME)]


def series_dim(result: xr.Dataset, estimate: Hashable, per_series: Hashable) -> Hashable:
    """Return the dim of the variable `estimate` that `per_series` lacks, whatever its name now."""
    stored: Hashable = result.attrs.get("xddwf_dim", "time")
    cell_dims = result[per_series].dims if per_series in result else None
    own = [dim for dim in result[estimate].dims if dim not in (cell_dims or ())]
    if len(own) == 1 and (cell_dims is not None or stored not in result.coords):
        return own[0]
    if stored in own or stored in result.coords:
        return stored
    raise ValueError(
        f"This result was made along {stored!r}, which is not among the dims of {estimate}, "
        f"{result[estimate].dims}. Rename that dim back, or keep all of the result's variables."
    )


def _read(function: xr.DataArray, wanted: Sequence[float]) -> xr.DataArray:
    levels, variances = levels_and_variances(function)
    kept = function.drop_vars(coords_along(function, variances.dims[-1]))
    levels, variances = at_levels(levels, variances, wanted)
    result = xr.Dataset({NAME: variances}, {LEVEL: levels})
    return with_storable_coords(result, kept)[NAME].rename(function.name)


def pick_function(result: xr.Dataset, variable: Hashable | None) -> xr.DataArray:
    """Return the variance function that `result` holds for `variable`."""
    check_readable(result)
    for name in (NAME, f"{variable}_{NAME}"):
        if name in result:
            return result[name]
    raise ValueError(
        f"This Dataset has no {NAME}{'' if variable is None else f' for {variable}'}, "
        f"only {list(result.data_vars)}. Use a result of .ddwf.smooth()."
    )


def level_name(function: xr.DataArray) -> Hashable:
    """Return the name of the coordinate that holds the mean levels of `function`."""
    for name in (LEVEL, str(function.name).removesuffix(NAME) + LEVEL):
        if name in function.coords and function[name].ndim:
            return name
    raise ValueError(
        f"{function.name!r} has no {LEVEL} coordinate, so it is not a variance function. "
        f"Use the {NAME} of a result, with its coordinates."
    )


def levels_and_variances(function: xr.DataArray) -> tuple[xr.Variable, xr.Variable]:
    """Return both with the same dims, the last running through rising levels."""
    check_readable(function)
    name = level_name(function)
    along = KNOT if KNOT in function.dims else function[name].dims[-1]
    if function[name].dims == (name,):
        function = function.sortby(name)
    variances = function.variable.transpose(..., along)
    levels = function[name].variable.to_base_variable().set_dims(variances.dims)
    return levels, variances


def at_levels(
    levels: xr.Variable, variances: xr.Variable, wanted: Sequence[float]
) -> tuple[xr.Variable, xr.Variable]:
    """Return the index `wanted`, and the `variances` interpolated onto it."""
    table = whole_series(variances.data)
    function = functools.partial(_interpolate, np.array(wanted))
    arrays = [table, chunked_like(levels.data, table)]
    values = map_series(function, arrays, {NAME: (len(wanted), np.float64)})[NAME]
    index = xr.Variable(LEVEL, np.array(wanted), levels.attrs)
    return index, xr.Variable((*variances.dims[:-1], LEVEL), values, variances.attrs)


def _interpolate(wanted: Array, variances: Array, levels: Array) -> Array:
    return interpolate(levels, variances, wanted)
