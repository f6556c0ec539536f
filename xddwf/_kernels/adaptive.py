"""The adaptive estimator: three smoothers from one pilot, weighted by the data."""

import numpy as np

from xddwf._kernels.compiler import Floats, inlined, kernel
from xddwf._kernels.curve import Curve, look_up
from xddwf._kernels.filters import Wavelet
from xddwf._kernels.haar import haar_totals
from xddwf._kernels.series import dot, extremes, shifted, total
from xddwf._kernels.shrinkage import Workspace, fisz_pilot, haar_wiener, wavelet_smoothers

# Long filters ring. They may stray from the Haar estimate, which does not, by this
# factor; that keeps them positive, and dark where the data are dark.
_STRAY = 4.0
# Gains that depend on the data fit noise more readily than their sum says.
OPTIMISM = 1.5
# The squared bias at a point, as a share of the series' mean freedom.
_BIAS_SHARE = 0.35


@kernel
def above_floor(curve: Curve, floor: float) -> Curve:
    """Return `curve` for the data less `floor`, and with no variance of exactly zero."""
    table = shifted(curve.table, 1e-14 * curve.table[-1])
    return Curve(curve.low - floor, curve.high - floor, table)


@kernel
def logistic(score: float) -> float:
    """Return the weight that has log-odds `score`."""
    return float(1.0 / (1.0 + np.exp(-score)))


@kernel
def squared_distance(a: Floats, b: Floats) -> float:
    """Return the sum of the squared differences."""
    differences = np.empty(a.size)
    for t in range(a.size):
        differences[t] = a[t] - b[t]
    return dot(differences, differences)


@kernel
def mix(a: Floats, b: Floats, weight: float) -> Floats:
    """Return `a` with the given `weight`, plus `b` with the rest."""
    mixed = np.empty(a.size)
    for t in range(a.size):
        mixed[t] = weight * a[t] + (1.0 - weight) * b[t]
    return mixed


@kernel
def _noise_passed(freedom: Floats, variances: Floats) -> float:
    """Return the summed variance that a smoother lets through, the mean's included."""
    return dot(freedom, variances) + total(variances) / variances.size


@kernel
def _haar_weight(distance: float, haar_noise: float, wiener_noise: float) -> float:
    """Favour the basis that needs fewer coefficients, and the smooth one in a tie."""
    sparsity = np.log(wiener_noise / haar_noise)
    return logistic(13.0 * sparsity + 2.5 * np.log(distance / haar_noise + 1e-3))


@kernel
def _linear_weight(
    x: Floats, wavelet: Floats, wavelet_noise: float, linear: Floats, linear_noise: float
) -> float:
    """Favour the linear smoother as far as Mallows' Cp does."""
    wavelet_risk = squared_distance(x, wavelet) + 2 * OPTIMISM * wavelet_noise
    linear_risk = squared_distance(x, linear) + 2 * linear_noise
    doubt = squared_distance(wavelet, linear) + linear_noise
    return logistic(4.4 * (wavelet_risk - linear_risk) / doubt - 1.0)


@kernel
def keep_total(estimate: Floats, wanted: float, floor: float) -> None:
    """Make `estimate` positive and sum to `wanted`, then put it back on its `floor`."""
    least = 1e-12 * wanted / estimate.size
    for t in range(estimate.size):
        estimate[t] = max(estimate[t], least)
    factor = wanted / total(estimate)
    for t in range(estimate.size):
        estimate[t] = floor + factor * estimate[t]


@kernel
def error_variances(estimate: Floats, freedom: Floats, curve: Curve) -> Floats:
    """Return the noise that the gains let through, plus an allowance for bias."""
    n = estimate.size
    variances = np.empty(n)
    look_up(curve, estimate, variances)
    everywhere = 1.0 / n + _BIAS_SHARE * (total(freedom) + 1.0) / n
    for t in range(n):
        variances[t] *= freedom[t] + everywhere
    return variances


@inlined
def adaptive(
    series: Floats, curve: Curve, scales: Floats, wavelet: Wavelet, periodic: bool, work: Workspace
) -> tuple[Floats, Floats]:
    """Return the estimate, and the variance of its error at each point.

    `scales` holds the variance of a detail of unit noise at each level, finest first.
    """
    n = series.size
    if not curve.table[-1] > 0.0:  # there is no noise
        return shifted(series, 0.0), np.zeros(n)
    floor, _ = extremes(series)
    x, curve = shifted(series, -floor), above_floor(curve, floor)
    totals = haar_totals(x, 0.0, periodic)
    pilot, _ = fisz_pilot(totals, totals, n, curve, scales, periodic)
    variances = np.empty(n)
    look_up(curve, pilot, variances)
    noise = total(variances) / n

    haar, haar_freedom = haar_wiener(totals, pilot, curve, scales, periodic, work)
    wiener, wiener_freedom, linear, linear_freedom = wavelet_smoothers(
        x, pilot, noise, scales, wavelet, periodic, work
    )
    for t in range(n):
        wiener[t] = min(max(wiener[t], haar[t] / _STRAY), haar[t] * _STRAY)
        linear[t] = min(max(linear[t], haar[t] / _STRAY), haar[t] * _STRAY)

    weight = _haar_weight(
        squared_distance(haar, wiener),
        _noise_passed(haar_freedom, variances),
        _noise_passed(wiener_freedom, variances),
    )
    nonlinear, freedom = mix(haar, wiener, weight), mix(haar_freedom, wiener_freedom, weight)
    weight = _linear_weight(
        x, nonlinear, _noise_passed(freedom, variances), linear, (n * linear_freedom + 1) * noise
    )
    # The noisiest points chose the linear smoother, so it counts for less at quiet ones.
    estimate, per_variance = np.empty(n), 0.5 / noise
    for t in range(n):
        share = weight * min(variances[t] * per_variance, 1.0)
        estimate[t] = share * linear[t] + (1.0 - share) * nonlinear[t]
        freedom[t] = share * linear_freedom + (1.0 - share) * freedom[t]
    keep_total(estimate, total(x), floor)
    return estimate, error_variances(shifted(estimate, -floor), freedom, curve)
