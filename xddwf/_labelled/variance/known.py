"""Reusing the variance function of an earlier result."""

from typing import Any

import xarray as xr

from xddwf._labelled.blocks import chunked_like
from xddwf._labelled.inputs.series import Series, matched_along
from xddwf._labelled.metadata import attributes
from xddwf._labelled.variance import reading
from xddwf._labelled.warning import warn
from xddwf._numerics.variance.table import Tabulated


def known_curves(series: Series, function: Any) -> Tabulated | None:
    """Lay out the `function` of an earlier result, if there is one, in the blocks of `series`."""
    if function is None:
        return None
    if isinstance(function, xr.Dataset):
        function = reading.pick_function(function, series.data.name)
    if not isinstance(function, xr.DataArray):
        raise TypeError(
            "variance= takes the labelled variance_function of an earlier result here, "
            f"not a {type(function).__name__}."
        )
    tabulated = reading.levels_and_variances(_matched(function, series))
    _check_units(function, series.data)
    dims = (*series.cell_dims, tabulated[1].dims[-1])
    return Tabulated(*(chunked_like(a.set_dims(dims).data, series.values) for a in tabulated))


def _check_units(function: xr.DataArray, data: xr.DataArray) -> None:
    theirs, ours = attributes.units_of(function), attributes.squared(attributes.units_of(data))
    if theirs and ours and theirs != ours:  # perhaps only in spelling, so this is no error
        warn(
            f"variance= is in {theirs!r}, and the variance of these data in {ours!r}. It is "
            "used as it is, so convert the data if those units differ."
        )


def _matched(function: xr.DataArray, series: Series) -> xr.DataArray:
    """Return `function` for the cells of `series`, matched by label where there are labels."""
    for dim in set(function.dims) - {reading.KNOT, reading.level_name(function)}:
        if dim not in series.cell_dims:
            raise ValueError(
                f"variance= has the dim {dim!r}, which is not among {series.cell_dims}. "
                "Select one of its entries first."
            )
        function = matched_along(function, series.data, dim, "variance=")
    return function
