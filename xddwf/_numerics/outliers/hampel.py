"""A Hampel filter (see Pearson, Neuvo, Astola and Gabbouj, 2016), scaled by a variance function."""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.rows import row_extremes, row_means
from xddwf._numerics.variance.binning import bin_residuals
from xddwf._numerics.variance.fit import fit_binned
from xddwf._numerics.variance.residuals import Residuals
from xddwf._numerics.variance.table import VarianceTables

# A median of five is blind to two bad readings in a row, and follows steps and slopes.
_WIDTH = 5
# In deviations: where a distance is winsorised in fitting the scale, and where it is an outlier's.
_CAP, _LIMIT = 3.5, 8.0
_REFITS = 8
# No mean level counts as quieter than this share of the mean variance, or else a glimmer at
# night would be an outlier.
_QUIETEST = 0.01


def outlying_distances(values: Floats, weights: Floats, lengths: Integers) -> Floats:
    """Return each point's distance from the running median if it is too far, or else zero."""
    medians = values.copy()
    _median_rows(values, lengths, medians)
    ranges, distances = row_extremes(medians, lengths), values - medians
    squares = winsorised = distances**2 * weights / row_means(weights, lengths)
    for _ in range(_REFITS):
        residuals = Residuals(medians, winsorised, np.zeros(len(values)), lengths, ranges)
        fitted = fit_binned(bin_residuals(residuals, ranges), ranges, bandwidth=0.0, monotone=True)
        variances = VarianceTables(ranges, fitted).at(medians, lengths)
        variances = np.maximum(variances, _QUIETEST * row_means(variances, lengths))
        far = squares > _LIMIT**2 * variances
        winsorised = np.where(far, variances, np.minimum(squares, _CAP**2 * variances))
    return np.asarray(distances * far)


@kernel
def _median_rows(rows: Floats, lengths: Integers, medians: Floats) -> None:
    """Fill in the median of the points around each. Their span slides inward at the ends."""
    ordered = np.empty(_WIDTH)
    for i in range(len(rows)):
        for t in range(lengths[i]):
            first = min(max(t - _WIDTH // 2, 0), lengths[i] - _WIDTH)
            for k in range(_WIDTH):
                value, place = rows[i, first + k], k
                while place and ordered[place - 1] > value:
                    ordered[place], place = ordered[place - 1], place - 1
                ordered[place] = value
            medians[i, t] = ordered[_WIDTH // 2]
