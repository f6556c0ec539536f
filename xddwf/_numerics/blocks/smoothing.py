"""Smoothing a block of series, adaptively or as the paper does."""

import itertools
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from xddwf._numerics.adaptive.method import Fit, Method, smooth_adaptively
from xddwf._numerics.blocks.outputs import Batches, BatchFunction, described
from xddwf._numerics.core.rows import interpolate_gaps_rows
from xddwf._numerics.cycles.learning import learn_cycles, no_cycles
from xddwf._numerics.gaps.distribution import Helper
from xddwf._numerics.paper.estimator import Thresholding, smooth_as_paper
from xddwf._numerics.reporting.components import components
from xddwf._numerics.reporting.values import report
from xddwf._numerics.sampling.block import Block, rows_with_gaps
from xddwf._numerics.sampling.grid import Grid, Halo
from xddwf._numerics.sampling.points import Points, Status
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.strays import GivenLimits
from xddwf._numerics.sharing.neighbors import Neighborhood
from xddwf._numerics.sharing.panel import with_common_curve
from xddwf._numerics.space_time.field import Field
from xddwf._numerics.space_time.method import SpaceTime
from xddwf._numerics.variance.estimating import variance_tables
from xddwf._numerics.variance.noise import measure_noise
from xddwf._numerics.variance.table import Tabulated


class Report(NamedTuple):
    """What is asked for beside the estimate, and the `limits` of it all."""

    interval: float | None = None
    components: bool = False
    limits: GivenLimits = None


def paper_batches(
    method: Method, rule: Thresholding, block: Block, _halo: Halo, earlier: Tabulated | None
) -> Batches:
    """Smooth every series of a `block` as the paper does, with straight lines in any gaps."""
    screening, model, _ = method
    for place, _, batch in block.batches(per_point=64):
        ratios, known = Ratios(Points(batch, screening)), earlier and earlier.take(place)
        tables = variance_tables(ratios, measure_noise(ratios, model), model, known)
        is_given = known is not None or model.law is not None
        smoothed = smooth_as_paper(ratios.points, rule, model, tables if is_given else None)
        if screening.predicts_gaps:
            interpolate_gaps_rows(smoothed)
        yield place, {"smoothed": smoothed} | described(ratios, no_cycles(len(smoothed)), tables)


def adaptive_batches(
    method: Method, asked: Report, block: Block, halo: Halo, earlier: Tabulated | None
) -> Batches:
    """Smooth every series of a `block` that is not in its `halo`, under any `earlier` h."""

    def reported(place: slice, cells: Any, fit: Fit, helper: Helper | None) -> tuple[slice, Any]:
        outputs = report(fit, helper, asked.interval, asked.limits)
        if asked.components:
            points, cycles = fit.ratios.points, fit.cycles
            if block.panel is not None or method.noise.across_cells:  # what is shared holds them
                values, outliers = points.batch.values, points.batch.outliers
                own = block.take(cells)._replace(values=values, outliers=outliers)
                points = Points(own, method.screening)
                cycles = learn_cycles(points)
            means = points.pack(fit.ratios.points.unpack(fit.means.values), 0.0)
            outputs |= components(points, cycles, means, outputs["smoothed"])
        return place, outputs | described(fit.ratios, fit.cycles, fit.tables)

    has_errors = bool(asked.interval)
    fits = _fits(with_common_curve(block, method, has_errors), method, earlier, halo, has_errors)
    # A loop would keep each fit until the next is made, and so need twice the memory.
    return itertools.starmap(reported, fits)


def with_volatilities(variances: BatchFunction, is_paper: bool, *arguments: Any) -> Batches:
    """Yield the batches of these `variances`, with the roots of the estimate and of its bounds.

    A series that is too short has none, since its squares are no estimate. The paper's keeps them.
    """
    for place, outputs in variances(*arguments):
        if not is_paper:
            outputs["smoothed"][outputs["status"][:, 0] == Status.TOO_SHORT] = np.nan
        outputs["smoothed"] = np.maximum(outputs["smoothed"], 0.0)  # which the paper's may not be
        outputs["volatility"] = np.sqrt(outputs["smoothed"])
        for bound in outputs.keys() & {"lower", "upper"}:
            outputs[f"volatility_{bound}"] = np.sqrt(outputs[bound])
        yield place, outputs


def _fits(
    block: Block, method: Method, earlier: Tabulated | None, halo: Halo, has_errors: bool
) -> Iterator[tuple[slice, Any, Fit, Helper | None]]:
    """Yield each batch's place, its rows in the block, its fit, and what helps in its gaps."""
    predicts_gaps = method.screening.predicts_gaps
    if not any(halo):
        most = rows_with_gaps(block.values.shape[-1]) if predicts_gaps else math.inf
        per_point = 400 if predicts_gaps else 220
        for place, cells, batch in block.batches(most=most, per_point=per_point):
            known = earlier and earlier.take(place)
            yield place, cells, smooth_adaptively(batch, method, known), None
        return

    grid = Grid(block.values.shape[:-1], halo, method.noise.across_cells)
    together: Neighborhood | SpaceTime
    if method.noise.across_cells:
        together = SpaceTime(Field(block, grid, method), earlier, has_errors or predicts_gaps)
    else:
        together = Neighborhood(block, grid, method, earlier)
    predictors = together.predictors() if predicts_gaps else None
    for place, cells, batch in block.batches(grid.cells):
        helper = predictors.helper(cells) if predictors else None
        yield place, cells, together.smooth(cells, batch), helper
