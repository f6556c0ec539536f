"""The scale on which anomalies are about standard normal. On it they are called scores.

It is a broken line through their smoothed quantiles, as in the Gaussian anamorphosis of
geostatistics. Noise that grows with the level is about even on it.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.lanes import lanes, lines, multiply_add, pair_at, summed, where
from xddwf._numerics.core.rows import matrix_product, row_counts
from xddwf._numerics.core.vectors import rank_among
from xddwf._numerics.gaps.autoregression import FEWEST

# So many quantiles are taken, at even steps up to this score. Two more knots lie so far beyond,
# which makes up three `lines`.
_KNOTS, _TOP, _FAR = 22, 3.2, 1e4
# The slopes between them are smoothed by a bell whose deviation is 1.3 knots.
_BELL = np.exp(-0.5 * (np.subtract.outer(range(1, _KNOTS), range(1, _KNOTS)) / 1.3) ** 2)
_BELL /= _BELL.sum(axis=0)
# A slope is steep from so many mean absolute deviations on. None is under this share of that.
_STEEP, _LEAST_SLOPE = 3.0, 0.002
# Beside readings that pile up at a limit, the line drops to that within so much of a score.
_CLIFF = 0.02
# A line is straight for the `FEWEST` anomalies, and half as curved as they are at so many more.
_HALF_TRUSTED = 48

# The normal distribution function, and the mean excess over each score from zero on, as tables.
_PER_SCORE, _REACH = 256, 6
_SCORES = np.linspace(-_REACH, _REACH, 2 * _REACH * _PER_SCORE + 1)
_CHANCES = np.array([math.erfc(-score / math.sqrt(2)) / 2 for score in _SCORES])
_EXCESS = (np.exp(-(_SCORES**2) / 2) / math.sqrt(math.tau) - _SCORES * _CHANCES[::-1])[_SCORES >= 0]


class Lines(NamedTuple):
    """A broken line in each row. It has `starts` at its first `knots`, and `bends` at each."""

    knots: Floats
    starts: Floats
    bends: Floats


class Scale(NamedTuple):
    """The two directions of each row's scale."""

    to_scores: Lines
    to_anomalies: Lines


def normal_scores(chances: Floats) -> Floats:
    """Return the scores below which a standard normal lies with these `chances`."""
    return np.asarray(np.interp(chances, _CHANCES, _SCORES))


def fit_scale(anomalies: Floats, used: Array, sides: Array, bend: Array) -> Scale:
    """Return the scale of the `used` anomalies. `sides` is -1 or 1 for those at a limit.

    It follows their curve by each row's `bend`, from zero to one. If the changes have heavy tails
    even on that scale, as a flood's do, a slope that is carried into a gap would overshoot. So the
    steep parts are straightened, and the flat ones too, unless they make the changes more normal.
    """
    counts, ordered = row_counts(used), np.sort(np.where(used, anomalies, np.inf))
    piles = np.array([row_counts(used & (sides == side)) for side in (-1, 1)])
    reaches = -normal_scores(np.maximum(piles, 1) / np.maximum(counts, 4))
    low, high = np.minimum(reaches, _TOP)
    scores = np.linspace(-low, np.maximum(high, 0.1 - low), _KNOTS, axis=1).copy()
    chances = np.interp(scores, _SCORES, _CHANCES)
    quantiles = _quantile_rows(ordered, counts, chances)

    # The drop from the outermost quantile to a pile.
    last_in_piles = np.array([piles[0] - 1, counts - piles[1]]).T.clip(0, ordered.shape[1] - 1)
    drops = np.abs(quantiles[:, [0, -1]] - np.take_along_axis(ordered, last_in_piles, 1))
    drops[piles.T == 0] = 0.0
    through = functools.partial(_through, scores, quantiles, drops)

    enough, is_piled = np.maximum(counts - FEWEST, 0), piles.any(axis=0)
    curves = np.where(is_piled, 1.0, bend * enough / (enough + _HALF_TRUSTED))
    if (is_piled | (curves == 0)).all():
        return through(curves, curves)
    scaled = evaluate(through(curves, curves).to_scores, np.arange(len(used)), anomalies)
    before, after = (_normality(values, used) for values in (anomalies, scaled))
    steep = np.where(is_piled, 1.0, np.minimum(after, 1.0))
    flat = steep + (1 - steep) * np.clip(after / (before + 1e-9) - 1, 0.0, 1.0)
    return through(curves * flat, curves * steep)


