"""The profile of each period, which drifts from the steady one. The tables are as in `profiles`.

A point has a part in that of its own period. A gap follows what the other periods show.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Singles
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lanes import lines, precise, summed, where
from xddwf._numerics.core.vectors import order_statistic
from xddwf._numerics.cycles.folding import FOLDS
from xddwf._numerics.cycles.profiles import EXPECTED, FOUND, HOPELESS, Steady, misfit
from xddwf._numerics.cycles.smoothing import over_other_rows, over_phases
from xddwf._numerics.sampling.clock import LONG_GAP

# The bandwidths to try, in periods. With less, one day's weather would pass for the shape of the
# next. Each is the last figure times the one before.
_NARROWEST, _WIDEST, _WIDER = 3.0, 100, 1.8
# This share of the least size is added above and below, so that unseen phases do not drift.
_PRIOR = 1e-5
# No row's misfit counts as less than this share of the median one.
_LEAST_MISFIT = 0.2
# A row with too few points to judge counts as having so many times the median misfit.
_UNJUDGED = 2
# A row that is left out keeps this share of its weight, for the phases that no other has seen.
_OWN_SHARE = 0.1
# Where the profile at a gap's ends is as faint as this, they say only half of what it held.
_FAINT = 0.02


class Drift(NamedTuple):
    """A profile for each row, the usual `bandwidth` across rows, and the `share` of such drift."""

    profiles: Singles
    bandwidth: float
    share: float


@part
def drifting_profiles(pair: Singles, numbers: Floats, steady: Steady) -> Drift:
    """Return the profiles of the rows that have these cycle `numbers`.

    Each is the `steady` one times the smoothed ratio to that. The bandwidths, and no drift at all,
    count as well as they predict a row that is left out.
    """
    profiles, own, steady_loss = _under_steady(pair, numbers.size, steady)
    bandwidth, widest = _NARROWEST, min(numbers.size / 2, _WIDEST)
    if bandwidth > widest:
        return Drift(profiles, _NARROWEST, 0.0)
    smoothed, prior = over_phases(own, steady.phases, steady.rung), _PRIOR * steady.least
    drifts, least_loss, weights, logarithm = np.zeros_like(profiles), np.inf, 0.0, 0.0
    while bandwidth <= widest:
        others = over_other_rows(smoothed, numbers, bandwidth)
        loss = _loss(own, others, prior, steady.least)
        if loss > least_loss + HOPELESS * steady.temperature:
            break
        weights *= np.exp(min(loss - least_loss, 0.0) / steady.temperature)
        least_loss = min(loss, least_loss)
        weight = np.exp((least_loss - loss) / steady.temperature)
        weights += weight
        step = weight / weights
        logarithm += step * (np.log(bandwidth) - logarithm)
        for row in range(numbers.size):
            for k in lines(profiles.shape[1]):
                found = smoothed[FOUND, row, k] + others[FOUND, row, k]
                expected = smoothed[EXPECTED, row, k] + others[EXPECTED, row, k]
                drifts[row, k] += step * ((found + prior) / (expected + prior) - drifts[row, k])
        bandwidth *= _WIDER
    share = 1 / (1 + np.exp(min((least_loss - steady_loss) / steady.temperature, 50.0)))
    for row in range(numbers.size):
        for k in lines(profiles.shape[1]):
            profiles[row, k] *= 1 - share + share * drifts[row, k]
    return Drift(profiles, np.exp(logarithm), share)


@inlined
def _under_steady(pair: Singles, count: int, steady: Steady) -> tuple[Singles, Singles, float]:
    """Return the `steady` profile in so many rows, the tables that expect it, and their loss."""
    width, losses = pair.shape[2], 0.0
    profiles, own = np.empty((count, width), np.float32), np.empty((2, count, width), np.float32)
    for row in range(count):
        for k in lines(width):
            profiles[row, k] = profile = steady.profiles[FOLDS, k]
            own[FOUND, row, k] = found = pair[FOUND, row, k]
            own[EXPECTED, row, k] = expected = pair[EXPECTED, row, k] * profile
            losses += precise(misfit(found, expected, steady.least))
    return profiles, own, summed(losses)


@inlined
def _loss(own: Singles, others: Singles, prior: float, least: float) -> float:
    """Return the loss if each row of its `own` tables drifts as the `others` do."""
    losses, cells, around = 0.0, own.reshape(2, -1), others.reshape(2, -1)
    for k in lines(cells.shape[1]):
        drift = (around[FOUND, k] + prior) / (around[EXPECTED, k] + prior)
        losses += precise(misfit(cells[FOUND, k], cells[EXPECTED, k] * drift, least))
    return summed(losses)


@part
def weigh_by_fit(pair: Singles, profiles: Singles) -> None:
    """Weigh each row of the tables by how closely it follows the shape of its profile.

    A clear day says far more about the course of the sun than one of passing clouds.
    """
    (count, width), (misfits, coverages) = profiles.shape, _shape_misfits(pair, profiles)
    usual = order_statistic(misfits, count // 2)
    usual_coverage = order_statistic(coverages, count // 2)
    if usual < 1e-11 or not usual_coverage:  # rounding errors tell no row from another
        return
    for row in range(count):
        coverage = min(coverages[row] / usual_coverage, 1.0)
        judged = coverage * coverage  # a few points fit any shape
        divisor = judged * misfits[row] / usual + _UNJUDGED * (1 - judged) + _LEAST_MISFIT
        for k in lines(width):
            pair[FOUND, row, k] *= 1 / divisor
            pair[EXPECTED, row, k] *= 1 / divisor


@inlined
def _shape_misfits(pair: Singles, profiles: Singles) -> tuple[Floats, Floats]:
    """Return each row's misfit to the best multiple of its profile, and how much of that it saw."""
    count, width = profiles.shape
    misfits, coverages = np.empty(count), np.empty(count)
    for row in range(count):
        found = expected = squares = covered = left = 0.0
        for k in lines(width):
            predicted = pair[EXPECTED, row, k] * profiles[row, k]
            found, expected = found + pair[FOUND, row, k], expected + predicted
            squares += predicted * predicted
            covered += where(pair[EXPECTED, row, k] > 0.0, profiles[row, k], 0.0)
        scale = summed(found) / (summed(expected) + 1e-15)
        for k in lines(width):
            error = pair[FOUND, row, k] - scale * pair[EXPECTED, row, k] * profiles[row, k]
            left += error * error
        misfits[row] = summed(left) / (scale * scale * summed(squares) + 1e-30)
        coverages[row] = summed(covered) if scale > 0.0 else 0.0
    return misfits, coverages


