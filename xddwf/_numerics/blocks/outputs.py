"""Gathering the outputs of a block from those of its batches."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from xddwf._numerics.core.arrays import Array
from xddwf._numerics.core.crew import foreseen
from xddwf._numerics.cycles.learning import Cycles
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Halo, inner_shape
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.variance.table import KNOTS, Tabulated, VarianceTables, knot_levels

CYCLES, OUTLIER = "cycles_used", "outlier"

#: The shape of each output for one series, and its dtype.
Layout = dict[str, tuple[tuple[int, ...], Any]]
#: That of the outputs that every series has once.
PER_SERIES: Layout = {
    **dict.fromkeys(["variance_function", "mean_level"], ((KNOTS,), np.float64)),
    **dict.fromkeys(["status", CYCLES], ((1,), np.int8)),
}
#: The places of batches among the series that are reported, each with its outputs.
Batches = Iterator[tuple[Any, dict[str, Array]]]
#: Yields those of a block, given its halo and any earlier h for each of its rows.
BatchFunction = Callable[[Block, Halo, Tabulated | None], Batches]


def gathered(
    batches: BatchFunction, layout: Layout, timed: list[str], halo: Halo, block: Block, *h: Any
) -> dict[str, Array]:
    """Return the outputs of all the `batches` of a `block`, under any earlier `h`.

    The batches see the targets in order, and the outputs that are `timed` by those get their own
    order back. The outputs leave out the cells of the `halo`.
    """
    cells, ranks = block.values.shape[:-1], None
    if block.targets is not None:
        order = np.argsort(block.targets.ravel(), kind="stable")
        block, ranks = block._replace(targets=block.targets.ravel()[order]), order.argsort()
    shape = inner_shape(cells, halo)
    rows = {name: np.empty((math.prod(shape), *own), kind) for name, (own, kind) in layout.items()}
    with foreseen(lambda: list(batches(_miniature(block), (), None))):
        for place, results in batches(block, halo, Tabulated(*h).rows(cells) if h else None):
            for name, values in results.items():
                is_moved = ranks is not None and name in timed
                rows[name][place] = values[..., ranks] if is_moved else values
    return {name: array.reshape(*shape, *array.shape[1:]) for name, array in rows.items()}


def _miniature(block: Block) -> Block:
    """Return a short series that has a `block`'s gaps and cycles, and so most of its kernels."""
    times, period = np.arange(40.0), 4.0
    values = np.random.default_rng(0).gamma(50.0, 2 + times % period)
    if block.targets is not None or np.isnan(block.values).any():
        values[times.size // 2] = np.nan
    periods = (period,) if block.clock.periods else ()
    clock = block.clock._replace(day=0.0, periods=periods, max_gap=math.inf, changes=())
    return Block(values[None], times=times, clock=clock)


def described(ratios: Ratios, cycles: Cycles, tables: VarianceTables) -> dict[str, Array]:
    """Return a batch's outputs `PER_SERIES`, and its outliers if they were sought."""
    outliers = ratios.points.batch.outliers
    return {
        "variance_function": tables.variances,
        "mean_level": knot_levels(tables.ranges),
        "status": ratios.status[:, None],
        CYCLES: cycles.used[:, None],
        **({} if outliers is None else {OUTLIER: outliers}),
    }