def _through(
    scores: Floats, quantiles: Floats, drops: Floats, flat: Floats, steep: Floats
) -> Scale:
    """Return a line that has the mean and the spread of the `quantiles`, or starts at a pile.

    Its slopes are theirs, to the power of `flat` or `steep`. At its ends it `drops` to any pile.
    """
    masses = np.exp(-(scores**2) / 2)
    masses[:, [0, -1]] /= 2
    masses /= masses.sum(axis=1, keepdims=True)

    def centre_and_spread(line: Floats) -> tuple[Floats, Floats]:
        centre = np.where(drops[:, :1] > 0, line[:, :1], (masses * line).sum(1, keepdims=True))
        return centre, (masses * np.abs(line - centre)).sum(axis=1, keepdims=True)

    (centre, spread), step = centre_and_spread(quantiles), scores[:, 1:2] - scores[:, :1]
    spread = np.maximum(spread, 1e-12 * np.abs(centre) + 1e-140)
    rises = matrix_product(np.diff(quantiles), _BELL)
    slopes = rises / (_STEEP * spread * step) + _LEAST_SLOPE
    line = np.zeros(scores.shape)
    line[:, 1:] = (slopes ** np.where(slopes > 1, steep[:, None], flat[:, None])).cumsum(axis=1)
    own_centre, own_spread = centre_and_spread(line)
    line = centre + (line - own_centre) * (spread / own_spread)

    outward = _FAR * np.maximum(np.diff(line)[:, [0, -1]] / step, drops / _CLIFF)
    scores = np.hstack([scores[:, :1] - _FAR, scores, scores[:, -1:] + _FAR])
    line = np.hstack([line[:, :1] - outward[:, :1], line, line[:, -1:] + outward[:, 1:]])
    return Scale(_joining(line, scores), _joining(scores, line))


def _joining(knots: Floats, values: Floats) -> Lines:
    slopes = np.zeros((len(knots), _KNOTS + 3))
    slopes[:, 1:-1] = np.diff(values) / np.diff(knots)
    return Lines(knots, values[:, 0].copy(), np.diff(slopes))


@kernel
def _quantile_rows(ordered: Floats, counts: Integers, chances: Floats) -> Floats:
    """Return quantiles, with equal values spread out halfway to the values beside them."""
    quantiles = np.zeros(chances.shape)
    for i in range(len(ordered)):
        x = ordered[i, : counts[i]]
        for k in range(chances.shape[1] if x.size else 0):
            rank = chances[i, k] * x.size
            value = x[min(int(rank), x.size - 1)]
            first, stop = rank_among(x, value, False), rank_among(x, value, True)
            below = (x[max(first - 1, 0)] + value) / 2
            above = (x[min(stop, x.size - 1)] + value) / 2
            quantiles[i, k] = below + (above - below) * (rank - first) / (stop - first)
    return quantiles


@kernel
def _normality(values: Floats, used: Array) -> Floats:
    """Return the squared mean size of the changes over their mean square: one if normal."""
    normality = np.empty(len(values))
    for i in range(len(values)):
        count = sizes = squares = 0.0
        for t in lanes(1, values.shape[1]):
            both = used[i, t] & used[i, t - 1]
            size = where(both, abs(values[i, t] - values[i, t - 1]), 0.0)
            count, sizes, squares = count + both, sizes + size, squares + size * size
        normality[i] = math.pi / 2 * summed(sizes) ** 2 / (summed(count) * summed(squares) + 1e-300)
    return normality


@inlined
def _at(broken: Lines, row: int, x: float) -> float:
    rise = 0.0
    for k in lines(_KNOTS + 2):
        rise += broken.bends[row, k] * max(x - broken.knots[row, k], 0.0)
    return float(broken.starts[row] + summed(rise))


@kernel
def evaluate(broken: Lines, rows: Integers, x: Floats) -> Floats:
    """Return each row of `x` through the line in its one of the `rows`. NaN stays."""
    y = np.empty(x.shape)
    for i, row in enumerate(rows):
        if x.shape[1] == 1:  # then the knots fill the lanes
            y[i, 0] = _at(broken, row, x[i, 0]) + 0.0 * x[i, 0]
            continue
        for t in lanes(x.shape[1]):
            value = broken.starts[row] + 0.0 * x[i, t]
            for k in range(_KNOTS + 2):
                beyond = max(x[i, t], broken.knots[row, k]) - broken.knots[row, k]
                value = multiply_add(broken.bends[row, k], beyond, value)
            y[i, t] = value
    return y


@kernel
def expected(scale: Scale, rows: Integers, scores: Estimate, low: Floats, high: Floats) -> Floats:
    """Return the mean anomaly of normal `scores`, if anomalies are kept from `low` to `high`.

    It is the anomaly of the mean score, plus each bend times the mean excess beyond its knot.
    """
    means, (knots, _, bends) = np.empty(rows.size), scale.to_anomalies
    for i, row in enumerate(rows):
        mean, deviation = scores.values[i], np.sqrt(scores.variances[i]) + 1e-100
        ends = scale.to_scores.knots[row]
        first = _at(scale.to_scores, row, min(low[i], ends[-1])) if low[i] > ends[0] else -np.inf
        last = _at(scale.to_scores, row, max(high[i], ends[0])) if high[i] < ends[-1] else np.inf
        added, per_deviation = 0.0, _PER_SCORE / deviation
        for k in lines(_KNOTS + 2):
            knot = min(max(knots[row, k], first), last)
            place = min(abs(knot - mean) * per_deviation, _PER_SCORE * _REACH - 1.0)
            below, above = pair_at(_EXCESS, place)
            added += bends[row, k] * (below + (place - np.floor(place)) * (above - below))
        central = min(max(_at(scale.to_anomalies, row, mean), low[i]), high[i])
        means[i] = central + deviation * summed(added)
    return means
