"""Smoothing one labelled array."""

import functools
from collections.abc import Callable, Hashable, Sequence
from typing import Any

import numpy as np
import xarray as xr

from xddwf._estimators.batch import Array, Status, result_dtype
from xddwf._estimators.smoothing import output_layout, smooth_block, timed_outputs
from xddwf._estimators.variance import Tabulated
from xddwf._labelled import metadata
from xddwf._labelled.blocks import AnyArray, map_series, with_halo
from xddwf._labelled.known import known_curves
from xddwf._labelled.pooling import Settle, leave_lazy, pooled
from xddwf._labelled.series import Series, cell_axes
from xddwf._labelled.variance import with_variance
from xddwf._options import Options

#: Adds a halo to the blocks of an array.
Widen = Callable[[AnyArray, Sequence[int]], AnyArray]


def halo_of(data: xr.DataArray, dim: Hashable, options: Options) -> tuple[int, ...]:
    """Return how far the window of `neighbors` reaches along each dim other than `dim`."""
    widths = dict(options.neighbors)
    cell_axes(data, dim, widths, "neighbors")
    sizes = {other: size for other, size in data.sizes.items() if other != dim}
    return tuple(
        min(widths.get(other, 1) // 2, size - 1) if data.size else 0
        for other, size in sizes.items()
    )


def smooth(
    data: xr.DataArray,
    dim: Hashable,
    options: Options,
    *,
    settle: Settle = leave_lazy,
    widen: Widen = with_halo,
) -> xr.Dataset:
    """Return the result of smoothing `data` along `dim`.

    A job bounds its memory by passing its own ways to `settle` what pooling reduces, and
    to `widen` the blocks of the data by a halo.
    """
    series = Series(data, dim)
    options.check_length(data.sizes[dim])
    earlier, block_options = known_curves(series, options)
    shared = pooled(series, options, settle) if options.pool else None

    values, halo = series.values, halo_of(data, dim, options)
    if any(halo):
        values = widen(values.astype(result_dtype(values.dtype)), halo)
    arrays = [values, *(with_halo(array, halo) for array in shared or earlier or ())]
    timed = timed_outputs(options)
    function = series.in_time_order(functools.partial(_smooth, block_options, halo), timed)
    outputs = map_series(
        function, arrays, output_layout(data.sizes[dim], values.dtype, options), halo
    )

    variables = {
        name: series.over_time(outputs[name], _attrs(name, series.data, options)) for name in timed
    }
    status = outputs["status"][..., 0]
    variables["status"] = xr.Variable(
        series.cell_dims, status, _attrs("status", series.data, options)
    )
    curves = shared or Tabulated(outputs["mean_level"], outputs["variance_function"])
    result = with_variance(series.dataset(variables), series, curves, options)
    return result.assign_attrs(metadata.provenance(data, "smooth", dim, options))


def _smooth(
    options: Options, halo: tuple[int, ...], values: Array, *earlier: Array
) -> dict[str, Array]:
    return smooth_block(values, options, Tabulated(*earlier) if earlier else None, halo)


def _attrs(name: str, data: xr.DataArray, options: Options) -> dict[str, Any]:
    if name == "smoothed":
        attrs = metadata.estimate_attrs(data)
        return attrs if data.name is None else {"long_name": str(data.name)} | attrs
    if name == "status":
        return metadata.derived_attrs(data, "outcome of smoothing {it}", None) | {
            "flag_values": np.array(list(Status), np.int8),
            "flag_meanings": " ".join(status.name.lower() for status in Status),
        }
    long_name = f"{name} bound of the {100 * (options.interval or 0):g}% interval for {{it}}"
    return metadata.derived_attrs(data, long_name, metadata.units_of(data))
