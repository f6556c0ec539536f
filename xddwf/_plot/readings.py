"""The user's data that go with the part of a result that is drawn."""

import dataclasses
import functools
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.companions import aligned
from xddwf._labelled.inputs.inputs import halo_of
from xddwf._labelled.inputs.series import matched_along, with_gaps
from xddwf._labelled.metadata.attributes import units_of
from xddwf._labelled.time.axis import time_order
from xddwf._labelled.variance.estimating import scatter_of
from xddwf._labelled.verbs.binned import BINNED
from xddwf._labelled.verbs.table import SMOOTH, VERBS
from xddwf._labelled.warning import warn
from xddwf._numerics.applications.histograms import histogram
from xddwf._numerics.applications.spectra import periodogram
from xddwf._numerics.variance.table import Tabulated
from xddwf._options.table import COMPANIONS
from xddwf._plot.result import Drawable

_Loaded = tuple[xr.DataArray, dict[str, xr.DataArray]]


class Readings:
    """The `data` of a `result` at a `cell`, with any `companions`. Their time dim is `dim`."""

    def __init__(
        self,
        data: xr.DataArray,
        result: Drawable,
        cell: Mapping[Hashable, int],
        companions: Mapping[str, Any],
    ) -> None:
        self._data, self._result = data, result
        self._companions = aligned(SMOOTH.call(result.dim, companions), data).companions
        found = {dim: _same_cells(data, result, cell, dim) for dim in data.dims}
        self._cell = {dim: where for dim, where in found.items() if where is not None}
        left = tuple(dim for dim in data.dims if dim not in self._cell)
        if len(left) != 1:
            raise ValueError(
                f"The data have the dims {left} left, where only that of time should be. Select "
                "the same series in both, or leave the data out."
            )
        self.dim = left[0]
        _warn_of_other_data(data, result.parts.isel(cell), result.verb)

    def map_at(self, step: int) -> xr.DataArray:
        """Return the readings of all the cells at one `step`."""
        picked = self._data.isel({**self._cell, self.dim: step})
        return _finite(with_gaps(picked, picked.dims[-1]))

    def series(self, estimate: xr.DataArray) -> xr.DataArray:
        """Return the readings in the terms of the whole `estimate`, with NaN for gaps."""
        values, companions = self._alone
        values = _finite(values)
        for name, given in companions.items():
            values = values.where(given > 0 if name == "weights" else given.notnull())
        if self._result.verb == "spectrum":
            return _periodogram(values, estimate)
        return _counts(values, estimate) if self._result.verb == "density" else values

    def scatter(self, series: xr.DataArray | None = None) -> Tabulated | str:
        """Return the scatter that h is fitted to, or what it needs. A binned verb has `series`."""
        stored, verb = self._result.options, self._result.verb
        if verb is None:
            return "no scatter without the\nresult's attributes"
        if stored.get("expectile", 0.5) != 0.5:
            return "no scatter for\nan expectile"
        if missing := [n for n in COMPANIONS if stored.get(n) and n not in self._companions]:
            return f"for the scatter, pass\n{' and '.join(f'{name}=' for name in missing)}"
        if series is not None and verb in BINNED:
            return scatter_of(series, _call_of(verb, series.dims[0], stored), {})
        try:
            return self._scatter_in_time(_call_of(verb, self.dim, stored))
        except ValueError:  # they lack the neighbours, or are too short for an option
            return "for the scatter, pass\nthe data whole"

    def _scatter_in_time(self, call: Call) -> Tabulated:
        others = [dim for dim in self._data.dims if dim != self.dim]
        reach = dict(zip(others, halo_of(self._data, call), strict=True))
        centre = {dim: min(self._cell[dim], cells) for dim, cells in reach.items()}
        around = {d: slice(self._cell[d] - centre[d], self._cell[d] + reach[d] + 1) for d in others}
        values, companions = self._read(around) if call.options.neighbors else self._alone
        return scatter_of(values, call.with_arrays(**companions), centre)

    @functools.cached_property
    def _alone(self) -> _Loaded:
        return self._read(self._cell)

    def _read(self, cells: Mapping[Hashable, Any]) -> _Loaded:
        """Load the data and their companions at these `cells`, which may read a whole archive."""
        companions = {
            name: given.isel(cells, missing_dims="ignore").compute()
            for name, given in self._companions.items()
        }
        return with_gaps(self._data.isel(cells), self.dim).compute(), companions


