"""The variance-stabilising transform on labelled arrays."""

import functools
import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import chunked_like, is_lazy, map_series
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._labelled.inputs.series import Series, matched_along, refuse_clashes
from xddwf._labelled.inputs.sums import with_sums
from xddwf._labelled.metadata import attributes
from xddwf._labelled.metadata.provenance import check_readable, provenance
from xddwf._labelled.variance.estimating import known_curves
from xddwf._labelled.variance.reading import series_dim
from xddwf._numerics.paper.stabilising import stabilize_block, unstabilize_block
from xddwf._options.table import Options

_COEFFICIENT = "coefficient"


def decimated_paper(given: Mapping[str, Any]) -> dict[str, Any]:
    """Return the defaults of the transform, which is the paper's, decimated."""
    if given.get("method") not in (None, "paper"):
        raise ValueError("stabilize has only the paper's method, so leave method= out.")
    fixed = {"method": "paper", "translation_invariant": False, "skip_levels": 0}
    return fixed | {"boundary": "periodic"}


def check_invertible(options: Options) -> None:
    """Refuse a boundary under which the transform has no inverse."""
    if options.wavelet != "haar" and options.boundary == "reflect":
        raise ValueError(
            f"The transform is invertible with {options.wavelet!r} only if it wraps around. "
            "Use boundary='periodic', or Haar, which never reaches past the ends."
        )


def stabilize(data: xr.DataArray, call: Call) -> xr.Dataset:
    """Return the stabilised series of `data`, and the divisors that undo the transform."""
    inputs, (screening, noise, basis) = with_sums(Inputs(data, call)), call.method
    series, data = inputs.series, inputs.series.data
    refuse_clashes([_COEFFICIENT], data)

    on_block = functools.partial(stabilize_block, screening, noise, basis.wavelet)
    function = series.in_time_order(on_block, ["stabilized"])
    layout = dict.fromkeys(["stabilized", "divisor"], (data.sizes[call.dim], np.float64))
    outputs = map_series(function, [series.values, *(known_curves(inputs) or ())], layout)

    attrs = attributes.derived_attrs(data, "{it}, variance-stabilised", "1")
    stabilized = series.over_time(outputs["stabilized"], attrs)
    units = attributes.units_of(data)
    attrs = attributes.derived_attrs(data, "divisor of each wavelet coefficient", units)
    divisor = xr.Variable((*series.cell_dims, _COEFFICIENT), outputs["divisor"], attrs)
    result = series.dataset({"stabilized": stabilized, "divisor": divisor})
    source = {"name": data.name and str(data.name), "attrs": attributes.estimate_attrs(data)}
    text = json.dumps(source, default=lambda value: value.tolist())
    return result.assign_attrs(provenance(data, call), xddwf_source=text)


def unstabilize(result: xr.Dataset, values: Any) -> xr.DataArray:
    """Take `values`, a version of the stabilised series in `result`, back to the data's scale."""
    check_readable(result)
    if not ({"stabilized", "divisor"} <= result.keys() and "xddwf_source" in result.attrs):
        raise ValueError("unstabilize needs a result of .ddwf.stabilize(), with its attributes.")
    stabilized, dim = result["stabilized"], series_dim(result, "stabilized", "divisor")
    if result.sizes.get(dim) != result.sizes.get(_COEFFICIENT):
        raise ValueError(
            f"The transform spans whole series, but this result was cut along {dim!r}. "
            "Select times after unstabilize."
        )
    given = _like(stabilized, values)
    if stabilized.chunks and not is_lazy(given.data):
        given = given.chunk(stabilized.chunksizes)
    series = Series(given, dim)
    others = (
        stabilized.variable.transpose(*series.cell_dims, dim),
        result["divisor"].variable.transpose(*series.cell_dims, _COEFFICIENT),
    )
    arrays = [series.values, *(chunked_like(other.data, series.values) for other in others)]
    wavelet = json.loads(result.attrs["xddwf_options"])["wavelet"]
    on_block = functools.partial(unstabilize_block, wavelet=wavelet)
    function = series.in_time_order(on_block, ["values"], inputs=2)
    restored = map_series(function, arrays, {"values": (result.sizes[dim], np.float64)})["values"]

    source = json.loads(result.attrs["xddwf_source"])
    variable = series.over_time(restored, source["attrs"])
    return series.dataset({"restored values": variable})["restored values"].rename(source["name"])


def _like(stabilized: xr.DataArray, values: Any) -> xr.DataArray:
    """Return `values` with the dims and labels of `stabilized`."""
    if values is None:
        return stabilized
    if isinstance(values, xr.DataArray):
        if set(values.dims) != set(stabilized.dims):
            raise ValueError(
                f"values has the dims {values.dims}, but it must match `stabilized`, "
                f"which has {stabilized.dims}."
            )
        for dim in stabilized.dims:
            values = matched_along(values, stabilized, dim, "values")
        values = values.transpose(*stabilized.dims).data
    elif np.shape(values) != stabilized.shape:
        raise ValueError(
            f"values has the shape {np.shape(values)}, but it must match `stabilized`, "
            f"which has {stabilized.shape}."
        )
    return xr.DataArray(values, stabilized.coords, stabilized.dims)
