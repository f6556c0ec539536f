"""Serially correlated noise, modelled as a first-order autoregression with the coefficient r."""

from typing import Any

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import Lanes, lanes, summed
from xddwf._numerics.core.vectors import order_statistic

#: Beyond this, noise cannot be told from a smooth signal.
LARGEST_CORRELATION = 0.95
# Second differences are compared in stretches of so many points.
_STRETCH = 32
# The deviation of one stretch's comparison under independent noise.
_DEVIATION = 0.45
_LEAST_WHITE_SHARE = 0.1
# Their logarithms are winsorised this far from their mean.
_CLIP = 0.3
# The lag doubles while the correlation at it is at least this.
_FADED = 0.2


def lag_one_correlations(rows: Floats, weights: Floats, lengths: Integers) -> Floats:
    """Estimate each row's r, which is taken to be nonnegative.

    Second differences at lag k have a variance of 2 (1 - r^k) (3 - r^k). The lag is
    doubled for as long as the noise is still clearly correlated at that distance.
    """
    correlations, open_rows = np.zeros(len(rows)), lengths > 0
    if not open_rows.any():
        return correlations
    r = np.linspace(0, LARGEST_CORRELATION, 1000)
    for lag in (2, 4, 8, 16):
        open_rows &= 4 * lag <= lengths
        if open_rows.any():
            found = _growth_rows(rows, weights, lengths * open_rows, lag)[open_rows]
            expected = (1 - r**lag) * (3 - r**lag) / ((1 - r) * (3 - r))
            correlations[open_rows] = np.interp(found, expected, r)
            open_rows &= correlations**lag >= _FADED
    return correlations


def white_shares(rows: Floats, weights: Floats, lengths: Integers) -> Floats:
    """Return how much of each row's second differences is white noise, and not a rough signal.

    Those of noise are as large at lag two as at lag one, and a random walk's are twice as
    large. Only an excess that chance does not explain counts.
    """
    if not lengths.any():
        return np.ones(len(rows))
    chance = 2 * _DEVIATION / np.sqrt(np.maximum(lengths / _STRETCH, 1))
    excess = _growth_rows(rows, weights, lengths, 2) - 1 - chance
    return np.asarray(np.clip(1 - excess, _LEAST_WHITE_SHARE, 1.0))


def detail_variances(correlations: Floats | float, levels: int) -> Floats:
    """Return the variance of a detail of unit noise at each level, finest first, on a last axis."""
    r, widths = np.asarray(correlations)[..., None], 2.0 ** np.arange(1, levels + 1)
    return np.asarray((4 * sum_variance(r, widths / 2) - sum_variance(r, widths)) / widths**2)


def residual_shares(r: Floats, span: int) -> Floats:
    """Return the variance of a residual from `span` points each way, over that if r were zero."""
    width, with_all = 2 * span + 1, 1 + 2 * r * (1 - r**span) / (1 - r)
    variances = 1 - 2 * with_all / width + sum_variance(r, width) / width**2
    return np.where(r == 0, 1.0, variances * width / (width - 1))


def sum_variance(r: Any, width: Any) -> Floats:
    """Return the variance of the sum of `width` points of unit variance."""
    return np.asarray(width * (1 + r) / (1 - r) - 2 * r * (1 - r**width) / (1 - r) ** 2)


@kernel
def _growth_rows(rows: Floats, weights: Floats, lengths: Integers, lag: int) -> Floats:
    """Return the squared second differences at `lag` over those at lag one, in a usual stretch.

    The comparison is free of the noise's local size, and winsorising frees it of sparse features.
    A last stretch counts as far as it is complete, so that one more point changes little.
    """
    growths, inverses = np.ones(len(rows)), np.empty(rows.shape[1])
    for i in range(len(rows)):
        x, stop = rows[i], lengths[i] - lag
        for t in lanes(lengths[i]):
            inverses[t] = 1 / weights[i, t]
        found, count, last_share = np.empty(lengths[i] // _STRETCH + 1), 0, 1.0
        for first in range(lag, stop, _STRETCH):
            adjacent = apart = 0.0
            for t in lanes(first, min(first + _STRETCH, stop)):
                adjacent += _squared_differences(x, inverses, t, 1)
                apart += _squared_differences(x, inverses, t, lag)
            if summed(adjacent) > 0.0:
                found[count] = summed(apart) / summed(adjacent) + 1e-9
                count, last_share = count + 1, min((stop - first) / _STRETCH, 1.0)
        if count:
            growths[i] = _huber_mean(found[:count], last_share)
    return growths


@inlined
def _huber_mean(values: Floats, last_share: float) -> float:
    """Return Huber's mean on a log scale, in which the last of the `values` has only some share."""
    centre = np.log(order_statistic(values, (values.size - 1) // 2))
    for k in range(values.size):
        values[k] = np.log(values[k])
    for _ in range(8):  # steps from the median
        pulls = pull = 0.0
        for value in values:
            pull = min(max(value - centre, -_CLIP), _CLIP)
            pulls += pull
        centre += (pulls - (1 - last_share) * pull) / (values.size - 1 + last_share)
    return float(np.exp(centre))


@inlined
def _squared_differences(x: Floats, inverses: Floats, t: Lanes, lag: int) -> Lanes:
    """Return the squared second differences at `lag`, standardised by the weights' `inverses`."""
    difference = x[t - lag] - 2.0 * x[t] + x[t + lag]
    variance = inverses[t - lag] + 4 * inverses[t] + inverses[t + lag]
    return difference * difference / (variance + 1e-300)
