"""The ratios of a batch on an even lattice, as the smoothers take them."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate, unset
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.core.rows import row_means, row_minima, row_sums
from xddwf._numerics.sampling.ratios import Design, Ratios
from xddwf._numerics.variance.correlation import detail_variances
from xddwf._numerics.variance.estimating import winsorised_tables
from xddwf._numerics.variance.noise import Noise
from xddwf._numerics.variance.table import VarianceTables, look_up, table_of

# Below this share of its usual size, a baseline lowers a ratio's weight whatever h says. Its own
# errors, such as the time of dawn, are large there.
_SMALL_BASELINE = 0.2
# Running totals would lose a lighter point's weight in rounding.
_LIGHTEST = 1e-8


class Series(NamedTuple):
    """Rows of nonnegative `values` on an even lattice.

    A value's variance is `tables` at its mean, over its weight. The points of a row have a mean
    weight of one, and its empty slots have none. `unit_variances` are those of a detail of noise
    with h = 1 at each level, finest first.
    """

    values: Floats
    weights: Floats
    lengths: Integers
    tables: VarianceTables
    unit_variances: Floats


class Lattice:
    """The `series` of the winsorised `ratios`, each measured from its `least`.

    It holds the rows that have a length among `lengths`, and noise to remove.
    """

    def __init__(
        self, ratios: Ratios, noise: Noise, tables: VarianceTables, lengths: Integers
    ) -> None:
        ranges, variances = winsorised_tables(tables, noise)
        greatest, values = variances.max(axis=1, keepdims=True), noise.tails.winsorised
        variances = variances + 1e-14 * greatest  # so that none is zero
        self._counts: Integers = lengths * (greatest[:, 0] > 0)
        self._steps, counts = ratios.steps, self._counts
        spanned = row_sums(self._steps, counts) - self._steps[:, :1].sum(axis=1, keepdims=True) + 1
        self._lengths: Integers = spanned[:, 0].astype(np.int64) * (counts > 0)
        self._has_gaps = bool((self._lengths > counts).any())

        weights, usual = ratios.weights, np.ones((len(values), 1))
        if ratios.is_weighted:
            means = row_means(values, counts, ratios.exposures)
            h = VarianceTables(ranges, variances)
            weights, usual = _weight_rows(ratios.design, means, counts, h)
        weights, variances = self.to_slots(weights), variances / usual
        self.least = row_minima(values, self._counts)
        tables = VarianceTables(ranges - ratios.floors - self.least, variances)
        heights = self.to_slots(values - self.least)
        unit_variances = detail_variances(noise.correlations, heights.shape[1].bit_length())
        self.series = Series(heights, weights, self._lengths, tables, unit_variances)

    def to_slots(self, values: Floats) -> Floats:
        """Return `values`, given at the ratios, in their slots; zero between."""
        if not self._has_gaps:
            return as_floats(values[:, : self._steps.shape[1]])
        slots = np.zeros((len(values), self._lengths.max()))
        _to_slot_rows(values, self._steps, self._counts, slots)
        return slots

    def to_curve(self, estimate: Estimate, otherwise: Estimate) -> Estimate:
        """Return an `estimate` of the series at the ratios, and `otherwise` for the other rows."""
        curve = unset(self._steps.shape)
        _from_slot_rows(estimate, self.least, self._steps, self._counts, curve)
        for ours, theirs in zip(curve, otherwise, strict=True):
            ours[self._counts == 0] = theirs[self._counts == 0]
        return curve


@kernel
def _weight_rows(
    design: Design, means: Floats, counts: Integers, tables: VarianceTables
) -> tuple[Floats, Floats]:
    """Return the given weights times each ratio's precision, over their usual size; and that.

    Beside a ratio at a baseline of one, that is b^2 h(f) / h(bf). It depends on the curve f only
    where h is no power law, so its mean stands for f.
    """
    given, baseline, _, floors = design
    weights, usual = np.empty(given.shape), np.empty((len(given), 1))
    for i in range(len(given)):
        sums, floor, mean = 0.0, floors[i], means[i, 0]
        n, h = counts[i], np.empty(counts[i] + 1)
        for t in lanes(n):
            h[t] = floor + baseline[i, t] * mean
        h[n] = floor + mean
        look_up(table_of(tables, i), h, h)
        for t in lanes(n):
            b, own, at_one = baseline[i, t], h[t], h[n]
            exact = b * b * where(own > 0.0, at_one / own, 1.0)
            weights[i, t] = weight = given[i, t] * min(exact, max(b * (1 / _SMALL_BASELINE), b * b))
            sums += weight
        usual[i, 0] = size = where(counts[i] > 0, summed(sums) / counts[i], 1.0)
        for t in lanes(counts[i]):
            weights[i, t] = max(weights[i, t] / size, _LIGHTEST)
    return weights, usual


@kernel
def _to_slot_rows(rows: Floats, steps: Floats, counts: Integers, slots: Floats) -> None:
    for i in range(len(rows)):
        slot = 0
        for t in range(counts[i]):
            slot += where(t > 0, int(steps[i, t]), 0)
            slots[i, slot] = rows[i, t]


@kernel
def _from_slot_rows(
    slots: Estimate, offsets: Floats, steps: Floats, counts: Integers, out: Estimate
) -> None:
    for i in range(len(steps)):
        slot = 0
        for t in range(counts[i]):
            slot += where(t > 0, int(steps[i, t]), 0)
            out.values[i, t] = slots.values[i, slot] + offsets[i, 0]
            out.variances[i, t] = slots.variances[i, slot]
        for t in lanes(counts[i], steps.shape[1]):
            out.values[i, t] = out.variances[i, t] = 0.0
