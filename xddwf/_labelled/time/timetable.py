"""The timetable that some stamps follow, and which of its rows are absent.

It has an even step, by UTC or by the local clock, or it starts anew with each month or year. Hours
and weekdays that are closed again and again are no part of it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.time.axis import ROUNDING, Index, distances, in_zone, local_clock, zone_of
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.sampling.clock import Calendar
from xddwf._numerics.sampling.repeats import without_instants

# Stamps follow a timetable if this share of them lie within so many steps of their rows, and half
# of them at most so many rows after the one before.
_MOST, _JITTER, _SPARSEST = 0.9, 0.25, 3
# In steps. Of two timetables, that with more stamps this near their rows is taken.
_EXACT = 1e-5
# In days. Shorter steps do not start anew with each month or year.
_SHORTEST_RESTARTING = 4.5
# A time of the month is in the timetable if it has this share of the stamps.
_COMMON = 0.2
# A time of the day or week is closed if it has under this share of the stamps that is usual.
_STRAY = 0.1
# A closure must stand for more than so many holes. It is sought at most to the second of a week.
_HOLES_PER_CLOSURE, _MOST_PHASES = 2, 604_800


class Timetable(NamedTuple):
    """The number of the row of each of some rising `stamps`, and the stamps of any other `rows`.

    The `misfits` say how far the stamps lie from their rows, in steps. The `open_share` of all
    steps are rows.
    """

    stamps: Index
    rows: Floats
    stamps_of: Callable[[Floats], Index]
    misfits: Floats
    open_share: float = 1.0

    @property
    def is_followed(self) -> bool:
        """Whether the stamps keep to it, and are not irregular."""
        is_dense = np.median(np.diff(self.rows)) <= _SPARSEST
        return bool(is_dense and np.mean(self.misfits < _JITTER) >= _MOST)

    @property
    def absent(self) -> Floats:
        """How many rows are absent after each stamp but the last."""
        return np.maximum(np.diff(self.rows) - 1, 0)

    def completed(self) -> Index:
        """Return the stamps, and among them those of the absent rows."""
        rows = np.setdiff1d(np.arange(self.rows[0], self.rows[-1]), self.rows)
        return self.stamps.union(self.stamps_of(rows)) if rows.size else self.stamps


def timetable_of(stamps: Index, calendar: Calendar) -> Timetable:
    """Return the timetable that fits two or more rising `stamps` best, even if that is badly."""
    found: list[Timetable] = []
    for clock in [stamps, local_clock(stamps)] if zone_of(stamps) else [stamps]:
        if clock.is_monotonic_increasing and clock.is_unique:
            found += _candidates(clock, calendar)
    best = min(found, key=lambda t: (not t.is_followed, np.mean(t.misfits > _EXACT), t.open_share))
    if best.stamps is stamps:
        return best
    shown_at = best.stamps_of  # by the local clock
    return best._replace(stamps=stamps, stamps_of=lambda rows: in_zone(shown_at(rows), stamps))


def _candidates(stamps: Index, calendar: Calendar) -> Iterator[Timetable]:
    times = distances(stamps, stamps)
    durations = np.diff(without_instants(times))
    shortest = durations[durations <= 1.5 * np.quantile(durations, 0.1, method="lower")]
    step = float(np.quantile(shortest, 0.5, method="lower"))
    yield (even := _even(stamps, times, step, calendar))
    is_dated = isinstance(stamps, pd.DatetimeIndex | xr.CFTimeIndex)
    if is_dated and step > _SHORTEST_RESTARTING * calendar.day and even.misfits.any():
        for slots in _calendar_slots(stamps, times, step, calendar):
            yield _on_slots(stamps, times, slots, step)
    elif not even.is_followed and not (durations % 1).any():  # as at 7, 14 and 21 o'clock
        yield _even(stamps, times, float(np.gcd.reduce(durations.astype(np.int64))), calendar)


def _even(stamps: Index, times: Floats, step: float, calendar: Calendar) -> Timetable:
    """Return the timetable of one `step`, less its closures."""
    steps = (times - times[np.abs(np.diff(times) - step).argmin()]) / step
    slots = np.rint(steps)
    misfits = np.abs(steps - slots)
    if np.mean(on_time := misfits <= ROUNDING) < _MOST:  # the clock jitters, drifts or was set
        slots = np.append(0, np.rint(np.diff(steps)).cumsum())
        misfits, on_time = np.abs(np.diff(steps - slots)), np.ones(slots.size, bool)
    is_open = _open_phases(slots, [p / step for p in (calendar.day, 7 * calendar.day)])
    phases = np.flatnonzero(is_open)

    def stamps_of(rows: Floats) -> Index:
        wanted = rows // phases.size * is_open.size + phases[(rows % phases.size).astype(int)]
        lags = np.interp(wanted, slots[on_time], (times - step * slots)[on_time])
        return _stamps_at(step * wanted + lags, stamps, times)

    return Timetable(stamps, _rows(slots, is_open), stamps_of, misfits, is_open.mean())


def _rows(slots: Floats, is_open: Array) -> Floats:
    """Return the numbers of some `slots`, if only the phases that are open are counted."""
    periods, phases = np.divmod(slots, is_open.size)
    return np.asarray(periods * is_open.sum() + is_open.cumsum()[phases.astype(int)] - 1)


def _open_phases(slots: Floats, periods: list[float]) -> Array:
    """Return the open phases of the longest of the `periods` whose closures explain some holes."""
    is_open = np.ones(1, bool)
    for period in periods:
        if 2 <= period <= min(_MOST_PHASES, np.ptp(slots)) and abs(period - round(period)) < 0.1:
            seen = np.bincount((slots % round(period)).astype(int), minlength=round(period))
            trial = seen > _STRAY * np.median(seen[seen > 0])
            still_open = trial[np.resize(is_open, trial.size)]
            closures = np.count_nonzero(still_open & ~np.roll(still_open, 1))
            before, after = (
                np.count_nonzero(np.diff(_rows(slots, a)) > 1) for a in (is_open, trial)
            )
            if before - after > _HOLES_PER_CLOSURE * closures:
                is_open = trial
    return is_open


def _calendar_slots(
    stamps: Index, times: Floats, step: float, calendar: Calendar
) -> Iterator[Floats]:
    """Yield the times of each timetable that goes by months or years, for all those years."""
    first, months = f"{stamps[0].year:04}-01-01", 12 * (stamps[-1].year - stamps[0].year + 1) + 1
    is_cf = isinstance(stamps, xr.CFTimeIndex)
    how = {"calendar": stamps.calendar, "use_cftime": True} if is_cf else {"unit": "s"}
    starts, *marks = (
        distances(xr.date_range(first, periods=months, freq=frequency, **how), stamps)
        for frequency in (["MS"] if is_cf else ["MS", "BMS", "BME"])
    )
    month = starts.searchsorted(times, "right") - 1
    for mark in (starts, starts[1:], (starts[:-1] + starts[1:]) / 2, *marks):
        offsets, counts = np.unique(times - mark[month], return_counts=True)
        common = offsets[counts >= min(_COMMON * times.size, counts.max())]
        yield np.unique(mark[: months - 1, None] + common)
    years, days = starts[:-1:12], times - starts[month - month % 12]
    first_day = np.quantile(days % step, 0.5, method="lower")
    count = max(round(calendar.year / step), (days.max() - first_day) // step + 1)
    yield np.unique(years[:, None] + first_day + step * np.arange(count))


def _on_slots(stamps: Index, times: Floats, slots: Floats, step: float) -> Timetable:
    """Return the timetable of the `slots`, or of every third, say, if only those have stamps."""
    slots = (slots + (np.ptp(slots) + step) * np.array([[-1], [0], [1]])).ravel()  # and beyond
    nearest = np.rint(np.interp(times, slots, np.arange(slots.size))).astype(int)
    stride = max(np.gcd.reduce(np.diff(nearest)), 1)
    misfits = np.abs(times - slots[nearest]) / step
    slots = slots[nearest[0] % stride :: stride]

    def stamps_of(rows: Floats) -> Index:
        return _stamps_at(slots.take(rows.astype(int), mode="clip"), stamps, times)

    return Timetable(stamps, nearest // stride * 1.0, stamps_of, misfits)


def _stamps_at(wanted: Floats, stamps: Index, times: Floats) -> Index:
    """Return the `wanted` times as stamps, each counted from one of the `stamps` for precision."""
    before = np.maximum(times.searchsorted(wanted) - 1, 0)
    offsets = wanted - times[before]
    if stamps.dtype.kind in "iuf":
        is_whole = stamps.dtype.kind != "f" and np.allclose(offsets, np.rint(offsets), 0, ROUNDING)
        return stamps[before] + (np.rint(offsets).astype(stamps.dtype) if is_whole else offsets)
    found = stamps[before] + pd.to_timedelta(np.rint(1e6 * offsets).astype("m8[us]"))
    return found if isinstance(stamps, xr.CFTimeIndex) else found.as_unit(stamps.unit)
