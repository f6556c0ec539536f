"""Learning the cycle of one period."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers, Singles
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import inlined, kernel, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lanes, lines, numbered, precise, summed, where
from xddwf._numerics.core.local_mean import PRIOR, moving_sums
from xddwf._numerics.core.vectors import total
from xddwf._numerics.cycles.drift import drifting_profiles, leave_own_out, weigh_by_fit
from xddwf._numerics.cycles.folding import FOLDS, Folding, fold, locate, read_cells, tabulate
from xddwf._numerics.cycles.profiles import (
    EXPECTED,
    FOUND,
    evidence,
    steady_profile,
    unseen_variances,
)
from xddwf._numerics.cycles.smoothing import NARROWEST
from xddwf._numerics.sampling.ratios import Factor

# A cycle fades in as its lead over none grows from so many standard errors to so many.
_FAINT, _CLEAR = 2.5, 3.2


class Sampled(NamedTuple):
    """Rows of nonnegative `heights` over a `baseline`, at `times` that are about `steps` apart."""

    heights: Floats
    weights: Floats
    baseline: Floats
    steps: Floats
    times: Floats
    lengths: Integers


@part
def _detrended(tables: Floats, used: int, phases: int, profile: Singles) -> Singles:
    """Return the table of the data, and that of their exposures times the mean over one period.

    So many cells are `used`. The mean allows for a `profile`, which matters beside gaps.
    """
    rows, expected = (tables.shape[1] - LANES) // phases, np.zeros(tables.shape[1])
    for first in range(0, used, phases):
        for k in lines(phases):
            expected[k + first] = tables[1, k + first] * profile[k]
    amounts = moving_sums(tables[0, :used], None, phases, PRIOR)
    exposures = moving_sums(expected[:used], None, phases, PRIOR)
    for t in lanes(used):
        expected[t] = tables[1, t] * (amounts[t] / (exposures[t] + 1e-300))
    pair, scale = np.empty((2, rows, profile.size), np.float32), used / (total(tables[0]) + 1e-280)
    for row in range(rows):
        for k in lines(phases):
            factor = where(numbered(k) < phases, scale, 0.0)
            pair[FOUND, row, k] = factor * tables[0, k + row * phases]
            pair[EXPECTED, row, k] = factor * expected[k + row * phases]
    return pair


@part
def _as_cells(profiles: Singles, phases: int, strength: float) -> Floats:
    """Return the rows of `profiles` one after another, taken at this `strength`."""
    cells = np.empty(profiles.size)
    for row in range(len(profiles)):
        for k in lines(phases):
            cells[k + row * phases] = strength * precise(profiles[row, k]) + (1 - strength)
    return cells[: len(profiles) * phases]


@kernel
def cycle_rows(
    series: Sampled, period: float, is_trial: bool, targets: Floats, factor: Factor
) -> tuple[Floats, Floats]:
    """Multiply the `factor` of each row by its cycle of this `period`, if it has one.

    That raises its leverage. Return the losses of a steady cycle, which is all that a trial finds,
    and the strengths, from zero to one, at which the cycles were taken.

    The local mean is first taken as if there were no cycle. Without evidence then, a series is
    spared the rest. Gaps bias that mean, so it is taken again under the profile found.
    """
    series, factor = borrowed((series, factor))
    (rows, weights, given, steps, times, lengths), at_points = series, factor.at_points
    baseline, losses, strengths = np.empty(rows.shape[1]), np.zeros(len(rows)), np.zeros(len(rows))
    folded, folding, positions = -1, Folding(0.0, period, 0, np.empty(0)), np.empty(0)
    for i in range(len(rows)):
        n = lengths[i]
        if not n:
            continue
        if folded < 0 or not _are_alike(series, i, folded):  # as the cells of a grid are
            folded, folding = i, fold(times[i, :n], steps[i], period)
            positions = locate(times[i, :n], folding)[0] if folding.phases else positions
        phases, numbers = folding.phases, folding.numbers
        if phases < 2:
            continue
        for t in lanes(n):
            baseline[t] = given[i, t] * at_points[i, t]
        tables = tabulate(rows[i], weights[i], baseline, positions, folding)
        used = int(np.ceil(positions[n - 1])) + 1
        pair = _detrended(tables, used, phases, np.ones(phases + -phases % LANES, np.float32))
        steady = steady_profile(pair, numbers.size, phases)
        losses[i] = steady.loss
        lead = 0.0 if is_trial else evidence(pair, used, steady)
        if not lead > _FAINT:
            continue
        strengths[i] = strength = min((lead - _FAINT) / (_CLEAR - _FAINT), 1.0)

        pair = _detrended(tables, used, phases, steady.profiles[FOLDS])
        first = drifting_profiles(pair, numbers, steady)
        weigh_by_fit(pair, first.profiles)
        steady = steady_profile(pair, numbers.size, phases)
        profiles, across, share = drifting_profiles(pair, numbers, steady)
        # About the share that a point has in the profile at its own time.
        along = strength * min(1 / (NARROWEST * 2**steady.rung), 1.0)
        factor.leverages[i, 0] += along * (share / (2 * across) + (1 - share) / numbers.size)
        cells = _as_cells(profiles, phases, strength)
        for t in lanes(n):
            at_points[i, t] *= read_cells(cells, positions[t])
        if not targets.size:
            continue

        leave_own_out(pair, numbers, steady, across / max(share, 1e-6), profiles)
        cells = _as_cells(profiles, phases, strength)
        for t in lanes(n):
            factor.left_out[i, t] *= read_cells(cells, positions[t])
        unseen = unseen_variances(tables[2, :-LANES].reshape(-1, phases), steady)
        places = locate(targets, folding)
        _read_at_targets(cells, unseen, places, factor.at_targets[i], factor.relative_variances[i])
    return losses, strengths


@inlined
def _are_alike(series: Sampled, row: int, other: int) -> bool:
    """Say whether a `row` has the times and the step of an `other`."""
    is_as_long, unlike = series.lengths[row] == series.lengths[other], 0.0
    for t in lanes(series.lengths[row] * is_as_long):
        unlike += abs(series.times[row, t] - series.times[other, t])
    return bool(is_as_long and series.steps[row] == series.steps[other] and not summed(unlike))


@part
def _read_at_targets(
    cells: Floats, unseen: Floats, places: Floats, factors: Floats, relative_variances: Floats
) -> None:
    """Bring in the `cells` of the profiles, and the variances of `unseen` phases, at `places`."""
    phases = unseen.size
    for k in lanes(factors.size):
        position, onward = places[0, k], places[1, k]
        found = read_cells(cells, position)
        if summed(onward):
            later = read_cells(cells, min(position + phases, cells.size - 1))
            found += onward * (later - found)
        factors[k] *= found
        variance = read_cells(unseen, position - phases * np.floor(position / phases))
        relative_variances[k] += variance / (found * found + 1e-12)
