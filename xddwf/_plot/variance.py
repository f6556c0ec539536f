"""The panel of the variance function."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes

from xddwf._labelled.variance.reading import NAME
from xddwf._numerics.variance.table import Tabulated
from xddwf._options.kinds import LAWS
from xddwf._plot.canvas import label
from xddwf._plot.result import Drawable


def draw_variance(
    axes: Axes, parts: xr.Dataset, result: Drawable, scatter: Tabulated | str | None
) -> None:
    """Draw the h among `parts`, with the `scatter` of the data or the reason why there is none."""
    function, levels = parts[NAME], parts[result.level]
    order, (title, name) = np.argsort(levels.values), _names(result.options)
    curve = Tabulated(levels.values[order], function.values[order])
    linestyle = "--" if result.options.get("variance") else "-"
    marker = "o" if levels.name in levels.dims else None
    axes.plot(*curve, color="C1", linestyle=linestyle, marker=marker, label=name)
    if isinstance(scatter, Tabulated):
        pooled = result.options.get("pool")
        _draw_scatter(axes, scatter, "this series' scatter" if pooled else "binned scatter")
    if scatter is not None:
        note = scatter if isinstance(scatter, str) else None
        axes.legend(fontsize="small", title=note, title_fontsize="small")

    if result.verb in ("volatility", "spectrum") and (np.minimum(*curve) > 0).any():
        _on_log_axes(axes, curve, scatter if isinstance(scatter, Tabulated) else curve)
    else:
        axes.set_ylim(bottom=0)
        axes.locator_params(axis="x", nbins=4)
    axes.set_title(title)
    mean = "mean square" if result.verb == "volatility" else "mean level"
    axes.set_xlabel(label(levels, mean), parse_math=False)
    axes.set_ylabel(label(function, "variance"), parse_math=False)


def draw_scatter_alone(axes: Axes, scatter: Tabulated, aim: float | None) -> None:
    """Draw the `scatter` of a series, and the variance that it should have at every level."""
    _draw_scatter(axes, scatter)
    if aim:
        axes.axhline(aim, color="C1", linestyle="--", label="aim")
    axes.set(xlabel="mean level", ylabel="variance")
    axes.set_ylim(0, 1.3 * scatter.variances.max(initial=aim or 1e-300))
    axes.legend(fontsize="small")


def _draw_scatter(axes: Axes, scatter: Tabulated, name: str = "binned scatter") -> None:
    axes.plot(*scatter, "o", color="0.35", markersize=3.5, label=name, zorder=1.9)


def _names(options: Mapping[str, Any]) -> tuple[str, str]:
    """Return the title and the line's label, which say where the function came from."""
    if not options:
        return "variance function", "h"
    if (given := options.get("variance")) is None:
        return "variance function ĥ", "ĥ, pooled" if options.get("pool") else "ĥ"
    if given in LAWS:
        return "assumed variance", given
    return "given variance", "an earlier ĥ" if given == "earlier result" else "your function"


def _on_log_axes(axes: Axes, curve: Tabulated, points: Tabulated) -> None:
    """End the axes a little below the `points`, since the knots crowd on toward zero."""
    axes.set(xscale="log", yscale="log")
    axes.xaxis.set_minor_formatter(ticker.LogFormatter(minor_thresholds=(0.7, 0.1)))
    if (positive := np.minimum(*points) > 0).any():
        left = points.mean_levels[positive].min() / 2
        lowest = np.fmin(points.variances[positive].min(), np.interp(left, *curve) or np.inf)
        axes.set_xlim(left=left)
        axes.set_ylim(bottom=lowest / 2)
