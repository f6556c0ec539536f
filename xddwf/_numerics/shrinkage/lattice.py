"""The ratios of a batch on an even lattice, as the smoothers take them."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats, Integers, as_floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate, unset
from xddwf._numerics.core.lanes import lanes, summed, where
from xddwf._numerics.core.rows import row_extremes, row_means, row_sums
from xddwf._numerics.sampling.ratios import Design, Ratios
from xddwf._numerics.variance.correlation import detail_variances
from xddwf._numerics.variance.estimating import winsorised_tables
from xddwf._numerics.variance.noise import Noise
from xddwf._numerics.variance.table import VarianceTables, look_up, table_of

# Below this share of its usual size, a baseline lowers a ratio's weight whatever h says. Its own
# errors, such as the time of dawn, are large there.
_SMALL_BASELINE = 0.2
#: No variance is under this share of the greatest, and no unit under this share of the range.
LEAST_H, QUIETEST = 1e-14, 1e-6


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


class _Layout(NamedTuple):
    """A row's `counts` of ratios lie these `steps` apart, and span these `lengths` in slots.

    There they are measured from the `least`, in `units`.
    """

    steps: Floats
    counts: Integers
    lengths: Integers
    least: Floats
    units: Floats


class Lattice:
    """The `series` of the winsorised `ratios`, each measured from its least.

    It holds the rows that have a length among `lengths`, and noise to remove. Their unit is about
    the size of that noise, so that gains can be found in single precision.
    """

    def __init__(
        self, ratios: Ratios, noise: Noise, tables: VarianceTables, lengths: Integers
    ) -> None:
        ranges, variances = winsorised_tables(tables, noise)
        greatest, values = variances.max(axis=1, keepdims=True), noise.tails.winsorised
        variances = variances + LEAST_H * greatest
        steps, counts = ratios.design.steps, lengths * (greatest[:, 0] > 0)
        spanned = row_sums(steps, counts) - steps[:, :1].sum(axis=1, keepdims=True) + 1
        slots = spanned[:, 0].astype(np.int64) * (counts > 0)

        weights, usual = ratios.weights, np.ones((len(values), 1))
        if ratios.is_weighted:
            means = row_means(values, counts, ratios.exposures)
            h = VarianceTables(ranges, variances)
            weights, usual = _weight_rows(ratios.design, means, counts, h)
        variances, ends = variances / usual, row_extremes(values, counts)
        least, noise_sizes = ends[:, :1], np.sqrt(np.fmax(greatest / usual, 1e-300))
        units = np.maximum(noise_sizes, QUIETEST * np.diff(ends))
        self._layout = _Layout(steps, counts, slots, least.flatten(), units.flatten())
        ranges = (ranges - ratios.floors - least) / units
        tables = VarianceTables(ranges, variances / units**2 + QUIETEST**2 * LEAST_H)
        heights = _in_slots(values, self._layout)
        unit_variances = detail_variances(noise.correlations, heights.shape[1].bit_length())
        self.series = Series(heights, self.to_slots(weights), slots, tables, unit_variances)

    def to_slots(self, values: Floats) -> Floats:
        """Return `values`, given at the ratios, in their slots; zero between."""
        layout, count = self._layout, len(values)
        if (layout.lengths == layout.counts).all():
            return as_floats(values[:, : layout.steps.shape[1]])
        return _in_slots(values, layout._replace(least=np.zeros(count), units=np.ones(count)))

    def from_curve(self, curve: Estimate) -> Estimate:
        """Return a `curve` at the ratios as an estimate of the series."""
        variances = self.to_slots(curve.variances / self._layout.units[:, None] ** 2)
        return Estimate(_in_slots(curve.values, self._layout), variances)

    def to_curve(self, estimate: Estimate, otherwise: Estimate) -> Estimate:
        """Return an `estimate` of the series at the ratios, and `otherwise` for the other rows."""
        curve, others = unset(self._layout.steps.shape), self._layout.counts == 0
        _from_slot_rows(estimate, self._layout, curve)
        for ours, theirs in zip(curve, otherwise, strict=True):
            ours[others] = theirs[others]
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
        for t in lanes(n):  # running totals would lose a lighter point's weight in rounding
            weights[i, t] = max(weights[i, t] * (1 / size), 1e-8)
    return weights, usual


def _in_slots(values: Floats, layout: _Layout) -> Floats:
    slots = np.empty((len(values), max(layout.lengths.max(), layout.steps.shape[1])))
    _to_slot_rows(values, layout, slots)
    return slots


@kernel
def _to_slot_rows(rows: Floats, layout: _Layout, slots: Floats) -> None:
    steps, counts, lengths, least, units = layout
    for i in range(len(rows)):
        slot, own = 0, 0 if lengths[i] > counts[i] else counts[i]
        offset, per_unit = least[i], 1 / units[i]
        for t in lanes(own):
            slots[i, t] = (rows[i, t] - offset) * per_unit
        for t in lanes(own, slots.shape[1]):
            slots[i, t] = 0.0
        for t in range(own, counts[i]):
            slot += where(t > 0, int(steps[i, np.uint64(t)]), 0)
            slots[i, np.uint64(slot)] = (rows[i, np.uint64(t)] - offset) * per_unit


@kernel
def _from_slot_rows(slots: Estimate, layout: _Layout, out: Estimate) -> None:
    steps, counts, lengths, least, units = layout
    for i in range(len(steps)):
        slot, found = 0, slots
        if lengths[i] > counts[i]:  # its gaps are closed up first
            found = out
            for t in range(np.uint64(counts[i])):
                slot += where(t > 0, int(steps[i, t]), 0)
                out.values[i, t] = slots.values[i, np.uint64(slot)]
                out.variances[i, t] = slots.variances[i, np.uint64(slot)]
        for t in lanes(counts[i]):
            out.values[i, t] = least[i] + units[i] * found.values[i, t]
            out.variances[i, t] = units[i] * units[i] * found.variances[i, t]
        for t in lanes(counts[i], steps.shape[1]):
            out.values[i, t] = out.variances[i, t] = 0.0
