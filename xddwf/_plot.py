"""Layer 2: a figure of one series of a result."""

import textwrap
from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from xddwf._labelled.metadata import check_readable
from xddwf._labelled.reading import NAME, function_names, level_name, pick_function
from xddwf._labelled.series import plain, with_gaps
from xddwf._labelled.time_axis import without_zone

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def plot(result: xr.Dataset, data: xr.DataArray | None, where: Mapping[str, Any]) -> "Figure":
    """Draw the series of `result` at `where`: data and estimate, and h beside them."""
    try:
        from matplotlib import pyplot  # noqa: PLC0415
    except ImportError as error:
        raise ImportError("Plots need matplotlib: pip install matplotlib") from error

    check_readable(result)
    if not isinstance(data, xr.DataArray | None):
        raise TypeError(
            f"data must be the DataArray that was smoothed, not a {type(data).__name__}."
        )
    function = _function(result, data)
    prefix = str(function.name).removesuffix(NAME)
    smoothed = result[f"{prefix}smoothed"]
    dim = result.attrs.get("xddwf_dim", "time")
    cell = _cell(smoothed, dim, where)
    curves = {
        name: result[prefix + name].isel(cell)
        for name in ("smoothed", "lower", "upper")
        if prefix + name in result
    }
    function = function.isel(cell, missing_dims="ignore")
    observed = None if data is None else _observed(data, smoothed, cell, dim)
    if observed is not None and result.attrs.get("xddwf_verb") == "volatility":
        observed = observed**2
    # In one computation, so that a lazy result runs its kernel once.
    series = xr.Dataset({**curves, NAME: function}).compute()

    figure, (left, right) = pyplot.subplots(
        1, 2, figsize=(11, 3.6), width_ratios=[3, 1], layout="constrained"
    )
    _draw_series(left, series, observed, dim)
    left.set_title(_title(series, [*where] or [*cell]), loc="left", parse_math=False)
    _draw_variance(right, series[NAME], series[level_name(function)])
    return figure


def _function(result: xr.Dataset, data: xr.DataArray | None) -> xr.DataArray:
    names = function_names(result)
    if len(names) == 1 and (data is None or data.name is None):
        return result[names[0]]
    if names and data is None:
        raise ValueError(f"This result holds {names}. Pass the variable to plot as the data.")
    return pick_function(result, None if data is None else data.name)


def _cell(smoothed: xr.DataArray, dim: Hashable, where: Mapping[str, Any]) -> dict[Hashable, int]:
    """Return the position of the series nearest to `where`, along each other dim."""
    distance = xr.Variable((), 0.0)
    for name, wanted in where.items():
        if (name not in smoothed.coords and name not in smoothed.dims) or dim in smoothed[
            name
        ].dims:
            choices = [
                key
                for key in {*smoothed.dims, *smoothed.coords}
                if smoothed[key].ndim and dim not in smoothed[key].dims
            ]
            raise ValueError(
                f"{name!r} does not pick a series. Choose from {sorted(choices, key=str)}."
            )
        labels = smoothed[name].variable.to_base_variable().compute()
        if labels.dtype.kind == "M":
            labels = (labels - np.datetime64(wanted)) / np.timedelta64(1, "s")
            distance = distance + labels**2
        elif labels.dtype.kind in "iuf":
            distance = distance + (labels.astype(float) - float(wanted)) ** 2
        elif (labels == wanted).any():
            distance = distance + xr.where(labels == wanted, 0.0, np.inf)
        else:
            raise ValueError(f"There is no {name}={wanted!r}. Choose from {labels.values}.")

    nearest = np.unravel_index(np.nanargmin(distance.values), distance.shape)
    cell = {other: int(position) for other, position in zip(distance.dims, nearest, strict=True)}
    left = [other for other in smoothed.dims if other != dim and other not in cell]
    if unpicked := [other for other in left if smoothed.sizes[other] != 1]:
        example = ", ".join(f"{other}=..." for other in unpicked)
        raise ValueError(f"A plot shows one series. Pick it with plot(data, {example}).")
    return cell | dict.fromkeys(left, 0)


def _observed(
    data: xr.DataArray, smoothed: xr.DataArray, cell: Mapping[Hashable, int], dim: Hashable
) -> xr.DataArray:
    """Return the series of `data` that `cell` picks in `smoothed`."""
    data, picked = plain(data), smoothed.isel(cell)
    for other in set(data.dims) - {dim}:
        if other in data.indexes and other in picked.coords:
            data = data.sel({other: picked[other].values[()]})
        elif data.sizes[other] == smoothed.sizes.get(other):
            data = data.isel({other: cell[other]})
    if data.dims != (dim,):
        raise ValueError(
            f"The data have the dims {data.dims} left, where only {dim!r} should be. Select "
            "the same series in both, or leave the data out."
        )
    return with_gaps(data, dim)


def _positions(series: xr.DataArray | xr.Dataset, dim: Hashable) -> Any:
    """Return the stamps as matplotlib can draw them."""
    index = series.get_index(dim) if dim in series.indexes else series[dim].to_index()
    if isinstance(index, xr.CFTimeIndex):
        return series[dim].dt.decimal_year.values
    index = without_zone(index)
    return index.to_numpy() if index.dtype.kind in "Mmiuf" else np.arange(len(index))


def _draw_series(
    axes: "Axes", series: xr.Dataset, observed: xr.DataArray | None, dim: Hashable
) -> None:
    from matplotlib import dates  # noqa: PLC0415

    if observed is not None:
        size = float(np.clip(120 / np.sqrt(observed.size + 1), 3, 8))
        style: dict[str, Any] = {"color": "0.5", "markersize": size, "markeredgewidth": 0}
        axes.plot(_positions(observed, dim), observed.values, ".", label="data", **style)
    order = np.argsort(_positions(series, dim))
    times, series = _positions(series, dim)[order], series.isel({dim: order})
    if "lower" in series:
        axes.fill_between(
            times, series["lower"], series["upper"], alpha=0.3, linewidth=0, label="interval"
        )
    axes.plot(times, series["smoothed"].values, color="C0", linewidth=1.2, label="estimate")
    if times.dtype.kind == "M":
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set_xlabel(_label(series[dim], dim), parse_math=False)
    axes.set_ylabel(_label(series["smoothed"], "estimate"), parse_math=False)
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)


def _draw_variance(axes: "Axes", variances: xr.DataArray, levels: xr.DataArray) -> None:
    order = np.argsort(levels.values)
    marker = "o" if levels.name in levels.dims else None
    axes.plot(levels.values[order], variances.values[order], color="C1", marker=marker)
    axes.set_ylim(bottom=0)
    axes.set_title("variance function ĥ")
    axes.set_xlabel(_with_units("mean level", levels), parse_math=False)
    axes.set_ylabel(_with_units("variance", variances), parse_math=False)


def _label(data: xr.DataArray, default: Hashable) -> str:
    return _with_units(str(data.attrs.get("long_name", default)), data)


def _with_units(text: str, data: xr.DataArray) -> str:
    units = data.attrs.get("units")
    return textwrap.fill(text if units in (None, "", "1") else f"{text} [{units}]", 40)


def _title(series: xr.Dataset, names: list[Hashable]) -> str:
    values = {name: series[name].values[()] for name in names if name in series.coords}
    return ", ".join(
        f"{name} = {value:g}" if isinstance(value, np.floating) else f"{name} = {value}"
        for name, value in values.items()
    )
