"""Finding that rows are absent from a regular axis, and the ``at=`` that adds them."""

import contextlib
from collections.abc import Hashable

import numpy as np
import pandas as pd
from pandas.tseries.frequencies import to_offset

from xddwf._labelled.time.axis import Index
from xddwf._labelled.time.targets import target_index
from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.sampling.clock import Calendar
from xddwf._numerics.sampling.repeats import without_instants
from xddwf._numerics.sampling.spacing import find_spacing

# In days.
_MONTH = 30.44


def after_absent_rows(times: Floats, calendar: Calendar) -> tuple[Integers, float]:
    """Return which of the `times` follow steps without a row, closures aside, and their step."""
    if (distinct := without_instants(times)).size < 3:
        return np.empty(0, np.int64), float(np.ptp(times)) if times.size else 0.0
    spacing = find_spacing(distinct[None], np.array([distinct.size]), calendar.day)
    return times.searchsorted(distinct[1:][spacing.steps[0, 1:] > 1]), float(spacing.usual[0])


def months_in(step: float, calendar: Calendar) -> int:
    """Return how many months a `step` is, if it is one, a quarter or a year; and else zero."""
    return next((n for n in (1, 3, 12) if abs(step / calendar.day / (n * _MONTH) - 1) < 0.03), 0)


def spelling_of_at(stamps: Index, step: float, calendar: Calendar, dim: Hashable) -> str:
    """Return an ``at=`` of this `step` that keeps the `stamps`, if any does."""
    if not calendar.dates:
        return repr(f"{step:.12g}")
    months = months_in(step, calendar)
    length = pd.Timedelta(seconds=round(step, 0 if step > 10 else 6))
    frequency = (
        f"{length.days}D" if length.days and not length.seconds else to_offset(length).freqstr
    )
    trials = ("B", "1D") if frequency == "1D" else (frequency,)
    for trial in (f"{months}MS", f"{months}ME") if months else trials:
        with contextlib.suppress(ValueError):
            if stamps.isin(target_index(trial, stamps, calendar, dim)).all():
                return repr(trial)
    if months:
        return f"pd.date_range(first, last, freq=pd.DateOffset(months={months}))"
    return f"xr.date_range(first, last, freq={frequency!r})"
