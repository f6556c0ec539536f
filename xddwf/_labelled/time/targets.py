"""The stamps that `at` names, in the terms of the data's own."""

import re
from collections.abc import Callable, Hashable
from datetime import timedelta
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from pandas.tseries.frequencies import to_offset

from xddwf._durations import parse_duration
from xddwf._labelled.time.axis import ROUNDING, Index, distances, in_zone, local_clock, rounding_of
from xddwf._labelled.time.timetable import timetable_of
from xddwf._numerics.sampling.clock import Calendar

#: Is given the number of stamps that a frequency is about to make, and may raise.
Check = Callable[[int], object]

#: The `at` that stands for the data's own timetable.
COMPLETE = "complete"
#: A frequency may give this many stamps, since one slip can ask for billions.
MOST_STAMPS = 50_000_000


def is_frequency(at: Any) -> bool:
    """Return whether `at` is spelled as a frequency, such as ``"10D"``."""
    spelling = r"([\d.]*\s*[A-Za-z]+)(-[A-Z]+|(\d+[A-Za-z]+)*)"
    return isinstance(at, str) and at != COMPLETE and bool(re.fullmatch(spelling, at.strip()))


def target_index(
    at: Any, stamps: Index, calendar: Calendar, dim: Hashable, check: Check | None = None
) -> Index:
    """Return `at` as an index of the same kind as `stamps`, if their number passes any `check`."""
    if isinstance(at, str) and at == COMPLETE:
        return _complete(stamps, calendar, dim, check)
    if is_frequency(at) or (isinstance(at, str) and not calendar.dates):
        return _regular(at.strip(), stamps, calendar, check)
    if isinstance(at, xr.DataArray) and at.ndim == 1:
        at = at.to_index()
    if np.ndim(at) > 1:
        raise ValueError(f"at= must be one row of stamps, not an array of shape {np.shape(at)}.")
    given = at if isinstance(at, pd.Index) else pd.Index(np.atleast_1d(at))
    if given.empty or given.hasnans:
        raise ValueError("at= must hold at least one stamp, and no missing ones.")
    if isinstance(given, pd.PeriodIndex):
        given = given.to_timestamp()
    elif hasattr(given[0], "calendar"):
        given = xr.CFTimeIndex(given)

    ours, theirs = kind_of(stamps), kind_of(given)
    if theirs not in (ours, "text") or (ours, theirs) == ("numbers", "text"):
        remedy = "Give the same kind, or a frequency."
        if "calendar" in ours and "calendar" in theirs:
            remedy = "Use .convert_calendar() on one."
        raise ValueError(f"at= holds {theirs}, but {dim!r} holds {ours}. {remedy}")
    try:
        return converted(given, stamps)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"at= must be stamps like those of {dim!r}, or a frequency such as '10D'. ({error})"
        ) from None


def kind_of(index: Index) -> str:
    """Return what an `index` holds, in words."""
    gregorian = ("standard", "gregorian", "proleptic_gregorian")
    if isinstance(index, xr.CFTimeIndex) and index.calendar not in gregorian:
        return f"dates of the {index.calendar} calendar"
    if isinstance(index, xr.CFTimeIndex) or index.inferred_type.startswith("date"):
        return "dates of the standard calendar"
    if index.dtype.kind == "m" or index.inferred_type == "timedelta":
        return "durations"
    return "numbers" if index.dtype.kind in "iuf" else "text"


def converted(given: Index, stamps: Index) -> Index:
    """Return the `given` stamps in the type of some `stamps` of their kind."""
    if stamps.dtype.kind in "iuf":
        if np.isinf(given).any():
            raise ValueError("one is infinite")
        return given
    if stamps.dtype.kind == "m":
        return pd.to_timedelta(given)
    if isinstance(stamps, xr.CFTimeIndex):
        if getattr(given, "date_type", None) is stamps.date_type:
            return given
        return xr.CFTimeIndex([_cf_range(str(at), stamps, periods=1)[0] for at in given])
    dates = pd.DatetimeIndex(given.map(str) if isinstance(given, xr.CFTimeIndex) else given)
    if dates.tz is not None and stamps.tz is None:
        raise ValueError("they have a time zone, and the data have none")
    if dates.tz is not None or stamps.tz is None:
        return dates
    return in_zone(dates, stamps) if dates.is_normalized else dates.tz_localize(stamps.tz)


