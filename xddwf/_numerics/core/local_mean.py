"""The local mean: a weighted moving average, in linear time at any width."""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines
from xddwf._numerics.core.vectors import accumulate, copy

#: The `prior` for a local mean that is a divisor, and so must not fall to zero in a lull.
PRIOR = 0.02


@part
def moving_sums(values: Floats, weights: Floats | None, width: int, prior: float) -> Floats:
    """Return the sum of the `values` times any `weights`, over `width` places around each.

    Near the ends, their span slides inward and keeps its width. All places together count as
    `prior` spans more, which keeps a local mean from zero in a lull.
    """
    n, sums = values.size, np.empty(values.size + LANES)
    # The running totals round at about 1e-16 of the whole, so no span weighs less than this.
    share, width = prior * width / max(n - 1, width) + 1e-14, min(width, n)
    back, totals = width // 2, np.empty(n + width + LANES)
    accumulate(values, weights, n, totals[back:])
    first, last = totals[back + width], totals[back + n] - totals[back + n - width]
    added = share * totals[back + n]
    for t in lines(back, back + n - width + 1):
        sums[t] = totals[t + width] - totals[t] + added
    for start, stop, whole in ((0, back, first), (back + n - width + 1, n, last)):
        for t in lanes(start, stop):
            sums[t] = whole + added
    return sums[:n]


@part
def local_mean(
    values: Floats, weights: Floats, weight_sums: Floats, width: int, prior: float, leave_out: bool
) -> Floats:
    """Return the mean around each place, given the `moving_sums` of the weights.

    With `leave_out`, a point has no part in its own.
    """
    means = moving_sums(values, weights, width, prior)
    for t in lanes(values.size):
        own = leave_out * weights[t]
        means[t] = (means[t] - own * values[t]) / (weight_sums[t] - own + 1e-300)
    return means


@kernel
def local_means(
    values: Floats, weights: Floats, lengths: Integers, width: int, prior: float
) -> Floats:
    """Return the `local_mean` of each row over `width` places; zero past its end."""
    means = np.zeros(values.shape)
    for i in range(len(values)):
        n, w = lengths[i], weights[i, : lengths[i]]
        if n:
            weight_sums = moving_sums(w, None, width, prior)
            copy(local_mean(values[i, :n], w, weight_sums, width, prior, False), means[i, :n])
    return means
