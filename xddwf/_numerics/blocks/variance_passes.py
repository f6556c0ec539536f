"""Passes over a block that need its variance function and no estimate.

Where noise is measured across cells, the block has a `halo`, which the outputs leave out.
"""

from collections.abc import Iterator

import numpy as np

from xddwf._numerics.adaptive.method import Method, noise_alone
from xddwf._numerics.core.arrays import Array, Floats, as_floats, as_rows
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Grid, Halo, inner_shape
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sharing.panel import with_common_curve
from xddwf._numerics.space_time.field import Field
from xddwf._numerics.space_time.window_noise import WindowNoise
from xddwf._numerics.variance.binning import BINNED_SIZE, bin_residuals
from xddwf._numerics.variance.estimating import variance_tables
from xddwf._numerics.variance.noise import Noise
from xddwf._numerics.variance.table import KNOTS, Tabulated, VarianceTables, knot_levels


def estimate_variance(method: Method, halo: Halo, block: Block) -> dict[str, Array]:
    """Return the estimated h of every series, as the fields of a `Tabulated`."""
    ranges, variances = _unknown(block, halo, 2), _unknown(block, halo, KNOTS)
    tables = VarianceTables(as_rows(ranges), as_rows(variances))
    if any(halo):
        field = _field(block, method, halo)
        for place, _, window in _windows(field):
            tables.ranges[place], tables.variances[place] = window.tables(None)
        tables.ranges[:], tables.variances[:] = field.with_constants(field.grid.cells, tables)
    else:
        for rows, ratios, noise in _batches(block, method):
            own = variance_tables(ratios, noise, method.noise, None)
            tables.ranges[rows], tables.variances[rows] = own
    return Tabulated(knot_levels(ranges), variances)._asdict()


def block_ranges(method: Method, halo: Halo, block: Block) -> Floats:
    """Return the lowest and highest mean level of every series that can be smoothed."""
    ranges = _unknown(block, halo, 2)
    if any(halo):
        for place, _, window in _windows(_field(block, method, halo)):
            as_rows(ranges)[place] = window.ranges
    else:
        for rows, _, noise in _batches(block, method):
            as_rows(ranges)[rows] = noise.residuals.ranges
    return ranges


def block_binned_sums(method: Method, halo: Halo, block: Block, ranges: Array) -> Floats:
    """Return each series' binned sums on the knots of `ranges`."""
    shape = block.values.shape[:-1]
    binned = np.zeros((*inner_shape(shape, halo), BINNED_SIZE))
    ranges = as_floats(as_rows(np.broadcast_to(ranges, (*shape, 2))))
    if any(halo):
        for place, cell, window in _windows(_field(block, method, halo)):
            as_rows(binned)[place] = window.binned(ranges[[cell]])
    else:
        for rows, _, noise in _batches(block, method):
            as_rows(binned)[rows] = bin_residuals(noise.residuals, ranges[rows])
    return binned


def _unknown(block: Block, halo: Halo, size: int) -> Floats:
    return np.full((*inner_shape(block.values.shape[:-1], halo), size), np.nan)


def _batches(block: Block, method: Method) -> Iterator[tuple[slice, Ratios, Noise]]:
    for rows, _, batch in with_common_curve(block._replace(targets=None), method).batches():
        yield rows, *noise_alone(batch, method)


def _field(block: Block, method: Method, halo: Halo) -> Field:
    grid = Grid(block.values.shape[:-1], halo, across_cells=True)
    return Field(with_common_curve(block, method), grid, method)


def _windows(field: Field) -> Iterator[tuple[int, int, WindowNoise]]:
    """Yield the place among the outputs, the row and the noise of each live cell."""
    for place, cell in enumerate(field.grid.cells.tolist()):
        if field.live[cell]:
            yield place, cell, WindowNoise(field.window(cell), field.method.noise)
