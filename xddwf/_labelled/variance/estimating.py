"""The variance function of labelled series: estimated, pooled or reused, and its scatter."""

import functools
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import chunked_like
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._labelled.inputs.series import Series, matched_along, refuse_clashes
from xddwf._labelled.inputs.sums import TABULATED, pooled, with_sums
from xddwf._labelled.metadata import attributes
from xddwf._labelled.metadata.attributes import squared, units_of
from xddwf._labelled.metadata.provenance import provenance
from xddwf._labelled.variance import reading
from xddwf._labelled.variance.reading import KNOT, LEVEL, NAME, at_levels
from xddwf._labelled.warning import warn
from xddwf._numerics.blocks import variance_passes
from xddwf._numerics.variance.binning import BINNED_SIZE
from xddwf._numerics.variance.scatter import binned_scatter
from xddwf._numerics.variance.table import Tabulated
from xddwf._options.table import Options


def variance_function(data: xr.DataArray, call: Call) -> xr.DataArray:
    """Estimate h for the series of `data`, without smoothing them."""
    inputs = with_sums(Inputs(data, call))
    series, halo = inputs.series, inputs.noise_halo
    function = functools.partial(variance_passes.estimate_variance, call.method, halo)
    tabulated = known_curves(inputs) or Tabulated(**inputs.map(function, TABULATED, halo=halo))
    result = with_variance(series.dataset({}), series, tabulated, call.options)[NAME]
    return result.assign_attrs(provenance(data, call))


def known_curves(inputs: Inputs) -> Tabulated | None:
    """Return h in the blocks of `inputs`, if it is pooled or is that of an earlier result."""
    if inputs.call.options.pool:
        return pooled(inputs)
    series, function = inputs.series, inputs.call.arrays.get("variance")
    if function is None:
        return None
    if isinstance(function, xr.Dataset):
        function = reading.pick_function(function, series.data.name)
    if not isinstance(function, xr.DataArray):
        raise TypeError(
            "variance= takes the labelled variance_function of an earlier result here, "
            f"not a {type(function).__name__}."
        )
    for dim in set(function.dims) - {KNOT, reading.level_name(function)}:
        if dim not in series.cell_dims:
            raise ValueError(
                f"variance= has the dim {dim!r}, which is not among {series.cell_dims}. "
                "Select one of its entries first."
            )
        function = matched_along(function, series.data, dim, "variance=")
    tabulated = reading.levels_and_variances(function)
    theirs, ours = units_of(function), squared(units_of(series.data))
    if theirs and ours and theirs != ours:  # perhaps only in spelling, so this is no error
        warn(
            f"variance= is in {theirs!r}, and the variance of these data in {ours!r}. It is "
            "used as it is, so convert the data if those units differ."
        )
    dims = (*series.cell_dims, tabulated[1].dims[-1])
    return Tabulated(*(chunked_like(a.set_dims(dims).data, series.values) for a in tabulated))


def with_variance(
    result: xr.Dataset, series: Series, tabulated: Tabulated, options: Options
) -> xr.Dataset:
    """Add `tabulated` to `result`, on their knots or at the levels that `options` ask for."""
    data, squared_units = series.data, squared(units_of(series.data))
    refuse_clashes([NAME, LEVEL] if options.levels else [NAME, LEVEL, KNOT], data)
    levels, variances = (
        xr.Variable((*series.cell_dims, KNOT), array).isel(dict.fromkeys(options.pool, 0))
        for array in tabulated
    )
    levels.attrs = attributes.axis_attrs(data, "mean level of {it}") | attributes.scale_attrs(data)
    variances.attrs = attributes.derived_attrs(data, "noise variance of {it}", squared_units)
    variances.attrs |= attributes.scale_attrs(data, is_difference=True)
    if options.levels:
        levels, variances = at_levels(levels, variances, options.levels)
    return result.assign_coords({LEVEL: levels}).assign({NAME: variances})


def scatter_of(data: xr.DataArray, call: Call, cell: Mapping[Hashable, int]) -> Tabulated:
    """Return the scatter of the series at `cell`. Any others in `data` are its neighbours."""
    inputs = Inputs(data, call)
    halo, place = inputs.noise_halo, tuple(cell[other] for other in inputs.series.cell_dims)
    function = functools.partial(variance_passes.block_ranges, call.method, halo)
    ranges = inputs.map(function, {"ranges": (2, np.float64)}, halo=halo)["ranges"]
    function = functools.partial(variance_passes.block_binned_sums, call.method, halo)
    binned = inputs.map(function, {"sums": (BINNED_SIZE, np.float64)}, [ranges], halo=halo)["sums"]
    fit = call.options.bandwidth or 0.0, call.options.monotone
    return binned_scatter(binned[place], ranges[place], *fit)
