"""Letting the cells of a window help each other.

Neighbours that look like a cell are averaged into a guide, whose noise is far lower. The cell is
regressed on the smoothed guide, and the remainder is smoothed too. Cells have cycles of their own,
so all this is done in their ratios to the given baseline alone.
"""

import functools
import math

import numpy as np

from xddwf._numerics.adaptive.method import Fit, Method, means_of, smooth_adaptively
from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.compiler import kernel, part
from xddwf._numerics.core.estimates import Estimate, blend, logistic
from xddwf._numerics.core.rows import row_means, row_minima, row_sums
from xddwf._numerics.gaps.from_neighbors import Predictors
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Grid
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import SHORTEST, Screening
from xddwf._numerics.shrinkage.constants import FITTED
from xddwf._numerics.shrinkage.lattice import Lattice, Series
from xddwf._numerics.shrinkage.mixture import cp_share_rows, held_near
from xddwf._numerics.shrinkage.smoothers import Basis, Smoothers
from xddwf._numerics.tails.winsorising import find_tails
from xddwf._numerics.variance.known import NoiseModel
from xddwf._numerics.variance.noise import measure_noise
from xddwf._numerics.variance.table import Tabulated

# The share of the guide that is the cell's own estimate. It takes over at times when all similar
# neighbours are missing.
_OWN_SHARE = 0.01
# The log odds for borrowing, per e-fold by which it lowers the error variance.
_SURER_SLOPE = 6.0


class Neighborhood:
    """A block whose cells lie as `grid` says, each smoothed alone."""

    def __init__(self, block: Block, grid: Grid, method: Method, earlier: Tabulated | None) -> None:
        self._block, self._grid, self._method, self._earlier = block, grid, method, earlier
        # Each cell's winsorised ratios, their weights, and its curve; all at the block's stamps.
        self._stamped = np.empty((3, math.prod(grid.shape), block.values.shape[-1]))
        for place, _, batch in block.batches(most=grid.cells.size):
            fit = smooth_adaptively(batch, method, earlier and earlier.take(place))
            ratios = Ratios(fit.ratios.points)
            weights = ratios.exposures / row_means(ratios.exposures, ratios.counts)
            rows = find_tails(ratios).winsorised, weights, ratios.of(fit.means.values)
            for out, values in zip(self._stamped, rows, strict=True):
                out[place] = ratios.at_stamps(values, np.nan)

    def predictors(self) -> Predictors:
        """Return the cells' own curves, for the gaps of their neighbours."""
        *_, curves = self._stamped
        return Predictors(self._grid, curves, ~np.isnan(curves))

    def smooth(self, cells: Array, batch: Block) -> Fit:
        """Return the joint fit of the `batch` of these `cells`.

        Their own fit is made again, since those of the whole block would take too much memory.
        """
        earlier = self._earlier and self._earlier.take(cells)
        alone = smooth_adaptively(batch, self._method, earlier)
        ratios = Ratios(alone.ratios.points)
        noise = measure_noise(ratios, self._method.noise, earlier=earlier)
        guides = self._smoothed_guides(cells)
        lengths = ratios.lengths * (guides.ratios.lengths > 0)
        lattice, own = Lattice(ratios, noise, alone.tables, lengths), ratios.to_curve(alone.means)
        guide = Estimate(*map(lattice.to_slots, guides.means))
        with np.errstate(all="ignore"):  # past a row's end, and in rows without a guide
            joint = _borrowed(lattice.series, lattice.from_curve(own), guide, self._method.basis)
        despiked = ratios.values
        if alone.lone is not None:
            despiked = np.where(ratios.pack(alone.lone, 0.0) == 0, despiked, own.values)
        return alone._replace(means=means_of(lattice.to_curve(joint, own), ratios, despiked))

    def _smoothed_guides(self, cells: Array) -> Fit:
        """Return the fit of the guides. One is valid wherever its cell has a ratio, or nowhere."""
        block, given, offsets = self._block, self._method, self._grid.offsets
        guides, weights = np.empty((2, len(cells), block.values.shape[-1]))
        for row, cell in enumerate(cells):
            guides[row], weights[row] = _guide(cell, cell + offsets[offsets != 0], self._stamped)
        weighted = block.weights is not None or block.baseline is not None
        batch = Block(guides, weights if weighted else None, times=block.times, clock=block.clock)
        model = NoiseModel(correlated=given.noise.correlated)
        return smooth_adaptively(batch, Method(Screening(tails="light"), model, given.basis))


