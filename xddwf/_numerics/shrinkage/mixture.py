"""Model averaging: weighing estimates against each other, region by region."""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.estimates import Estimate, logistic
from xddwf._numerics.core.lanes import Lanes, lanes
from xddwf._numerics.core.vectors import total
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.regions import REGION, interpolate_segments, regional_means

# The squared distance from the Haar estimate, over that one's square, at which a move is halved.
# Below four, no move reaches zero.
_REACH = 2.0


@kernel
def mix_rows(
    series: Series, h: Floats, haar: Estimate, low: Estimate, constants: Constants, out: Estimate
) -> None:
    """Turn `out`, which is the smooth wavelet's estimate, into the average of all three.

    The low-pass filter counts mainly at the noisiest points, which chose its cut-off. Where it is
    as good as thresholds, the curve has detail that they missed, which raises the error variance.
    """
    series, h, haar, low, out = borrowed((series, h, haar, low, out))
    shares, squares, usual_h = np.empty(h.shape[1]), np.empty(h.shape[1]), np.empty(h.shape[1])
    for i in range(len(h)):
        n, weights = series.lengths[i], series.weights[i, : series.lengths[i]]
        if not n:
            continue
        sparse, filtered, own = _row(haar, i), _row(low, i), _row(out, i)
        for t in lanes(n):
            own.values[t] = value = held_near(sparse.values[t], own.values[t])
            squares[t] = (value - sparse.values[t]) * (value - sparse.values[t])
        by_sparsity = _sparsity_shares(own, sparse, squares, weights, constants)
        interpolate_segments(by_sparsity, 0, n, shares)
        for t in lanes(n):
            filtered.values[t] = held_near(sparse.values[t], filtered.values[t])
            own.values[t] += shares[t] * (sparse.values[t] - own.values[t])
            own.variances[t] += shares[t] * (sparse.variances[t] - own.variances[t])

        by_cp = _cp_shares(series.values[i], weights, own, filtered, 1.0, constants)
        interpolate_segments(by_cp, 0, n, shares)
        interpolate_segments(_means(h[i], weights), 0, n, usual_h)
        mean_leverage = 1 / total(weights)
        for t in lanes(n):
            share = shares[t] * min(constants.low_pass_share * h[i, t] / usual_h[t], 1.0)
            own.values[t] += share * (filtered.values[t] - own.values[t])
            variance = own.variances[t] + share * (filtered.variances[t] - own.variances[t])
            of_mean = h[i, t] * mean_leverage
            rough = of_mean + constants.rough_error * (filtered.variances[t] - of_mean)
            own.variances[t] = variance + shares[t] * max(rough - variance, 0.0)


@kernel
def cp_share_rows(
    series: Series, first: Estimate, second: Estimate, constants: Constants
) -> Floats:
    """Return the share of the `second` estimate at each slot, if both have gains from the data."""
    shares = np.zeros(series.values.shape)
    for i in range(len(shares)):
        n = series.lengths[i]
        if n:
            rivals = _row(first, i), _row(second, i)
            weights, optimism = series.weights[i, :n], constants.optimism
            by_cp = _cp_shares(series.values[i], weights, *rivals, optimism, constants)
            interpolate_segments(by_cp, 0, n, shares[i])
    return shares


@part
def held_near(haar: Lanes, other: Lanes) -> Lanes:
    """Return the `other` estimate, but the nonnegative `haar` where they differ by much of that.

    Long filters ring, and carry errors from high stretches into low ones. The Haar estimate does
    neither. The move is a redescending function of the distance, Cauchy's, and so the result is
    positive wherever `haar` is. From Python it takes arrays.
    """
    distance, allowed = other - haar, _REACH * haar * haar
    return haar + distance * (allowed / (allowed + distance * distance + 1e-300))


@part
def _cp_shares(
    x: Floats, w: Floats, first: Estimate, second: Estimate, optimism: float, constants: Constants
) -> Floats:
    """Return the share of the `second` in each segment, by its lead in Mallows' Cp.

    It fits noise `optimism` times as readily as its variances say. See Hansen (2007).
    """
    leads, spreads = np.empty(w.size), np.empty(w.size)
    for t in lanes(w.size):
        miss, second_miss = x[t] - first.values[t], x[t] - second.values[t]
        noise, second_noise = first.variances[t], second.variances[t]
        risk = miss * miss + 2 * constants.optimism * noise
        leads[t] = risk - (second_miss * second_miss + 2 * optimism * second_noise)
        spreads[t] = (miss - second_miss) * (miss - second_miss) + second_noise
    shares, spreads = _means(leads, w), _means(spreads, w)
    for k in lanes(shares.size):
        score = shares[k] / (spreads[k] + 1e-300)
        shares[k] = min(max(constants.tie_share + constants.risk_slope * score, 0.0), 1.0)
    return shares


@inlined
def _sparsity_shares(
    smooth: Estimate, haar: Estimate, squares: Floats, weights: Floats, constants: Constants
) -> Floats:
    """Return the share of `haar` in each segment: more, if it needs fewer coefficients.

    The `squares` are those of the distance between the two.
    """
    noise, haar_noise = _means(smooth.variances, weights), _means(haar.variances, weights)
    shares = _means(squares, weights)
    for k in range(shares.size):
        sparsity = np.log((noise[k] + 1e-300) / (haar_noise[k] + 1e-300))
        distance = np.log(shares[k] / (haar_noise[k] + 1e-300) + 1e-3)
        log_odds = constants.sparsity_slope * sparsity + constants.distance_slope * distance
        shares[k] = logistic(log_odds)
    return shares


@part
def _row(estimate: Estimate, row: int) -> Estimate:
    return Estimate(estimate.values[row], estimate.variances[row])


@part
def _means(values: Floats, weights: Floats) -> Floats:
    return regional_means(values, weights, (0, weights.size), weights.size, REGION)
