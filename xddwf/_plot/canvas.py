"""New figures, and the scales and labels on them. Users' text is never read as mathematics."""

import re
import textwrap
from collections.abc import Hashable, Iterable
from typing import Any

import matplotlib
import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from xddwf._labelled.time.axis import without_zone, zone_of
from xddwf._numerics.core.arrays import Array

# Readings leave the scale once they lie this share of its height beyond nearly all the others.
_FAR = 0.5
# Dates of a model's calendar are written out, unless the axis spans more years than this.
_MANY_YEARS = 5


class _Figure(Figure):
    """A figure that a notebook shows once, where it would show a cell's last value twice."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if "inline" in matplotlib.get_backend():
            pyplot.close(self)


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches."""
    return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=_Figure)


def usual_range(curves: Array, readings: Array, set_aside: Any = False) -> tuple[float, float]:
    """Return limits that hold the `curves`, and the `readings` but for a few far ones."""
    usual = np.sort(readings[~np.asarray(set_aside) & ~np.isnan(readings)])
    few = min(usual.size // 100 + 1, (usual.size - 1) // 2)
    core = np.append(curves, usual[few : usual.size - few])
    core = core[np.isfinite(core)]
    if not core.size or not (height := np.ptp(core)):
        return -np.inf, np.inf
    near = abs(readings - (core.min() + height / 2)) <= (0.5 + _FAR) * height
    kept = np.append(core, readings[near])
    return kept.min(), kept.max()


def positions(coord: xr.DataArray) -> Any:
    """Return the labels of a dim as matplotlib can draw them."""
    index = coord.to_index()
    if isinstance(index, xr.CFTimeIndex):
        return coord.dt.decimal_year.values
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    index = without_zone(index)
    if index.dtype.kind == "m":
        return np.asarray(index / pd.Timedelta(hours=1))
    return index.to_numpy() if index.dtype.kind in "Miuf" else np.arange(len(index))


def label_time(axes: Axes, coord: xr.DataArray) -> None:
    """Label the horizontal axis, which shows the `positions` of `coord`."""
    index, places = coord.to_index(), positions(coord)
    if places.dtype.kind == "M":
        zone = zone_of(index)
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(zone))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    elif isinstance(index, xr.CFTimeIndex) and np.ptp(places) < _MANY_YEARS:
        ticks = np.unique(np.linspace(0, index.size - 1, 5).astype(int))
        axes.set_xticks(places[ticks], [shown(date) for date in index[ticks]])
    elif isinstance(index, xr.CFTimeIndex) or index.dtype.kind == "m":
        coord = coord.assign_attrs(units="hours" if index.dtype.kind == "m" else "year")
        axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_xlabel(label(coord), parse_math=False)


def set_title(axes: Axes, title: str) -> None:
    """Put `title` on the left, and above the legend if they would meet."""
    text = axes.set_title(title, loc="left", parse_math=False)
    if legend := axes.get_legend():
        needed = text.get_window_extent().width + legend.get_window_extent().width
        if needed > axes.get_window_extent().width:
            axes.set_title(title, loc="left", parse_math=False, pad=24)


def label(data: xr.DataArray, text: str | None = None, width: int = 40) -> str:
    """Return `text`, or else the name of `data`, with its units, in lines of this `width`."""
    text = text or str(data.attrs.get("long_name", data.name or "data"))
    units = data.attrs.get("units")
    if units in (None, "", "1"):
        return textwrap.fill(text, width)
    *lines, last = textwrap.wrap(text, width) or [""]
    unit = f"[{_tidy(units)}]"
    return "\n".join([*lines, last + (" " if len(last + unit) < width else "\n") + unit])


def _tidy(units: Any) -> str:
    """Raise the powers that results add to a unit."""
    text = re.sub(r"^\((\(.*\))\^2\)\^2$", r"\1⁴", str(units)).replace(")^2", ")²")
    return re.sub(r"\((\w+)\)(?=[²⁴])", r"\1", text)


def place(picked: xr.DataArray | xr.Dataset, names: Iterable[Hashable]) -> str:
    """Return the coordinates of these `names` that a selection has left with one value."""
    return ", ".join(
        f"{name} = {shown(picked[name].values[()])}" for name in names if name in picked.coords
    )


def shown(value: Any) -> str:
    """Return a label as short text. A date leaves out a time of midnight."""
    value = pd.Timestamp(value) if isinstance(value, np.datetime64) else value
    if hasattr(value, "strftime"):
        return re.sub(r"( 00:00:00|(?<= \d\d:\d\d):00)$", "", str(value))
    return f"{value:g}" if isinstance(value, float | np.floating) else str(value)
