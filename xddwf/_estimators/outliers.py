"""Which readings `robust=True` sets aside."""

import dataclasses

import numpy as np

from xddwf._estimators.batch import Array, row_extremes, row_means
from xddwf._estimators.block import Block
from xddwf._estimators.points import Points
from xddwf._estimators.ratios import Ratios
from xddwf._kernels.compiler import Floats
from xddwf._kernels.tail_rows import outlier_rows
from xddwf._kernels.tails import FEW_COUNTS
from xddwf._options import Options

# Skewed noise explains a value this many times its local level, and a heavy tail this many.
_EXPLAINED_SIZE = (25.0, 100.0)


def find_outliers(block: Block, options: Options) -> Array:
    """Return a mask of the outliers in a batch, laid out as its values."""
    points = Points(block, options)
    ratios = Ratios(points, dataclasses.replace(options, correlated=False))
    margins, weights = np.zeros(ratios.values.shape), ratios.exposures
    outlier_rows(
        ratios.values, weights / row_means(weights, ratios.counts), ratios.lengths, margins
    )

    tails, least = ratios.tails, row_extremes(ratios.values, ratios.lengths)[:, :1]
    explained = np.where(tails.heavy, *_EXPLAINED_SIZE[::-1])[:, None] * (tails.levels - least)
    margins[tails.skewed[:, None] & (margins > 0) & (ratios.values - least <= explained)] = 0.0
    few = points.counting[:, None] & (np.abs(margins) * ratios.baseline <= FEW_COUNTS)
    far = ratios.spread(((margins != 0) & ~few) * 1.0, np.nan)

    # Where the baseline is zero there is no ratio, but nothing should outshine the day.
    sizes, dark = np.abs(points.packed), np.isnan(far)
    brightest = sizes.max(axis=1, where=far == 0, initial=0.0, keepdims=True)
    far = np.where(dark, sizes > brightest, far) * (ratios.lengths > 0)[:, None]
    flags = points.unpack(far) > 0
    for row in np.flatnonzero(flags.any(axis=1)).tolist():
        flags[row, flags[row]] = ~_recurring(points.stamps[flags[row]], points, row)
    return flags


def _recurring(times: Floats, points: Points, row: int) -> Array:
    """Say which of these flagged `times` come again twice running, as a cycle's peak does."""
    recurring, slack = np.zeros(times.size, bool), points.spacing[0][row] / 2
    for period in points.block.clock.periods:
        wanted = times + period * np.array([[-2], [-1], [1], [2]])
        found = np.searchsorted(times, wanted + slack) > np.searchsorted(times, wanted - slack)
        recurring |= (found[:-1] & found[1:]).any(axis=0)
    return recurring
