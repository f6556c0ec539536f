"""Putting the stamps of several files in one calendar and one unit."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xddwf._archives.parts import MismatchError, Parts
from xddwf._archives.stamps import bounds_of, holds_dates
from xddwf._archives.units import unit_of


def on_one_axis(parts: Parts, dim: Hashable) -> Parts:
    """Give all files stamps that can be compared, or else take them from all."""
    if not all(dim in part.indexes for part in parts.values()):
        return without_stamps(parts, dim)
    stamps = {path: part.variables[dim] for path, part in parts.items()}
    (first, ours), *others = stamps.items()
    if all(map(holds_dates, stamps.values())):
        return _in_one_calendar(parts, dim)
    for path, theirs in others:
        if _kind(theirs) != _kind(ours):
            raise MismatchError(dim, first, path, f"{_kind(ours)} and {_kind(theirs)}")
    units = [unit_of(variable) for variable in stamps.values()]
    if len(set(units)) == 1 or _kind(ours) == "text":
        return parts
    if all(map(_months, units)):
        earliest = min(units, key=lambda unit: _months(unit)[1])
        return {path: _counted_in(earliest, part, dim) for path, part in parts.items()}
    return without_stamps(parts, dim)


def without_stamps(parts: Parts, dim: Hashable) -> Parts:
    """Return the files with no index along `dim`."""
    return {path: part.drop_vars([dim], errors="ignore") for path, part in parts.items()}


def _kind(stamps: xr.Variable) -> str:
    if holds_dates(stamps):
        return "dates"
    return "numbers" if stamps.dtype.kind in "iuf" else "text"


def _in_one_calendar(parts: Parts, dim: Hashable) -> Parts:
    """Turn NumPy's dates, which end in 2262, into cftime's if any file needs those."""
    indexes = {path: part.indexes[dim] for path, part in parts.items() if part.sizes[dim]}
    calendars = {path: getattr(index, "calendar", None) for path, index in indexes.items()}
    if len(set(calendars.values())) <= 1:
        return parts
    leader, calendar = next((path, name) for path, name in calendars.items() if name)
    gregorian = {"standard", "proleptic_gregorian"}  # which have the same dates since 1582
    for path, name in calendars.items():
        if (other := name or "standard") != calendar and {calendar, other} != gregorian:
            raise MismatchError(dim, leader, path, f"the calendars {calendar} and {other}")
    date_type = indexes[leader].date_type
    return {
        path: part if calendars.get(path) == calendar else _with_date_type(part, date_type)
        for path, part in parts.items()
    }


def _with_date_type(dataset: xr.Dataset, date_type: type) -> xr.Dataset:
    def convert(date: Any) -> Any:
        return date_type(*date.timetuple()[:6], date.microsecond)

    converted = {}
    for name, variable in dataset.coords.variables.items():
        if holds_dates(variable):
            values = variable.values
            values = values.astype("M8[us]").astype(object) if values.dtype.kind == "M" else values
            dates = np.vectorize(convert, otypes=[object])(values)
            encoding = {k: v for k, v in variable.encoding.items() if k != "calendar"}
            converted[name] = xr.Variable(variable.dims, dates, variable.attrs, encoding)
    return dataset.assign_coords(converted)


def _months(units: str) -> tuple[float, ...]:
    """Return the months in one of these `units` and up to their origin, if they count months."""
    if not (found := re.match(r"(month|year)s? since (\d+)(?:-(\d+))?(?:-(\d+))?", units, re.I)):
        return ()
    unit, year, month, day = found.groups()
    origin = 12 * int(year) + int(month or 1) + (int(day or 1) - 1) / 30
    return 12 if unit.lower() == "year" else 1, origin


def _counted_in(units: str, dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Convert stamps and their bounds from one count of months or years to another."""
    (old_step, old), (step, new) = _months(unit_of(dataset.variables[dim])), _months(units)
    converted = {}
    for name in [dim, *bounds_of(dataset, dim)]:
        variable = dataset.variables[name]
        attrs = variable.attrs | ({"units": units} if "units" in variable.attrs else {})
        converted[name] = variable.dims, (variable.values * old_step + old - new) / step, attrs
    return dataset.assign_coords(converted)
