"""Numbers that spell dates, such as 20240131, and days of the year.

Taken as they are, the first would leave a gap at each month's end, and the second would be sorted
with January before the December that it follows.
"""

from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np

from xddwf._labelled.time.axis import Index
from xddwf._numerics.core.arrays import Array

#: In days.
USUAL_YEAR = 365.2425
_FIRST_YEAR, _LAST_YEAR = 1800, 2300
# Fewer numbers than this may look like dates by chance.
_FEWEST = 8


class Code(NamedTuple):
    """A way to spell dates. Its `counter` gives units of their last field, so many a `day`."""

    counter: Callable[[Array], Array]
    day: float

    def in_units(self, stamps: Index) -> Array:
        """Return the counts of some `stamps`, which may have a fraction of a unit."""
        return np.asarray(self.counter(stamps.to_numpy(np.int64)) + stamps.to_numpy() % 1)


def code_of(stamps: Index) -> Code | None:
    """Return how some `stamps` spell dates, if they are numbers that plainly do."""
    if stamps.dtype.kind not in "iuf" or len(stamps) < _FEWEST:
        return None
    digits = len(str(int(stamps.min()))) - 4  # those that follow the year's
    if digits not in (2, 3, 4, 6, 8, 10):
        return None
    if not _FIRST_YEAR * 10**digits < stamps.min() < stamps.max() < _LAST_YEAR * 10**digits:
        return None
    numbers = stamps.to_numpy(np.int64)
    years, rest = np.divmod(numbers, 10**digits)
    if np.ptp(numbers // (1000 if digits == 3 else 100)) == 0 or np.ptp(rest) == 0:
        return None  # they are right as they are
    if digits != 3 and (code := _by_months(numbers, digits)):
        return code
    if digits == 3 and rest.min() >= 1 and rest.max() <= 366:  # days of the year
        return Code(lambda n: _days_before(12 * (n // 1000)) + n % 1000, 1.0)
    if digits == 2 and rest.min() >= 1 and rest.max() <= 53:  # weeks
        longer = np.unique(years[rest == 53])  # a year has a 53rd week if that was seen
        return Code(lambda n: 52 * (n // 100) + n % 100 + np.searchsorted(longer, n // 100), 1 / 7)
    return None


def _by_months(numbers: Array, digits: int) -> Code | None:
    """Return the code of a month, and any day, hour, minute and second, if all `numbers` fit it."""
    fields = _fields(numbers, digits)
    greatest = (12, 31, 24, 59, 59)  # some loggers end the day at hour 24
    is_beyond = any(field.max() > most for field, most in zip(fields, greatest, strict=False))
    if is_beyond or np.min(fields[:2]) < 1:
        return None
    months = 12 * (numbers // 10**digits) + fields[0] - 1
    has_360_days = (
        digits > 2 and (_days_before(months) + fields[1] > _days_before(months + 1)).any()
    )

    def count(values: Array) -> Array:
        month, *others = _fields(values, digits)
        total = 12 * (values // 10**digits) + month - 1
        if others:
            total = (30 * total if has_360_days else _days_before(total)) + others[0]
        for field, size in zip(others[1:], (24, 60, 60), strict=False):
            total = size * total + field
        return np.asarray(total)

    in_a_day = (12 / USUAL_YEAR, 1.0, 24.0, 1440.0, 86400.0)  # of each field
    return Code(count, in_a_day[len(fields) - 1])


def _fields(numbers: Array, digits: int) -> list[Array]:
    return [numbers // 10**place % 100 for place in range(digits - 2, -1, -2)]


def _days_before(months: Array) -> Array:
    """Return the days from 1970 to the start of these `months`, which count from year zero."""
    return np.asarray((months - 12 * 1970).astype("M8[M]").astype("M8[D]").astype(np.int64))


def refuse_days_of_year(stamps: Index | None, dim: Hashable) -> None:
    """Refuse `stamps` that rise to the end of a year, and then go on from its start."""
    if stamps is None or stamps.dtype.kind not in "iuf" or len(stamps) < _FEWEST:
        return
    if stamps.is_monotonic_increasing or stamps.min() < 0 or stamps.max() > 367:
        return
    steps = np.diff(stamps.to_numpy(float))
    falls = steps < 0
    if falls.mean() < 0.25 and (steps[falls] + 365 <= max(1.5 * steps.max(), 2.0)).all():
        at = falls.argmax()
        raise ValueError(
            f"{dim!r} goes from {stamps[at]} back to {stamps[at + 1]}, as days of the year do at a "
            "year's end. Give it dates, as pd.to_datetime(1000 * year + day, format='%Y%j') does, "
            "or sort it if they are all of one year."
        )
