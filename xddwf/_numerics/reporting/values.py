"""The estimate and its interval, at the times that are reported."""

from statistics import NormalDist

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.rows import row_means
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
    targets, limits = Targets(points), limits_of(points, given)
    means, scores = Means(fit, targets, helper), bound_scores(interval)
    outputs = {"smoothed": means.values} | {name: means.bound(z) for name, z in scores.items()}
    outputs = {name: limits.apply(output) for name, output in outputs.items()}

    if (unsmoothed := targets.unsmoothed()) is not None:  # each is as unsure as one reading
        kept = ~np.isnan(unsmoothed)
        h = fit.tables.at(np.nan_to_num(unsmoothed), kept.any(axis=1) * kept.shape[1])
        deviations = np.sqrt(h / row_means(points.weights, points.counts))
        widened = Limits(np.fmin(limits.low, unsmoothed), np.fmax(limits.high, unsmoothed))
        for name, output in outputs.items():
            value = unsmoothed + (scores[name] * deviations if name in scores else 0.0)
            output[kept] = as_limits(given).apply(widened.apply(value))[kept]
    for name in scores:
        outputs[name][fit.ratios.status == Status.TOO_SHORT] = np.nan
    return outputs


def bound_scores(interval: float | None) -> dict[str, float]:
    """Return the normal score of each bound of the interval, if one is asked for."""
    if not interval:
        return {}
    score = NormalDist().inv_cdf((1 + interval) / 2)
    return {"lower": -score, "upper": score}
