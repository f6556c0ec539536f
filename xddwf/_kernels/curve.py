"""A variance function as a table: its values at knots between two mean levels.

Knot k lies at ``low + (high - low) * (k / (KNOTS - 1)) ** 4``. The knots crowd at the
low end, because skewed data spend most of their time in a sliver of their range.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, kernel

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
def knot_positions(levels: Floats, low: float, high: float, positions: Floats) -> None:
    """Place mean `levels` on the scale where the knots are 0, 1, 2 and so on."""
    per_unit = 1.0 / (high - low) if high > low else 0.0
    for t in range(positions.size):
        fraction = (levels[t] - low) * per_unit - _ROUNDING
        fraction = fraction if fraction > 0.0 else 0.0
        fraction = fraction if fraction < 16.0 else 16.0
        positions[t] = (KNOTS - 1) * np.sqrt(np.sqrt(np.float32(fraction)))


@kernel
def look_up(curve: Curve, levels: Floats, out: Floats) -> None:
    """Read `curve` at `levels`: flat below the first knot, rising past the last."""
    knot_positions(levels, curve.low, curve.high, out)
    table, following = curve.table, curve.table[1:]
    for t in range(out.size):
        knot = min(np.uint32(np.int32(out[t])), np.uint32(KNOTS - 2))
        out[t] = table[knot] + (out[t] - knot) * (following[knot] - table[knot])


@kernel
def isotonic(values: Floats, weights: Floats) -> None:
    """Make `values` nondecreasing in place by pooling adjacent violators (section 6)."""
    means, masses = np.empty(values.size), np.empty(values.size)
    stops = np.empty(values.size, np.int64)
    pools = 0
    for k in range(values.size):
        mean, mass = values[k], weights[k] + 1e-9  # empty knots follow the others
        while pools and means[pools - 1] > mean:
            pools -= 1
            mass += masses[pools]
            mean += (means[pools] - mean) * masses[pools] / mass
        means[pools], masses[pools], stops[pools] = mean, mass, k + 1
        pools += 1
    pool = 0
    for k in range(values.size):
        pool += k == stops[pool]
        values[k] = means[pool]
