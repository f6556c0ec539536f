"""Where an update cuts a store, and whether the stamps after that agree with the new ones."""

import contextlib
import datetime
import re
from collections.abc import Hashable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._durations import Duration, parse_duration
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.metadata.provenance import HIDDEN_UP_TO, growing_dims
from xddwf._labelled.time.axis import Index, distances, snapped, stamps_of, without_zone
from xddwf._labelled.time.periods import PERIOD, labels_and_starts
from xddwf._labelled.time.targets import converted, in_full, kind_of
from xddwf._labelled.verbs.table import SMOOTH
from xddwf._labelled.warning import warn

# A step of the store is a hole if it is this many times the usual one.
_HOLE = 1.5


class Rows(NamedTuple):
    """Along one dim: how many rows of the store are `kept`, and of the new result `skipped`.

    If rows that came late are put in, only so many of the store's stay `in_place`.
    """

    kept: int
    skipped: int
    in_place: int


class Cut(NamedTuple):
    """The `stamp` from which a store is revised, its `last` one, and each growing dim's `rows`."""

    stamp: Any
    last: Any
    rows: dict[Hashable, Rows]


def length_or_stamp(given: Any, result: xr.Dataset) -> Any:
    """Return what `update` was `given`: a Duration, or a stamp like those of the `result`."""
    stamps = _rising(result, dim := result.attrs["xddwf_dim"])
    given = given.values[()] if isinstance(given, xr.DataArray) else given
    has_dates, cause = kind_of(stamps).startswith("dates"), f"It holds {kind_of(stamps)}."
    if not (has_dates and isinstance(given, str) and re.fullmatch(r"\d{4,}", given)):  # a date
        with contextlib.suppress(ValueError):
            return parse_duration("update", given)
    if has_dates and (isinstance(given, str | np.datetime64) or hasattr(given, "day")):
        try:
            if not (index := converted(pd.Index([str(given)]), stamps)).hasnans:
                return without_zone(index)[0]
        except (TypeError, ValueError) as error:
            cause = f"As a timestamp it fails ({error})."
    raise ValueError(
        f"update={given!r} must be a length of time above zero, such as '30D', or a timestamp if "
        f"{dim!r} holds dates. {cause}"
    )


def find_cut(given: Any, call: Call, read: Index, stored: xr.Dataset, new: xr.Dataset) -> Cut:
    """Return the cut that was `given`, for a `new` result of input with the stamps `read`."""
    ours, theirs = _both(stored, new, call.dim)
    timeline = Timeline(stored[call.dim], SMOOTH.call(call.dim, {}))
    last = _like(ours, stored.attrs.get(HIDDEN_UP_TO, ours[-1]))
    stamp = length_or_stamp(given, new)
    if isinstance(stamp, Duration):
        end = timeline.place(_index_of(last))[0]
        length = min(timeline.calendar.length("update", stamp), end)
        if timeline.calendar.dates:
            stamp = last - datetime.timedelta(seconds=length)
        else:
            stamp = [*ours[timeline.times >= end - length], last][0]
    elif (earlier := theirs[(theirs >= _like(ours, stamp)) & (theirs < ours[0])]).size:
        raise ValueError(
            f"The input has {earlier[0]} after the cut, but a store cannot grow before its start "
            f"at {ours[0]}. Use a later cut, or write a new store."
        )
    stamp = max(_like(ours, stamp), ours[0])
    stamp = min([stamp, *theirs[theirs > ours[-1]][:1]])  # so that no new row is left out
    if stamp > max(last, theirs[-1]):
        raise ValueError(f"Neither the store nor the input reaches {stamp}. Use an earlier cut.")
    if theirs[-1] < last != ours[-1]:
        raise _lacking(call.dim, last)

    starts: dict[Hashable, Any] = dict.fromkeys(growing_dims(new), stamp)
    if call.options.totals:
        stamp, label = _period_around(stamp, call.options.totals, new.indexes[call.dim], ours)
        starts = dict.fromkeys(starts, stamp) | {PERIOD: label}
    _check_reach(_like(ours, without_zone(read).min()), stamp, ours, timeline, call)
    rows = {dim: _rows(start, dim, *_both(stored, new, dim)) for dim, start in starts.items()}
    _warn_of_late_rows(ours, theirs[: rows[call.dim].skipped], stamp)
    return Cut(stamp, last, rows)


