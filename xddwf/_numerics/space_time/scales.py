"""The scale of each cell in a window: the factor by which its curve differs from the others'."""

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.estimates import gain
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.core.vectors import dot

# A scale's logarithm is halved if its cell's total rests on so many events. Showers that hit cells
# by chance make no scales.
_EVENTS = 10


@part
def window_means(ratios: Floats, exposures: Floats) -> Floats:
    """Return the mean of all cells' `ratios` at each time."""
    means = np.empty(ratios.shape[1])
    for t in lanes(means.size):
        amount = weight = 0.0
        for i in range(len(ratios)):
            amount, weight = amount + exposures[i, t] * ratios[i, t], weight + exposures[i, t]
        means[t] = amount / weight
    return means


@kernel
def cell_scales(
    ratios: Floats, exposures: Floats, basis: Floats, rings: Integers, midpoint: float
) -> Floats:
    """Return the scales of some nonnegative `ratios`, one cell to a row.

    Dividing by a scale that is only noise would put that noise into the estimate. So their
    logarithms are shrunk, in the `rings` of the graph's `basis`, as far as chance explains them.
    """
    (count, length), means = ratios.shape, window_means(ratios, exposures)
    logarithms, variances = np.empty(count), np.empty(count)
    for i in range(count):
        amount, squares = dot(exposures[i], ratios[i]) + 1e-300, 0.0
        scale = max(amount / (dot(exposures[i], means) + 1e-300), 1e-6)
        for t in lanes(length):
            excess = exposures[i, t] * (ratios[i, t] - scale * means[t])
            misfit = min(abs(excess) * (1 / amount), 1.0)
            squares += misfit * misfit
        logarithms[i] = np.log(scale) * (1 - gain(summed(squares) * _EVENTS))
        variances[i] = min(summed(squares), 1.0)

    coefficients, (found, by_chance, shrunk) = np.empty(count), np.zeros((3, count))
    for k in range(count):
        coefficients[k], squares = dot(basis[k], logarithms), 0.0
        for cells in lanes(count):
            squares += basis[k, cells] * basis[k, cells] * variances[cells]
        found[rings[k]] += coefficients[k] ** 2
        by_chance[rings[k]] += summed(squares) + 1e-30
    for k in range(count):
        kept = coefficients[k] * gain(found[rings[k]] / (midpoint * by_chance[rings[k]]))
        for i in range(count):
            shrunk[i] += kept * basis[k, i]
    return np.asarray(np.exp(shrunk))
