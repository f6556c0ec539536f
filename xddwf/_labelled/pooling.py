"""One variance function for many series, reduced across blocks."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np

from xddwf._estimators.batch import Array
from xddwf._estimators.block import Block
from xddwf._estimators.variance import TALLIES, Tabulated, fit_tallies, knot_levels
from xddwf._estimators.variance_passes import Halo, block_ranges, block_tallies
from xddwf._kernels.curve import KNOTS
from xddwf._labelled.blocks import AnyArray, chunked_like, map_series
from xddwf._labelled.inputs import Inputs
from xddwf._labelled.series import cell_axes
from xddwf._options import Options

#: Turns a named, lazy intermediate into one that is cheap to use again.
Settle = Callable[[str, AnyArray], AnyArray]
#: The outputs of a block function that returns variance functions.
CURVES = dict.fromkeys(Tabulated._fields, (KNOTS, np.float64))


def leave_lazy(_name: str, array: AnyArray) -> AnyArray:
    """Settle nothing."""
    return array


def pooled(inputs: Inputs, settle: Settle) -> Tabulated:
    """Return one h for all series along the pooled dims, which keep a length of one."""
    series, options = inputs.series, inputs.options
    axes, values = cell_axes(series.data, series.dim, options.pool, "pool"), series.values
    if 0 in values.shape[:-1]:
        shape = [1 if axis in axes else size for axis, size in enumerate(values.shape[:-1])]
        return Tabulated(
            *(chunked_like(np.full((*shape, KNOTS), np.nan), values) for _ in range(2))
        )

    # Negated, the lowest level is a maximum too, and series without one count as -inf.
    halo, layout = inputs.noise_halo, {"extents": (2, np.float64)}
    extents = inputs.map(functools.partial(_extents, options, halo), layout, halo=halo)
    extents = settle("extents", extents["extents"].max(axes, keepdims=True))
    layout = {"tallies": (TALLIES, np.float64)}
    tallies = inputs.map(functools.partial(_tally, options, halo), layout, [extents], halo=halo)
    summed = settle("tallies", tallies["tallies"].sum(axes, keepdims=True))
    return Tabulated(**map_series(functools.partial(_fit, options), [summed, extents], CURVES))


def _extents(options: Options, halo: Halo, block: Block) -> dict[str, Array]:
    ranges = block_ranges(block, options, halo)
    return {"extents": np.nan_to_num(ranges * [-1, 1], nan=-np.inf)}


def _ranges(extents: Array) -> Any:
    return np.where(np.isinf(extents), np.nan, extents * [-1, 1])


def _tally(options: Options, halo: Halo, block: Block, extents: Array) -> dict[str, Array]:
    return {"tallies": block_tallies(block, _ranges(extents), options, halo)}


def _fit(options: Options, tallies: Array, extents: Array) -> dict[str, Array]:
    ranges = _ranges(extents)
    return Tabulated(knot_levels(ranges), fit_tallies(tallies, ranges, options))._asdict()