@part
def leave_own_out(
    pair: Singles, numbers: Floats, steady: Steady, across: float, profiles: Singles
) -> None:
    """Turn the `profiles` into what the other rows alone show, at a bandwidth `across` them.

    A profile follows its own row where that was seen, and so would jump in a gap. It would also
    jump, if less, at each gap in the rows nearby.
    """
    phases, rung = steady.phases, steady.rung
    own = over_phases(pair, phases, rung)
    completed = over_phases(_completed(pair, phases, profiles), phases, rung)
    seen = over_other_rows(own, numbers, across)
    others = over_other_rows(completed, numbers, across)
    for row in range(len(profiles)):
        for k in lines(phases):
            weight = own[EXPECTED, row, k] + seen[EXPECTED, row, k]
            mean = (own[FOUND, row, k] + seen[FOUND, row, k]) / weight
            prior = _OWN_SHARE * own[EXPECTED, row, k] + 1e-30
            found, expected = others[FOUND, row, k], others[EXPECTED, row, k]
            move = (found + prior * mean) / (expected + prior) - mean
            profiles[row, k] = max(profiles[row, k] + where(weight > 1e-15, move, 0.0), 0.0)


@inlined
def _completed(pair: Singles, phases: int, profiles: Singles) -> Singles:
    """Return the tables with each row's short gaps filled, by its ratio to the profile around."""
    whole = pair.copy()
    for row in range(len(profiles)):
        found, base, profile, last = whole[FOUND, row], whole[EXPECTED, row], profiles[row], -1
        for k in range(phases):
            if not base[k] > 0.0:
                continue
            if last >= 0 and k - last <= LONG_GAP * phases:
                for gap in range(last + 1, k):
                    onward = (gap - last) / (k - last)
                    base[gap] = base[last] + onward * (base[k] - base[last])
                    wanted = base[last] * profile[last]
                    wanted += onward * (base[k] * profile[k] - wanted)
                    seen = found[last] + onward * (found[k] - found[last])
                    prior = _FAINT * base[gap]
                    found[gap] = base[gap] * profile[gap] * (seen + prior) / (wanted + prior)
            last = k
    return whole
