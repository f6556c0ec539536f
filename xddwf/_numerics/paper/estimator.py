"""The paper's estimator, with any of its options (sections 3 and 5)."""

import functools
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.paper import haar_fisz, wavelets
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.variance.known import NoiseModel, VarianceFunction, variance_function
from xddwf._numerics.variance.table import VarianceTables


class Thresholding(NamedTuple):
    """The choices that section 3 leaves open. J - J* is `skip_levels`."""

    wavelet: str
    translation_invariant: bool
    skip_levels: int
    is_soft: bool
    periodic: bool


def is_compiled(rule: Thresholding, model: NoiseModel) -> bool:
    """Say whether this is the estimator of section 7, which has a kernel of its own."""
    return rule.wavelet == "haar" and rule.translation_invariant and not callable(model.law)


def smooth_as_paper(
    points: Points, rule: Thresholding, model: NoiseModel, known: VarianceTables | None
) -> Floats:
    """Return the estimate at the stamps of the `points`, with h `known` or not."""
    estimates, haar_rule = points.values.copy(), (rule.skip_levels, rule.is_soft, rule.periodic)
    if not is_compiled(rule, model):
        for row in np.flatnonzero(points.lengths).tolist():
            x = estimates[row, : points.lengths[row]]
            if known:
                variance = variance_function(known, row, model)
            else:
                steps = haar_fisz.nadaraya_watson(x, model.span, model.bandwidth)
                variance = functools.partial(haar_fisz.read_steps, steps)
            x[:] = wavelet_fisz(x, variance, rule)
    elif known is None:
        haar_fisz.paper_rows(estimates, points.lengths, model.span, model.bandwidth, haar_rule)
    else:
        law = model.law if isinstance(model.law, tuple) else (1.0, 0)
        haar_fisz.known_rows(estimates, points.lengths, known, law, haar_rule)
    return points.unpack(estimates)


def wavelet_fisz(x: Floats, variance: VarianceFunction, rule: Thresholding) -> Floats:
    """Return the estimate of section 3, for one complete series."""
    name, invariant = rule.wavelet, rule.translation_invariant
    # Decimated Haar wavelets never reach past the ends, so no boundary rule applies.
    wraps = rule.periodic or (name == "haar" and not invariant)
    circle = x if wraps else np.append(x, x[::-1])
    if invariant:
        smooth, details, means = wavelets.stationary(circle, name, x.size.bit_length() - 1)
    else:
        smooth, details, means = wavelets.decimated(circle, name)

    universal = haar_fisz.universal_threshold(x.size, rule.skip_levels)
    for level, detail in enumerate(details):
        if level < rule.skip_levels:
            detail[:] = 0.0
        else:
            thresholds = universal * np.sqrt(variance(means[level]))  # equation 6
            detail[:] = haar_fisz.thresholded(detail, thresholds, rule.is_soft)

    invert = wavelets.invert_stationary if invariant else wavelets.invert_decimated
    return invert(smooth, details, name)[: x.size]
