"""The adaptive estimator, and the intervals around it."""

from statistics import NormalDist

import numpy as np

from xddwf._estimators.batch import Batch, Status
from xddwf._estimators.variance import Curves
from xddwf._estimators.wavelets import filter_bank
from xddwf._kernels.compiler import Floats
from xddwf._kernels.rows import adaptive_rows
from xddwf._kernels.shrinkage import make_workspace
from xddwf._options import Options


def smooth_adaptively(batch: Batch, curves: Curves, options: Options) -> Floats:
    """Replace the series in `batch` by their estimates; return the error variances."""
    errors = np.zeros_like(batch.packed)
    series = batch.packed, batch.lengths, batch.correlations
    wavelet, work = filter_bank(options.wavelet), make_workspace(errors.shape[1])
    adaptive_rows(*series, *curves, wavelet, options.periodic, work, errors)
    return errors


def bounds(batch: Batch, errors: Floats, coverage: float) -> tuple[Floats, Floats]:
    """Return normal intervals around the estimates in `batch`, packed as those are."""
    half_width = -NormalDist().inv_cdf((1 - coverage) / 2) * np.sqrt(errors)
    lower, upper = batch.packed - half_width, batch.packed + half_width
    nonnegative = ~(np.isfinite(batch.values) & (batch.values < 0)).any(axis=1)
    lower[nonnegative] = np.maximum(lower[nonnegative], 0.0)
    unknown = batch.status == Status.TOO_SHORT
    lower[unknown] = upper[unknown] = np.nan
    return lower, upper
