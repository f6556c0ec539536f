"""What a result holds for one variable."""

import json
from collections.abc import Hashable, Mapping
from typing import Any

import xarray as xr

from xddwf._labelled.metadata.provenance import check_readable
from xddwf._labelled.variance import reading
from xddwf._labelled.variance.reading import NAME
from xddwf._plot.picking import nearest_cell


class Drawable:
    """The parts of `result` that belong to `data`, as the Dataset `parts`.

    It has whichever there are of the ``estimate`` along `dim`, its ``lower`` and ``upper``
    bounds, the other outputs, and the variance function. `options` are the `verb`'s.
    """

    def __init__(self, result: xr.Dataset | xr.DataArray, data: xr.DataArray | None) -> None:
        check_readable(result)
        if not isinstance(data, xr.DataArray | None):
            raise TypeError(
                f"data must be the DataArray that was smoothed, not a {type(data).__name__}."
            )
        if isinstance(result, xr.Dataset) and [*result.data_vars] == [NAME]:
            result = result[NAME].assign_attrs(result.attrs)  # as a file gives it back
        self.verb: str | None = result.attrs.get("xddwf_verb")
        self.options: dict[str, Any] = json.loads(result.attrs.get("xddwf_options", "{}"))
        self.dim: Hashable = result.attrs.get("xddwf_dim", "time")
        if isinstance(result, xr.DataArray):
            self._take_function(result)
        else:
            self._take_parts(result, data)

    def _take_function(self, function: xr.DataArray) -> None:
        try:
            self.level = reading.level_name(function)
        except ValueError:
            raise ValueError(
                "This array is not a variance function. Call plot on a whole result, as in "
                "data.ddwf.smooth().ddwf.plot(data)."
            ) from None
        self.parts = function.to_dataset(name=NAME)
        self.cell_dims = [*reading.levels_and_variances(function)[1].dims[:-1]]

    def _take_parts(self, result: xr.Dataset, data: xr.DataArray | None) -> None:
        if "stabilized" in result:
            names, per_series = {"estimate": "stabilized"}, "divisor"
        else:
            function = _function(result, data)
            prefix, self.level = str(function.name).removesuffix(NAME), reading.level_name(function)
            others = ("lower", "upper", "outlier", "imputed", "draws", "seasonal", "adjusted")
            names = {name: prefix + name for name in (*others, "status", NAME)}
            is_filled = f"{prefix}filled" in result or self.verb == "fill"
            names["estimate"] = prefix + ("filled" if is_filled else "smoothed")
            per_series = names["status"]
            root = f"{prefix}volatility"
            if self.verb == "volatility" and root not in result and names["estimate"] in result:
                variances = result[names["estimate"]].drop_attrs(deep=False)
                result = result.assign({root: variances**0.5})
            if root in result.data_vars:
                self.verb, names["estimate"] = "volatility", root
                names |= {"lower": f"{root}_lower", "upper": f"{root}_upper"}
        if names["estimate"] not in result:
            raise ValueError(f"This result has no {names['estimate']} to draw. Keep it in.")
        self.dim = reading.series_dim(result, names["estimate"], per_series)
        self.parts = xr.Dataset({new: result[old] for new, old in names.items() if old in result})
        if self.dim not in result.dims:  # one time was selected
            timed = self.parts.drop_vars([NAME, "status"], errors="ignore")
            self.parts = self.parts.drop_vars([self.dim, *timed]).assign(
                {name: part.expand_dims([self.dim]) for name, part in timed.items()}
            )
        self.cell_dims = [dim for dim in self.parts["estimate"].dims if dim != self.dim]

    def own_readings(self) -> xr.DataArray | None:
        """Return the readings that a result of `fill` holds, with NaN for its predictions."""
        if "imputed" not in self.parts:
            return None
        return self.parts["estimate"].where(self.parts["imputed"] == 0).drop_encoding()

    def nearest(self, where: Mapping[str, Any]) -> dict[Hashable, int]:
        """Return the position nearest to `where`, along each dim that it says something of."""
        names = {*self.cell_dims, *self.parts.coords}
        choices = [name for name in names if {*self.parts[name].dims} <= {*self.cell_dims}]
        return nearest_cell(self.parts, choices, where)

    def unpicked(self, cell: Mapping[Hashable, int]) -> list[Hashable]:
        """Return the dims along which `cell` leaves a choice."""
        return [dim for dim in self.cell_dims if dim not in cell and self.parts.sizes[dim] != 1]


def _function(result: xr.Dataset, data: xr.DataArray | None) -> xr.DataArray:
    names = reading.function_names(result)
    if len(names) == 1 and (data is None or data.name is None):
        return result[names[0]]
    if names and data is None:
        raise ValueError(f"This result holds {names}. Pass the variable to plot as the data.")
    return reading.pick_function(result, None if data is None else data.name)
