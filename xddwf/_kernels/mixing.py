"""Mixing estimates point by point."""

from typing import Any

import numpy as np

from xddwf._kernels.compiler import Floats, kernel, part

#: Long filters ring. They may stray from the Haar estimate, which does not, by this
#: factor; that keeps them positive, and dark where the data are dark.
STRAY = 4.0


@part
def logistic(scores: Any) -> Any:
    """Turn log odds into shares: one in a kernel, or an array from Python."""
    return 1.0 / (1.0 + np.exp(-scores))


@kernel
def take_away(x: Floats, haar: Floats, removed: Floats) -> None:
    """Turn what a long filter `removed` from `x` into its estimate, near the `haar` one."""
    for t in range(x.size):
        value, least, most = x[t] - removed[t], haar[t] * (1 / STRAY), haar[t] * STRAY
        value = value if value > least else least
        removed[t] = value if value < most else most


@kernel
def move(values: Floats, toward: Floats, shares: Floats) -> None:
    """Move `values` by `shares` of the way."""
    for t in range(shares.size):
        values[t] += shares[t] * (toward[t] - values[t])


@kernel
def squared_differences(a: Floats, b: Floats, squares: Floats) -> None:
    """Fill in ``(a - b) ** 2``."""
    for t in range(squares.size):
        squares[t] = (a[t] - b[t]) * (a[t] - b[t])


@kernel
def move_to_linear(
    linear: Floats,
    linear_freedom: Floats,
    scores: Floats,
    variances: Floats,
    full_variances: Floats,
    rough_error: float,
    values: Floats,
    freedom: Floats,
) -> None:
    """Move `values` and their `freedom` by `scores` of the way, less so below `full_variances`."""
    for t in range(values.size):
        noisiness = variances[t] / full_variances[t]
        share = scores[t] * (noisiness if noisiness < 1.0 else 1.0)
        values[t] += share * (linear[t] - values[t])
        own = freedom[t] + share * (linear_freedom[t] - freedom[t])
        # Where the low-pass filter is as good, the curve has detail that thresholds missed.
        missed = rough_error * linear_freedom[t] - own
        freedom[t] = own + scores[t] * missed if missed > 0.0 else own


@kernel
def pull_rows(heights: Floats, pulls: Floats, factors: Floats) -> None:
    """Add each row's factor times its `pulls` to its `heights`, which at most halve or double."""
    for i in range(len(heights)):
        factor = factors[i, 0]
        for t in range(heights.shape[1]):
            height, change = heights[i, t], factor * pulls[i, t]
            change = change if change > -height / 2 else -height / 2
            heights[i, t] = height + (change if change < height else height)
