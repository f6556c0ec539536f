"""How far a series follows a common curve.

With the loading a, its mean is a local mean times 1 + a d, where d is the common curve's swing
about its mean. The loading is chosen by leave-one-out prediction, so a common curve that adds
nothing to what a local mean sees gets none.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, Singles
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import Lanes, lanes, lines, precise, summed, where
from xddwf._numerics.core.local_mean import local_mean, moving_sums
from xddwf._numerics.core.vectors import copy, extremes

# The local mean's first width in points, and the factor from each width to the next. It
# widens until so many steps have gained nothing.
_NARROWEST, _WIDER, _PATIENCE = 7, 3, 2
# A step gets at most this many times nearer to the largest loading, where the loss is steep.
_APPROACH = 4
# No prediction falls below this share of the mean.
_LEAST = 1e-3
# A loading other than zero or one must gain this many times what a parameter gains by chance.
_EVIDENCE = 8.0
# Any loading must gain this many such parameters for each width of the series. A local mean errs at
# every jump, so it overrates a common curve that happens to meet a few of them. Skewed noise hides
# jumps from wavelets too, so there Akaike's two will do.
_WORTHWHILE, _AKAIKE = 0.4, 2.0


class LeftOut(NamedTuple):
    """A series `x` of these `weights`, the common `swings`, and the local means of both.

    The loss is the deviance of gamma noise if the series is `skewed`, or else of Poisson's. Points
    of no weight make the `n` up to `lines`.
    """

    x: Singles
    weights: Singles
    swings: Singles
    means: Singles
    mean_swings: Singles
    skewed: bool
    n: int


@kernel
def loading_rows(
    rows: Floats, weights: Floats, swings: Floats, lengths: Integers, skewed: Array, most: Floats
) -> Floats:
    """Return the loading of each of some nonnegative `rows` of mean one, up to its `most`."""
    loadings = np.zeros(len(rows))
    for i in range(len(rows)):
        n = lengths[i]
        low, high = extremes(swings[i, :n]) if n else (0.0, 0.0)
        if low == high:
            continue
        x, w, d = rows[i, :n], weights[i, :n], swings[i, :n]
        best, helped, alone, needed, width = 0.0, np.inf, np.inf, 0.0, _NARROWEST
        positive, fitted, last_gain = 0.0, min(most[i], 1.0) / 2, width
        for t in lanes(n):
            positive += x[t] > 0.0
        room = np.zeros((5, n + -n % LANES), np.float32)
        left_out = LeftOut(room[0], room[1], room[2], room[3], room[4], skewed[i], n)
        for k, values in enumerate((x, w, d)):
            copy(values, room[k, :n])
        while width < _WIDER * n and width <= _WIDER**_PATIENCE * last_gain:
            weight_sums = moving_sums(w, None, width, 0.0)
            copy(local_mean(x, w, weight_sums, width, 0.0, True), left_out.means[:n])
            copy(local_mean(d, w, weight_sums, width, 0.0, True), left_out.mean_swings[:n])
            fitted = _best_loading(left_out, min(fitted, most[i] * (1 - 1 / _APPROACH)), most[i])
            loss, chance = _loss(left_out, 0.0)
            if loss < alone:
                alone, last_gain = loss, width
                needed = chance * (_AKAIKE if skewed[i] else _WORTHWHILE * summed(positive) / width)
            for loading, penalty in ((min(most[i], 1.0), 0.0), (fitted, _EVIDENCE)):
                loss, chance = _loss(left_out, loading)
                if loss + penalty * chance < helped:
                    best, helped, last_gain = loading, loss + penalty * chance, width
            width *= _WIDER
        loadings[i] = best if alone - helped > needed else 0.0
    return loadings


@part
def _loss(left_out: LeftOut, loading: float) -> tuple[float, float]:
    """Return the loss, and what one parameter would gain by chance."""
    x, weights, swings, means, mean_swings, skewed, n = left_out
    loss = squares = expected = 0.0
    for t in lines(n):
        mean = means[t] * (1 + loading * swings[t]) / (1 + loading * mean_swings[t]) + _LEAST
        logarithm, error = _logarithm(mean), x[t] - mean
        deviance = x[t] / mean + logarithm if skewed else mean - x[t] * logarithm
        loss += precise(weights[t] * deviance)
        squares += precise(weights[t] * error * error)
        expected += precise(where(weights[t] > 0.0, mean * where(skewed, mean, 1.0), 0.0))
    return summed(loss), summed(squares) / summed(expected) / 2


@inlined
def _logarithm(x: Lanes) -> Lanes:
    """Return log x to about five places, from the series of artanh at its 32nd root."""
    root = np.sqrt(np.sqrt(np.sqrt(np.sqrt(np.sqrt(x)))))
    z = (root - 1) / (root + 1)
    return 64 * z * (1 + z * z * (1 / 3 + z * z * (1 / 5 + z * z * (1 / 7))))


@part
def _best_loading(left_out: LeftOut, loading: float, most: float) -> float:
    """Return the loading of least loss, by Fisher's scoring from a first `loading`."""
    x, weights, swings, means, mean_swings, skewed, n = left_out
    for _ in range(6):
        score = information = 0.0
        for t in lines(n):
            per_factor, factor = 1.0 / (1 + loading * mean_swings[t]), 1 + loading * swings[t]
            mean = means[t] * per_factor * factor + _LEAST
            slope = means[t] * per_factor * (swings[t] - factor * mean_swings[t] * per_factor)
            weight = weights[t] * slope / (mean * where(skewed, mean, 1.0))
            score += precise(weight * (x[t] - mean))
            information += precise(weight * slope)
        wanted = loading + summed(score) / (summed(information) + 1e-300)
        before, loading = loading, min(max(wanted, 0.0), most - (most - loading) / _APPROACH)
        if abs(loading - before) < 0.01:  # it has settled
            break
    return loading
