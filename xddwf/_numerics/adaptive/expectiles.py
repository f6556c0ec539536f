"""Expectiles (Newey and Powell, 1987), as the means of pseudo-observations.

Those are a step of Newton's method: an estimate plus each residual times its asymmetric weight,
over the mean of such weights. Their noise is what moves the expectile, so h and the interval hold.

Wavelets keep whatever stands out from the noise, and so would keep a deep cloud. So on the side of
the lesser weight, brief excursions are closed in the estimate, and far residuals are winsorised.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed, where

# An excursion is brief if it has fewer points than this.
_WIDTH = 4
# Residuals are winsorised at so many deviations, over the distance of the expectile from a half.
_REACH = 2.2


@kernel
def closed_rows(rows: Floats, lengths: Integers, side: float) -> Floats:
    """Return the morphological closing of some `rows`, or their opening if the `side` is -1."""
    closed = rows.copy()
    for i in range(len(rows)):
        highest = np.full(lengths[i] + _WIDTH - 1, np.inf)  # of the run that ends at each point
        for t in lanes(_WIDTH - 1, lengths[i]):
            high = -np.inf
            for back in range(_WIDTH):
                high = max(high, side * rows[i, t - back])
            highest[t] = high
        for t in lanes(lengths[i]):
            low = np.inf
            for on in range(_WIDTH):
                low = min(low, highest[t + on])
            closed[i, t] = side * low
    return closed


@kernel
def pseudo_rows(
    rows: Floats, weights: Floats, lengths: Integers, means: Floats, h: Floats, expectile: float
) -> Floats:
    """Return the pseudo-observations of some `rows`, given an estimate of `means` with this `h`.

    That is first shifted by the multiple of the noise's deviation which makes it the `expectile` on
    the whole. Where it equals the readings, as at night, it stays.
    """
    pseudo, deviations = rows.copy(), np.empty(rows.shape[1])
    side, reach = np.sign(expectile - 0.5), _REACH / abs(expectile - 0.5)
    for i in range(len(rows)):
        n, shift, mean_weight = lengths[i], 0.0, 1.0
        for t in lanes(n):
            deviations[t] = where(rows[i, t] == means[i, t], 0.0, np.sqrt(h[i, t]) + 1e-100)
        for _ in range(4):  # Newton's steps toward the shift
            pulls = slopes = tilted = plain = 0.0
            for t in lanes(n):
                residual = rows[i, t] - means[i, t] - shift * deviations[t]
                residual = side * max(side * residual, -reach * deviations[t])
                given = where(deviations[t] > 0.0, weights[i, t], 0.0)
                weight = given * where(residual > 0.0, expectile, 1 - expectile)
                pulls, slopes = pulls + weight * residual, slopes + weight * deviations[t]
                tilted, plain = tilted + weight, plain + given
            shift += summed(pulls) / (summed(slopes) + 1e-300)
            mean_weight = (summed(tilted) + 1e-300) / (summed(plain) + 1e-300)
        for t in lanes(n):
            start = means[i, t] + shift * deviations[t]
            residual = side * max(side * (rows[i, t] - start), -reach * deviations[t])
            weight = where(residual > 0.0, expectile, 1 - expectile) / mean_weight
            pseudo[i, t] = start + weight * residual
    return pseudo
