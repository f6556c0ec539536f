"""Readings that pile up at a limit, as dry hours do. Their scores lie somewhere beyond a bound.

Expectation propagation (Minka, 2001) stands a normal site in for each bound, so that the scores
keep a normal distribution. The process is fitted to draws from that, by stochastic EM (Celeux and
Diebolt, 1985).
"""

import math

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import row_counts, row_means
from xddwf._numerics.gaps.autoregression import Autoregressions, first_order, fit_autoregressions
from xddwf._numerics.gaps.bands import correlate
from xddwf._numerics.gaps.conditioning import Conditional, band_of, condition
from xddwf._numerics.gaps.lattice import LONGEST_LAG, Lattice
from xddwf._numerics.gaps.scale import normal_scores

# The sites are updated in so many rounds, and the process is fitted anew in these.
_ROUNDS, _REFITS = 8, (4, 5, 6)
# All sites move at once, so each goes only this share of the way.
_DAMPING = 0.6
# Every censored reading costs as much as a missing one, so their share shortens the lags, to this.
_SHORTEST_LAG = 16


def fit_censored(
    lattice: Lattice, bounds: Floats, sides: Array, periods: Floats
) -> Autoregressions:
    """Return the process of each row of a `lattice`, and fill in its sites.

    Where `sides` is -1 or 1, a score lies below or above its one of the `bounds`.
    """
    censored = sides != 0
    shares = row_counts(censored) / lattice.anchor_counts
    lattice.longest_lags[:] = np.maximum(LONGEST_LAG * (1 - shares), _SHORTEST_LAG)
    correlations = _first_correlations(sides, lattice.weights > 0)
    process = first_order(correlations, 1 - correlations**2)
    bounds, sides = bounds[censored], sides[censored]
    for turn in range(_ROUNDS):
        found = condition(lattice, process)
        if turn in _REFITS:
            completed = lattice._replace(values=_standardised_draw(lattice, process, found, turn))
            process = fit_autoregressions(completed, periods, np.zeros(len(periods)))

        # What all else says of a score is its cavity. The site adds what the bound says.
        precisions, shifts = lattice.site_precisions[censored], lattice.site_shifts[censored]
        means, variances = found.means[censored], found.variances[censored] + 1e-12
        others = np.maximum(1 / variances - precisions, 1e-6)
        cavity = Estimate((means / variances - shifts) / others, 1 / others)
        means, variances = truncated(cavity, bounds, sides)
        wanted = 1 / variances - others, means / variances - others * cavity.values
        lattice.site_precisions[censored] += _DAMPING * (wanted[0] - precisions)
        lattice.site_shifts[censored] += _DAMPING * (wanted[1] - shifts)
    return process


@kernel
def truncated(normal: Estimate, bounds: Floats, sides: Array) -> Estimate:
    """Return the moments of `normal` variables that lie on these `sides` of their `bounds`."""
    found = Estimate(np.empty(bounds.size), np.empty(bounds.size))
    for k in range(bounds.size):
        deviation = np.sqrt(normal.variances[k])
        margin = sides[k] * (normal.values[k] - bounds[k]) / deviation
        mills = -margin - 1 / margin  # far on the wrong side
        if margin > -20.0:
            density = math.exp(-margin * margin / 2) * math.sqrt(2 / math.pi)
            mills = density / math.erfc(-margin / math.sqrt(2))
        found.values[k] = normal.values[k] + sides[k] * deviation * mills
        found.variances[k] = normal.variances[k] * max(1 - mills * (mills + margin), 0.002)
    return found


def _first_correlations(sides: Array, seen: Array) -> Floats:
    """Return the correlation at which normal scores would pass their bounds as often as these do.

    EM is slow where most is censored, so it needs this start. By Rice's formula, a bound c is
    passed with about the chance exp(-c^2 / 2) arccos(r) / pi.
    """
    pairs = seen[:, 1:] & seen[:, :-1]
    passed = row_counts(pairs & (sides[:, 1:] != sides[:, :-1])) / np.maximum(row_counts(pairs), 1)
    bounds = normal_scores(np.array([row_counts(sides == s) for s in (-1, 1)]) / row_counts(seen))
    angles = np.pi * np.where(pairs.any(axis=1), passed, 1.0) / np.exp(-(bounds**2) / 2).sum(axis=0)
    return np.asarray(np.cos(angles.clip(1e-3, np.pi / 2)))


def _standardised_draw(
    lattice: Lattice, process: Autoregressions, found: Conditional, seed: int
) -> Floats:
    """Return one draw of all the scores, with the mean and the variance that the scale implies."""
    drawn = found.means.copy()
    normals = np.random.default_rng(seed).standard_normal((drawn.shape[1], 1))
    for row, variance in enumerate(process.variances):
        band = band_of(lattice, process, row)
        correlate(band, errors := normals[band.slots])
        drawn[row, band.slots] += math.sqrt(variance) * errors[:, 0]
    drawn -= row_means(drawn, lattice.lengths, lattice.weights)
    return np.asarray(drawn / np.sqrt(row_means(drawn**2, lattice.lengths, lattice.weights)))
