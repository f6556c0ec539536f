"""Binned sums of residuals on the knots of h. They add up, so series can share one fit."""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, numbered, where
from xddwf._numerics.variance.residuals import Residuals
from xddwf._numerics.variance.table import KNOTS, locate

#: A series' binned sums are those of its counts, its squares and its leverages, at each knot.
BINNED_SIZE = 3 * KNOTS


@kernel
def bin_residuals(residuals: Residuals, ranges: Floats) -> Floats:
    """Return the binned sums of each row, on the knots of its `ranges`.

    Each residual is shared between the two nearest knots, which is linear binning.
    """
    binned, knots = np.empty((len(ranges), BINNED_SIZE)), np.empty(residuals.squares.shape[1])
    for i in range(len(binned)):
        n, squares = residuals.lengths[i], residuals.squares[i]
        locate(residuals.mean_levels[i, :n], ranges[i, 0], ranges[i, 1], knots)
        sums = np.zeros((KNOTS, LANES))
        for t in range(n):
            knot = int(where(knots[t] < KNOTS - 2, knots[t], KNOTS - 2))
            # For each interval: the count and the squares in it, and the shares of its upper knot.
            for k in lanes(LANES):
                amount = where((numbered(k) == 1) | (numbered(k) == 3), squares[t], 1.0)
                sums[knot, k] += amount * where(numbered(k) < 2, 1.0, knots[t] - knot)
        for k in range(2 * KNOTS):
            column, knot = k // KNOTS, k % KNOTS  # the last knot starts no interval
            lower = sums[knot, column] - sums[knot, column + 2]
            binned[i, k] = sums[knot - 1, column + 2] + where(lower > 0.0, lower, 0.0)
        for k in lanes(KNOTS):
            binned[i, k + 2 * KNOTS] = residuals.leverages[i] * binned[i, k]
    return binned
