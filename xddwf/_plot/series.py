"""The figure of one series: the estimate among the data, and beside it the noise."""

from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from xddwf._labelled.variance.estimating import scatter_of
from xddwf._labelled.variance.reading import NAME
from xddwf._labelled.verbs.estimates import DRAW
from xddwf._labelled.verbs.table import SMOOTH
from xddwf._labelled.verbs.validation import FILLER
from xddwf._numerics.sampling.points import Status
from xddwf._options.table import COMPANIONS
from xddwf._plot.canvas import label, new_figure, place, set_title
from xddwf._plot.picking import window
from xddwf._plot.readings import Readings, beside_estimate
from xddwf._plot.result import Drawable
from xddwf._plot.scores import plot_scores
from xddwf._plot.trace import Trace
from xddwf._plot.variance import draw_scatter_alone, draw_variance

_WIDTHS = [3, 1]
# So many draws are shown.
_DRAWS = 3


def plot(
    source: xr.Dataset | xr.DataArray, data: xr.DataArray | None, where: Mapping[str, Any]
) -> Figure:
    """Draw the series of the result `source` that is nearest to `where`."""
    if isinstance(source, xr.Dataset) and FILLER in source.coords:
        return plot_scores(source, where)
    result, where = Drawable(source, data), dict(where)
    data = result.own_readings() if data is None else data
    labels = {*result.parts.coords, *result.parts.dims}
    companions = {n: where.pop(n) for n in COMPANIONS if n in where and n not in labels}
    wanted = where.pop(str(result.dim), None) if "estimate" in result.parts else None
    cell = result.nearest(where)
    if unpicked := result.unpicked(cell):
        example = ", ".join(f"{dim}=..." for dim in unpicked)
        maps = ", or draw the grid with plot_maps" * (len(unpicked) > 1)
        raise ValueError(f"A plot shows one series. Pick it with plot(data, {example}){maps}.")
    cell = dict.fromkeys(result.cell_dims, 0) | cell
    readings = None if data is None else Readings(data, result, cell, companions)
    # In one computation, so that a lazy result runs its kernel once.
    parts = result.parts.isel(cell).isel({DRAW: slice(_DRAWS)}, missing_dims="ignore").compute()
    title = _title(parts, [*where] or [*cell])

    if "estimate" not in parts:
        figure = new_figure(4.5, 3.6)
        draw_variance(figure.subplots(), parts, result, readings.scatter() if readings else None)
        figure.suptitle(title, parse_math=False, size="medium")
        return figure
    draw = _draw_smoothed if NAME in parts else _draw_stabilized
    figure = draw(parts, result, window(parts[result.dim], wanted), readings)
    set_title(figure.axes[0], title)
    return figure


def _title(parts: xr.Dataset, names: list[Hashable]) -> str:
    """Say where the series lies, and why it was left as it is, if it was."""
    selected = [name for name, coord in parts.coords.items() if coord.dtype.kind in "OUT"]
    title = place(parts, names or [name for name in selected if not parts[name].ndim][:2])
    for status in Status:
        if status != Status.OK and np.array_equal(parts.get("status", Status.OK), status):
            return f"{title} (not smoothed: {status.name.lower().replace('_', ' ')})".strip()
    return title


def _draw_smoothed(
    parts: xr.Dataset, result: Drawable, shown: Any, readings: Readings | None
) -> Figure:
    estimate, scatter = parts["estimate"], None
    components = [name for name in ("seasonal", "adjusted") if name in parts]
    figure = new_figure(11, 3.6 + 1.9 * len(components))
    heights = [3.6, *[1.9] * len(components)]
    grid = figure.add_gridspec(len(heights), 2, width_ratios=_WIDTHS, height_ratios=heights)
    left, right = figure.add_subplot(grid[0, 0]), figure.add_subplot(grid[0, 1])
    trace = Trace(left, parts[result.dim], shown)

    if readings:
        series = readings.series(estimate)
        scatter = readings.scatter(series)
        trace.draw_readings(*beside_estimate(series, estimate, result.verb))
    if "imputed" in parts:
        trace.draw_predictions(parts)
    else:
        trace.draw_estimate(parts, "volatility" if result.verb == "volatility" else "estimate")
        options = result.options
        if options.get("fill_gaps", not options) or options.get("at") or options.get("extrapolate"):
            trace.mark_filled(between_stamps=bool(options.get("at")))
    if "outlier" in parts:
        trace.mark_outliers(parts["outlier"])
    trace.finish(label(estimate), log=result.verb == "spectrum")
    draw_variance(right, parts, result, scatter)
    for row, name in enumerate(components, 1):
        below = Trace(figure.add_subplot(grid[row, 0], sharex=left), parts[result.dim], shown)
        below.draw_estimate(xr.Dataset({"estimate": parts[name]}), name)
        below.finish(label(parts[name], name))
    return figure


def _draw_stabilized(
    parts: xr.Dataset, result: Drawable, shown: Any, readings: Readings | None
) -> Figure:
    """Draw the stabilised series below the data, each with the size of its noise."""
    rows = {"stabilised": parts["estimate"]}
    if readings:
        rows = {"data": readings.series(parts["estimate"])} | rows
    figure = new_figure(11, 1 + 2.6 * len(rows))
    grid = figure.subplots(len(rows), 2, width_ratios=_WIDTHS, squeeze=False)
    for (left, right), (name, series) in zip(grid, rows.items(), strict=True):
        trace = Trace(left, parts[result.dim], shown)
        trace.draw_readings(series, name)
        trace.finish(label(series))
        scatter = scatter_of(series, SMOOTH.call(series.dims[0], {"method": "paper"}), {})
        draw_scatter_alone(right, scatter, aim=1.0 if name == "stabilised" else None)
    return figure
