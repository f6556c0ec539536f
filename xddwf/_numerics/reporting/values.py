"""The estimate and its interval, at the times that are reported."""

from statistics import NormalDist

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.gaps.distribution import Helper
from xddwf._numerics.reporting.errors import Means
from xddwf._numerics.reporting.targets import Targets
from xddwf._numerics.sampling.limits import Limits, as_limits, limits_of
from xddwf._numerics.sampling.points import Status
from xddwf._numerics.sampling.strays import GivenLimits


def report(
    fit: Fit, helper: Helper | None, interval: float | None, given: GivenLimits
) -> dict[str, Floats]:
    """Return the outputs of a `fit` that have a value for each time, by their names."""
    points = fit.ratios.points
    means, scores = Means(fit, Targets(points), helper), bound_scores(interval)
    outputs = {"smoothed": means.values} | {name: means.bound(z) for name, z in scores.items()}
    limits = limits_of(points, given)
    if means.unsmoothed is not None:  # such a reading may pass any limit but one that was given
        kept = as_limits(given).apply(means.unsmoothed.copy())
        limits = Limits(np.fmin(limits.low, kept), np.fmax(limits.high, kept))
    outputs = {name: limits.apply(output) for name, output in outputs.items()}
    for name in scores:
        outputs[name][fit.ratios.status == Status.TOO_SHORT] = np.nan
    return outputs


def bound_scores(interval: float | None) -> dict[str, float]:
    """Return the normal score of each bound of the interval, if one is asked for."""
    if not interval:
        return {}
    score = NormalDist().inv_cdf((1 + interval) / 2)
    return {"lower": -score, "upper": score}
