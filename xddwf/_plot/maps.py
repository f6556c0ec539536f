"""The figure of a grid at one time: the data, the estimate and their difference."""

import re
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.colors import CenteredNorm, Normalize
from matplotlib.figure import Figure

from xddwf._labelled.verbs.binned import BINNED
from xddwf._plot.canvas import label, new_figure, place, positions, shown, usual_range
from xddwf._plot.picking import moment
from xddwf._plot.readings import Readings, beside_estimate
from xddwf._plot.result import Drawable


def plot_maps(source: xr.Dataset, data: xr.DataArray | None, where: Mapping[str, Any]) -> Figure:
    """Draw the result `source` at the time in `where`, beside the `data` there."""
    result, where = Drawable(source, data), dict(where)
    data = result.own_readings() if data is None else data
    if "estimate" not in result.parts:
        raise ValueError("A variance function has no time. Map it with .ddwf.variance_at(level).")
    dim, stamps = result.dim, result.parts[result.dim]
    if data is not None and result.verb in (*BINNED, "stabilize"):
        raise ValueError(f"A result of {result.verb} has no data to compare. Leave them out.")
    if dim not in where and stamps.size != 1:
        raise ValueError(f"Maps show one step. Pick it with plot_maps(data, {dim}=...).")
    step = moment(stamps, where.pop(str(dim))) if dim in where else 0
    cell = result.nearest(where)
    across = _map_dims(result, cell)
    cell = {other: 0 for other in result.cell_dims if other not in across} | cell
    estimate = result.parts["estimate"].isel({**cell, dim: step}).transpose(*across).compute()

    maps = {"estimate": estimate.values}
    if data is not None:
        if stamps.size == 1 and dim not in data.dims and {*data.dims} <= {*result.cell_dims}:
            data = data.expand_dims([dim])  # one time was selected in both
        readings = Readings(data, result, cell, {})
        found = readings.map_at(_same_step(data[readings.dim], stamps, step))
        found, name = beside_estimate(found, estimate, result.verb)
        values = found.variable.set_dims(estimate.sizes).values
        maps = {name: values, **maps, f"{name} \N{MINUS SIGN} estimate": values - estimate.values}
    figure = _draw(maps, estimate)
    titles = f"{dim} = {shown(stamps.to_index()[step])}", place(estimate, where)
    figure.suptitle(", ".join(filter(None, titles)), parse_math=False)
    return figure


def _map_dims(result: Drawable, cell: Mapping[Hashable, int]) -> list[Hashable]:
    """Return the dim that runs up the map, and the one that runs across."""
    dims = result.unpicked(cell)
    if len(dims) < 2:  # a grid may be one cell wide
        dims = [dim for dim in result.cell_dims if dim not in cell]
    if len(dims) != 2:
        remedy = f"Pick along the others, as in {dims[0]}=..." if dims[2:] else "Use plot."
        raise ValueError(f"A map needs two dims, and this result has {tuple(dims)}. {remedy}")
    first = result.parts[dims[0]]
    names = first.name, first.attrs.get("axis"), first.attrs.get("standard_name")
    eastward = r"(?i)x|i|(\w+_|r|n)?lon(gitude)?|projection_x\w*|west_east|easting"
    return dims[::-1] if any(re.fullmatch(eastward, str(name)) for name in names) else dims


def _same_step(theirs: xr.DataArray, ours: xr.DataArray, step: int) -> int:
    found = np.flatnonzero(np.isin(positions(theirs), positions(ours)[step]))
    if not found.size:
        raise ValueError(
            f"The data have no {ours.name}={ours.to_index()[step]}. Choose one of their stamps, "
            "or leave them out."
        )
    return int(found[0])


def _draw(maps: Mapping[str, Any], estimate: xr.DataArray) -> Figure:
    """Draw the first two `maps` on one scale, and any third about zero."""
    figure = new_figure(1.4 + 3.3 * len(maps), 3.8)
    row = figure.subplots(1, len(maps), sharex=True, sharey=True, squeeze=False)[0]
    up, across = (estimate[dim] for dim in estimate.dims)
    y, x = positions(up), positions(across)
    readings = next(iter(maps.values()))
    low, high = usual_range(estimate.values, readings.ravel())  # a few huge ones set no scale
    differences = abs(readings - estimate.values)[(low <= readings) & (readings <= high)]
    shared = Normalize(low, high) if np.isfinite(low) else Normalize()
    about_zero = CenteredNorm(0, np.nanmax(differences, initial=0) or 1)
    styles = [(shared, "viridis"), (shared, "viridis"), (about_zero, "RdBu_r")]
    meshes = []
    for axes, (title, values), (norm, colours) in zip(row, maps.items(), styles, strict=False):
        values = values[np.ix_(np.argsort(y), np.argsort(x))]
        meshes.append(axes.pcolormesh(np.sort(x), np.sort(y), values, norm=norm, cmap=colours))
        axes.set(title=title, facecolor="0.8")  # so that a gap is not taken for no difference
        axes.locator_params(axis="x", nbins=3)
        axes.set_xlabel(label(across, width=30), parse_math=False)
    row[0].set_ylabel(label(up, width=30), parse_math=False)
    figure.colorbar(meshes[0], ax=row[:2]).set_label(label(estimate), parse_math=False)
    if meshes[2:]:
        figure.colorbar(meshes[2]).set_label(label(estimate, "difference"), parse_math=False)
    return figure
