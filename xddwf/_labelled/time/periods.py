"""The periods that `totals` names, and which of them have all their steps."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.time.absent import after_absent_rows, months_in
from xddwf._labelled.time.axis import Index, distances
from xddwf._labelled.time.targets import in_full, stamps_from
from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.sampling.block import Periods
from xddwf._numerics.sampling.clock import Calendar

#: The dim of the totals.
PERIOD = "period"

# `resample` labels these periods by their last day, and all others by their start.
_LABELLED_AT_END = re.compile(r"\d*(B?[MQY]E|W)(-[A-Z]+)?")
# Steps that differ by less than this share of themselves are the same.
_JITTER = 1e-3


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
    ends = xr.DataArray(np.zeros(2)[: stamps.size], {"time": stamps[[0, -1]].unique()})
    labels = ends.resample(time=frequency).count().indexes["time"]
    if _LABELLED_AT_END.fullmatch(frequency):
        starts = type(labels)([*labels[:1].shift(-1, frequency), *labels]).shift(1, "D")
    else:
        starts = type(labels)([*labels, *labels[-1:].shift(1, frequency)])
    edges = times.searchsorted(distances(starts, stamps))
    return labels, Periods(edges, (np.diff(edges) > 0) & ~_lack_steps(starts, stamps, calendar))


def _lack_steps(starts: Index, stamps: Index, calendar: Calendar) -> Array:
    """Return which periods, from each of these `starts` to the next, lack some of their steps."""
    times, edges = distances(stamps, stamps), distances(starts, stamps)
    after, step = after_absent_rows(times, calendar)
    if months := months_in(step, calendar):
        times, edges, step = _months(stamps), _months(starts), months
    elif step >= 0.9 * calendar.day and getattr(stamps, "tz", None):  # a day may have 23 hours
        local = stamps.tz_localize(None)
        times, edges = distances(local, local), distances(starts.tz_localize(None), local)
    if not step:
        return np.zeros(len(starts) - 1, bool)

    # The first and the last absent step of each hole, those beyond the ends among them.
    before, beyond = _steps_outside(times, step, after, 7 * calendar.day)
    firsts = np.r_[-np.inf, times[after - 1] + step, beyond] + _JITTER * step
    lasts = np.maximum(np.r_[before, times[after] - step, np.inf] + _JITTER * step, firsts)
    return np.asarray(firsts.searchsorted(edges[1:]) > lasts.searchsorted(edges[:-1]))


def _months(stamps: Index) -> Floats:
    return np.asarray(12 * pd.Index(stamps.year) + stamps.month, float)


def _steps_outside(times: Floats, step: float, after: Array, week: float) -> tuple[float, float]:
    """Return the steps before and beyond the `times`. With closures, a week is like the next."""
    steps = np.delete(np.diff(times), after - 1)
    if steps.max(initial=0) < 1.5 * step or not 2 * step < week < times[-1] - times[0]:
        return times[0] - step, times[-1] + step
    before = times[times.searchsorted(times[0] + week - step / 2) - 1] - week
    return before, times[times.searchsorted(times[-1] - week + step / 2)] + week
