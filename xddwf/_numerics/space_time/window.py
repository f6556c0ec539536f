"""The readings of one window, brought to a common scale and made complete."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import greatest, inside, lanes, smallest, summed, where
from xddwf._numerics.core.rows import matrix_product
from xddwf._numerics.sampling.graph import Graph
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.scales import cell_scales, window_means
from xddwf._options import Options

# Under heavy tails, a ratio is winsorised at this many times the mean of those around it.
_CAP = 8.0
# A reading counts in full if it has this share of the exposure that is usual for its cell and time.
_FULL = 0.5


class Cells(NamedTuple):
    """A row for each cell, whose readings are its floor plus its `baseline` times its `ratios`.

    One row of the baseline may stand for all.
    """

    ratios: Floats
    weights: Floats
    baseline: Floats
    floors: Floats


class Window:
    """The cells at `rows` of a field, at the `columns` where any of them has a reading.

    Each cell's scale joins its `baseline`, so that cells whose curves differ by a factor look
    alike. The `ratios` are nonnegative, and `weights` is zero in gaps.

    `completed` has the mean of nearby cells in place of a gap, and in part of a light reading. The
    share `observed` of it is the cell's own, and has h times `variance_factors` as its variance.
    """

    def __init__(
        self,
        rows: Array,
        graph: Graph,
        field: Cells,
        options: Options,
        constants: FieldConstants,
    ) -> None:
        self.rows, self.graph = rows, graph
        taken = tuple(np.empty((rows.size, field.ratios.shape[1])) for _ in range(4))
        seen, least = _take(field, rows, *taken)
        self.columns, floors = seen.nonzero()[0], field.floors[rows]
        if self.columns.size < seen.size:
            taken = tuple(array.take(self.columns, 1) for array in taken)
        ratios, weights, baseline, exposures = taken
        if least:
            ratios -= least
        if options.tails == "heavy":
            ratios = _winsorised(ratios, exposures)

        alike = graph.eigenvectors_alike, graph.rings_alike
        scales = cell_scales(ratios, exposures, *alike, constants.scale_midpoint)
        self.ratios, self.weights, self.baseline = ratios, weights, baseline
        #: A cell's ratio r stands for its floor plus its baseline times r plus its offset.
        self.floors, self.offsets = floors.ravel(), least / scales
        #: The mean level of each reading, from the window's mean at its time, as Fisz has it.
        self.mean_levels, self.variance_factors = out = np.empty((2, *ratios.shape))
        #: A ratio of the whole window stands for `floor` plus `unit` times itself.
        is_even, self.floor, self.unit, *self.visited = _rescale(
            Cells(ratios, weights, baseline, floors), exposures, scales, least, out
        )

        self.completed, self.observed = ratios, np.ones(ratios.shape)
        if not is_even:
            self.observed = _observed_shares(exposures)
            amounts, totals = (
                matrix_product(graph.imputation_kernel, a) for a in (exposures * ratios, exposures)
            )
            self.completed = ratios + (1 - self.observed) * (amounts / totals - ratios)
            self.variance_factors *= self.observed**2


@kernel
def _take(
    field: Cells,
    rows: Integers,
    ratios: Floats,
    weights: Floats,
    baseline: Floats,
    exposures: Floats,
) -> tuple[Floats, float]:
    """Copy `rows` of a `field`; return their weight at each time, and their least below zero."""
    seen, least = np.zeros(ratios.shape[1]), 0.0
    for i in range(rows.size):
        row, of_baseline = rows[i], rows[i] % len(field.baseline)
        for t in lanes(seen.size):
            ratio = field.ratios[row, t]
            weight = field.weights[row, t]
            given = field.baseline[of_baseline, t]
            ratios[i, t] = ratio
            weights[i, t] = weight
            baseline[i, t] = given
            exposures[i, t] = weight * given
            seen[t], least = seen[t] + weight, min(least, ratio)
    return seen, smallest(least)


@kernel
def _rescale(
    cells: Cells, exposures: Floats, scales: Floats, least: float, out: Floats
) -> tuple[bool, float, float, float, float]:
    """Move the `scales` into the baseline; fill `out` with mean levels and variance factors.

    Return whether each cell's exposure is even, the window's floor and its unit, and the lowest
    and the highest mean level of a reading.
    """
    (ratios, weights, baseline, floors), (count, length) = cells, exposures.shape
    uneven, window_floor, unit, low, high = 0.0, 0.0, 0.0, np.inf, -np.inf
    for i in range(count):
        first, sizes, seen = exposures[i, 0], 0.0, 0.0
        for t in lanes(length):
            uneven += (exposures[i, t] != first) & inside(t)
            ratios[i, t] *= 1 / scales[i]
            baseline[i, t] *= scales[i]
            exposures[i, t] *= scales[i]
            sizes += (weights[i, t] > 0.0) * baseline[i, t]
            seen += weights[i, t] > 0.0
        own_unit = summed(sizes) / summed(seen) if summed(seen) else 1.0
        window_floor += floors[i, 0] + own_unit * least / scales[i]
        unit += own_unit
    means = window_means(ratios, exposures)
    for i in range(count):
        for t in lanes(length):
            out[0, i, t] = level = (means[t] + least / scales[i]) * baseline[i, t] + floors[i, 0]
            out[1, i, t] = 1 / (exposures[i, t] * baseline[i, t] + 1e-300)
            level = where(weights[i, t] > 0.0, level, np.nan)
            low, high = min(level, low), max(level, high)
    return not summed(uneven), window_floor / count, unit / count, smallest(low), greatest(high)


def _winsorised(ratios: Floats, exposures: Floats) -> Floats:
    """Cap the `ratios` by the others of three times, and spread what that takes over all."""
    amounts = exposures * ratios
    sums, totals = (
        np.convolve(a.sum(axis=0), np.ones(3), "same") - a for a in (amounts, exposures)
    )
    caps = np.divide(_CAP * sums, totals, out=ratios.copy(), where=(totals > 0) & (sums > 0))
    capped = np.minimum(ratios, caps)
    return np.asarray(capped * (amounts.sum() / ((exposures * capped).sum() + 1e-300)))


def _observed_shares(exposures: Floats) -> Floats:
    """Return how far each reading counts: less than fully if it is light for its cell and time."""
    seen = exposures > 0
    relative = exposures / exposures.mean(axis=1, where=seen, keepdims=True)
    return np.asarray(np.minimum(relative / (_FULL * relative.mean(axis=0, where=seen)), 1.0))
