"""The time dim as the adaptive method needs it: numbers, a clock, and where to report."""

import functools

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.calls import Call, Lengths
from xddwf._labelled.inputs.series import refuse_clashes
from xddwf._labelled.time import axis
from xddwf._labelled.time.axis import Index, Labelled
from xddwf._labelled.time.codes import USUAL_YEAR, code_of
from xddwf._labelled.time.periods import PERIOD, periods_of
from xddwf._labelled.time.targets import Check, target_index
from xddwf._labelled.time.timetable import timetable_of
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.sampling.clock import Calendar
from xddwf._numerics.sampling.spacing import SLOTS_PER_POINT, is_even

# Steps are the same if they differ by this share, as months do.
_SAME_STEP = 0.11


class Timeline:
    """The rising `times` along the dim of a `call`, and its `targets` on the same scale.

    Under the paper's method, and without stamps, the times are even steps. Stamps such as 20240131
    have a `code`.
    """

    def __init__(self, data: Labelled, call: Call, check: Check | None = None) -> None:
        dim, at, options = call.dim, call.at, call.options
        self._data, self._dim, self._own = data, dim, slice(call.own_rows)
        #: The dim of what stays at the input's stamps, which ``at=`` takes `dim` from.
        self.input_dim = f"input_{dim}" if options.robust and at is not None else dim
        stamps = axis.stamps_of(data, dim) if options.method == "adaptive" else None
        calendar = Calendar() if stamps is None else _calendar(stamps, data[dim])
        self.code = None if stamps is None or calendar.day else code_of(stamps[self._own])
        if self.code:
            calendar = Calendar(self.code.day, self.code.day * USUAL_YEAR)
        if stamps is None:
            if at is not None and (dim in data.coords or not data.sizes[dim]):
                raise ValueError(
                    f"at= needs stamps, but {dim!r} has no times or numbers. Convert its labels, "
                    "or drop them to count in steps."
                )
            stamps = pd.RangeIndex(data.sizes[dim])
        self.calendar, self._stamps, self._index = calendar, stamps, None
        self.times = np.sort(self.place(stamps), kind="stable")  # quick if sorted
        self.targets: Array | None = None
        if at is not None:
            if self.code and isinstance(at, str):
                raise ValueError(
                    f"at={at!r} needs real dates, and {dim!r} has numbers that spell dates. "
                    "Convert them with pd.to_datetime, or give at= such numbers too."
                )
            self._index = target_index(at, stamps[self._own], calendar, dim, check)
            self.targets = axis.snapped(self.place(self._index), self.times)
        changes = axis.clock_changes(stamps, self._index)
        self.clock = call.clock(self.times, calendar)._replace(changes=changes)
        self._labels, self.periods = (), None
        if options.totals:
            refuse_clashes([PERIOD], data)
            reported = stamps if self._index is None else self._index
            self._labels, self.periods = periods_of(options.totals, reported, calendar, dim)

    def place(self, index: Index) -> Array:
        """Return the times of an `index` of the same kind as the stamps."""
        if self.code is None:
            return axis.distances(index, self._stamps)
        first = self.code.in_units(self._stamps).min()
        return np.asarray(self.code.in_units(index) - first, float)

    @property
    def lengths(self) -> Lengths:
        """The lengths of the axes that an output may run along."""
        reported = self.times if self.targets is None else self.targets
        return Lengths(self.times.size, reported.size, len(self._labels))

    @property
    def most_slots(self) -> int:
        """The longest lattice that a series on these stamps can have."""
        steps = np.diff(self.times)
        if not steps.size or steps.max() < 1.25 * steps.min():
            return self.times.size
        at_shortest = steps.sum() / max(steps.min(), 1e-100) * 1.5 + 1
        return int(min(SLOTS_PER_POINT * self.times.size, at_shortest))

    @functools.cached_property
    def keeps_step(self) -> bool:
        """Whether the result's usual step is that of the input."""
        if self.targets is None or min(self.targets.size, self.times.size) < 2:
            return self.targets is None
        ours, theirs = (np.median(np.diff(np.sort(a))) for a in (self.targets, self.times))
        return bool(abs(ours - theirs) <= _SAME_STEP * theirs)

    def absent_rows(self) -> int:
        """Return how many rows are absent from the timetable of the stamps, if they follow one."""
        if is_even(self.times):
            return 0
        stamps = pd.Index(self.times) if self.code else self._stamps.sort_values()
        timetable = timetable_of(stamps, self.calendar)
        return int(timetable.absent.sum()) if timetable.is_followed else 0

    def frame(self) -> Labelled:
        """Return something with the result's coordinates. Those along `dim` end with ``at=``."""
        data, dim = self._data, self._dim
        if self.periods:
            data = data.coords.to_dataset().assign_coords({PERIOD: (PERIOD, self._labels)})
        if self.targets is None:
            return data
        along = axis.coords_along(data, dim)
        frame = data.coords.to_dataset().drop_vars(along).assign_coords({dim: (dim, self._index)})
        frame[dim].attrs = dict(data[dim].attrs)
        if self.input_dim != dim and dim in data.coords:
            refuse_clashes([self.input_dim], data)
            own = data[dim].to_index()[self._own]
            frame.coords[self.input_dim] = (self.input_dim, own, data[dim].attrs)
        return frame


def _calendar(stamps: Index, coord: xr.DataArray) -> Calendar:
    """Return the lengths of a day and a year, which numbers have if their unit is a time."""
    units_in_day = {
        **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 86400.0),
        **dict.fromkeys(["min", "mins", "minute", "minutes"], 1440.0),
        **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 24.0),
        **dict.fromkeys(["d", "day", "days"], 1.0),
    }
    days_in_year: dict[str, float] = {"360_day": 360, "365_day": 365, "366_day": 366}
    days_in_year |= {"noleap": 365, "all_leap": 366, "julian": 365.25}
    dates = stamps.dtype.kind not in "iuf"
    unit = "s" if dates else str(coord.attrs.get("units")).split(" since ")[0].strip()
    name = stamps.calendar if isinstance(stamps, xr.CFTimeIndex) else coord.attrs.get("calendar")
    day = units_in_day.get(unit if len(unit) == 1 else unit.lower(), 0.0)
    return Calendar(day, day * days_in_year.get(str(name).lower(), USUAL_YEAR), dates)
