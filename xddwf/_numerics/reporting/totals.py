"""The sums of a filled series over periods, and the range of each."""

import functools

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.gaps.distribution import Distribution
from xddwf._numerics.sampling.block import Periods

#: A range is read from so many pairs of draws. An end of a 90% one errs by 6% of its half width.
PAIRS = 200


def report_totals(
    outputs: dict[str, Array],
    gaps: Distribution | None,
    periods: Periods,
    interval: float | None,
    seed: int,
) -> dict[str, Floats]:
    """Return the totals of the other `outputs` of `fill`, with any range of their `gaps`' sums."""
    edges, whole = periods
    totals = np.where(whole, _sums(outputs["filled"].T, edges).T, np.nan)
    steps = np.where(np.diff(edges) > 0, np.diff(edges), np.nan)
    found = {"total": totals, "imputed_share": _sums(outputs["imputed"].T * 1.0, edges).T / steps}
    if not interval:
        return found
    lower, upper, chances = totals.copy(), totals.copy(), [(1 - interval) / 2, (1 + interval) / 2]
    if gaps:
        timetable, filled = gaps.known.timetable, outputs["filled"]
        for row in np.unique(timetable.rows).tolist():
            columns = timetable.numbers[timetable.part(row)] % filled.shape[1]
            sums = functools.partial(_sums, edges=columns.searchsorted(edges))
            # The random numbers do not depend on the readings, so a range follows those smoothly.
            drawn = np.hstack([*map(sums, gaps.draws(row, [seed], PAIRS, paired=True))])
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
