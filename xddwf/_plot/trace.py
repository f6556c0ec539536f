"""The panel of one series over time, frequency or bins."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes

from xddwf._labelled.time.axis import HOLE
from xddwf._numerics.core.arrays import Array
from xddwf._plot.canvas import label_time, positions, usual_range

_DATA, _ESTIMATE, _OUTLIER = "0.5", "C0", "C3"
# Stamps of the user's choice count as filled between readings that are so many usual steps apart.
_LONG_GAP = 4


class Trace:
    """Draws on `axes` along `coord`, of which the positions `shown` are the window."""

    def __init__(self, axes: Axes, coord: xr.DataArray, shown: Array) -> None:
        self._axes, self._coord, self._shown = axes, coord, shown
        self._times = positions(coord)[shown]
        self._read_at, self._readings = self._times[:0], np.empty(0)
        self._all_read_at, self._set_aside = self._read_at, np.empty(0, bool)
        self._curves = np.full((1, shown.size), np.nan)

    def draw_readings(self, readings: xr.DataArray, name: str) -> None:
        """Draw the `readings` in the window as dots."""
        times = positions(readings[readings.dims[0]])
        if (times.dtype.kind == "M") != (self._times.dtype.kind == "M"):
            raise ValueError(
                f"Of the data and the result, only one has dates along {self._coord.name!r}. "
                "Give both the same stamps, or leave the data out."
            )
        inside = self._inside(times)
        self._all_read_at = np.sort(times[readings.notnull().values])
        self._read_at, self._readings = times[inside], readings.values[inside]
        self._set_aside = np.zeros(self._readings.size, bool)
        size = float(np.clip(120 / np.sqrt(np.isfinite(self._readings).sum() + 1), 3, 8))
        style: dict[str, Any] = {"color": _DATA, "markersize": size, "markeredgewidth": 0}
        self._axes.plot(self._read_at, self._readings, ".", label=name, **style)

    def draw_estimate(self, parts: xr.Dataset, name: str) -> None:
        """Draw the estimate as a line, with the band between any bounds."""
        names = ["estimate", "lower", "upper"] if {"lower", "upper"} <= {*parts} else ["estimate"]
        self._curves = np.array([parts[name].values[self._shown] for name in names], float)
        times, (estimate, *bounds) = _broken_at_holes(self._times, self._curves)
        self._axes.plot(times, estimate, color=_ESTIMATE, linewidth=1.2, label=name)
        if bounds:
            style: dict[str, Any] = {"color": _ESTIMATE, "alpha": 0.3, "linewidth": 0}
            self._axes.fill_between(times, *bounds, label="interval", **style)

    def draw_predictions(self, parts: xr.Dataset) -> None:
        """Draw what `fill` put in the gaps, from reading to reading, with any band and draws."""
        imputed = parts["imputed"].values[self._shown] == 1
        reached = np.zeros(parts.sizes[self._coord.name], bool)
        reached[self._shown] = _with_ends(imputed)
        in_gaps = parts.where(xr.Variable(self._coord.dims, reached))
        self.draw_estimate(in_gaps, "prediction")
        self._shade(imputed)
        if "draws" in parts:
            draws = in_gaps["draws"].transpose(self._coord.name, ...).values[self._shown]
            lines = self._axes.plot(self._times, draws, color="C1", linewidth=0.6, zorder=1.9)
            lines[0].set_label("draws")

    def mark_filled(self, *, between_stamps: bool) -> None:
        """Shade the stretches that have an estimate and no readings."""
        read_at = self._all_read_at
        if read_at.size < 2:
            return
        after = np.searchsorted(read_at, self._times).clip(1, read_at.size - 1)
        filled = (read_at[after - 1] < self._times) & (self._times < read_at[after])
        if between_stamps:
            steps = np.diff(read_at)
            filled &= steps[after - 1] > _LONG_GAP * np.median(steps)
        filled |= (self._times < read_at[0]) | (self._times > read_at[-1])
        self._shade(filled & ~np.isnan(self._curves[0]))

    def _shade(self, filled: Array) -> None:
        if filled.any():
            style: dict[str, Any] = {"color": "C2", "alpha": 0.15, "linewidth": 0, "zorder": 0}
            style["transform"] = self._axes.get_xaxis_transform()  # for the full height
            self._axes.fill_between(self._times, 0, 1, _with_ends(filled), label="filled", **style)

    def mark_outliers(self, flags: xr.DataArray) -> None:
        """Cross out the readings that were set aside. Without those, mark their times."""
        times = positions(flags[flags.dims[0]])[flags.values == 1]
        self._set_aside = np.isin(self._read_at, times)
        if not self._all_read_at.size and (times := times[self._inside(times)]).size:
            full_height = self._axes.get_xaxis_transform()
            self._axes.vlines(times, 0, 0.05, _OUTLIER, transform=full_height, label="outlier")

    def finish(self, name: str, *, log: bool = False) -> None:
        """Scale and label the axes, so that a few huge readings do not flatten the rest."""
        axes, positive = self._axes, self._curves[0][self._curves[0] > 0]
        if self._times.size > 1 and np.isnan(np.append(self._curves, self._readings)).all():
            axes.set_xlim(self._times[0], self._times[-1])
        elif log and positive.size:
            axes.set_yscale("log")
            axes.set_ylim(bottom=positive.min() / 30)
        else:
            self._mark_extremes(*usual_range(self._curves, self._readings, self._set_aside))
        label_time(axes, self._coord[self._shown])
        axes.set_xmargin(0.01)
        axes.set_ylabel(name, parse_math=False)
        spacing = {"borderpad": 0, "columnspacing": 1, "handlelength": 1.2, "handletextpad": 0.4}
        axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, frameon=False, **spacing)

    def _inside(self, times: Array) -> Array:
        if self._shown.size == self._coord.size:
            return np.ones(times.size, bool)
        return np.asarray((self._times[0] <= times) & (times <= self._times[-1]))

    def _mark_extremes(self, low: float, high: float) -> None:
        """Cross out the outliers, and draw the readings beyond `low` and `high` at the edge."""
        axes, margin = self._axes, 0.04 * (high - low)
        drawn = self._readings.clip(low - margin, high + margin)
        beyond = (self._readings < low) | (self._readings > high)
        for chosen, name, marker, colour in (
            (self._set_aside, "outlier", "x", _OUTLIER),
            (~self._set_aside & (drawn > high), "off the scale", "^", _DATA),
            (~self._set_aside & (drawn < low), "below the scale", "v", _DATA),
        ):
            if chosen.any():
                times, values = self._read_at[chosen], drawn[chosen]
                axes.plot(times, values, marker, color=colour, markersize=5, label=name)
        if beyond.any():
            axes.set_ylim(low - 1.6 * margin, high + 1.6 * margin)


def _with_ends(mask: Array) -> Array:
    return np.asarray(np.convolve(mask, np.ones(3))[1:-1] > 0)


def _broken_at_holes(times: Array, curves: Array) -> tuple[Array, Array]:
    """Put NaN into the steps that are far longer than usual, so that no line crosses them."""
    steps = np.diff(times)
    if not steps.size:
        return times, curves
    holes = np.flatnonzero(steps > HOLE * np.median(steps))
    middles = times[holes] + steps[holes] / 2
    return np.insert(times, holes + 1, middles), np.insert(curves, holes + 1, np.nan, axis=1)
