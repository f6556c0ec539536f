"""Splitting an estimate into what its cycles contribute, and the rest.

The rest is the ratio to the cycles, as in a multiplicative seasonal adjustment. Where they are
low, as at night, a ratio says little, and gives way to the mean ratio over the shortest period.
"""

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.cycles.learning import Cycles
from xddwf._numerics.reporting.targets import Targets
from xddwf._numerics.sampling.points import Points

# That mean counts as much as the ratio itself where the cycles are at this share of their mean.
_LOW = 0.3
# The overall mean counts as this share of a period in it.
_PRIOR = 1e-3


def components(
    points: Points, cycles: Cycles, means: Floats, smoothed: Floats
) -> dict[str, Floats]:
    """Return both parts of what is `smoothed`, which has these `means` at the `points`."""
    seasonal = 0 * smoothed
    if factor := cycles.factor:
        # The points, and then any targets that are in gaps, in the order of their times.
        targets, count = Targets(points), points.stamps.size
        order = np.argsort(times := np.append(points.stamps, points.targets), kind="stable")

        def joined(at_points: Floats, at_targets: Floats) -> Floats:
            in_gaps = np.where(targets.in_gaps, at_targets[:, : points.targets.size], np.nan)
            return np.hstack([points.unpack(at_points), in_gaps]).take(order, axis=1)

        heights = joined(means, smoothed) - factor.floors
        baseline = joined(points.baseline, points.baseline_at_targets())
        cycle = joined(factor.at_points, factor.at_targets)
        parts = _seasonal(heights, baseline, cycle, times[order], cycles.shortest)
        parts = parts[:, order.argsort()]
        at_points, in_gaps = points.pack(parts[:, :count], 0.0), parts[:, count:][targets.in_gaps]
        seasonal += np.nan_to_num(targets.read(at_points, in_gaps))
    return {"seasonal": seasonal, "adjusted": smoothed - seasonal}


def _seasonal(
    heights: Floats, baseline: Floats, cycle: Floats, times: Floats, periods: Floats
) -> Floats:
    """Return the seasonal part of `heights` at these `times`, some of which are NaN."""
    seasonal = np.zeros(heights.shape)
    for row in np.flatnonzero(periods).tolist():
        known = ~np.isnan(heights[row])
        x, b, c = heights[row, known], baseline[row, known], cycle[row, known]
        c = c / c.mean()
        means = _period_means(x, b * c, times[known], periods[row])
        seasonal[row, known] = x - (x + _LOW * b * means) / (c + _LOW)
    return seasonal


def _period_means(amounts: Floats, weights: Floats, times: Floats, period: float) -> Floats:
    """Return the sum of `amounts` over that of `weights`, in a `period` around each of the `times`.

    Near the ends, that slides inward.
    """
    early = 1e-5 * period  # so that rounding never decides on a time at a period's edge
    latest = times[-1] - period + early
    starts = np.maximum(np.minimum(times - period / 2 - early, latest), times[0] - early)
    first, stop = np.searchsorted(times, [starts, starts + period])
    totals = np.pad(np.cumsum([amounts, weights], axis=1), [(0, 0), (1, 0)])
    share = _PRIOR * period / max(np.ptp(times), period) + 1e-14
    above, below = totals[:, stop] - totals[:, first] + share * totals[:, -1:]
    return np.asarray(above / (below + 1e-300))
