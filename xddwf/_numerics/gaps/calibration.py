"""The errors of a series' predictions, as its own anchors show them when they are hidden.

For each depth of 1, 2, 4 and so on, an anchor is predicted as if it lay so many slots from both
ends of a gap. The quantiles of those errors give the bands their width and their skew. The fewer
there are, the more the normal law of the autoregression counts.
"""

from statistics import NormalDist
from typing import Any

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import lanes, numbered, summed, where
from xddwf._numerics.gaps.autoregression import Autoregressions
from xddwf._numerics.gaps.interpolation import factorised, precision_rows, solve_band
from xddwf._numerics.gaps.lattice import Lattice

#: At most so many points of a series are hidden in turn.
TRIALS = 512
# A depth is tried if the series has so many anchors for each of its slots.
_ANCHORS_PER_SLOT = 8
# The normal law counts as so many independent errors.
_PRIOR = 10.0
# At most this share of an error's size is taken to follow the size of the noise.
_MOST_SHARE = 0.9
# Quantiles are kept at these normal scores, and go on in proportion beyond them.
_SCORES = np.linspace(-3, 3, 25)
_CHANCES = np.array([NormalDist().cdf(score) for score in _SCORES])
_MASSES = np.gradient(_CHANCES) / np.gradient(_CHANCES).sum()


def trial_points(counts: Integers, most: int) -> Integers:
    """Return at `most` so many points of each row, and then -1. They keep step with no cycle."""
    trials, counts = np.arange(min(most, TRIALS)), counts[:, None]
    spread = ((trials + trials * 0.6180339887 % 1) * counts / TRIALS).astype(np.int64)
    return np.where(counts > TRIALS, spread, np.where(trials < counts, trials, -1))


def deepest(lattice: Lattice) -> Integers:
    """Return the power of two of the greatest depth that can be tried in each row."""
    anchors = lattice.anchor_counts
    return np.asarray(np.log2(np.maximum(anchors / _ANCHORS_PER_SLOT, 1)), np.int64)


def hidden_errors(
    lattice: Lattice, process: Autoregressions, trials: Integers, depths: Integers
) -> tuple[Floats, Floats]:
    """Return the errors at the slots `trials` by row and depth, and the deviations of the process.

    Each row has so many `depths`. An error is NaN where real gaps lie too near.
    """
    errors = np.full((len(trials), depths.max(), trials.shape[1]), np.nan)
    variances = _hidden_rows(lattice, process, trials, depths, errors)
    return errors, np.sqrt(variances * process.variances[:, None])


@kernel
def _hidden_rows(
    lattice: Lattice, process: Autoregressions, trials: Integers, depths: Integers, errors: Floats
) -> Floats:
    variances = np.zeros(errors.shape[:2])
    for i in range(len(trials)):
        precisions, order, n = precision_rows(process, i), process.orders[i], lattice.lengths[i]
        padded = np.empty(n + 2 * order)  # the series stays as it began and as it ended
        for t in range(padded.size * (n > 0)):
            padded[t] = lattice.values[i, min(max(t - order, 0), n - 1)]
        for power in range(depths[i]):
            depth = 1 << power
            weights, variances[i, power] = _kriging_weights(precisions, depth)
            for k in range(trials.shape[1]):
                slot = trials[i, k]
                if not (depth <= slot < n - depth and lattice.weights[i, slot]):
                    continue
                left, right = lattice.before[i, slot - depth], lattice.after[i, slot + depth]
                if slot - left >= 2 * depth or right - slot >= 2 * depth:
                    continue
                first, last, sums = slot - depth - order + 1, slot + depth, 0.0
                at_left, at_right = lattice.values[i, int(left)], lattice.values[i, int(right)]
                for t in lanes(order):  # what lies between was drawn from the hidden
                    earlier = where(
                        numbered(t + first) > left, at_left, padded[t + (first + order)]
                    )
                    later = where(numbered(t + last) < right, at_right, padded[t + (last + order)])
                    sums += weights[0, t] * earlier + weights[1, t] * later
                errors[i, power, k] = lattice.values[i, slot] - summed(sums)
    return variances


