"""A panel's common curve, as one more factor of each series' baseline.

The factor is 1 + a d, where d is the common curve's swing about its mean. A series' loading a is
judged on the curve of the others, since one that holds its own noise would always seem to help.
Noise that the series share gets into that curve too. What smoothing leaves of it would predict them
all the better for being magnified, so a loading exceeds one only where the curve is sure.
"""

import numpy as np

from xddwf._numerics.adaptive.method import Method, smooth_adaptively
from xddwf._numerics.core.arrays import Array, Floats, as_floats, as_rows
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import row_means
from xddwf._numerics.reporting.errors import Means
from xddwf._numerics.reporting.targets import Targets
from xddwf._numerics.sampling.block import Block, take_rows
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.sampling.zeros import learned_zeros
from xddwf._numerics.sharing.loadings import loading_rows
from xddwf._numerics.sharing.panel_sums import QUANTUM, ROUNDS, Members, quotients
from xddwf._numerics.variance.known import NoiseModel

# No loading takes the baseline further down than this, so that only a structural zero is zero.
_MOST_SWING = 0.999
# A loading above one must leave the factor positive even if the curve errs by so many deviations.
_SURE = 8.0
# A series with less than this share of the weight leaves too little of its noise in the curve to
# matter. It is judged on the curve of all, which halves the time.
_SMALL_SHARE = 1 / 32


def with_common_curve(block: Block, method: Method, has_errors: bool = False) -> Block:
    """Return `block` with the common curve in its baseline, if it has a panel's sums."""
    if block.panel is None:
        return block
    *cells, length = block.values.shape
    stamps = np.arange(length) if block.times is None else block.times.ravel()
    times = as_floats(np.append(stamps, [] if block.targets is None else block.targets))
    reported = slice(0 if block.targets is None else length, None)
    common = _swings(np.split(block.panel, ROUNDS, axis=-1)[-1], block, times, method, True)
    troughs = (common.values - _SURE * np.sqrt(common.variances)).min(axis=-1, keepdims=True)
    affordable = np.maximum(1 / np.maximum(-troughs, 1e-12), 1.0)

    baseline, floors = np.empty((*cells, times.size)), np.empty((*cells, 1))
    relative_variances = np.empty(baseline[..., reported].shape) if has_errors else None
    for place, _, batch in block.batches(per_point=220):
        swings = take_rows(common.values, baseline.shape, place)
        members = Members(batch, method.screening)
        most = take_rows(affordable, floors.shape, place)[:, 0]
        loadings = _loadings(members, batch, method, swings[:, :length], swings.min(axis=1), most)
        factors, given = 1 + loadings * swings, members.points.baseline_at(times)
        if batch.baseline is not None:
            given[:, :length][np.isnan(batch.baseline)] = np.nan
        heights = members.ratios.at_stamps(members.heights, np.nan)
        if times.size > length:
            heights = np.pad(heights, [(0, 0), (0, times.size - length)], constant_values=np.nan)
        zero = (learned_zeros(1 + swings, heights, method.screening.shortest) == 0) & (loadings > 0)
        as_rows(baseline)[place] = given * factors * ~zero
        has_baseline = (loadings > 0) | (batch.baseline is not None)
        as_rows(floors)[place] = np.where(has_baseline, members.floors, np.nan)
        if relative_variances is not None:
            relative = take_rows(common.variances, baseline.shape, place)
            as_rows(relative_variances)[place] = (relative * (loadings / factors) ** 2)[:, reported]
    return block._replace(
        baseline=baseline[..., :length],
        target_baseline=None if block.targets is None else baseline[..., length:],
        floors=floors,
        relative_variances=relative_variances,
        panel=None,
    )


def _swings(sums: Array, block: Block, times: Floats, given: Method, has_errors: bool) -> Estimate:
    """Return the swings of one round's `sums` at `times`. Past their data they stay constant."""
    targets, places = np.unique(times, return_inverse=True)
    weights = np.maximum(np.split(sums, 2, axis=-1)[1], 0.0)
    clock = block.clock._replace(max_gap=np.inf, extrapolate=0.0)
    means = Block(quotients(sums), weights, None, block.times, targets, clock)
    model = NoiseModel(correlated=given.noise.correlated)
    method = Method(Screening(tails=given.screening.tails), model, given.basis)
    swings = Estimate(*np.zeros((2, *sums.shape[:-1], times.size)))
    for place, _, batch in means.batches():
        fit = smooth_adaptively(batch, method)
        points = fit.ratios.points
        found = Means(fit, Targets(points), None)
        scales = row_means(fit.means.values, points.lengths)[:, 0] * (points.lengths > 0)
        values, variances = (as_rows(array)[place] for array in swings)
        errors = found.variances() if has_errors else np.zeros(found.values.shape)
        for row in np.flatnonzero(scales > 0).tolist():
            known = np.flatnonzero(~np.isnan(found.values[row]))
            inner = np.clip(places, known[0], known[-1])  # between which all gaps are filled
            values[row] = np.maximum(found.values[row][inner] / scales[row], 0.0) - 1
            variances[row] = errors[row][inner] / scales[row] ** 2
    return swings


def _loadings(
    members: Members, batch: Block, method: Method, common: Floats, lowest: Floats, most: Floats
) -> Floats:
    """Return each series' loading as a column, up to its `most`.

    `common` holds the curve's swings at the stamps, and `lowest` the least that is reported.
    """
    assert batch.panel is not None
    *_, before, last = np.split(batch.panel, ROUNDS, axis=-1)
    points, own, swings = members.points, members.terms(before), common.copy()
    weights, all_weights = (np.hsplit(sums, 2)[1] for sums in (own, last))
    shares = (weights / (all_weights + QUANTUM)).sum(axis=1)
    if (large := shares > _SMALL_SHARE * members.ratios.lengths).any():
        swings[large] = _swings((last - own)[large], batch, points.stamps, method, False).values
    most = np.minimum(most, _MOST_SWING / -np.minimum(np.minimum(lowest, swings.min(1)), -1e-12))
    skewed = members.skewed & ~points.are_counts[:, 0]
    series = members.heights, members.exposures, members.at_ratios(swings), members.ratios.lengths
    return loading_rows(*series, skewed, most)[:, None]
