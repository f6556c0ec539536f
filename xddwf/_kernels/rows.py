"""The kernels, run over the rows of a batch without returning to Python.

Row i holds a series in its first ``lengths[i]`` places. Rows of length zero are skipped.
`ranges` and `tables` hold a `Curve` for each row.
"""

import numpy as np

from xddwf._kernels.adaptive import adaptive
from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.correlation import detail_variances, lag_one_correlation, residual_share
from xddwf._kernels.curve import Curve
from xddwf._kernels.filters import Wavelet
from xddwf._kernels.paper import haar_fisz, nadaraya_watson
from xddwf._kernels.series import copy, extremes
from xddwf._kernels.shrinkage import Workspace
from xddwf._kernels.variance import (
    discount_steps,
    fit_variance,
    noise_share,
    pilot_residuals,
    tally,
)


@kernel
def correlation_rows(rows: Floats, lengths: Integers, correlations: Floats) -> None:
    """Fill in the lag-one correlation of each row's noise."""
    for i in range(len(rows)):
        if lengths[i]:
            correlations[i] = lag_one_correlation(rows[i, : lengths[i]])


@kernel
def range_rows(rows: Floats, lengths: Integers, span: int, ranges: Floats) -> None:
    """Fill in the lowest and the highest mean level that each row's pilot visits."""
    for i in range(len(rows)):
        if lengths[i]:
            pilot, _ = pilot_residuals(rows[i, : lengths[i]], span)
            ranges[i, 0], ranges[i, 1] = extremes(pilot)


@kernel
def tally_rows(
    rows: Floats,
    lengths: Integers,
    span: int,
    correlations: Floats,
    ranges: Floats,
    tallies: Floats,
) -> None:
    """Tally each row's squared residuals on the knots of its range, or of its own if NaN."""
    for i in range(len(rows)):
        if lengths[i]:
            x = rows[i, : lengths[i]]
            pilot, squares = pilot_residuals(x, span)
            if np.isnan(ranges[i, 0]):
                ranges[i, 0], ranges[i, 1] = extremes(pilot)
            discount_steps(x, span, squares)
            factor = noise_share(x) / residual_share(correlations[i], span)
            tally(pilot, squares, factor, ranges[i, 0], ranges[i, 1], tallies[i])


@kernel
def fit_rows(tallies: Floats, ranges: Floats, span: int, bandwidth: float, tables: Floats) -> None:
    """Fit a variance function to each row's tallies."""
    for i in range(len(tallies)):
        fit_variance(tallies[i], ranges[i, 1] - ranges[i, 0], span, bandwidth, tables[i])


@kernel
def paper_rows(
    rows: Floats,
    lengths: Integers,
    span: int,
    bandwidth: float,
    skip_levels: int,
    soft: bool,
    periodic: bool,
) -> None:
    """Replace each row by the paper's estimate of section 7."""
    for i in range(len(rows)):
        if lengths[i]:
            x = rows[i, : lengths[i]]
            haar_fisz(x, nadaraya_watson(x, span, bandwidth), skip_levels, soft, periodic)


@kernel
def adaptive_rows(
    rows: Floats,
    lengths: Integers,
    correlations: Floats,
    ranges: Floats,
    tables: Floats,
    wavelet: Wavelet,
    periodic: bool,
    work: Workspace,
    errors: Floats,
) -> None:
    """Replace each row by its adaptive estimate, and fill in its error variances."""
    for i in range(len(rows)):
        if lengths[i]:
            x, curve = rows[i, : lengths[i]], Curve(ranges[i, 0], ranges[i, 1], tables[i])
            scales = detail_variances(correlations[i], x.size)
            estimate, variances = adaptive(x, curve, scales, wavelet, periodic, work)
            copy(estimate, x)
            copy(variances, errors[i, : x.size])