@inlined
def _kriging_weights(precisions: Floats, depth: int) -> tuple[Floats, float]:
    """Return the weights on both sides of a gap for its middle, and its variance."""
    order, size = precisions.shape[1] - 1, 2 * depth - 1
    column, weights = np.zeros(size), np.zeros((2, order))
    column[depth - 1] = 1.0
    solve_band(factorised(precisions, np.arange(order, order + size), size + 2 * order), column)
    for lag in range(order):
        for k in range(min(size, order - lag)):
            weights[1, lag] -= column[k] * precisions[0, order, order + 1 + lag + k]
        weights[0, order - 1 - lag] = weights[1, lag]
    return weights, column[depth - 1]


class Calibration:
    """The law of standardised `errors`, by row and depth, which is an array's first two axes.

    Errors are often larger where the noise is. So their size is taken as a line in the `noise`,
    which is its deviation at the prediction. Of each row's `anchors`, few are hidden independently.
    """

    def __init__(self, errors: Floats, noise: Floats, anchors: Integers) -> None:
        found = np.isfinite(errors)
        counts = found.sum(axis=-1, keepdims=True)

        errors_found, noise = np.where(found, errors, 0.0), np.where(found, noise, 0.0)

        def mean(values: Floats) -> Floats:
            return np.asarray(values.sum(axis=-1, keepdims=True) / np.maximum(counts, 1))

        depths = 2.0 ** np.arange(errors.shape[1])[:, None]
        independent = np.minimum(counts, anchors[:, None, None] / depths)
        trust = independent / (independent + _PRIOR)

        self.depths: int = errors.shape[1]
        self._usual = mean(noise) + 1e-300
        excess, sizes = (noise / self._usual - 1) * found, np.abs(errors_found)
        slopes = mean(excess * sizes) / ((mean(excess**2) + 1e-3) * mean(sizes) + 1e-300)
        self._shares = trust * np.clip(slopes, 0.0, _MOST_SHARE)

        ordered = np.sort(errors / (1 + self._shares * excess))
        ranks = np.clip(_CHANCES * (counts + 1) - 1, 0, np.maximum(counts - 1, 0))
        below, above = (
            np.take_along_axis(ordered, r(ranks).astype(int), -1) for r in (np.floor, np.ceil)
        )
        empirical = below + ranks % 1 * (above - below)
        self._quantiles = _SCORES + trust * np.nan_to_num(empirical - _SCORES)

    def quantiles(self, laws: Integers, noise: Floats, scores: Any) -> Floats:
        """Return the errors at normal `scores`. `laws` counts each row's depths in turn."""
        inner = np.clip(scores, _SCORES[0], _SCORES[-1])
        places = (inner - _SCORES[0]) / (_SCORES[1] - _SCORES[0])
        knots = np.minimum(places, _SCORES.size - 2).astype(np.int64)
        below, above = (self._quantiles.take(laws * _SCORES.size + knots + k) for k in (0, 1))
        outward = np.maximum(np.abs(scores) / _SCORES[-1], 1.0)
        errors = (below + (places - knots) * (above - below)) * outward
        return np.asarray(errors * self._sizes(laws, noise))

    def deviations(self, laws: Integers, noise: Floats) -> Floats:
        """Return the root mean square of those errors."""
        spreads = np.sqrt((self._quantiles**2 * _MASSES).sum(axis=-1))
        return np.asarray(spreads.take(laws) * self._sizes(laws, noise))

    def _sizes(self, laws: Integers, noise: Floats) -> Floats:
        shares, usual = self._shares.take(laws), self._usual.take(laws)
        return np.asarray(1 + shares * (np.where(shares > 0, noise, 0.0) / usual - 1))
