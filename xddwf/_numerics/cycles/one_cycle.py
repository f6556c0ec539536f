"""Learning the cycle of one period."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers
from xddwf._numerics.core.borrowing import borrowed
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.core.local_mean import moving_sums
from xddwf._numerics.cycles.drift import drifting_profiles, weigh_by_fit
from xddwf._numerics.cycles.folding import FOLDS, fold, locate, read_cells, tabulate
from xddwf._numerics.cycles.left_out import leave_own_out, unseen_variances
from xddwf._numerics.cycles.profiles import EXPECTED, FOUND, evidence, steady_profile
from xddwf._numerics.cycles.smoothing import NARROWEST
from xddwf._numerics.sampling.ratios import Factor

# The standard errors by which a cycle must predict better than none.
_EVIDENCE = 2.6
# The series' mean counts as this share of a period in its local mean, which is then never 0 / 0.
_PRIOR = 0.02


class Sampled(NamedTuple):
    """Rows of nonnegative `heights` over a `baseline`, at `times` that are about `steps` apart."""

    heights: Floats
    weights: Floats
    baseline: Floats
    steps: Floats
    times: Floats
    lengths: Integers


@part
def _detrended(tables: Floats, used: int, profile: Floats) -> Floats:
    """Return the table of the data, and that of their exposures times the mean over one period.

    So many cells are `used`. The mean allows for a `profile`, which matters beside gaps.
    """
    phases = profile.size
    pair = np.zeros((2, tables.shape[1]))
    for first in range(0, used, phases):
        for k in lanes(phases):
            pair[EXPECTED, k + first] = tables[1, k + first] * profile[k]
    amounts = moving_sums(tables[0, :used], None, phases, _PRIOR)
    exposures = moving_sums(pair[EXPECTED, :used], None, phases, _PRIOR)
    for t in lanes(used):
        pair[FOUND, t] = tables[0, t]
        pair[EXPECTED, t] = tables[1, t] * (amounts[t] / (exposures[t] + 1e-300))
    return pair.reshape(2, -1, phases)


@kernel
def cycle_rows(
    series: Sampled, period: float, is_trial: bool, targets: Floats, factor: Factor, losses: Floats
) -> None:
    """Multiply the `factor` of each row by its cycle of this `period`, if it has one.

    That raises its leverage. A trial only finds the `losses` of a steady cycle.

    The local mean is first taken as if there were no cycle. Without evidence then, a series is
    spared the rest. Gaps bias that mean, so it is taken again under the profile found.
    """
    series, factor = borrowed((series, factor))
    (rows, weights, given, steps, times, lengths), at_points = series, factor.at_points
    baseline = np.empty(rows.shape[1])
    for i in range(len(rows)):
        n = lengths[i]
        if not n:
            continue
        folding = fold(times[i, :n], steps[i], period)
        phases, numbers = folding.phases, folding.numbers
        if phases < 2:
            continue
        for t in lanes(n):
            baseline[t] = given[i, t] * at_points[i, t]
        positions = locate(times[i, :n], folding)[0]
        tables = tabulate(rows[i], weights[i], baseline, positions, folding)
        used = int(np.ceil(positions[n - 1])) + 1
        pair = _detrended(tables, used, np.ones(phases))
        steady = steady_profile(pair, numbers.size)
        losses[i] = steady.loss
        if is_trial or not evidence(pair, numbers.size, steady) > _EVIDENCE:
            continue

        pair = _detrended(tables, used, steady.profiles[FOLDS])
        first = drifting_profiles(pair, numbers, steady, 0.0)
        weigh_by_fit(pair, first.profiles)
        steady = steady_profile(pair, numbers.size)
        profiles, across, drifts = drifting_profiles(pair, numbers, steady, first.bandwidth)
        # About the share that a point has in the profile at its own time.
        along = min(1 / (NARROWEST * (1 << steady.rung)), 1.0)
        factor.leverages[i, 0] += along / where(drifts, 2 * across, numbers.size)
        cells = profiles.reshape(-1)
        for t in lanes(n):
            at_points[i, t] *= read_cells(cells, positions[t])
        if not targets.size:
            continue

        leave_own_out(pair, numbers, steady.rung, where(drifts, across, 1e6), profiles)
        for t in lanes(n):
            factor.left_out[i, t] *= read_cells(cells, positions[t])
        unseen = unseen_variances(tables[2].reshape(-1, phases), steady)
        places = locate(targets, folding)
        _read_at_targets(cells, unseen, places, factor.at_targets[i], factor.relative_variances[i])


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
