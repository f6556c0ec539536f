"""The paper's estimator, with any of its options (sections 3 and 5)."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.rows import interpolate_gaps_rows
from xddwf._numerics.paper import wavelets
from xddwf._numerics.paper.filters import around
from xddwf._numerics.paper.haar_fisz import (
    known_paper_rows,
    nadaraya_watson,
    paper_rows,
    read_steps,
    universal_threshold,
)
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.variance.known import VarianceFunction, variance_function
from xddwf._numerics.variance.table import VarianceTables
from xddwf._options import LAWS, Options


def is_compiled(options: Options) -> bool:
    """Say whether this is the estimator of section 7, which has a kernel of its own."""
    is_haar = options.wavelet == "haar" and options.translation_invariant
    return is_haar and not callable(options.variance)


def smooth_as_paper(points: Points, known: VarianceTables | None) -> Floats:
    """Return the estimate at the stamps of the `points`, with h `known` or not."""
    options, estimates = points.options, points.values.copy()
    span, bandwidth = options.span, options.bandwidth or 0.0
    rule = options.skip_levels, options.threshold == "soft", options.periodic
    if not is_compiled(options):
        for row in np.flatnonzero(points.lengths).tolist():
            x, variance = (
                estimates[row, : points.lengths[row]],
                known and variance_function(known, row, options),
            )
            variance = variance or functools.partial(
                read_steps, nadaraya_watson(x, span, bandwidth)
            )
            x[:] = wavelet_fisz(x, variance, options)
    elif known is None:
        paper_rows(estimates, points.lengths, span, bandwidth, *rule)
    else:
        law = LAWS[options.variance] if isinstance(options.variance, str) else (1.0, 0)
        known_paper_rows(estimates, points.lengths, known, law, *rule)
    estimates = points.unpack(estimates)
    if options.fill_gaps:
        interpolate_gaps_rows(estimates)
    return estimates


def wavelet_fisz(x: Floats, variance: VarianceFunction, options: Options) -> Floats:
    """Return the estimate of section 3, for one complete series."""
    name, invariant = options.wavelet, options.translation_invariant
    # Decimated Haar wavelets never reach past the ends, so no boundary rule applies.
    circle = around(x, options.periodic or (name == "haar" and not invariant))
    if invariant:
        smooth, details, means = wavelets.stationary(circle, name, x.size.bit_length() - 1)
    else:
        smooth, details, means = wavelets.decimated(circle, name)

    universal = universal_threshold(x.size, options.skip_levels)
    for level, detail in enumerate(details):
        if level < options.skip_levels:
            detail[:] = 0.0
        else:
            thresholds = universal * np.sqrt(variance(means[level]))  # equation 6
            detail[:] = _apply_threshold(detail, thresholds, options.threshold)

    invert = wavelets.invert_stationary if invariant else wavelets.invert_decimated
    return invert(smooth, details, name)[: x.size]


def _apply_threshold(details: Floats, thresholds: Floats, rule: str) -> Floats:
    """Equations 7 and 8. PyWavelets' own soft rule turns 0 at a threshold of 0 into NaN."""
    kept = details - np.copysign(thresholds, details) if rule == "soft" else details
    return np.where(np.abs(details) >= thresholds, kept, 0.0)