@kernel
def _guide(cell: int, neighbors: Integers, stamped: Floats) -> tuple[Floats, Floats]:
    """Return the mean of the neighbours' data, each matched to the `cell`; and its weights.

    A neighbour's weight rises steeply with the correlation of the estimates, so that cells
    across a border count for next to nothing. With no similar neighbour the guide is all NaN.
    """
    data, weights, estimates = stamped[0], stamped[1], stamped[2]
    own, n = estimates[cell], data.shape[1]
    sums, sum_weights, all_likeness = np.zeros(n), np.zeros(n), 0.0
    for other in neighbors:
        mean, their_mean, spread, correlation = _moments(own, estimates[other], weights[cell])
        if correlation > 0.0:
            likeness = (correlation / (1.001 - correlation)) ** 2  # finite, even for a twin
            all_likeness += likeness
            values, estimate, their_weights = data[other], estimates[other], weights[other]
            for t in range(n):
                valid, weight = not np.isnan(estimate[t]), likeness * their_weights[t]
                matched = mean + spread * (values[t] - their_mean)
                sums[t] += weight * matched if valid else 0.0
                sum_weights[t] += weight if valid else 0.0
    likeness = _OWN_SHARE * all_likeness
    for t in range(n):
        sum_weights[t] += likeness
        sums[t] = (sums[t] + likeness * own[t]) / sum_weights[t] if likeness else np.nan
    return sums, sum_weights


@part
def _moments(a: Floats, b: Floats, weights: Floats) -> tuple[float, float, float, float]:
    """Return the means, the ratio of spreads and the correlation where both are valid."""
    count, all_weights, mean_a, mean_b = 0, 1e-300, 0.0, 0.0
    for t in range(a.size):
        if not np.isnan(a[t] + b[t]):
            count, all_weights = count + 1, all_weights + weights[t]
            mean_a, mean_b = mean_a + weights[t] * a[t], mean_b + weights[t] * b[t]
    mean_a, mean_b = mean_a / all_weights, mean_b / all_weights
    aa = ab = bb = 0.0
    for t in range(a.size):
        if not np.isnan(a[t] + b[t]):
            u, v, weight = a[t] - mean_a, b[t] - mean_b, weights[t]
            aa, ab, bb = aa + weight * u * u, ab + weight * u * v, bb + weight * v * v
    if count < SHORTEST or aa == 0.0 or bb == 0.0:
        return mean_a, mean_b, 0.0, 0.0
    return mean_a, mean_b, np.sqrt(aa / bb), ab / np.sqrt(aa) / np.sqrt(bb)


def _borrowed(series: Series, own: Estimate, guide: Estimate, basis: Basis) -> Estimate:
    """Move the `own` estimate of some `series` toward one that rests on their smoothed `guide`.

    It moves where Mallows' Cp finds no bias, and the error variance falls. Unrelated neighbours
    fail the first test, and those that share the cell's noise fail the second.
    """
    x, weights, lengths = series.values, series.weights, series.lengths
    centred = guide.values - row_means(guide.values, lengths, weights)
    slopes = row_sums(centred * x, lengths, weights) / row_sums(centred**2, lengths, weights)
    explained = np.maximum(np.nan_to_num(slopes), 0.0) * centred
    least = row_minima(x - explained, lengths)

    # h is read at the reading or the fit, whichever is noisier, so that no spike or dip seems sure.
    read = functools.partial(series.tables.at, lengths=lengths)
    fitted = explained + row_means(x, lengths, weights)
    mean_levels, h = np.where(read(x) > read(fitted), x, fitted), read(own.values)
    smoothers = Smoothers(series._replace(values=x - explained - least), basis)
    remainder = smoothers.pilot_at(mean_levels, h)
    joint = held_near(own.values, explained + least + remainder.values)
    borrowed = Estimate(joint, remainder.variances)

    # Cp compares the noise that one smoother lets through. The guide's is not the cell's own.
    alone = Estimate(own.values, Smoothers(series, basis).pilot_at(mean_levels, h).variances)
    shares = cp_share_rows(series, alone, borrowed, FITTED)
    borrowed = borrowed._replace(variances=borrowed.variances + slopes**2 * guide.variances)
    before, after = (row_sums(e.variances, lengths, weights) for e in (own, borrowed))
    shares *= logistic(_SURER_SLOPE * np.log(before / after)) * (slopes > 0)
    return blend(own, borrowed, shares)
