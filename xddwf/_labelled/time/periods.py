"""The periods that `totals` names, and which of them have all their steps."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from xddwf._labelled.time.axis import Index, distances, in_zone, local_clock, rounding_of, zone_of
from xddwf._labelled.time.targets import in_full, is_within_days, stamps_from
from xddwf._labelled.time.timetable import timetable_of
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.sampling.block import Periods
from xddwf._numerics.sampling.clock import Calendar

#: The dim of the totals.
PERIOD = "period"


def periods_of(
    frequency: str, stamps: Index, calendar: Calendar, dim: Hashable
) -> tuple[Index, Periods]:
    """Return the periods of this `frequency` among the `stamps`, after their labels."""
    if not calendar.dates:
        raise ValueError(
            f"totals={frequency!r} needs dates along {dim!r}. Convert its numbers with "
            "pd.to_datetime, or decode them with xr.decode_cf."
        )
    if not stamps.is_unique:
        raise ValueError("totals= would count twice the stamps that at= repeats. Give each once.")
    stamps, frequency = stamps.sort_values(), in_full(frequency)
    one, other = stamps_from(stamps[0], stamps, "totals", frequency, periods=2)
    times = distances(stamps, stamps)
    if stamps.size > 1 and (other - one).total_seconds() < 0.9 * np.median(np.diff(times)):
        raise ValueError(
            f"totals={frequency!r} is shorter than the step of {dim!r}. Use a longer period, or "
            "add the steps with at=."
        )
    labels, starts = labels_and_starts(frequency, stamps[[0, -1]].unique())
    bounds = distances(starts, stamps) - _error_of(times)
    edges = times.searchsorted(bounds)
    return labels, Periods(edges, (np.diff(edges) > 0) & ~_lack_steps(bounds, stamps, calendar))


def labels_and_starts(frequency: str, ends: Index) -> tuple[Index, Index]:
    """Return those of the periods between two `ends`. The starts have that of one period more."""
    if zone_of(ends) and not is_within_days(frequency):
        labels, starts = labels_and_starts(frequency, local_clock(ends))
        return in_zone(labels, ends), in_zone(starts, ends)
    if zone_of(ends):
        starts = stamps_from(ends[0], ends, "totals", frequency, end=ends[-1])
        labels = starts[starts.searchsorted(ends[0], "right") - 1 :]
    else:
        resampled = xr.DataArray(np.zeros(ends.size), {"time": ends}).resample(time=frequency)
        labels = resampled.count().indexes["time"]
    # `resample` labels these periods by their last day, and all others by their start.
    if re.fullmatch(r"\d*(B?[MQY]E|W)(-[A-Z]+)?", frequency):
        return labels, type(labels)([*labels[:1].shift(-1, frequency), *labels]).shift(1, "D")
    return labels, type(labels)([*labels, *labels[-1:].shift(1, frequency)])


def _error_of(times: Floats) -> float:
    """Return by how much rounding has moved the `times`, as far as their steps show that."""
    if (steps := np.diff(times)).size < 2:
        return 0.0
    errors = np.abs(steps - np.median(steps))
    return float(errors.max(where=errors <= rounding_of(times), initial=0.0))


def _lack_steps(bounds: Floats, stamps: Index, calendar: Calendar) -> Array:
    """Return which periods, from each of these `bounds` to the next, lack some of their steps."""
    if stamps.size < 2:
        return np.zeros(len(bounds) - 1, bool)
    timetable = timetable_of(stamps, calendar)
    rows, holes = timetable.rows, np.flatnonzero(timetable.absent)

    # The first and the last absent row of each hole, those beyond the ends among them.
    firsts = distances(timetable.stamps_of(np.append(rows[holes], rows[-1]) + 1), stamps)
    lasts = distances(timetable.stamps_of(np.append(rows[0], rows[holes + 1]) - 1), stamps)
    return np.asarray(firsts.searchsorted(bounds[1:]) >= lasts.searchsorted(bounds[:-1]))