def _cf_range(start: Any, like: Index, **how: Any) -> Index:
    return xr.date_range(start, calendar=like.calendar, use_cftime=True, **how)


def _complete(stamps: Index, calendar: Calendar, dim: Hashable, check: Check | None) -> Index:
    """Return the `stamps` in order, and among them those that are absent from their timetable."""
    if len(stamps := stamps.sort_values()) < 3:
        return stamps
    if not (timetable := timetable_of(stamps, calendar)).is_followed:
        raise ValueError(
            f"at={COMPLETE!r} puts absent rows back, but the stamps of {dim!r} follow no one "
            "timetable. Give at= a frequency or the stamps that you want, or leave it out."
        )
    _check_count(COMPLETE, len(stamps) + timetable.absent.sum(), check)
    return timetable.completed()


def _regular(frequency: str, stamps: Index, calendar: Calendar, check: Check | None) -> Index:
    """Return stamps of this `frequency` over the span of `stamps`.

    Dates count from midnight, as in ``resample``, and months and years from their start.
    """
    first, last, rounding = stamps.min(), stamps.max(), rounding_of(distances(stamps, stamps))
    if not calendar.dates:
        step = calendar.length("at", parse_duration("at", frequency))
        count = (float(last) - float(first) + min(rounding, ROUNDING * step)) / step
        _check_count(frequency, count, check)
        return pd.Index(np.minimum(first + step * np.arange(int(count) + 1), last))

    frequency = in_full(frequency)
    one, other = stamps_from(first, stamps, "at", frequency, periods=2)
    _check_count(frequency, (last - one) / (other - one), check)
    slack = timedelta(seconds=min(rounding, ROUNDING * (other - one).total_seconds()))
    index = stamps_from(first, stamps, "at", frequency, end=last + slack)
    if not (index := index[index + slack >= first]).size:
        raise ValueError(f"at={frequency!r} has no stamp from {first} to {last}. Use a finer one.")
    return index


def in_full(frequency: str) -> str:
    """Return a `frequency` in which months, quarters and years count from their start."""
    return re.sub(r"^(\d*[MQY])$", r"\1S", frequency)


def stamps_from(first: Any, like: Index, option: str, frequency: str, **extent: Any) -> Index:
    """Return stamps of this `frequency` from the day of the `first`, or refuse that `option`."""
    try:
        if like.dtype.kind == "m":
            index = pd.timedelta_range(first, freq=frequency, **extent)
        elif isinstance(like, xr.CFTimeIndex):
            start = first.replace(hour=0, minute=0, second=0, microsecond=0)
            index = _cf_range(start, like, freq=frequency, **extent)
        else:
            index = _date_range(first, frequency, **extent)
    except (ValueError, OverflowError):
        index = None
    if index is None or (index.size > 1 and not index[1] > index[0]):
        raise ValueError(
            f"{option}={frequency!r} is no frequency for these stamps. Write one as '30min', "
            "'1h', '10D', '1M' or '1Y'."
        )
    return index


def _date_range(first: pd.Timestamp, frequency: str, end: Any = None, **extent: Any) -> Index:
    """Count days and longer steps by the local clock, though that may skip or repeat midnight."""
    like = pd.DatetimeIndex([first])
    midnight = local_clock(like).normalize()
    if is_within_days(frequency):
        return pd.date_range(in_zone(midnight, like)[0], end, freq=frequency, **extent)
    end = end and end.tz_localize(None)
    return in_zone(pd.date_range(midnight[0], end, freq=frequency, **extent), like)


def is_within_days(frequency: str) -> bool:
    """Say whether a `frequency` counts hours or less, which no setting of the clock changes."""
    offset = to_offset(frequency)
    return isinstance(offset, pd.offsets.Tick) and not isinstance(offset, pd.offsets.Day)


def _check_count(frequency: str, count: float, check: Check | None) -> None:
    if count > MOST_STAMPS:
        raise ValueError(
            f"at={frequency!r} gives {count:.2g} stamps, and the limit is {MOST_STAMPS:,}. "
            "Use a coarser frequency, or a shorter stretch."
        )
    if check:
        check(int(count))
