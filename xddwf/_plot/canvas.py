"""New figures, and the labels on them. Users' text is never read as mathematics."""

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

from xddwf._labelled.time_axis import without_zone


class _Figure(Figure):
    """A figure that a notebook shows once, where it would show a cell's last value twice."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if "inline" in matplotlib.get_backend():
            pyplot.close(self)


def new_figure(width: float, height: float) -> Figure:
    """Return an empty figure of this size in inches."""
    return pyplot.figure(figsize=(width, height), layout="constrained", FigureClass=_Figure)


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
    index = coord.to_index()
    if positions(coord).dtype.kind == "M":
        zone = getattr(index, "tz", None)
        axes.xaxis.set_major_locator(locator := dates.AutoDateLocator(zone))
        axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(locator, zone))
    elif isinstance(index, xr.CFTimeIndex) or index.dtype.kind == "m":
        coord = coord.assign_attrs(units="hours" if index.dtype.kind == "m" else "year")
        axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_xlabel(label(coord), parse_math=False)


def label(data: xr.DataArray, text: str | None = None) -> str:
    """Return `text`, or else the name of `data`, with its units."""
    text = text or str(data.attrs.get("long_name", data.name or "data"))
    units = data.attrs.get("units")
    return textwrap.fill(text if units in (None, "", "1") else f"{text} [{_tidy(units)}]", 40)


def _tidy(units: Any) -> str:
    """Raise the powers that results add to a unit."""
    text = re.sub(r"^\((\(.*\))\^2\)\^2$", r"\1⁴", str(units)).replace(")^2", ")²")
    return re.sub(r"\((\w+)\)(?=[²⁴])", r"\1", text)


def place(picked: xr.DataArray | xr.Dataset, names: Iterable[Hashable]) -> str:
    """Return the coordinates of these `names` that a selection has left with one value."""
    return ", ".join(
        f"{name} = {_shown(picked[name].values[()])}" for name in names if name in picked.coords
    )


def _shown(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(np.datetime_as_string(value, "auto")).replace("T", " ")
    return f"{value:g}" if isinstance(value, np.floating) else str(value)
