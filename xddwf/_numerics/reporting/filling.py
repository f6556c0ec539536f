"""The readings, and what is read from the distribution of the missing ones, down to totals."""

import functools
from typing import NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit
from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.seeds import entropy_of
from xddwf._numerics.gaps.distribution import Distribution, Helper, distribution_of
from xddwf._numerics.gaps.known import known_of
from xddwf._numerics.network.coupling import coupled_normals
from xddwf._numerics.network.prediction import with_network
from xddwf._numerics.reporting.targets import Targets
from xddwf._numerics.reporting.values import bound_scores
from xddwf._numerics.sampling.block import Periods
from xddwf._numerics.sampling.doubts import Doubt
from xddwf._numerics.sampling.limits import as_limits, limits_of
from xddwf._numerics.sampling.points import Status
from xddwf._numerics.sampling.strays import GivenLimits

#: A range is read from so many pairs of draws. An end of a 90% one errs by 6% of its half width.
PAIRS = 200


class Wanted(NamedTuple):
    """What is asked for in a gap: bounds of an `interval`, and so many `draws`; within `limits`.

    The draws of different series may be `joint`.
    """

    interval: float | None
    draws: int
    seed: int
    limits: GivenLimits
    joint: bool = False


def report_filled(
    fit: Fit, helper: Helper | None, panel: Array | None, wanted: Wanted
) -> dict[str, Array]:
    """Return the outputs of `fill` that have a value for each time or period, by their names.

    The series may have a `helper` among their neighbours, or a `panel` that shows them partners.
    """
    points, gaps = fit.ratios.points, None
    if points.readings.faults.any():
        points.batch.warn(Doubt.KEPT_FAULTS)
    targets = Targets(points)
    readings, is_reading = targets.readings()
    if wanted.limits:  # which a value that is held must keep to, as any prediction does
        readings = np.where(is_reading, readings, as_limits(wanted.limits).apply(readings.copy()))
    names = "filled", *bound_scores(wanted.interval)
    outputs: dict[str, Array] = {name: readings.copy() for name in names}
    if wanted.draws:
        outputs["draws"] = np.repeat(readings[:, None], wanted.draws, axis=1)

    in_gaps = targets.in_gaps & ~is_reading & (fit.ratios.status != Status.TOO_SHORT)[:, None]
    if in_gaps.any():
        known = known_of(fit, in_gaps, limits_of(points, wanted.limits))
        gaps = distribution_of(known, helper)
        if panel is not None or points.batch.predictors:
            gaps = with_network(gaps, panel)
        for name, values in (summaries := _summaries(gaps, wanted.interval)).items():
            outputs[name].put(known.timetable.numbers, values)
        coupling = None
        if wanted.joint and wanted.draws:
            scores = known.scores_in_gaps(summaries["filled"])
            coupling = functools.partial(coupled_normals, gaps, scores, wanted.seed)
        for row in np.unique(known.timetable.rows).tolist() if wanted.draws else ():
            entropy = entropy_of(wanted.seed, points.values[row, : points.counts[row]])
            drawn = gaps.draws(row, entropy, wanted.draws, paired=False, coupling=coupling)
            outputs["draws"][row][:, in_gaps[row]] = np.hstack([*drawn]).T
    outputs["imputed"] = ~is_reading & ~np.isnan(outputs["filled"])
    if periods := points.batch.periods:
        outputs |= _totals(outputs, gaps, periods, wanted)
    return outputs


def _summaries(gaps: Distribution, interval: float | None) -> dict[str, Floats]:
    """Return the mean and any bounds, which reach the mean.

    A very skewed mean may lie beyond a quantile, as where rain has a chance of 1%.
    """
    means = gaps.mean()
    if not (scores := bound_scores(interval)):
        return {"filled": means}
    lower, upper = gaps.quantiles(np.array([*scores.values()]))
    return {"filled": means, "lower": np.minimum(lower, means), "upper": np.maximum(upper, means)}


def _totals(
    outputs: dict[str, Array], gaps: Distribution | None, periods: Periods, wanted: Wanted
) -> dict[str, Floats]:
    """Return the totals of the other `outputs` of `fill`, with any range of their `gaps`' sums."""
    edges, whole = periods
    totals = np.where(whole, _sums(outputs["filled"].T, edges).T, np.nan)
    steps = np.where(np.diff(edges) > 0, np.diff(edges), np.nan)
    found = {"total": totals, "imputed_share": _sums(outputs["imputed"].T * 1.0, edges).T / steps}
    if not (interval := wanted.interval):
        return found
    lower, upper, chances = totals.copy(), totals.copy(), [(1 - interval) / 2, (1 + interval) / 2]
    if gaps:
        timetable, filled = gaps.known.timetable, outputs["filled"]
        for row in np.unique(timetable.rows).tolist():
            columns = timetable.numbers[timetable.part(row)] % filled.shape[1]
            sums = functools.partial(_sums, edges=columns.searchsorted(edges))
            # The random numbers do not depend on the readings, so a range follows those smoothly.
            drawn = np.hstack([*map(sums, gaps.draws(row, [wanted.seed], PAIRS, paired=True))])
            errors = drawn - sums(filled[row, columns, None])
            below, above = np.quantile(errors, chances, axis=1, method="weibull")
            lower[row] += np.minimum(below, 0.0)
            upper[row] += np.maximum(above, 0.0)
    return found | {"total_lower": lower, "total_upper": upper}


def _sums(values: Floats, edges: Integers) -> Floats:
    """Return the sums of `values` along their first axis, from each of the `edges` to the next."""
    sums, used = np.zeros((edges.size - 1, *values.shape[1:])), np.diff(edges) > 0
    if used.any():
        sums[used] = np.add.reduceat(values, edges[:-1][used])
    return sums
