"""The binned scatter of one series, measured as its variance function was."""

import functools
from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._numerics.adaptive.method import Method
from xddwf._numerics.blocks.variance_passes import block_binned_sums, block_ranges
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Halo
from xddwf._numerics.variance.binning import BINNED_SIZE
from xddwf._numerics.variance.scatter import binned_scatter
from xddwf._numerics.variance.table import Tabulated


def scatter_of(data: xr.DataArray, call: Call, cell: Mapping[Hashable, int]) -> Tabulated:
    """Return the scatter of the series at `cell`. Any others in `data` are its neighbours."""
    inputs = Inputs(data, call)
    halo, place = inputs.noise_halo, tuple(cell[other] for other in inputs.series.cell_dims)
    layout = {"ranges": (2, np.float64), "binned": (BINNED_SIZE, np.float64)}
    found = inputs.map(functools.partial(_bin, call.method, halo), layout, halo=halo)
    fit = call.options.bandwidth or 0.0, call.options.monotone
    return binned_scatter(found["binned"][place], found["ranges"][place], *fit)


def _bin(method: Method, halo: Halo, block: Block) -> dict[str, Array]:
    ranges = block_ranges(method, halo, block)
    around = np.pad(ranges, [*((depth, depth) for depth in halo), (0, 0)])
    return {"ranges": ranges, "binned": block_binned_sums(method, halo, block, around)}
