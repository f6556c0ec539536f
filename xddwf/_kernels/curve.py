"""A variance function as a table: its values at knots between two mean levels.

Knot k lies at ``low + (high - low) * (k / (KNOTS - 1)) ** 4``. The knots crowd at the
low end, because skewed data spend most of their time in a sliver of their range.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xddwf._kernels.compiler import Floats, kernel, multiply_add

KNOTS = 64
KNOT_FRACTIONS = np.linspace(0.0, 1.0, KNOTS) ** 4

# The fourth root would blow up rounding errors just above the lowest level.
_ROUNDING = 1e-13


class Curve(NamedTuple):
    """The variance at each knot, and the mean levels of the first and the last."""

    low: float
    high: float
    table: Floats


@kernel
def locate(
    levels: Floats, low: float, high: float
) -> tuple[NDArray[np.uint32], NDArray[np.float32]]:
    """Return the knot below each of the mean `levels`, and how far on it lies to the next."""
    knots, shares = np.empty(levels.size, np.uint32), np.empty(levels.size, np.float32)
    per_unit = 1.0 / (high - low) if high > low else 0.0
    for t in range(levels.size):
        shares[t] = (levels[t] - low) * per_unit - _ROUNDING
    least, most, last = np.float32(0), np.float32(16), np.float32(KNOTS - 1)
    for t in range(levels.size):  # in single precision, whose roots are four times as fast
        fraction = shares[t] if shares[t] > least else least
        position = last * np.sqrt(np.sqrt(fraction if fraction < most else most))
        knot = min(np.int32(position), np.int32(KNOTS - 2))
        knots[t], shares[t] = knot, position - np.float32(knot)
    return knots, shares


@kernel
def look_up(curve: Curve, levels: Floats, out: Floats) -> None:
    """Read `curve` at `levels`: flat below the first knot, rising past the last."""
    knots, shares = locate(levels, curve.low, curve.high)
    table, following = curve.table, curve.table[1:]
    for t in range(levels.size):
        below = table[knots[t]]
        out[t] = multiply_add(shares[t], following[knots[t]] - below, below)


@kernel
def isotonic(values: Floats, weights: Floats) -> None:
    """Make nonnegative `values` nondecreasing by pooling adjacent violators (section 6)."""
    amounts, masses = np.empty(values.size), np.empty(values.size)
    stops = np.empty(values.size, np.int64)
    pools = 0
    for k in range(values.size):
        mass = weights[k] + 1e-9  # empty knots follow the others
        amount = mass * values[k]
        while pools and amounts[pools - 1] * mass > amount * masses[pools - 1]:
            pools -= 1
            amount, mass = amount + amounts[pools], mass + masses[pools]
        amounts[pools], masses[pools], stops[pools] = amount, mass, k + 1
        pools += 1
    start, mean = 0, 0.0
    for pool in range(pools):
        mean = max(amounts[pool] / masses[pool], mean)  # even after rounding
        for k in range(start, stops[pool]):
            values[k] = mean
        start = stops[pool]
