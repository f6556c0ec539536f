"""What the stamps of a file mean, however they are written."""

import contextlib
import re
from collections.abc import Hashable

import cftime
import numpy as np
import pandas as pd
import xarray as xr

from xddwf._archives.grids import labels
from xddwf._labelled.inputs.series import with_gaps
from xddwf._labelled.metadata.attributes import referenced
from xddwf._labelled.time.axis import Index
from xddwf._labelled.warning import warn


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
    year_first = r"\d{4}[-/]\d\d?(\D.*)?|\d{8}(\D.*)?"
    named_month = r"(?i)(?=.*\d{4}).*(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec).*"
    for pattern, spelling in ((year_first, "ISO8601"), (named_month, "mixed")):
        with contextlib.suppress(ValueError, OverflowError):
            if all(re.fullmatch(pattern, word) for word in words):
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
                warn(
                    f"{path} has no {dim!r} for {unstamped.sum()} of its steps, which are left out."
                )
                dataset = dataset.isel({dim: ~unstamped})
    return dataset


def decoded_where_possible(dataset: xr.Dataset) -> xr.Dataset:
    """Decode each time that xarray can. Others, such as "months since 2000", stay numbers."""
    for name in [name for name, variable in dataset.variables.items() if is_time(variable)]:
        names = [name, *bounds_of(dataset, name)]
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


def bounds_of(dataset: xr.Dataset, name: Hashable) -> list[str]:
    """Return the variables of `dataset` that hold the bounds of `name`."""
    return [key for key in referenced(dataset.variables[name], "bounds") if key in dataset]