def beside_estimate(
    readings: xr.DataArray, estimate: xr.DataArray, verb: str | None
) -> tuple[xr.DataArray, str]:
    """Return `readings` on the scale of the `estimate` of a `verb`, and what they then are."""
    if verb == "density":
        widths = estimate["bin_width"].variable
        return readings / readings.sum() / widths * (estimate * widths).sum(), "histogram"
    if verb == "volatility":
        return abs(readings), "|return|"
    return readings, "periodogram" if verb == "spectrum" else "data"


def _finite(values: xr.DataArray) -> xr.DataArray:
    values = values.compute()
    return values.copy(data=np.where(np.isfinite(values), values, np.nan))


def _warn_of_other_data(data: xr.DataArray, picked: xr.Dataset, verb: str | None) -> None:
    """Warn if `data` were selected at another place than the result, or have other units."""
    shared = [n for n in data.coords if n in picked.coords and data[n].ndim == picked[n].ndim == 0]
    pairs: dict[Hashable, Any] = {n: (data[n].values[()], picked[n].values[()]) for n in shared}
    if verb in ("smooth", "fill") and "estimate" in picked and units_of(data):
        pairs["units"] = units_of(data), units_of(picked["estimate"])
    for name, (theirs, ours) in pairs.items():
        if str(theirs) != str(ours) and theirs != ours and not isinstance(theirs, bytes):
            warn(f"The data have {name} = {theirs}, not {ours}. Pass those that were smoothed.")


def _same_cells(
    data: xr.DataArray, result: Drawable, cell: Mapping[Hashable, int], dim: Hashable
) -> Any:
    """Return where along `dim` the `data` have what `cell` leaves of `result`, if they say."""
    parts = result.parts
    if dim in result.cell_dims and dim not in cell:
        numbered = xr.DataArray(np.arange(data.sizes[dim]), data[dim].coords, [dim])
        return matched_along(numbered, parts, dim, "data").values
    if dim == result.dim or (dim in parts.dims and dim not in cell):
        return None
    if dim in parts.coords and dim in data.indexes and data.indexes[dim].is_unique:
        label = parts[dim].isel(cell, missing_dims="ignore").values[()]
        if label not in data.indexes[dim]:
            raise ValueError(f"The data have no {dim}={label}. Pass those that were smoothed.")
        return data.indexes[dim].get_loc(label)
    return cell[dim] if data.sizes[dim] == parts.sizes.get(dim) else None


def _call_of(verb: str, dim: Hashable, stored: Mapping[str, Any]) -> Call:
    """Return a call that measures the noise as `verb` did under the `stored` options."""
    shaping = ("method", "span", "bandwidth", "correlated", "cycle", "robust", "monotone")
    given = {"cycle": False} | {name: stored[name] for name in shaping if name in stored}
    if stored.get("noise_from") == "neighbors":
        given |= {"noise_from": "neighbors", "neighbors": stored["neighbors"], "span": None}
    return dataclasses.replace(SMOOTH.call(dim, given), verb=VERBS.get(verb, SMOOTH))


def _periodogram(series: xr.DataArray, spectrum: xr.DataArray) -> xr.DataArray:
    frequencies = spectrum[spectrum.dims[0]].values
    if frequencies.size != series.size // 2 + 1:
        raise ValueError(
            "This spectrum was cut, or is not that of these data. Pass both whole, and choose "
            f"a window in the plot, as in {spectrum.dims[0]}=slice(0, 10)."
        )
    order = time_order(series, series.dims[0])
    values = series.values if order is None else series.values[order]
    rate = series.size * (np.sort(frequencies)[1] if frequencies.size > 1 else 1.0)
    return spectrum.copy(data=periodogram(values, rate)[frequencies.argsort().argsort()])


def _counts(samples: xr.DataArray, density: xr.DataArray) -> xr.DataArray:
    # A hair wider, so that rounding cannot move a sample that lies on an edge.
    centres, halves = density[density.dims[0]].values, density["bin_width"].values * (0.5 + 1e-9)
    edges = np.append(centres - halves, centres[-1] + halves[-1])
    return density.copy(data=histogram(samples.values, edges))
