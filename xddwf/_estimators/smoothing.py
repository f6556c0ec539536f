"""Smoothing a block of series: the estimators put together."""

from typing import Any

import numpy as np

from xddwf._estimators.adaptive import smooth_adaptively
from xddwf._estimators.batch import Array, as_rows, batch_rows, result_dtype
from xddwf._estimators.block import Block
from xddwf._estimators.model import Model
from xddwf._estimators.neighbors import Neighborhood
from xddwf._estimators.paper import is_compiled, smooth_as_paper
from xddwf._estimators.reporting import report
from xddwf._estimators.variance import Tabulated, knot_levels, variance_curves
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
    neighborhood = Neighborhood(block, halo, options, earlier) if any(halo) else None
    if neighborhood:
        cells = [size - 2 * depth for size, depth in zip(cells, halo, strict=True)]
    order: Any = slice(None)
    reported = length
    if block.targets is not None:
        reported, order = block.targets.size, np.argsort(block.targets.ravel(), kind="stable")
        block = block._replace(targets=block.targets.ravel()[order])
    layout = output_layout(length, reported, block.values.dtype, options)
    outputs = {name: np.empty((*cells, size), kind) for name, (size, kind) in layout.items()}
    rows = {name: as_rows(output) for name, output in outputs.items()}

    for part, chosen, batch in block.parts(neighborhood.cells if neighborhood else None):
        model, known = Model(batch, options, reporting=True), earlier and earlier.take(chosen)
        points, curves = model.points, variance_curves(model.full, options, known)
        if options.method == "paper":
            smooth_as_paper(
                points, curves if known or options.variance is not None else None, options
            )
            points.unpack(points.packed, rows["smoothed"][part], fill_gaps=options.fill_gaps)
        else:
            if neighborhood:
                fit = neighborhood.smooth(chosen, model, curves)
            else:
                fit = smooth_adaptively(model, curves, options, known)
            for name, values in report(model, fit, curves, options).items():
                rows[name][part, order] = values
        rows["variance_function"][part] = curves.tables
        rows["mean_level"][part] = knot_levels(curves.ranges)
        rows["status"][part, 0] = points.status
        if model.outliers is not None:
            rows[OUTLIER][part] = model.outliers
        rows[CYCLES][part, 0] = model.cycles.used if model.cycles else 0
    return outputs


def working_bytes(
    series: int, read: int, length: int, slots: int, reported: int, options: Options
) -> int:
    """Return the memory that `smooth_block` needs beside its input and its outputs.

    It smooths so many `series` of those that it has `read`. Each has `length` points, lies on
    at most so many `slots`, and is `reported` at so many times. The factors are measured.
    """
    batch = min(series, batch_rows(max(length, reported)))
    if options.method == "adaptive":
        one = (4 * slots.bit_length() + 20) * slots  # the mirrored details, plain and shrunk
        each = 12 * slots + (36 + 4 * len(options.companions)) * length + 6 * KNOTS
        if options.fill_gaps or options.robust or options.at is not None:
            each += 12 * reported
        neighborhood = (4 * read + 10 * batch) * length if options.neighbors else 0
        return 8 * (one + batch * each + neighborhood)
    known = options.variance is not None or bool(options.pool)
    per_point = 14 if is_compiled(options, known=known) else 4 * length.bit_length() + 30
    return 8 * (per_point * length + 6 * batch * (length + KNOTS))
