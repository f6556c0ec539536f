"""The steady profile of one cycle, from a pair of tables of cycle number by phase.

One holds what was found, and the other what is expected without the cycle, so a profile is a
smoothed ratio of the two. Candidates are judged by cross-validation over whole rows, since
weather, unlike noise, lasts through much of a period. They are averaged with exponential weights,
as a choice of the best could flip with one more reading.

The tables are in single precision, with cells of about one. Zeros make up their rows to `lines`.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lanes import Lanes, lanes, lines, multiply_add, precise, summed
from xddwf._numerics.core.vectors import extremes, total
from xddwf._numerics.cycles.folding import FOLDS
from xddwf._numerics.cycles.smoothing import NARROWEST, over_phases, widen

#: The tables of a pair.
FOUND, EXPECTED = 0, 1
# In periods: no bandwidth is as wide as this.
_WIDEST = 0.25
# The evidence for a cycle counts as that of one stretch a period, but of at least so many.
_STRETCHES = 32
# Errors count against the size of the values, but as at least this share of their mean.
_LEAST_SIZE = 0.3
# A phase seen less than this share of the usual is topped up from a profile four times as wide.
_WELL_SEEN = 0.5
# That one is topped up in turn where it has seen less than this share.
_SEEN = 0.02
# The temperature is this share of the misfit of the cells that make up most of the loss.
_WARMTH = 0.5
#: A candidate whose loss exceeds the least by so many temperatures has no weight.
HOPELESS = 4.0


class Steady(NamedTuple):
    """The `profiles` without each fold and then with all, the `rung` of their ladder, their `loss`.

    That counts errors against at least the `least` size. A candidate whose loss is higher by the
    `temperature` has 1 / e of the weight.
    """

    profiles: Singles
    phases: int
    rung: float
    loss: float
    least: float
    temperature: float


@part
def misfit(found: Lanes, predicted: Lanes, least: float) -> Lanes:
    """Return the chi-square distance of what was `found` from its prediction."""
    return (found - predicted) * (found - predicted) / (found + predicted + least)


@part
def steady_profile(pair: Singles, count: int, phases: int) -> Steady:
    """Return the profile that the `count` of rows share, at the bandwidths that predict well."""
    (_, rows, width), rungs = pair.shape, 1
    while NARROWEST * (1 << (rungs - 1)) < _WIDEST * phases:
        rungs += 1
    ladder = np.zeros((rungs + 2, 2, FOLDS + 1, width), np.float32)
    groups = pair.reshape(2, rows // FOLDS, FOLDS * width)
    usual = _sum_outside_folds(groups, phases, ladder[0])
    for rung in range(rungs - 1):
        widen(ladder[rung], phases, rung, ladder[rung + 1])
    for fold in range(FOLDS + 1):
        for k in lines(width):
            ladder[rungs, 0, fold, k] = ladder[rungs + 1, 0, fold, k] = 1.0

    # From the widest down, the sums give way to a profile for topping up, and to one for use.
    losses, least = np.empty(rungs), _LEAST_SIZE * usual[FOLDS] / count
    temperature = np.inf
    for rung in range(rungs - 1, -1, -1):
        for fold in range(FOLDS + 1):
            for k in lines(width):
                above, below = ladder[rung, 0, fold, k], ladder[rung, 1, fold, k]
                for which, share in ((0, _SEEN), (1, _WELL_SEEN)):
                    lack = max(share * usual[fold] - below, 0.0)
                    wider = ladder[rung + 1 + which, 0, fold, k]
                    ladder[rung, which, fold, k] = (above + lack * wider) / (below + lack)
        profiles, loss, squares = ladder[rung, 1].reshape(-1), 0.0, 0.0
        for group in range(rows // FOLDS):
            for k in lines(FOLDS * width):
                predicted = groups[EXPECTED, group, k] * profiles[k]
                term = precise(misfit(groups[FOUND, group, k], predicted, least))
                loss, squares = loss + term, multiply_add(term, term, squares)
        losses[rung] = summed(loss)
        temperature = min(temperature, _WARMTH * summed(squares) / (summed(loss) + 1e-300) + 1e-300)
    mixed, mean_rung = _averaged(ladder, losses, temperature)
    return Steady(mixed, phases, mean_rung, extremes(losses)[0], least, temperature)


@inlined
def _averaged(ladder: Singles, losses: Floats, temperature: float) -> tuple[Singles, float]:
    """Return the mean profiles on a `ladder` and their mean rung, under exponential weights."""
    rungs, width, least_loss = losses.size, ladder.shape[3], extremes(losses)[0]
    mixed, weights = np.zeros((FOLDS + 1, width), np.float32), np.empty(rungs)
    for rung in range(rungs):
        excess = min((losses[rung] - least_loss) / temperature, HOPELESS)
        weights[rung] = np.exp(-excess) - np.exp(-HOPELESS)
    mean_rung = 0.0
    for rung in range(rungs):
        share = weights[rung] / total(weights)
        mean_rung += share * rung
        for fold in range((FOLDS + 1) * (share > 0)):
            for k in lines(width):
                mixed[fold, k] += share * ladder[rung, 1, fold, k]
    return mixed, mean_rung


@inlined
def _sum_outside_folds(groups: Singles, phases: int, sums: Singles) -> Floats:
    """Fill in the sum of each table's rows outside each of the four folds, and last that of all.

    Return what each of those expects at a usual one of the `phases`.
    """
    width, usual = sums.shape[2], np.empty(FOLDS + 1)
    for which in range(2):
        for k in lines(width):
            a = b = c = d = 0.0
            for group in range(groups.shape[1]):
                a += precise(groups[which, group, k])
                b += precise(groups[which, group, k + width])
                c += precise(groups[which, group, k + 2 * width])
                d += precise(groups[which, group, k + 3 * width])
            sums[which, 0, k], sums[which, 1, k] = b + (c + d), a + (c + d)
            sums[which, 2, k], sums[which, 3, k] = (a + b) + d, (a + b) + c
            sums[which, 4, k] = (a + b) + (c + d)
    for fold in range(FOLDS + 1):
        expected = 0.0
        for k in lines(width):
            expected += precise(sums[EXPECTED, fold, k])
        usual[fold] = summed(expected) / phases + 1e-20
    return usual


@part
def evidence(pair: Singles, used: int, steady: Steady) -> float:
    """Return by how many standard errors the `steady` profile beats a flat one, or else zero.

    So many cells are `used`. Their leads may be correlated, which an exponential kernel allows for.
    """
    phases, least, leads = steady.phases, steady.least, np.empty(pair[FOUND].size)
    for row in range(pair.shape[1]):
        for k in lines(phases):
            found, base = pair[FOUND, row, k], pair[EXPECTED, row, k]
            left = misfit(found, base * steady.profiles[row % FOLDS, k], least)
            leads[k + row * phases] = (misfit(found, base, least) - left) * (1 / least)
    if total(leads[:used]) <= 0.0:
        return 0.0
    width = min(max(used / _STRETCHES, 1.0), phases)
    decay, before, squares = (width - 1) / (width + 1), 0.0, 1e-300
    for lead in leads[:used]:
        squares += lead * (lead + 2 * before)
        before = multiply_add(decay, before, decay * lead)
    return float(total(leads[:used]) / np.sqrt(squares))


@part
def unseen_variances(weights: Floats, steady: Steady) -> Floats:
    """Return the variance of the `steady` profile at each phase, as far as it is a guess.

    A phase that has no `weights` in their table may lie anywhere that the others do.
    """
    phases, sums, squares, all_weights = weights.shape[1], 0.0, 0.0, 0.0
    seen, totals = np.zeros((1, 1, steady.profiles.shape[1]), np.float32), np.empty(phases)
    for k in lanes(phases):
        weight, profile = 0.0, precise(steady.profiles[FOLDS, k])
        for row in range(len(weights)):
            weight += weights[row, k]
        totals[k] = weight
        sums += profile
        squares += profile * profile
        all_weights += weight
    spread = max(summed(squares) - summed(sums) * summed(sums) / phases, 0.0) / phases
    for k in lanes(phases):
        seen[0, 0, k] = totals[k] * (phases / summed(all_weights))
    seen, variances = over_phases(seen, phases, steady.rung), np.empty(phases)
    for k in lanes(phases):
        lack = max(1.0 - seen[0, 0, k] * (1 / _WELL_SEEN), 0.0)
        variances[k] = spread * lack * lack
    return variances
