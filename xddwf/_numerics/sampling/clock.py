"""The options that are lengths of time, and the local clock, in the unit of the stamps."""

import math
import re
from typing import NamedTuple

import numpy as np

from xddwf._durations import Duration
from xddwf._numerics.core.arrays import Array, Floats

#: In usual steps. It is a little under two, as the median month is a little long.
SHORTEST_PERIOD = 1.9
#: In periods. A straight line through a longer gap would miss the shape of a cycle.
LONG_GAP = 0.2


class Clock(NamedTuple):
    """The length of a `day`, which is zero if the stamps are no times, and of the options.

    `names` has a word for each of the `periods` to be tried, which `are_given` by the user or not.
    `changes` has each time at which the local clock was set, and its lead from then on.
    """

    day: float = 0.0
    periods: tuple[float, ...] = ()
    names: tuple[str, ...] = ()
    are_given: bool = False
    max_gap: float = math.inf
    extrapolate: float = 0.0
    changes: tuple[tuple[float, float], ...] = ()

    def local(self, times: Floats) -> Floats:
        """Return the rising `times` by the local clock, which waits when it is set back."""
        starts, leads = np.transpose(((-math.inf, 0.0), *self.changes))
        shown = times + leads[np.searchsorted(starts, times, "right") - 1]
        return np.asarray(np.maximum.accumulate(shown))


class Calendar(NamedTuple):
    """How long a day and a year are in the unit of the stamps, which `dates` do not have."""

    day: float = 0.0
    year: float = 0.0
    dates: bool = False

    def length(self, name: str, duration: Duration) -> float:
        """Return the `duration` that the option `name` gives, in the unit of the stamps."""
        if duration.unit == "own" and self.dates:
            raise ValueError(
                f"{name}={duration.text} has no unit, but the stamps are times. Give one, as in "
                f"'{duration.text}h' or '{duration.text}D'."
            )
        if duration.unit != "own" and not self.day:
            raise ValueError(
                f"{name}= is the time {duration.text!r}, but the stamps are no times. Give a "
                "number in their units, or in steps if there are none."
            )
        return duration.amount * {"own": 1.0, "days": self.day, "years": self.year}[duration.unit]


def make_clock(times: Array, calendar: Calendar, cycle: bool | tuple[Duration, ...]) -> Clock:
    """Return the clock for these rising `times`, or refuse a period that they cannot show."""
    periods: dict[str, float] = {}
    if isinstance(cycle, tuple):
        for duration in cycle:
            period = calendar.length("cycle", duration)
            _check_period(duration, period, times)
            if period not in periods.values():
                periods["period_" + re.sub(r"[^\w.]+", "_", duration.text)] = period
    elif cycle and calendar.day:
        periods = {"daily": calendar.day, "weekly": 7 * calendar.day, "annual": calendar.year}
    return Clock(calendar.day, tuple(periods.values()), tuple(periods), isinstance(cycle, tuple))


def reach(name: str, duration: Duration, calendar: Calendar) -> float:
    """Return a `duration`, plus rounding and the most by which calendar months exceed mean ones."""
    excess = 2 * calendar.day * (duration.unit == "years")
    return (calendar.length(name, duration) + excess) * (1 + 1e-9)


def _check_period(duration: Duration, period: float, times: Array) -> None:
    step = float(np.median(np.diff(times))) if times.size > 1 else 0.0
    span = np.ptp(times) + step if times.size else 0.0
    if period > span * (1 + 1e-9):
        raise ValueError(
            f"The cycle of {duration.text} is longer than the series, which covers "
            f"{span / period:.2g} of it. Leave it out, or smooth a longer stretch."
        )
    if period < SHORTEST_PERIOD * step:
        raise ValueError(
            f"The cycle of {duration.text} is shorter than two steps: it is {period / step:.2g} "
            "of the usual one, so the samples cannot show it. Leave it out."
        )
