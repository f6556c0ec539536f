"""Spectra and densities: each makes a raw estimate, and smooths it."""

import dataclasses
import functools
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import AnyArray, chunked_like, is_lazy, map_series
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.series import Series, refuse_clashes
from xddwf._labelled.metadata.attributes import axis_attrs, derived_attrs, squared, units_of
from xddwf._labelled.metadata.provenance import provenance
from xddwf._labelled.time.axis import coords_along, usual_step
from xddwf._labelled.variance.estimating import variance_function
from xddwf._labelled.variance.reading import LEVEL, NAME
from xddwf._labelled.verbs.mapping import map_array
from xddwf._numerics.applications.histograms import histogram
from xddwf._numerics.applications.spectra import flattened, periodogram, restoring_factors

#: The verbs whose estimate runs along another dim than their data.
BINNED = ("spectrum", "density")


def spectrum(data: xr.DataArray, call: Call) -> xr.Dataset:
    """Smooth the periodogram of each series, sampled at the rate `fs` or as its stamps say."""
    options, dim = call.options, call.dim
    series, length = Series(data, dim), data.sizes[dim]
    if not length:
        raise ValueError(f"A spectrum needs data, but {dim!r} is empty.")
    step, step_units = usual_step(data, dim) if options.fs is None else (1 / options.fs, None)
    frequencies = np.fft.rfftfreq(length, step)
    # Only a law that is free of scale still holds once the periodogram is flattened.
    law = options.variance
    flatten = options.method == "adaptive" and isinstance(law, str) and law != "poisson"
    raw_estimate = functools.partial(flattened if flatten else periodogram, sampling_rate=1 / step)
    names = ["raw", "flat", "guide"] if flatten else ["raw"]
    layout = dict.fromkeys(names, (frequencies.size, np.float64))
    parts = map_series(series.in_time_order(raw_estimate), [series.values], layout)

    units = squared(units_of(series.data))
    if step_units != "1":
        units = units and step_units and f"{units} {step_units}"
    attrs = derived_attrs(series.data, "power spectral density of {it}", units)
    raw = _along(series, "frequency", parts["raw"], attrs)
    attrs = {"long_name": "frequency"}
    if step_units:
        attrs["units"] = {"1": "1", "s": "Hz"}.get(step_units, f"({step_units})^-1")
    raw.coords["frequency"] = ("frequency", frequencies, attrs)

    # Zero and the Nyquist frequency have no negative twin to be doubled for.
    weights = np.where((2 * np.arange(frequencies.size)) % length == 0, 0.5, 1.0)
    along = dataclasses.replace(call, dim="frequency")
    result = _smooth_flattened(raw, parts, along) if flatten else _smoothed(raw, along)
    result = _scaled(result, xr.Variable("frequency", weights), call)
    return result.assign_attrs(provenance(data, call), xddwf_dim="frequency")


def _smooth_flattened(raw: xr.DataArray, parts: dict[str, AnyArray], call: Call) -> xr.Dataset:
    """Smooth the flat periodogram among `parts`, and return the result for the `raw` one."""
    dims = (*(dim for dim in raw.dims if dim != "frequency"), "frequency")
    flat = raw.copy(data=xr.Variable(dims, parts["flat"]).transpose(*raw.dims).data)
    result = map_array(flat, call)
    smoothed = result["smoothed"].variable.transpose(*dims).data
    arrays = [smoothed, *(chunked_like(parts[name], smoothed) for name in ("guide", "raw"))]
    factors = map_series(restoring_factors, arrays, {"factors": (smoothed.shape[-1], np.float64)})
    result = _scaled(result, xr.Variable(dims, factors["factors"]), call)
    function = variance_function(raw, call)
    result[NAME] = result[NAME].variable.copy(data=function.data)
    levels = {} if call.options.levels else {LEVEL: function[LEVEL].variable}
    return result.assign_coords(levels)


def density(samples: xr.DataArray, call: Call) -> xr.Dataset:
    """Smooth the counts of the `samples` in `bins`, and scale them to integrate to one."""
    series = Series(samples, call.dim, ordered=False)
    refuse_clashes(["bin_width"], samples)
    if (edges := call.arrays.get("bins")) is None:
        edges = _edges(series.values, call.options.bins)
    arrays = [series.values, edges[(None,) * len(series.cell_dims)]]
    counts = map_series(histogram, arrays, {"raw": (edges.size - 1, np.float64)})["raw"]
    raw = _along(series, "bin", counts, derived_attrs(series.data, "count of {it}", "1"))
    result = _smoothed(raw, dataclasses.replace(call, dim="bin"))

    units = units_of(series.data)
    widths = xr.Variable("bin", np.diff(edges), axis_attrs(series.data, "width of the bin"))
    centres = xr.Variable("bin", (edges[1:] + edges[:-1]) / 2, axis_attrs(series.data, "{it}"))
    attrs = derived_attrs(series.data, "probability density of {it}", units and f"({units})^-1")
    total = result["smoothed"].variable.sum("bin", skipna=False)
    result = _scaled(result, 1 / (total * widths), call)
    for name, *_ in call.outputs:
        bound = "" if name == "smoothed" else f"{name} bound of the "
        result[name].attrs = attrs | {"long_name": bound + attrs["long_name"]}
    indexes: Any = {} if is_lazy(edges) else None  # an index would have to compute them
    coords = xr.Coordinates({"bin": centres, "bin_width": widths}, indexes)
    return result.assign_coords(coords).assign_attrs(provenance(samples, call), xddwf_dim="bin")


def _edges(values: AnyArray, count: int) -> AnyArray:
    """Return the edges of so many even bins over all `values`."""
    fractions = np.linspace(0, 1, count + 1)
    if not values.size:
        return fractions
    values = values.astype(np.float64)
    low = np.where(np.isfinite(values), values, np.inf).min()
    high = np.where(np.isfinite(values), values, -np.inf).max()
    low, high = (np.where(np.isfinite(end), end, 0.0) for end in (low, high))
    margin = np.where(low == high, 0.5 + 1e-6 * abs(low), 0.0)
    return (low - margin) * (1 - fractions) + (high + margin) * fractions


def _along(series: Series, name: str, values: AnyArray, attrs: dict[str, Any]) -> xr.DataArray:
    """Label `values`, whose last axis takes the place of the series' own dim."""
    data, dim = series.data, series.dim
    data = data.drop_vars(coords_along(data, dim))
    if name != dim:
        refuse_clashes([name], data)
    raw = xr.DataArray(values, data.coords, (*series.cell_dims, name), data.name, attrs)
    return raw.transpose(*(name if other == dim else other for other in data.dims))


def _smoothed(raw: xr.DataArray, call: Call) -> xr.Dataset:
    """Smooth a `raw` estimate, and clip it at zero, which the paper's method can undershoot."""
    smoothed = (result := map_array(raw, call))["smoothed"].variable
    return result.assign(smoothed=smoothed.copy(data=np.maximum(smoothed.data, 0.0)))


def _scaled(result: xr.Dataset, factor: xr.Variable, call: Call) -> xr.Dataset:
    """Multiply the estimate and its bounds by `factor`."""
    for name, *_ in call.outputs:
        variable = result[name].variable
        result[name] = variable.copy(data=(variable * factor).data)
    return result
