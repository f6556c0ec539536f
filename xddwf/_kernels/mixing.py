"""Weighing smoothers against each other, region by region."""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.constants import Constants
from xddwf._kernels.regions import regional_means, stretch
from xddwf._kernels.series import dot, extremes, filled, shifted, total

# Long filters ring. They may stray from the Haar estimate, which does not, by this
# factor; that keeps them positive, and dark where the data are dark.
_STRAY = 4.0


class Estimate(NamedTuple):
    """A smoother's values, and the share of h that it lets through at each point."""

    values: Floats
    freedom: Floats


# A filter whose squared distance from the estimate is many times the noise gets no share at all.
_FAR = 20.0


@kernel
def logistic(score: float) -> float:
    """Return the weight that has log-odds `score`."""
    return float(1.0 / (1.0 + np.exp(-score)))


@kernel
def squared_differences(a: Floats, b: Floats) -> Floats:
    """Return ``(a - b) ** 2``."""
    squares = np.empty(a.size)
    for t in range(a.size):
        squares[t] = (a[t] - b[t]) ** 2
    return squares


@kernel
def _distances(a: Floats, b: Floats, weights: Floats) -> Floats:
    return regional_means(squared_differences(a, b), weights, 1)


@kernel
def _noise_passed(freedom: Floats, variances: Floats, weights: Floats) -> Floats:
    """Return the variance that a smoother lets through in each region, the mean's included."""
    passed, for_mean = np.empty(freedom.size), 1.0 / total(weights)
    for t in range(freedom.size):
        passed[t] = variances[t] * (freedom[t] + for_mean)
    return shifted(regional_means(passed, weights, 1), 1e-300)


@kernel
def _move(estimate: Estimate, toward: Estimate, shares: Floats) -> None:
    for mine, theirs in ((estimate.values, toward.values), (estimate.freedom, toward.freedom)):
        for t in range(shares.size):
            mine[t] += shares[t] * (theirs[t] - mine[t])


@kernel
def keep_near(values: Floats, haar: Floats) -> None:
    """Clip the `values` of a long filter to the neighbourhood of the `haar` estimate."""
    for t in range(values.size):
        values[t] = min(max(values[t], haar[t] * (1 / _STRAY)), haar[t] * _STRAY)


@kernel
def mix_bases(
    wiener: Estimate, haar: Estimate, variances: Floats, weights: Floats, constants: Constants
) -> None:
    """Move `wiener` toward `haar` where that basis needs fewer coefficients."""
    haar_noise = _noise_passed(haar.freedom, variances, weights)
    wiener_noise = _noise_passed(wiener.freedom, variances, weights)
    scores = _distances(haar.values, wiener.values, weights)
    for block in range(scores.size):
        sparsity = np.log(wiener_noise[block] / haar_noise[block])
        distance = np.log(scores[block] / haar_noise[block] + 1e-3)
        score = constants.sparsity_slope * sparsity + constants.distance_slope * distance
        scores[block] = logistic(score)
    shares = np.empty(weights.size)
    stretch(scores, shares)
    _move(wiener, haar, shares)


@kernel
def mix_linear(
    estimate: Estimate,
    linear: Estimate,
    x: Floats,
    variances: Floats,
    weights: Floats,
    constants: Constants,
) -> None:
    """Move `estimate` toward the `linear` one as far as Mallows' Cp favours that."""
    n = x.size
    scarcity, shares = regional_means(weights, filled(n, 1.0), 1), np.empty(n)
    for block in range(scarcity.size):
        scarcity[block] = 1.0 / (scarcity[block] + 1e-100)
    stretch(scarcity, shares)
    for t in range(n):
        linear.freedom[t] *= shares[t]

    noise = _noise_passed(estimate.freedom, variances, weights)
    linear_noise = _noise_passed(linear.freedom, variances, weights)
    misfit = _distances(x, estimate.values, weights)
    linear_misfit = _distances(x, linear.values, weights)
    scores, whole = (
        _distances(estimate.values, linear.values, weights),
        regional_means(variances, weights, 1),
    )
    for block in range(scores.size):
        risk = misfit[block] + 2 * constants.optimism * noise[block]
        lead = risk - linear_misfit[block] - 2 * linear_noise[block]
        doubt = scores[block] + linear_noise[block]
        near = 1 / (1 + (scores[block] / (_FAR * whole[block] + 1e-300)) ** 2)
        scores[block] = near * logistic(constants.risk_slope * lead / doubt - constants.risk_margin)
    typical = np.empty(n)
    stretch(scores, shares)
    stretch(whole, typical)
    for t in range(n):
        shares[t] *= min(constants.linear_share * variances[t] / max(typical[t], 1e-300), 1.0)
    _move(estimate, linear, shares)
    # Where the low-pass filter is as good, the curve has detail that thresholds missed.
    stretch(scores, shares)
    for t in range(n):
        missed = max(constants.rough_error * linear.freedom[t] - estimate.freedom[t], 0.0)
        estimate.freedom[t] += shares[t] * missed


@kernel
def allow_for_bias(freedom: Floats, weights: Floats, share: float) -> None:
    """Turn `freedom` into the variance of the error over h: add the mean's, and a bias."""
    usual, for_mean = np.empty(freedom.size), 1.0 / total(weights)
    stretch(regional_means(freedom, weights, 1), usual)
    for t in range(freedom.size):
        freedom[t] += for_mean + share * (usual[t] + for_mean)


@kernel
def keep_total(estimate: Floats, errors: Floats, x: Floats, weights: Floats) -> None:
    """Lift `estimate` above the least of `x`, and give it the same total.

    The difference goes where the `errors` are, so that a huge peak does not move the rest.
    """
    floor, _ = extremes(x)
    wanted = dot(shifted(x, -floor), weights)
    least = 1e-12 * wanted / total(weights) + 1e-300
    for t in range(estimate.size):
        estimate[t] = max(estimate[t] - floor, least)
    pulls, per_weight = np.empty(x.size), x.size / total(weights)
    for t in range(x.size):  # a light point would have to move far to matter
        pulls[t] = errors[t] * min(weights[t] * per_weight, 1.0)
    per_pull = (wanted - dot(estimate, weights)) / (dot(pulls, weights) + 1e-300)
    for t in range(estimate.size):
        estimate[t] += min(max(per_pull * pulls[t], -estimate[t] / 2), estimate[t])
    factor = wanted / dot(estimate, weights)
    for t in range(estimate.size):
        estimate[t] = floor + factor * estimate[t]
