"""What each series adds to the sums from which a panel's common curve is made.

It adds its values over its scale, and their weights, at each stamp. The first round takes a
series' mean as its scale. The second takes that beside the first's curve, so that a series
which was listed only in high times does not drag those down.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_rows
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, summed
from xddwf._numerics.core.rows import row_minima
from xddwf._numerics.core.vectors import dot
from xddwf._numerics.outliers.flags import screened_points
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.tails.winsorising import find_tails

ROUNDS = 2
# A series counts by how closely it follows the first curve, but no more than one within about 6%.
# In that curve none counts for more than one, so that a flat or a stray series cannot take it over.
_MOST_PRECISE = 256.0
#: Terms are rounded to this, so that they add up exactly, in any order and any chunks.
QUANTUM = 2.0**-24


class Members:
    """The series of a batch as they enter a panel: winsorised `heights` above `floors`.

    Those and their `exposures` have a mean of one, and are laid out as the `ratios` are.
    """

    def __init__(self, batch: Block, screening: Screening) -> None:
        self.points = screened_points(batch, screening)
        self.ratios = ratios = Ratios(self.points)
        tails, least = find_tails(ratios), np.minimum(row_minima(ratios.values, ratios.counts), 0.0)
        self.floors, self.skewed = least if batch.baseline is None else 0 * least, tails.skewed
        given = tails.winsorised, ratios.exposures, self.floors.ravel(), ratios.lengths
        self.heights, self.exposures = _height_rows(*given)

    def at_ratios(self, values: Floats) -> Floats:
        """Return `values`, given at the stamps, at the ratios."""
        return self.ratios.pack(self.points.pack(values, 0.0), 0.0)

    def terms(self, earlier: Array | None) -> Floats:
        """Return each series' amounts and then its weights, given the `earlier` round's sums."""
        curves, most = np.ones(self.heights.shape), 1.0
        if earlier is not None:
            curves, most = self.at_ratios(quotients(earlier)), _MOST_PRECISE
            curves[np.isnan(curves)] = 0.0
        terms = _term_rows(self.heights, self.exposures, curves, self.ratios.lengths, most)
        return np.hstack([self.ratios.at_stamps(a, 0.0) for a in terms])


@kernel
def _height_rows(
    values: Floats, given: Floats, floors: Floats, lengths: Integers
) -> tuple[Floats, Floats]:
    heights, exposures = np.zeros(values.shape), np.zeros(values.shape)
    for i in range(len(values)):
        amount = weight = 0.0
        for t in lanes(lengths[i]):
            heights[i, t] = height = max(values[i, t] - floors[i], 0.0)
            amount, weight = amount + given[i, t] * height, weight + given[i, t]
        for t in lanes(lengths[i]):
            heights[i, t] /= summed(amount) / summed(weight) + 1e-300
            exposures[i, t] = given[i, t] * (lengths[i] / summed(weight))
    return heights, exposures


@kernel
def _term_rows(
    heights: Floats, exposures: Floats, curves: Floats, lengths: Integers, most: float
) -> Floats:
    """Return the terms, with weights of at `most` so much for following the `curves` closely."""
    terms = np.zeros((2, len(heights), heights.shape[1]))
    for i in range(len(heights)):
        n, squares = lengths[i], 0.0
        scale = dot(curves[i, :n], exposures[i]) / max(n, 1)
        for t in lanes(n):
            misfit = scale * heights[i, t] - curves[i, t]
            squares += exposures[i, t] * misfit * misfit
        for t in lanes(n):
            weight = exposures[i, t] / max(summed(squares) / n, 1 / most)
            terms[0, i, t] = np.floor(weight * scale * heights[i, t] / QUANTUM + 0.5) * QUANTUM
            terms[1, i, t] = np.floor(weight / QUANTUM + 0.5) * QUANTUM
    return terms


def quotients(sums: Array) -> Floats:
    """Return the amounts in one round's `sums` over their weights; NaN where there are none."""
    amounts, weights = np.split(sums, 2, axis=-1)
    return np.asarray(amounts / np.where(weights > 0, weights, np.nan))


def panel_terms(screening: Screening, block: Block) -> Floats:
    """Return what each series adds to the next round's sums."""
    terms = np.empty((*block.values.shape[:-1], 2 * block.values.shape[-1]))
    for place, _, batch in block.batches(per_point=128):
        as_rows(terms)[place] = Members(batch, screening).terms(batch.panel)
    return terms
