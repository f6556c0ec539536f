"""What the stamps of files mean, however they are written."""

import contextlib
import re
from collections.abc import Hashable
from typing import Any

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xddwf._archives.grids import labels
from xddwf._archives.parts import MismatchError, Parts, tell
from xddwf._labelled.metadata import referenced
from xddwf._labelled.series import with_gaps
from xddwf._labelled.time_axis import Index

_YEAR_FIRST = re.compile(r"\d{4}[-/]\d\d?(\D.*)?|\d{8}(\D.*)?")
_NAMED_MONTH = re.compile(r"(?=.*\d{4}).*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*", re.I)
_MONTHS_SINCE = re.compile(r"(month|year)s? since (\d+)(?:-(\d+))?(?:-(\d+))?", re.I)
# These two have the same dates since 1582.
_GREGORIAN = {"standard", "proleptic_gregorian"}


def holds_dates(variable: xr.Variable) -> bool:
    """Say whether `variable` holds NumPy's dates or cftime's."""
    if variable.dtype != object or not variable.size:
        return bool(variable.dtype.kind == "M")
    if " since " in str(variable.encoding.get("units")):  # a part may be read as NumPy's
        return True
    return hasattr(variable[(0,) * variable.ndim].values[()], "calendar")


def is_time(variable: xr.Variable) -> bool:
    """Say whether `variable` holds dates, or numbers that count from one."""
    return holds_dates(variable) or " since " in str(variable.attrs.get("units"))


def as_dates(variable: xr.Variable) -> Index | None:
    """Return the dates that text spells, if they can be read in only one way."""
    if variable.dtype.kind not in "USO" or not variable.size or holds_dates(variable):
        return None
    words = pd.Index(labels(variable).ravel()).str.replace("_", "T")
    words = words.str.replace(r"^(\d{8})(\d\d|\d{4}|\d{6})$", r"\1T\2", regex=True)
    for pattern, spelling in ((_YEAR_FIRST, "ISO8601"), (_NAMED_MONTH, "mixed")):
        with contextlib.suppress(ValueError, OverflowError):
            if all(map(pattern.fullmatch, words)):
                return pd.to_datetime(words, format=spelling, utc=True).tz_convert(None)
    return None


def sortable_stamps(dataset: xr.Dataset, dim: Hashable) -> Index | None:
    """Return the stamps in a form that sorts, or None if there is none."""
    if (index := dataset.indexes.get(dim)) is None:
        return None
    if isinstance(index, xr.CFTimeIndex) or index.dtype.kind in "mMiuf":
        return index
    return as_dates(dataset.variables[dim])


def is_counter(variable: xr.Variable) -> bool:
    """Say whether an index only numbers its entries, from zero or one."""
    if variable.dtype.kind not in "iuf" or is_time(variable):
        return False
    counted = np.arange(variable.size)
    return any(np.array_equal(variable.values, counted + start) for start in (0, 1))


def without_unstamped_steps(dataset: xr.Dataset, path: str) -> xr.Dataset:
    """Drop the records whose stamp was never written."""
    for dim in dataset.indexes:
        if is_time(stamps := dataset.variables[dim]):
            values = stamps if holds_dates(stamps) else with_gaps(dataset[dim], dim)
            if (unstamped := pd.isna(values.values)).any():
                tell(
                    f"{path} has no {dim!r} for {unstamped.sum()} of its steps, which are left out."
                )
                dataset = dataset.isel({dim: ~unstamped})
    return dataset


def decoded_where_possible(dataset: xr.Dataset) -> xr.Dataset:
    """Decode each time that xarray can. Others, such as "months since 2000", stay numbers."""
    for name in [name for name, variable in dataset.variables.items() if is_time(variable)]:
        names = [name, *_bounds_of(dataset, name)]
        with contextlib.suppress(OverflowError, ValueError):
            own = xr.Dataset({key: dataset.variables[key] for key in names})
            own = xr.decode_cf(own, decode_timedelta=False, decode_coords=False)
            dataset = dataset.assign({key: own.variables[key] for key in names})
    return dataset


def with_absolute_dates(dataset: xr.Dataset) -> xr.Dataset:
    """Decode CDO's stamps, such as 20010131.5, which would leave a gap at each month's end."""
    for dim in dataset.indexes:
        stamps = dataset.variables[dim]
        if stamps.attrs.get("units") == "day as %Y%m%d.%f":
            calendar = stamps.attrs.get("calendar", "standard")
            days, parts = divmod(stamps.values, 1)
            with contextlib.suppress(ValueError):
                dates = [
                    cftime.datetime(d // 10000, d // 100 % 100, d % 100, calendar=calendar)
                    for d in days.astype(int).tolist()
                ]
                said = {"units": "seconds since 1970-01-01", "calendar": calendar}
                seconds = cftime.date2num(dates, **said) + np.rint(86400 * parts).astype(int)
                attrs = {k: v for k, v in stamps.attrs.items() if k != "bounds"} | said
                decoded = xr.coders.CFDatetimeCoder().decode(xr.Variable(dim, seconds, attrs))
                dataset = dataset.assign_coords({dim: decoded})
    return dataset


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
    units = [str(variable.attrs.get("units")).strip() for variable in stamps.values()]
    if len(set(units)) == 1 or _kind(ours) == "text":
        return parts
    if all(map(_MONTHS_SINCE.match, units)):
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


def _bounds_of(dataset: xr.Dataset, name: Hashable) -> list[str]:
    return [
        key for key in referenced(dataset.variables[name], "bounds") if key in dataset.variables
    ]


def _in_one_calendar(parts: Parts, dim: Hashable) -> Parts:
    """Turn NumPy's dates, which end in 2262, into cftime's if any file needs those."""
    indexes = {path: part.indexes[dim] for path, part in parts.items() if part.sizes[dim]}
    calendars = {path: getattr(index, "calendar", None) for path, index in indexes.items()}
    if len(set(calendars.values())) <= 1:
        return parts
    leader, calendar = next((path, name) for path, name in calendars.items() if name)
    for path, name in calendars.items():
        if len(pair := {calendar, name or "standard"}) > 1 and pair != _GREGORIAN:
            raise MismatchError(
                dim, leader, path, f"the calendars {calendar} and {name or 'standard'}"
            )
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


def _months(units: str) -> tuple[int, float]:
    """Return the months in one of these `units`, and from the year zero to their origin."""
    (unit, year, month, day), *_ = _MONTHS_SINCE.findall(units)
    origin = 12 * int(year) + int(month or 1) + (int(day or 1) - 1) / 30
    return 12 if unit.lower() == "year" else 1, origin


def _counted_in(units: str, dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Convert stamps and their bounds from one count of months or years to another."""
    (old_step, old), (step, new) = _months(dataset[dim].attrs["units"].strip()), _months(units)
    converted = {}
    for name in [dim, *_bounds_of(dataset, dim)]:
        variable = dataset.variables[name]
        attrs = variable.attrs | ({"units": units} if "units" in variable.attrs else {})
        converted[name] = variable.dims, (variable.values * old_step + old - new) / step, attrs
    return dataset.assign_coords(converted)
