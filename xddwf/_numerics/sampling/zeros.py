"""Structural zeros: times at which the mean is known to lie on its floor, as the sun's at night.

They are decided here alone, and are recorded as a baseline of exactly zero. Such points say
nothing of the curve or of h, so `Ratios` leaves them out.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import inside, lanes, summed, where

# A learned factor below the first share of its mean is a zero, unless the reading is above the
# second share of the readings' mean.
_VANISHING, _ACTIVE = 1e-3, 1e-2


def given_zeros(baseline: Floats) -> Floats:
    """Return a user's `baseline` with its zeros exact. NaN stays."""
    greatest = np.fmax.reduce(baseline, axis=1, keepdims=True, initial=0.0)
    return np.where(baseline <= 1e-6 * greatest, 0.0, baseline)  # which is a rounding error


def vanished(factors: Floats) -> Floats:
    """Return learned `factors` of mean one, at times without readings, with their zeros exact."""
    return np.where(factors < _VANISHING, 0.0, factors)


@kernel
def learned_zeros(factors: Floats, heights: Floats, fewest: int) -> Floats:
    """Return learned `factors` of mean one: zero at structural zeros, and positive elsewhere.

    `heights` are the readings above their floor, and NaN where there is none. A series that would
    have fewer than the `fewest` readings left has no zeros at them.
    """
    exact = np.empty(factors.shape)
    for i in range(len(factors)):
        sums = count = left = 0.0
        for t in lanes(factors.shape[1]):
            seen = (heights[i, t] == heights[i, t]) & inside(t)
            sums, count = sums + where(seen, heights[i, t], 0.0), count + seen
        active = _ACTIVE * summed(sums) / max(summed(count), 1.0)
        for t in lanes(factors.shape[1]):
            stays = (factors[i, t] >= _VANISHING) | (heights[i, t] > active)
            exact[i, t] = where(stays, max(factors[i, t], _VANISHING), 0.0)
            left += stays & (heights[i, t] == heights[i, t])
        if summed(left) < fewest:
            for t in lanes(factors.shape[1]):
                exact[i, t] = max(exact[i, t], _VANISHING)
    return exact
