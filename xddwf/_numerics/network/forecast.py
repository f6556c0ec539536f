"""What the vector autoregression of one series and some other columns says of that series."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.gaps.regression import moments_of
from xddwf._numerics.network.vector_autoregression import complete, fit_filters

# No departures are smaller than this share of their mean. Their size is flat beyond this quantile.
_LEAST_SIZE, _RARE = 0.3, 0.005


class Forecast(NamedTuple):
    """The roots of a series, at its steps or its targets.

    The other columns give the part that is `explained`, and the departures from that have some
    `sizes`. The `means` and `variances` are given all that was seen. The mean `from_anchors` and
    the variance `of_anchors` are given only the series' anchors, and other columns without gaps.
    Without those columns, it has the variance `alone`.
    """

    explained: Floats
    sizes: Floats
    means: Floats
    variances: Floats
    from_anchors: Floats
    of_anchors: Floats
    alone: Floats


def forecast_of(series: Floats, course: Floats, others: Floats, is_anchor: Array) -> Forecast:
    """Return what the anomalies of some `others` say of a `series` with this usual `course`."""
    columns = np.vstack([series - course, others])
    columns[unseen := np.isnan(columns)] = 0.0
    deviations = np.sqrt(np.einsum("it,it->i", columns, columns) / (~unseen).sum(axis=1)) + 1e-100
    values, unknown = (np.ascontiguousarray(a.T) for a in (columns / deviations[:, None], unseen))

    filters = fit_filters(values, unknown)
    exact, hidden = complete(values, unknown, filters), np.zeros(unknown.shape, bool)

    def first_column(found: Estimate) -> Estimate:
        return Estimate(course + deviations[0] * found.values, deviations[0] ** 2 * found.variances)

    def without(steps: Array | bool) -> Estimate:
        hidden[:, 0] = steps
        return first_column(complete(exact.means, hidden, filters).first())

    explained, own = without(True).values, (values[:, :1].copy(), unknown[:, :1].copy())
    sizes = _sizes((series - explained)[is_anchor], explained[is_anchor], explained)
    alone = first_column(complete(*own, fit_filters(*own)).first()).variances
    return Forecast(explained, sizes, *first_column(exact.first()), *without(~is_anchor), alone)


def _sizes(departures: Floats, levels: Floats, wanted: Floats) -> Floats:
    """Return the relative size of the `departures` at some levels, as a parabola in theirs.

    Their jumps matter in short gaps, and they themselves in long ones.
    """
    kinds = np.abs([np.diff(departures), departures[1:] - departures.mean()])
    sizes = (kinds / (kinds.mean(axis=1, keepdims=True) + 1e-100)).mean(axis=0)
    middles = (levels[1:] + levels[:-1]) / 2
    centre, unit = middles.mean(), middles.std() + 1e-100
    seen = (middles - centre) / unit
    sums = moments_of(np.array([np.ones(seen.size), seen, seen**2, sizes]))
    terms = np.linalg.solve(sums[:3, :3] + np.diag([0.0, 1.0, 1.0]), sums[3, :3])
    places = ((wanted - centre) / unit).clip(*np.quantile(seen, [_RARE, 1 - _RARE]))
    return np.asarray(np.maximum(np.polyval(terms[::-1], places), _LEAST_SIZE))
