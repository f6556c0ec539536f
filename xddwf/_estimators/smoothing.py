"""Smoothing a block of series: the estimators put together."""

from typing import Any

import numpy as np

from xddwf._estimators.adaptive import modelled, smooth_alone
from xddwf._estimators.batch import Array, as_rows, result_dtype
from xddwf._estimators.block import Block
from xddwf._estimators.field import Field
from xddwf._estimators.grid import Grid, inner_shape
from xddwf._estimators.neighbors import Neighborhood
from xddwf._estimators.panel import with_common_curve
from xddwf._estimators.paper import smooth_as_paper
from xddwf._estimators.reporting import report
from xddwf._estimators.space_time import SpaceTime
from xddwf._estimators.variance import Tabulated, knot_levels
from xddwf._kernels.curve import KNOTS
from xddwf._options import Options

CYCLES, OUTLIER = "cycles_used", "outlier"


def timed_outputs(options: Options) -> list[str]:
    """Return the names of the outputs that have a value for each time."""
    return ["smoothed", "lower", "upper"] if options.interval else ["smoothed"]


def output_layout(
    length: int, reported: int, dtype: np.dtype[Any], options: Options
) -> dict[str, tuple[int, Any]]:
    """Return the length and the dtype of each output for a series, `reported` so many times."""
    return {
        **dict.fromkeys(timed_outputs(options), (reported, result_dtype(dtype))),
        **({OUTLIER: (length, np.bool_)} if options.robust else {}),
        "variance_function": (KNOTS, np.float64),
        "mean_level": (KNOTS, np.float64),
        "status": (1, np.int8),
        CYCLES: (1, np.int8),
    }


def smooth_block(
    block: Block, options: Options, earlier: Tabulated | None = None, halo: tuple[int, ...] = ()
) -> dict[str, Array]:
    """Smooth every series of `block`.

    With neighbors, `halo` says how many cells at both ends of each other axis are there
    only to help. The outputs leave them out.
    """
    *cells, length = block.values.shape
    earlier = earlier and earlier.rows(tuple(cells))
    order: Any = slice(None)
    reported = length
    if block.targets is not None:
        reported, order = block.targets.size, np.argsort(block.targets.ravel(), kind="stable")
        block = block._replace(targets=block.targets.ravel()[order])
    block, grid = (
        with_common_curve(block, options),
        Grid(tuple(cells), halo, options) if any(halo) else None,
    )
    layout = output_layout(length, reported, block.values.dtype, options)
    shape = inner_shape(tuple(cells), halo)
    outputs = {name: np.empty((*shape, size), kind) for name, (size, kind) in layout.items()}
    rows = {name: as_rows(output) for name, output in outputs.items()}

    together = grid and _together(block, grid, options, earlier)
    witnesses = together.witnesses() if together and options.bridging else None
    for part, chosen, batch in block.parts(grid.cells if grid else None):
        known = earlier and earlier.take(chosen)
        if options.method == "paper":
            model, curves = modelled(batch, options, known)
            points, used = model.points, model.cycles_used
            smooth_as_paper(
                points, curves if known or options.variance is not None else None, options
            )
            points.unpack(points.packed, rows["smoothed"][part], fill_gaps=options.fill_gaps)
        else:
            model, curves, fit, used = (
                together.smooth(chosen, batch) if together else smooth_alone(batch, options, known)
            )
            testimony = witnesses.testify(chosen, model.points, fit.anchors) if witnesses else None
            for name, values in report(model, fit, curves, options, testimony).items():
                rows[name][part, order] = values
        rows["variance_function"][part] = curves.tables
        rows["mean_level"][part] = knot_levels(curves.ranges)
        rows["status"][part, 0], rows[CYCLES][part, 0] = model.points.status, used
        if model.outliers is not None:
            rows[OUTLIER][part] = model.outliers
    return outputs


def _together(
    block: Block, grid: Grid, options: Options, earlier: Tabulated | None
) -> Neighborhood | SpaceTime:
    if options.across_cells:
        return SpaceTime(Field(block, grid, options), options, earlier)
    return Neighborhood(block, grid, options, earlier)
