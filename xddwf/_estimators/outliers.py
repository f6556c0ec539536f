"""Which readings `robust=True` sets aside."""

import dataclasses

import numpy as np

from xddwf._estimators.batch import Array, row_extremes, row_means
from xddwf._estimators.block import Block
from xddwf._estimators.points import Points
from xddwf._estimators.ratios import Ratios
from xddwf._kernels.compiler import Floats, Integers
from xddwf._kernels.tail_rows import outlier_rows
from xddwf._kernels.tails import FEW_COUNTS
from xddwf._options import Options

# Skewed noise explains a value this many times its local level, and a heavy tail this many.
_SKEWED_SIZE, _HEAVY_SIZE = 25.0, 100.0


def find_outliers(block: Block, options: Options) -> Array:
    """Return a mask of the outliers in a batch, laid out as its values."""
    points = Points(block, options)
    ratios = Ratios(points, dataclasses.replace(options, correlated=False))
    margins = _margins(ratios, ratios.values, ratios.lengths)
    # Bad readings that crowd together hide one another, until the outer ones are mended.
    margins += _margins(ratios, ratios.values - margins, ratios.lengths * margins.any(axis=1))

    # Spikes must not make the noise seem skewed, nor dips move the least value.
    skewed = ratios.tails_of(ratios.values - margins).skewed[:, None]
    raised = ratios.values - np.minimum(margins, 0.0)
    tails, least = ratios.tails_of(raised), row_extremes(raised, ratios.lengths)[:, :1]
    size = np.where(tails.heavy, _HEAVY_SIZE, _SKEWED_SIZE)[:, None]
    margins[skewed & (margins > 0) & (raised - least <= size * (tails.levels - least))] = 0.0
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


def _margins(ratios: Ratios, values: Floats, lengths: Integers) -> Floats:
    """Return how far the `values` that are too far lie from their running median."""
    margins, weights = np.zeros(values.shape), ratios.exposures
    outlier_rows(values, weights / row_means(weights, ratios.counts), lengths, margins)
    return margins


def _recurring(times: Floats, points: Points, row: int) -> Array:
    """Say which of these flagged `times` come again twice running, as a cycle's peak does."""
    recurring, slack = np.zeros(times.size, bool), points.spacing[0][row] / 2
    for period in points.block.clock.periods:
        wanted = times + period * np.array([[-2], [-1], [1], [2]])
        found = np.searchsorted(times, wanted + slack) > np.searchsorted(times, wanted - slack)
        recurring |= (found[:-1] & found[1:]).any(axis=0)
    return recurring
