"""The mean and the variance of the innovations at each time. Calm and rough spells last."""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes, multiply_add, summed, where
from xddwf._numerics.core.vectors import copy, dot, total
from xddwf._numerics.gaps.autoregression import Autoregressions
from xddwf._numerics.gaps.lattice import Lattice

# Squared innovations count by this factor less with each slot. The usual has this weight.
_DECAY, _PRIOR = 0.75, 0.3


@kernel
def local_innovations(lattice: Lattice, process: Autoregressions, means: Floats) -> Estimate:
    """Return the innovations' mean at each slot, and their variance over the usual one.

    That is a two-sided exponential mean of the squared innovations of the conditional `means`.
    Those within a gap show how far its ends disagree. It is shrunk toward one, by the slope with
    which the others predict an anchor's own square. Skewed innovations, as a flood's, are also
    higher in rough spells than in calm ones. So their mean is a line in their deviation.
    """
    found = Estimate(np.zeros(means.shape), np.ones(means.shape))
    for i in range(len(means)):
        n, count = lattice.lengths[i], lattice.anchor_counts[i]
        innovations = _innovations(means[i, :n], process.filters[i, : process.orders[i] + 1])
        weights, squares, local, deviations = np.empty(n), np.empty(n), np.empty(n), np.empty(n)
        per_weight = count / total(lattice.weights[i, :n])
        for t in lanes(n):
            weights[t] = weight = lattice.weights[i, t] * per_weight
            squares[t] = innovations[t] * innovations[t] * where(weight > 0.0, weight, 1.0)
        if not (count and total(squares) > 0.0):
            continue
        per_square, around = count / total(squares), _sums_around(squares, weights)
        products = spread = 0.0
        for t in lanes(n):
            square, near, weight = squares[t] * per_square, around[0, t] * per_square, around[1, t]
            predicted = where(weights[t] > 0.0, (near + _PRIOR) / (weight + _PRIOR) - 1, 0.0)
            products += predicted * (square - weights[t])
            spread += predicted * predicted * weights[t]
            local[t] = (near + square + _PRIOR) / (weight + weights[t] + _PRIOR)
            deviations[t] = np.sqrt(local[t])
        slope = min(max(summed(products) / (summed(spread) + 1), 0.0), 1.0)
        usual, middle = dot(local, weights) / count, dot(deviations, weights) / count
        products = 0.0
        for t in lanes(n):
            products += weights[t] * (deviations[t] - middle) * innovations[t]
        rise = summed(products) / (count * (usual - middle * middle) + 1)
        for t in lanes(n):
            seen = around[1, t] / (around[1, t] + _PRIOR)  # which fades deep in a gap
            found.values[i, t] = rise * (deviations[t] - middle) * seen
            found.variances[i, t] = (1 + slope * (local[t] - 1)) / (1 + slope * (usual - 1))
    return found


@part
def _innovations(x: Floats, taps: Floats) -> Floats:
    """Return `x` through a filter. Before its start, it is taken to stay as it began."""
    padded, innovations = np.empty(taps.size + x.size), np.empty(x.size)
    for t in lanes(taps.size if x.size else 0):
        padded[t] = x[0]
    copy(x, padded[taps.size :])
    for t in lanes(x.size):
        innovation = 0.0
        for lag in range(taps.size):
            innovation = multiply_add(taps[lag], padded[t + (taps.size - lag)], innovation)
        innovations[t] = innovation
    return innovations


@part
def _sums_around(squares: Floats, weights: Floats) -> Floats:
    """Return the fading sums of both over the slots around each, without its own."""
    sums, near, weight = np.empty((2, squares.size)), 0.0, 0.0
    for t in range(squares.size):
        sums[0, t], sums[1, t] = near, weight
        near, weight = _DECAY * (near + squares[t]), _DECAY * (weight + weights[t])
    near = weight = 0.0
    for t in range(squares.size - 1, -1, -1):
        sums[0, t], sums[1, t] = sums[0, t] + near, sums[1, t] + weight
        near, weight = _DECAY * (near + squares[t]), _DECAY * (weight + weights[t])
    return sums
