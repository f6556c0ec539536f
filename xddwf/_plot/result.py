"""What a result holds for one variable, and which part of it the user asks for."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.metadata import check_readable
from xddwf._labelled.reading import NAME, function_names, level_name, pick_function, series_dim

#: The verbs whose estimate runs along another dim than their data.
BINNED = ("spectrum", "density")
_BOUNDS = ("lower", "upper")


class Drawable:
    """The parts of `result` that belong to `data`, as the Dataset `parts`.

    It has whichever there are of the ``estimate`` along `dim`, its ``lower`` and ``upper``
    bounds, ``outlier`` and the variance function. `options` are those that the `verb` had.
    """

    def __init__(self, result: xr.Dataset | xr.DataArray, data: xr.DataArray | None) -> None:
        check_readable(result)
        if not isinstance(data, xr.DataArray | None):
            raise TypeError(
                f"data must be the DataArray that was smoothed, not a {type(data).__name__}."
            )
        self.verb: str | None = result.attrs.get("xddwf_verb")
        self.options: dict[str, Any] = json.loads(result.attrs.get("xddwf_options", "{}"))
        self.dim: Hashable = result.attrs.get("xddwf_dim", "time")
        if isinstance(result, xr.DataArray):
            levels = result[level_name(result)]
            self.parts = result.to_dataset(name=NAME)
            self.cell_dims = [other for other in result.dims if other != levels.dims[-1]]
            self.level = levels.name
            return

        if "stabilized" in result:
            names, per_series = {"estimate": "stabilized"}, "divisor"
        else:
            function = _function(result, data)
            prefix, self.level = str(function.name).removesuffix(NAME), level_name(function)
            names = {name: prefix + name for name in (*_BOUNDS, "outlier", NAME)}
            names["estimate"], per_series = f"{prefix}smoothed", f"{prefix}status"
            if "volatility" in result.data_vars:
                self.verb, names["estimate"] = "volatility", "volatility"
                names |= {bound: f"volatility_{bound}" for bound in _BOUNDS}
        if names["estimate"] not in result:
            raise ValueError(f"This result has no {names['estimate']} to draw. Keep it in.")
        self.dim = series_dim(result, names["estimate"], per_series)
        parts = {new: result[old] for new, old in names.items() if old in result}
        if self.dim not in result.dims:  # one time was selected
            parts = {
                name: part.drop_vars([self.dim]) if name == NAME else part.expand_dims([self.dim])
                for name, part in parts.items()
            }
        self.parts = xr.Dataset(parts)
        self.cell_dims = [other for other in self.parts["estimate"].dims if other != self.dim]

    def nearest(self, where: Mapping[str, Any]) -> dict[Hashable, int]:
        """Return the position nearest to `where`, along each dim that it says something of."""
        choices = [
            name
            for name in {*self.cell_dims, *self.parts.coords}
            if self.parts[name].ndim and {*self.parts[name].dims} <= {*self.cell_dims}
        ]
        distance = xr.Variable((), 0.0)
        for name, wanted in where.items():
            if name not in choices:
                raise ValueError(
                    f"{name!r} does not pick a series. Choose from {sorted(choices, key=str)}."
                )
            labels = self.parts[name].variable.to_base_variable().compute()
            distance = distance + _squared_distances(labels, name, wanted)
        nearest = np.unravel_index(np.nanargmin(distance.values), distance.shape)
        return {other: int(at) for other, at in zip(distance.dims, nearest, strict=True)}

    def unpicked(self, cell: Mapping[Hashable, int]) -> list[Hashable]:
        """Return the dims along which `cell` leaves a choice."""
        return [dim for dim in self.cell_dims if dim not in cell and self.parts.sizes[dim] != 1]


def _function(result: xr.Dataset, data: xr.DataArray | None) -> xr.DataArray:
    names = function_names(result)
    if len(names) == 1 and (data is None or data.name is None):
        return result[names[0]]
    if names and data is None:
        raise ValueError(f"This result holds {names}. Pass the variable to plot as the data.")
    return pick_function(result, None if data is None else data.name)


def _squared_distances(labels: xr.Variable, name: str, wanted: Any) -> xr.Variable:
    try:
        if labels.dtype.kind == "M":
            return ((labels - np.datetime64(wanted)) / np.timedelta64(1, "s")) ** 2
        if labels.dtype.kind in "iuf":
            return (labels.astype(float) - float(wanted)) ** 2
        if (found := labels == wanted).any():
            return xr.Variable(labels.dims, np.where(found, 0.0, np.inf))
    except (TypeError, ValueError):
        pass
    raise ValueError(f"There is no {name}={wanted!r}. Choose one of {labels.values}.")


def window(coord: xr.DataArray, wanted: Any) -> Any:
    """Return the positions along `coord` that a slice or a partial date covers, in order."""
    steps = _steps(coord)
    try:
        chosen = steps.sel({coord.name: slice(None) if wanted is None else wanted}).values
    except (KeyError, TypeError, ValueError):
        chosen = np.empty(0)
    if not chosen.ndim or (wanted is not None and not chosen.size):
        raise ValueError(
            f"{coord.name}={wanted!r} is no window of this result, which runs {_span(steps)}. "
            "Give a slice within that. For a grid at one time, use plot_maps."
        )
    return chosen


def moment(coord: xr.DataArray, wanted: Any) -> int:
    """Return the position along `coord` that is nearest to `wanted`."""
    steps = _steps(coord)
    index = steps.to_series().index
    try:
        if isinstance(index, xr.CFTimeIndex) and isinstance(wanted, str):
            wanted = xr.date_range(wanted, periods=1, calendar=index.calendar, use_cftime=True)[0]
        method = "nearest" if _is_ordered(index) else None
        return int(steps.sel({coord.name: wanted}, method=method).item())
    except (KeyError, TypeError, ValueError):
        raise ValueError(
            f"{coord.name}={wanted!r} is not one step of this result, which runs {_span(steps)}."
        ) from None


def _is_ordered(index: "pd.Index[Any]") -> bool:
    return isinstance(index, xr.CFTimeIndex | pd.PeriodIndex) or index.dtype.kind in "Mmiuf"


def _steps(coord: xr.DataArray) -> xr.DataArray:
    """Return the positions along `coord`, indexed by it and in its order."""
    index = coord.to_index()
    steps = xr.DataArray(np.arange(coord.size), {coord.name: (coord.dims, index)}, coord.dims)
    return steps[index.argsort()] if _is_ordered(index) else steps


def _span(steps: xr.DataArray) -> str:
    index = steps.get_index(steps.dims[0])
    return f"from {index[0]} to {index[-1]}" if len(index) else "over nothing"
