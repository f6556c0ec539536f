"""The squared residuals that h is fitted to, in bins of the mean level."""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.variance.estimating import found_over_expected
from xddwf._numerics.variance.fit import fit_binned
from xddwf._numerics.variance.table import KNOTS, Tabulated, knot_levels

# A bin holds this many times the root of all the points, so longer series get more and surer bins.
_BIN_SIZE = 1.5
# Where points are scarce, a bin of this many knots makes do with this many.
_WIDE, _FEW = 6, 12


def binned_scatter(binned: Floats, ranges: Floats, bandwidth: float, monotone: bool) -> Tabulated:
    """Return the mean level and the variance in each bin, from one series' `binned` sums."""
    counts, sums, _ = np.split(binned, 3)
    if not sums.sum() > 0:
        return Tabulated(np.empty(0), np.empty(0))
    # Noise in the mean levels lowers the squares. The fit makes that up, and the bins follow it.
    share = found_over_expected(binned, fit_binned(binned, ranges, bandwidth, monotone))

    starts = _bin_starts(counts, _BIN_SIZE * np.sqrt(counts.sum()))
    terms = counts, counts * knot_levels(ranges), sums
    points, means, squares = (np.add.reduceat(each, starts) for each in terms)
    return Tabulated(means / points, squares / points / share)


def _bin_starts(counts: Floats, least: float) -> list[int]:
    """Return the first knots of bins that hold at `least` so many points, or are wide."""
    starts, held = [KNOTS], 0.0
    for knot in reversed(range(KNOTS)):  # from the top, where points are scarce
        held += counts[knot]
        if held >= (min(least, _FEW) if starts[0] - knot >= _WIDE else least):
            starts, held = [knot, *starts], 0.0
    return [0, *starts[1:-1]]
