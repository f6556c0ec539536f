"""Lengths of time as users write them, for `cycle`, `max_gap`, `extrapolate` and `gaps`."""

import contextlib
import datetime
import math
import re
from numbers import Real
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd


class Duration(NamedTuple):
    """An `amount` of days, of years, or of the coordinate's own unit; and how it was written."""

    amount: float
    unit: Literal["days", "years", "own"]
    text: str


def parse_duration(name: str, value: Any) -> Duration:
    """Read a number, a timedelta, or text such as ``"12h"`` and ``"1Y"``."""
    duration = None
    with contextlib.suppress(ValueError, OverflowError):
        duration = _read(value.strip() if isinstance(value, str) else value)
    if duration is None:
        raise ValueError(
            f"{name} must be a length of time, such as '12h', '7D' or '1Y', or a number in the "
            f"units of the coordinate, not {value!r}."
        )
    if not 0 < duration.amount < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value!r}.")
    return duration


def _read(value: Any) -> Duration | None:
    if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] in ("Y", "M", "W"):
        value = f"{value.astype(int)}{np.datetime_data(value.dtype)[0]}"
    if isinstance(value, np.timedelta64 | datetime.timedelta):
        return Duration(pd.Timedelta(value) / pd.Timedelta(days=1), "days", str(value))
    if isinstance(value, bool) or not isinstance(value, str | Real):
        return None
    with contextlib.suppress(ValueError):
        return Duration(float(value), "own", f"{float(value):.16g}")
    text = str(value)
    # The length of these depends on the calendar, so pandas has no Timedelta for them.
    if match := re.fullmatch(r"(\d+\.?\d*)?\s*(Y[SE]?|years?|M[SE]?|months?)", text):
        return Duration(float(match[1] or 1) / (1 if match[2][0] in "Yy" else 12), "years", text)
    length = pd.Timedelta(f"1{text}" if text.isalpha() else text)
    return Duration(length / pd.Timedelta(days=1), "days", text)
