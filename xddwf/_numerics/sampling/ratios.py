"""Points divided by their baseline, which leaves the curve that wavelets describe."""

import functools
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.core.rows import pack, row_counts, row_means, unpack
from xddwf._numerics.sampling.points import Points, Status


class Factor(NamedTuple):
    """A learned factor of the baseline, which multiplies what lies above a column of `floors`.

    `at_targets` is the factor as other periods show it, and if there are targets, `left_out` is the
    same at the points.

    Its error variance in the data's units is `leverages` times h, for the noise that went into it.
    At targets where it is a guess, `relative_variances` times the squared height comes on top.
    """

    floors: Floats
    at_points: Floats
    left_out: Floats
    at_targets: Floats
    leverages: Floats
    relative_variances: Floats


class Design(NamedTuple):
    """The arrays of some `Ratios` that do not depend on their values, as kernels take them.

    Each ratio lies so many `steps` of the lattice after the one before.
    """

    weights: Floats
    baseline: Floats
    steps: Floats
    floors: Floats


class Ratios:
    """The `values` (x - floor) / b, where b is the given baseline times any learned `factor`.

    b is scaled to a usual size of one. Structural zeros, where it is zero, are closed up, and
    `counts` says how many points are left. `status` and `lengths` are those of the `points`, unless
    that leaves too few.
    """

    def __init__(self, points: Points, factor: Factor | None = None) -> None:
        self.points, self.factor = points, factor
        self.floors = factor.floors if factor else points.floors
        self.has_baseline = factor is not None or points.batch.baseline is not None
        self.is_weighted = self.has_baseline or points.batch.weights is not None
        self.counts = points.counts
        self._kept: Array | None = None

        baseline = points.baseline
        if factor:
            baseline = factor.at_points if baseline is points.ones else baseline * factor.at_points
        if self.has_baseline:
            exposures = baseline if points.weights is points.ones else points.weights * baseline
            baseline = baseline / row_means(baseline, points.counts, exposures)
            if not baseline.all():
                self._kept = points.present & (baseline > 0)
                self.counts = row_counts(self._kept)
        self.baseline, self.weights = self.pack(baseline, 1.0), self.pack(points.weights, 1.0)
        is_even = points.weights is points.ones
        self.exposures = self.baseline if is_even else self.weights * self.baseline
        self.values = self.of(points.values)

        too_few = (self.counts < points.screening.shortest) & (points.status == Status.OK)
        self.status: Array = np.where(too_few, np.int8(Status.TOO_SHORT), points.status)
        self.lengths: Integers = self.counts * (self.status == Status.OK)

    @functools.cached_property
    def design(self) -> Design:
        """What the values leave unchanged."""
        steps = self.pack(self.points.spacing.steps, 1.0)
        return Design(self.weights, self.baseline, steps, self.floors.ravel())

    def pack(self, values: Floats, padding: float) -> Floats:
        """Return `values`, given at the points, at the ratios. Rows are as long as the longest."""
        if self._kept is None:
            return values
        width = max(int(self.counts.max()), 1)
        if values is self.points.ones:
            return np.ones((len(values), width))
        return pack(values, self._kept, padding, width)

    def unpack(self, values: Floats, at_zeros: float) -> Floats:
        """Return `values`, given at the ratios, at the points."""
        return values if self._kept is None else unpack(values, self._kept, at_zeros)

    def at_stamps(self, values: Floats, others: float) -> Floats:
        """Return `values`, given at the ratios, at the stamps; with `others` where none is."""
        return self.points.unpack(self.unpack(values, others), others)

    def of(self, means: Floats) -> Floats:
        """Return the ratios of `means`, which are given at the points."""
        if not self.has_baseline:
            return means
        ratios = self.pack(means - self.floors, 0.0)
        ratios /= self.baseline
        return ratios

    def to_curve(self, means: Estimate) -> Estimate:
        """Return the curve that has these `means` at the points."""
        return Estimate(self.of(means.values), self.pack(means.variances, 0.0) / self.baseline**2)

    def to_means(self, curve: Estimate) -> Estimate:
        """Return the means at the points, from the `curve` at the ratios, which is spoilt."""
        if not self.has_baseline:
            return curve
        heights, variances = curve
        heights *= self.baseline
        variances *= self.baseline
        variances *= self.baseline
        means = self.unpack(heights, 0.0)
        means += self.floors
        return Estimate(means, self.unpack(variances, 0.0))
