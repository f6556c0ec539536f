"""Passes over a block that need its variance function and no estimate."""

from collections.abc import Iterator

import numpy as np

from xddwf._estimators.batch import Array, as_floats, as_rows
from xddwf._estimators.block import Block
from xddwf._estimators.model import Model
from xddwf._estimators.ratios import Ratios
from xddwf._estimators.variance import (
    TALLIES,
    Tabulated,
    knot_levels,
    pilot_ranges,
    tally_residuals,
    variance_curves,
)
from xddwf._kernels.compiler import Floats
from xddwf._kernels.curve import KNOTS
from xddwf._options import Options


def estimate_variance(block: Block, options: Options) -> Tabulated:
    """Return the estimated h of every series."""
    levels, tables = np.empty((2, *block.values.shape[:-1], KNOTS))
    for part, ratios in _batches(block, options):
        curves = variance_curves(ratios, options, None)
        as_rows(levels)[part], as_rows(tables)[part] = knot_levels(curves.ranges), curves.tables
    return Tabulated(levels, tables)


def block_ranges(block: Block, options: Options) -> Floats:
    """Return the lowest and highest mean level of every series that can be smoothed."""
    ranges = np.empty((*block.values.shape[:-1], 2))
    for part, ratios in _batches(block, options):
        as_rows(ranges)[part] = pilot_ranges(ratios, options)
    return ranges


def block_tallies(block: Block, ranges: Array, options: Options) -> Floats:
    """Return each series' tallies on the knots of `ranges`."""
    shape = block.values.shape[:-1]
    tallies, ranges = np.empty((*shape, TALLIES)), as_rows(np.broadcast_to(ranges, (*shape, 2)))
    for part, ratios in _batches(block, options):
        as_rows(tallies)[part] = tally_residuals(ratios, as_floats(ranges[part]), options)
    return tallies


def _batches(block: Block, options: Options) -> Iterator[tuple[slice, Ratios]]:
    return ((part, Model(batch, options).full) for part, _, batch in block.parts())
