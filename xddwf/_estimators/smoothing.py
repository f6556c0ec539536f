"""Smoothing a block of series: the estimators put together."""

from typing import Any

import numpy as np

from xddwf._estimators.adaptive import bounds, smooth_adaptively
from xddwf._estimators.batch import Array, Batch, as_rows, batch_rows, batch_slices, result_dtype
from xddwf._estimators.neighbors import Neighborhood
from xddwf._estimators.paper import smooth_as_paper
from xddwf._estimators.variance import Tabulated, knot_levels, variance_curves
from xddwf._kernels.curve import KNOTS
from xddwf._options import Options


def timed_outputs(options: Options) -> list[str]:
    """Return the names of the outputs that have a value for each time."""
    return ["smoothed", "lower", "upper"] if options.interval else ["smoothed"]


def output_layout(
    length: int, dtype: np.dtype[Any], options: Options
) -> dict[str, tuple[int, Any]]:
    """Return the length and the dtype of each output for one series."""
    return {
        **dict.fromkeys(timed_outputs(options), (length, result_dtype(dtype))),
        "variance_function": (KNOTS, np.float64),
        "mean_level": (KNOTS, np.float64),
        "status": (1, np.int8),
    }


def smooth_block(
    values: Array, options: Options, earlier: Tabulated | None = None, halo: tuple[int, ...] = ()
) -> dict[str, Array]:
    """Smooth every series along the last axis of `values`.

    With neighbors, `halo` says how many cells at both ends of each other axis are there
    only to help. The outputs leave them out.
    """
    rows, shape = as_rows(values), values.shape
    earlier = earlier and earlier.rows(shape[:-1])
    neighborhood = Neighborhood(values, halo, options, earlier) if any(halo) else None
    if neighborhood:
        shape = (*(np.subtract(shape[:-1], 2 * np.array(halo))), shape[-1])
    layout = output_layout(shape[-1], values.dtype, options)
    outputs = {name: np.empty((*shape[:-1], size), kind) for name, (size, kind) in layout.items()}
    status = outputs["status"].reshape(-1)

    for part in batch_slices(status.size, shape[-1]):
        cells = neighborhood.cells[part] if neighborhood else part
        batch = Batch(rows[cells], options)
        curves = variance_curves(batch, options, earlier and earlier.take(cells))
        results = {"smoothed": batch.packed}
        if options.method == "paper":
            known = earlier is not None or options.variance is not None
            smooth_as_paper(batch, curves if known else None, options)
        else:
            if neighborhood:
                errors = neighborhood.smooth(neighborhood.cells[part], batch, curves)
            else:
                errors = smooth_adaptively(batch, curves, options)
            if options.interval:
                results["lower"], results["upper"] = bounds(batch, errors, options.interval)

        for name, packed in results.items():
            batch.unpack(packed, as_rows(outputs[name])[part], fill_gaps=options.fill_gaps)
        as_rows(outputs["variance_function"])[part] = curves.tables
        as_rows(outputs["mean_level"])[part] = knot_levels(curves.ranges)
        status[part] = batch.status
    return outputs


def working_bytes(series: int, length: int, options: Options) -> int:
    """Return the memory that `smooth_block` needs beside its input and its outputs."""
    levels = length.bit_length()
    if options.method == "adaptive":
        per_point = 5 * levels + 40  # two mirrored transforms, and the precisions
    elif (
        options.wavelet == "haar"
        and options.translation_invariant
        and options.variance is None
        and not options.pool
    ):
        per_point = 14
    else:
        per_point = 4 * levels + 30
    batch = min(series, batch_rows(length)) * (length + KNOTS) * (12 if options.neighbors else 6)
    neighborhood = 3 * series * length if options.neighbors else 0
    return 8 * (per_point * length + batch + neighborhood)
