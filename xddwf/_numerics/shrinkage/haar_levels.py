"""One level of the weighted Haar transform, in which a gap is a run of points of no weight.

Sample t is for the support centred there, whose halves have `half` samples each. A detail is half
the difference of their weighted means. Beyond a level's start and stop, the arrays
may hold anything.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lanes import Lanes, lanes, lines, multiply_add, numbered, single, where
from xddwf._numerics.shrinkage.pyramid import Level
from xddwf._numerics.variance.table import VarianceTable, knot_of, per_range

#: The sample at the start of the series. Half as many are computed before it.
ORIGIN = 16
#: Added to a support's weight, so that an empty one has a mean of zero. The largest variance over
#: it is still finite.
TINY = 1e-24
# A detail grows with the estimate by at most this factor, or a dip in the data would magnify noise.
_MOST_GROWTH = 1.2


class Totals(NamedTuple):
    """The running totals of the `weights`, and of those times the `data` and the `pilot`."""

    weights: Floats
    data: Floats
    pilot: Floats


class Supports(NamedTuple):
    """The weighted `means` of one level's supports (equation 5), and their `details`.

    A detail has the variance of an unweighted one over its `information`. `imbalances` is the left
    half's share of the weight less the right's, and `inverse_weights` is one over the mean weight.
    The `squares` are those of the details that set the gains, times their information. h is read
    at the `knots` of its table.
    """

    means: Floats
    details: Floats
    information: Singles
    imbalances: Floats
    inverse_weights: Singles
    squares: Singles
    knots: Singles


class Descent(NamedTuple):
    """The `estimates` of the data's means so far, the latest `gains`, and the `leverage`."""

    estimates: Floats
    gains: Singles
    leverage: Singles


@inlined
def _halves(totals: Floats, t: Lanes, half: int) -> tuple[Lanes, Lanes]:
    """Return the sum over both halves of the supports at `t`, and the left's less the right's."""
    left, right = totals[t] - totals[t - half], totals[t + half] - totals[t]
    return left + right, left - right


@inlined
def read_level(
    totals: Totals, level: Level, of_pilot: bool, h: VarianceTable, supports: Supports
) -> None:
    """Fill in the `supports`, with the data's or the pilot's squares.

    `h` is read midway between the pilot's halves and not at their weighted mean, so that a fluke in
    a light half counts in its own threshold, as it does among equal weights.
    """
    (weights, data, pilot), half, width = totals, level.half, level.width
    means, details, information, imbalances, inverse_weights, squares, knots = supports
    per_unit = per_range(h.low, h.high)
    for t in lines(level.start, level.stop):
        left, right = weights[t] - weights[t - half], weights[t + half] - weights[t]
        whole, balanced = left + right + TINY, left * right
        per_weight = 1.0 / whole
        imbalance, known = (left - right) * per_weight, single(balanced * per_weight) * (4 / width)
        # An empty half has no mean to differ from.
        to_detail = where(balanced > 0.0, whole / (4 * balanced), 0.0)
        amount, excess = _halves(data, t, half)
        detail = multiply_add(-imbalance, amount, excess) * to_detail
        means[t], details[t], information[t] = amount * per_weight, detail, known
        imbalances[t], inverse_weights[t] = imbalance, width * single(per_weight)

        amount, excess = _halves(pilot, t, half)
        signal = multiply_add(-imbalance, amount, excess) * to_detail
        judged = single(where(of_pilot, signal, detail))
        mean_level = multiply_add(-imbalance, signal, amount * per_weight)
        squares[t], knots[t] = judged * judged * known, (mean_level - h.low) * per_unit
    for t in lines(level.start, level.stop):  # in the loop above, all would wait for these roots
        knots[t] = knot_of(knots[t])


@inlined
def allow_for_reflection(squares: Singles, end: float, half: int) -> None:
    """Lower the `squares` of the Fisz ratios that reach past an `end`, and so count points twice.

    Otherwise a few quiet points at the end would pass for a fall.
    """
    for t in lanes(int(end) - half + 1, int(end) + half + 1):
        squares[t] /= 2 - abs(numbered(t) - end) / half


@part
def interleave(
    level: Level, supports: Supports, gains: Singles, coarser: Descent, fine: Floats
) -> None:
    """Carry the `coarser` estimates of the data's means to the `fine` grid of this `level`.

    Between two samples, the data's ratio to a line is one more detail. It gets the
    largest gain around it, so that a step stays sharp and noise stays out.
    """
    means, inverse_weights = supports.means, supports.inverse_weights
    coarse, coarse_gains, _ = coarser
    one, two = np.uint64(1), np.uint64(2)  # with signed indices, the loop would not vectorise
    for pair in range(np.uint64(level.start // 2), np.uint64(level.stop // 2)):
        k, t = pair + np.uint64(ORIGIN // 2), two * pair
        onward = inverse_weights[t] / (inverse_weights[t] + inverse_weights[t + two])
        data_line = means[t] + onward * (means[t + two] - means[t])
        departure = where(data_line > 0.0, means[t + one] / data_line - 1.0, 0.0)
        before, after, own = coarse_gains[k], coarse_gains[k + one], gains[t + one]
        around = where(before > after, before, after)
        line = coarse[k] + onward * (coarse[k + one] - coarse[k])
        fine[t] = coarse[k]
        fine[t + one] = line + line * where(own > around, own, around) * departure


@part
def descend(level: Level, supports: Supports, gains: Singles, estimates: Floats) -> None:
    """Carry the `estimates` of the data's means to supports half as wide, and spoil those given.

    A detail is shrunk by its gain, and then splits the estimate in the proportion in which it
    splits the data. So no estimate is negative, and an error in a high half stays out of a low one.

    Each finer support is the right half of an earlier one and the left half of a later one. Taking
    the average of the two is what averages the estimate over all shifts.
    """
    means, details, imbalances = supports.means, supports.details, supports.imbalances
    lefts, rights, half = means, details, level.half
    for t in lines(level.start, level.stop):
        growth = min(where(means[t] > 0.0, estimates[t] / means[t], 0.0), _MOST_GROWTH)
        detail = details[t] * gains[t] * growth
        middle = estimates[t] - imbalances[t] * detail  # the lighter half moves further
        lefts[t], rights[t] = middle + detail, middle - detail
    for t in lines(level.start, level.stop):
        estimates[t] = 0.5 * (rights[t - half // 2] + lefts[t + (half - half // 2)])
