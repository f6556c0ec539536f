"""Values that lie too far from all the others to be true, as undeclared no-data markers do.

They are judged among the distinct values of a series, so it matters neither how many readings have
them, nor whether those come in runs. Each side is judged in turn, as if it were the upper.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.rows import leading, row_extremes

#: The limits that the user gave, if any. Either end may be left open.
GivenLimits = tuple[float | None, float | None] | None

# So many distinct values on each side may stray. Each is compared with so many after it, and all
# their heights count from the value of that rank on the other side.
_CANDIDATES, _TAIL, _ORIGIN = 12, 16, 3
# A value strays if its height over the next one's exceeds a power of the ratio across that tail,
# which a heavy one makes large. Here are that power, the least and the most that it may come to,
# and what takes its place in a series with too few values for a tail, such as a setting's.
_OF_ONE_READING, _OF_A_MARKER = (6.0, 8.0, 100.0, 1e4), (1.5, 2.0, 30.0, 50.0)
# A marker is seen so many times as often as the values next to it.
_REPEATED = 3
# Zero is no marker, and is a state of the series, such as "off", if it has this share.
_STATE = 0.05
# A reading is far beyond a limit by this share of the others' range, and so many of their jumps.
_SHARE_OF_RANGE, _JUMPS = 0.1, 5.0


def find_strays(values: Floats, lengths: Integers, limits: GivenLimits) -> Array:
    """Return a mask of the `values` that lie far from all the others, or far beyond `limits`."""
    strays, ends = np.zeros(values.shape, bool), row_extremes(values, lengths)
    if (rows := np.flatnonzero(_parted_rows(values, lengths, ends) | _are_nines(-ends[:, 0]))).size:
        low, high = _bounds(*_outermost_rows(values, lengths, rows), lengths[rows]).T
        for k in np.flatnonzero(np.isfinite(low) | np.isfinite(high)).tolist():
            own = values[rows[k], : lengths[rows[k]]]
            strays[rows[k], : own.size] = (own <= -low[k]) | (own >= high[k])
    if limits:
        low, high = np.array(limits, float)
        for row in np.flatnonzero((ends[:, 0] < low) | (ends[:, 1] > high)).tolist():
            others = leading(lengths[[row]], values.shape[1])[0] & ~strays[row]
            strays[row, others] = _far_beyond(values[row, others], low, high)
    return strays


def _bounds(outermost: Floats, counts: Floats, lengths: Integers) -> Floats:
    """Return the innermost value that strays on each side of each row, or infinity."""
    distinct = np.count_nonzero(counts, axis=2, keepdims=True)
    origins = -np.take_along_axis(outermost, np.minimum(distinct // 4, _ORIGIN), 2)[:, ::-1]
    heights = np.where(outermost > origins, outermost - origins, np.nan)

    def after(array: Floats, places: int) -> Floats:
        return array[..., places : places + _CANDIDATES]

    own, seen = after(outermost, 0), after(counts, 0)
    usual = np.fmin(after(counts, 1), np.where(after(counts, 2), after(counts, 2), np.nan))
    is_marker = (seen >= _REPEATED * usual) & (own != 0)
    power, least, most, untailed = (
        np.where(is_marker, *pair) for pair in zip(_OF_A_MARKER, _OF_ONE_READING, strict=True)
    )
    inner = np.arange(_CANDIDATES) + np.minimum(_TAIL, distinct // 2)
    tails = np.minimum(after(heights, 1) / np.take_along_axis(heights, inner, 2), most)
    has_tail = (distinct >= _TAIL) & (tails > 0)
    needed = np.where(has_tail, (tails**power).clip(least, most), untailed)
    is_far = after(heights, 0) > needed * after(heights, 1)
    is_far[:, 0] |= _are_nines(own[:, 0]) & (after(outermost, 1)[:, 0] < own[:, 0] / 2)
    is_far &= 2 * np.arange(1, _CANDIDATES + 1) <= distinct

    is_state = (own == 0) & (seen >= _STATE * lengths[:, None, None])
    return np.asarray(own.min(2, where=is_far & (is_state.cumsum(2) == 0), initial=np.inf))


def _are_nines(values: Floats) -> Array:
    """Say which `values` are written with two or more nines and nothing else, as 99.9 is."""
    logs = np.log10(np.where(values > 0, values, np.nan))
    nines = -np.log10(np.maximum(1 - 10 ** (logs - np.floor(logs) - 1), 1e-300))
    return np.asarray((np.abs(nines - np.rint(nines)) < 0.02) & (nines > 1.5))


def _far_beyond(values: Floats, low: float, high: float) -> Array:
    """Say which `values` are too far outside the limits for noise. A limit of NaN is open."""
    excess = np.fmax(low - values, values - high)
    within = values[excess <= 0]
    if within.size < max(2, np.unique(values[excess > 0]).size):  # then the limits are wrong
        return np.zeros(values.size, bool)
    jumps = np.abs(np.diff(within))
    jump = jumps.sum() / max(np.count_nonzero(jumps), 1)
    return np.asarray(excess > max(_SHARE_OF_RANGE * np.ptp(within), _JUMPS * jump))


@kernel
def _parted_rows(rows: Floats, lengths: Integers, ends: Floats) -> Array:
    """Say of each row whether a sixth of its range holds no value. No other has strays."""
    parted = np.empty(len(rows), np.bool_)
    for i in range(len(rows)):
        least, width, empty = ends[i, 0], ends[i, 1] - ends[i, 0], 0b011110
        scale = 6 / (width + 1e-300)
        for t in range(lengths[i]):
            empty &= ~(1 << int((rows[i, t] - least) * scale))
            if not empty:
                break
        parted[i] = empty != 0 and width > 0
    return parted


@kernel
def _outermost_rows(rows: Floats, lengths: Integers, chosen: Integers) -> tuple[Floats, Floats]:
    """Return the least distinct values of the `chosen` rows, negated, and then the greatest.

    Both run inward, and end in minus infinity if there are too few. Their counts come second.
    """
    last = _CANDIDATES + _TAIL + _ORIGIN
    outermost = np.full((chosen.size, 2, last + 1), -np.inf)
    counts = np.zeros(outermost.shape)
    for i, row in enumerate(chosen):
        for side in range(2):
            found, seen, sign = outermost[i, side], counts[i, side], 2.0 * side - 1
            for t in range(lengths[row]):
                value, place = sign * rows[row, t], 0
                if value < found[last]:
                    continue
                while found[place] > value:
                    place += 1
                if found[place] < value:
                    for k in range(last, place, -1):
                        found[k], seen[k] = found[k - 1], seen[k - 1]
                    found[place], seen[place] = value, 0.0
                seen[place] += 1
    return outermost, counts