def _warn_of_late_rows(ours: Index, skipped: Index, cut: Any) -> None:
    """Warn if the rows that are `skipped`, as they precede the `cut`, would fill a hole."""
    old = distances(ours, ours)
    new = snapped(distances(skipped, ours), old)
    if (late := skipped[(new > old[0]) & ~np.isin(new, old)]).size:
        warn(
            f"The store lacks {late.size} of the input's timestamps, which are left out since they "
            f"precede the cut at {cut}. To put them in, let update= reach back to {late[0]}."
        )


def _check_reach(first: Any, cut: Any, ours: Index, timeline: Timeline, call: Call) -> None:
    """Refuse input whose `first` stamp comes after the first that is revised."""
    needed = [*ours[ours >= cut][:1], cut][0]
    begins, due = (snapped(timeline.place(_index_of(at)), timeline.times) for at in (first, needed))
    if needed == ours[0] and call.options.extrapolate:  # the first run may have begun later too
        due = due + timeline.calendar.length("extrapolate", call.options.extrapolate)
    if begins[0] > due[0]:
        raise ValueError(
            f"The input begins at {first}, and must reach back to the cut at {cut}. Pass more of "
            "it, or use a later cut."
        )


def _like(stamps: Index, stamp: Any) -> Any:
    return converted(_index_of(stamp), stamps)[0]


def _index_of(stamp: Any) -> Index:
    return xr.CFTimeIndex([stamp]) if hasattr(stamp, "calendar") else pd.Index([stamp])


def _rising(result: xr.Dataset, dim: Hashable) -> Index:
    stamps = stamps_of(result, dim)
    if stamps is None or not (stamps.is_monotonic_increasing and stamps.is_unique):
        raise ValueError(
            f"update= needs rising times or numbers along {dim!r}, in the input and in the store. "
            "Give it such a coordinate, and sort by that."
        )
    return stamps


def _both(stored: xr.Dataset, new: xr.Dataset, dim: Hashable) -> tuple[Index, Index]:
    """Return the stamps of the store, and the `new` ones in the same type."""
    ours, theirs = _rising(stored, dim), without_zone(_rising(new, dim))
    if kind_of(ours) != kind_of(theirs):
        raise ValueError(
            f"The store has {kind_of(ours)} along {dim!r}, and the input {kind_of(theirs)}. "
            "Convert the input's."
        )
    if isinstance(ours, pd.DatetimeIndex) and not ours.nanosecond.any():
        ours = ours.as_unit("us")  # which reaches past 2262
    return ours, converted(theirs, ours)


def _period_around(stamp: Any, frequency: str, reported: Index, like: Index) -> tuple[Any, Any]:
    """Return the start and the label of the period of a `stamp`, among the `reported` ones."""
    labels, starts = (
        converted(without_zone(index), like)
        for index in labels_and_starts(in_full(frequency), reported[[0, -1]].unique())
    )
    period = max(int(np.sum(starts <= stamp)) - 1, 0)
    return min(starts[period], stamp), labels[period]


def _rows(stamp: Any, dim: Hashable, ours: Index, theirs: Index) -> Rows:
    """Count the rows before a `stamp`, after which `theirs` may only add to `ours`."""
    old = distances(ours, ours)
    new, start = snapped(distances(theirs, ours), old), distances(_index_of(stamp), ours)[0]
    kept, skipped = int(old.searchsorted(start)), int(new.searchsorted(start))
    if (lacking := ours[kept:][~np.isin(old[kept:], new)]).size:
        raise _lacking(dim, lacking[0])
    late = np.setdiff1d(new[(start <= new) & (new < old[-1])], old)
    after, steps = np.unique(old.searchsorted(late)), np.diff(old)
    if after.size and 2 * np.sum(steps[after - 1] < _HOLE * np.median(steps)) > old.size - kept:
        raise ValueError(
            f"The new result has a finer step along {dim!r} than the store, after the cut. "
            "Resample the input, or write a new store."
        )
    return Rows(kept, skipped, int(after[0]) if after.size else old.size)


def _lacking(dim: Hashable, stamp: Any) -> ValueError:
    return ValueError(
        f"The store has {dim}={stamp} after the cut, and the new result does not. Pass input that "
        "goes on to the store's end. If at= or totals= count from the input's first day, begin it "
        "on the day that it first did, or a whole number of their steps later."
    )
