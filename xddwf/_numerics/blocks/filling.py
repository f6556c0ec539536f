"""Filling the gaps in a block of series, with the help of those around it or in its panel."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from xddwf._numerics.adaptive.method import Fit, Method, smooth_adaptively
from xddwf._numerics.blocks.outputs import Batches, described
from xddwf._numerics.core.arrays import Array, as_rows
from xddwf._numerics.gaps.distribution import Helper
from xddwf._numerics.gaps.from_neighbors import Predictors
from xddwf._numerics.network.partners import shown_by, shown_size
from xddwf._numerics.outliers.flags import screened_points
from xddwf._numerics.reporting.filling import Wanted, report_filled
from xddwf._numerics.sampling.block import Block, batch_rows, rows_with_gaps
from xddwf._numerics.sampling.grid import Grid, Halo
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.sharing.panel import with_common_curve
from xddwf._numerics.tails.winsorising import find_tails
from xddwf._numerics.variance.table import Tabulated

# A batch holds the draws of as many points as this many batches without draws would have.
_DRAWS_AT_ONCE = 8


def filled_batches(
    method: Method, wanted: Wanted, block: Block, halo: Halo, _earlier: Tabulated | None
) -> Batches:
    """Fill every series of a `block` that is not in its `halo`."""
    block = with_common_curve(block, method, bool(wanted.interval))
    for place, batch, helper, panel in _with_others(block, method.screening, wanted.draws, halo):
        yield place, _reported(smooth_adaptively(batch, method), helper, panel, wanted)


def _reported(
    fit: Fit, helper: Helper | None, panel: Array | None, wanted: Wanted
) -> dict[str, Array]:
    return report_filled(fit, helper, panel, wanted) | described(fit.ratios, fit.cycles, fit.tables)


def rows_with_draws(reported: int, draws: int) -> int:
    """Return how many series make a batch, if each has so many `draws`."""
    return min(rows_with_gaps(reported), batch_rows(reported * draws // _DRAWS_AT_ONCE))


def shown_to_partners(screening: Screening, block: Block) -> Array:
    """Return what each series of a panel shows the others."""
    *cells, length = block.values.shape
    shown = np.empty((*cells, shown_size(length)), np.float32)
    for place, _, batch in block._replace(targets=None).batches():
        as_rows(shown)[place] = shown_by(screened_points(batch, screening))
    return shown


def _with_others(
    block: Block, screening: Screening, draws: int, halo: Halo
) -> Iterator[tuple[Any, Block, Helper | None, Array | None]]:
    """Yield each batch with its place, what its neighbours predict, and what its panel shows."""
    *shape, length = block.values.shape
    most = rows_with_draws(length if block.targets is None else block.targets.size, draws)
    if any(halo):
        grid = Grid(tuple(shape), halo, across_cells=False)
        predictors = _readings_of(block, grid, screening)
        for place, cells, batch in block.batches(grid.cells, most):
            yield place, batch, predictors.helper(cells), None
    elif block.partners is not None:
        panels = as_rows(block.partners)
        numbers = np.broadcast_to(np.arange(len(panels)).reshape(block.partners.shape[:-1]), shape)
        for number, shared in enumerate(panels):
            for _, cells, batch in block.batches(np.flatnonzero(numbers == number), most):
                yield cells, batch, None, shared.reshape(-1, shown_size(length))
    else:
        for place, _, batch in block.batches(most=most):
            yield place, batch, None, None


def _readings_of(block: Block, grid: Grid, screening: Screening) -> Predictors:
    """Return the readings of all cells over their baseline, for the gaps of their neighbours."""
    ratios = np.empty((math.prod(grid.shape), block.values.shape[-1]))
    for place, _, batch in block.batches():
        own = Ratios(points := screened_points(batch, screening))
        heights = own.unpack(find_tails(own).winsorised * own.baseline, np.nan)
        baseline = np.where(points.baseline > 0, points.baseline, np.nan)
        ratios[place] = points.unpack(heights / baseline)
    return Predictors(grid, ratios, ~np.isnan(ratios))
