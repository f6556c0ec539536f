"""The variance function of each series, estimated or known."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from xddwf._estimators.batch import Array, Batch, Status, as_floats, as_rows, batches
from xddwf._kernels.compiler import Floats
from xddwf._kernels.curve import KNOT_FRACTIONS, KNOTS, Curve, look_up
from xddwf._kernels.rows import fit_rows, range_rows, tally_rows
from xddwf._options import LAWS, Options

VarianceFunction = Callable[[Floats], Floats]


class Tabulated(NamedTuple):
    """Variance functions on any knots: rising mean levels, and the variances at them."""

    levels: Array
    variances: Array

    def rows(self, shape: tuple[int, ...]) -> "Tabulated":
        """Return one function to a row, for series laid out in `shape`."""
        return Tabulated(*(as_rows(np.broadcast_to(a, (*shape, a.shape[-1]))) for a in self))

    def take(self, rows: Any) -> "Tabulated":
        """Return the functions of some `rows`."""
        return Tabulated(self.levels[rows], self.variances[rows])


class Curves(NamedTuple):
    """For each row, the lowest and highest mean level, and the variance at each knot."""

    ranges: Floats
    tables: Floats

    def row(self, row: int) -> Curve:
        """Return one row as the kernels take it."""
        return Curve(self.ranges[row, 0], self.ranges[row, 1], self.tables[row])


def knot_levels(ranges: Array) -> Floats:
    """Return the mean level of each knot between the two ends in `ranges`."""
    low, high = ranges[..., :1], ranges[..., 1:]
    return np.asarray(low + (high - low) * KNOT_FRACTIONS)


def variance_curves(batch: Batch, options: Options, earlier: Tabulated | None) -> Curves:
    """Return h over the levels that each series visits; NaN where there is no series."""
    law = _known_law(options)
    ranges = _pilot_ranges(batch, options) if law else np.full((len(batch.packed), 2), np.nan)
    smoothable, constant = batch.status == Status.OK, batch.status == Status.CONSTANT
    if constant.any():
        ranges[constant] = batch.packed[constant, :1]
    if law:
        tables, present = np.full((len(ranges), KNOTS), np.nan), smoothable | constant
        if present.any():
            tables[present] = law(knot_levels(ranges[present]))
        return Curves(ranges, tables)

    tables = fit_tallies(_tallies(batch, ranges, options), ranges, options)
    if earlier is not None:
        levels = knot_levels(ranges)
        for row in np.flatnonzero(smoothable):
            usable = np.isfinite(earlier.levels[row] + earlier.variances[row])
            if (earlier.variances[row, usable] > 0).any():  # else the series' own h stays
                tables[row] = _extrapolate(*earlier.take((row, usable)), levels[row])
    return Curves(ranges, tables)


def variance_function(curves: Curves, row: int, options: Options) -> VarianceFunction:
    """Return one series' h as a function, which is exact if h is a known formula."""

    def tabulated(means: Floats) -> Floats:
        variances = np.empty_like(means)
        look_up(curves.row(row), means, variances)
        return variances

    return _known_law(options) or tabulated


def estimate_variance(values: Array, options: Options) -> Tabulated:
    """Return the estimated h of every series, without smoothing."""
    levels, tables = np.empty((2, *values.shape[:-1], KNOTS))
    for part, batch in batches(values, options):
        curves = variance_curves(batch, options, None)
        as_rows(levels)[part], as_rows(tables)[part] = knot_levels(curves.ranges), curves.tables
    return Tabulated(levels, tables)


def pilot_ranges(values: Array, options: Options) -> Floats:
    """Return the lowest and highest mean level of every series that can be smoothed."""
    ranges = np.empty((*values.shape[:-1], 2))
    for part, batch in batches(values, options):
        as_rows(ranges)[part] = _pilot_ranges(batch, options)
    return ranges


def tally_residuals(values: Array, ranges: Array, options: Options) -> Floats:
    """Return each series' count and sum of squares at each knot of `ranges`, in turn."""
    shape = values.shape[:-1]
    tallies, ranges = np.empty((*shape, 2 * KNOTS)), as_rows(np.broadcast_to(ranges, (*shape, 2)))
    for part, batch in batches(values, options):
        as_rows(tallies)[part] = _tallies(batch, as_floats(ranges[part]), options)
    return tallies


def fit_tallies(tallies: Array, ranges: Array, options: Options) -> Floats:
    """Return h at the knots of `ranges`, from the tallies of one series or of many."""
    tables = np.empty((*tallies.shape[:-1], KNOTS))
    rows = as_floats(tallies).reshape(-1, KNOTS, 2), as_rows(as_floats(ranges))
    fit_rows(*rows, options.span, options.bandwidth or 0.0, as_rows(tables))
    tables[np.isnan(ranges[..., 0])] = np.nan
    return tables


def interpolate(levels: Array, variances: Array, wanted: Array) -> Floats:
    """Return each series' h at the `wanted` mean levels; NaN outside its own."""
    known = Tabulated(levels, variances).rows(variances.shape[:-1])
    result = np.full((*variances.shape[:-1], len(wanted)), np.nan)
    for out, *curve in zip(as_rows(result), *known, strict=True):
        if not np.isnan(curve[0][0]):
            out[:] = np.interp(wanted, curve[0], curve[1], left=np.nan, right=np.nan)
    return result


def _pilot_ranges(batch: Batch, options: Options) -> Floats:
    ranges = np.full((len(batch.packed), 2), np.nan)
    range_rows(batch.packed, batch.lengths, options.span, ranges)
    return ranges


def _tallies(batch: Batch, ranges: Floats, options: Options) -> Floats:
    tallies = np.zeros((len(ranges), KNOTS, 2))
    tally_rows(batch.packed, batch.lengths, options.span, batch.correlations, ranges, tallies)
    return tallies.reshape(-1, 2 * KNOTS)


def _extrapolate(levels: Floats, variances: Floats, wanted: Floats) -> Floats:
    """Read a table at `wanted`: flat below it, and above it as the power law it ends on."""
    top, half = levels[-1], max(levels[-1] / 2, levels[0])
    result = np.interp(wanted, levels, variances)
    at_half = np.interp(half, levels, variances)
    if 0 < half < top and 0 < at_half < variances[-1]:
        power = min(np.log(variances[-1] / at_half) / np.log(top / half), 2.0)
        result *= np.maximum(wanted / top, 1.0) ** power
    return np.asarray(result)


def _known_law(options: Options) -> VarianceFunction | None:
    """Return the named or callable h, wrapped so that impossible variances raise."""
    law = LAWS[options.variance] if isinstance(options.variance, str) else options.variance
    if not callable(law):
        return None

    def checked(means: Floats) -> Floats:
        try:
            variances = np.broadcast_to(np.asarray(law(means.copy()), np.float64), means.shape)
        except (TypeError, ValueError) as error:
            raise ValueError(
                "variance= must take an array of mean levels and return one variance for "
                f"each, as lambda u: 2 * u does. It failed with: {error}"
            ) from error
        impossible = ~(np.isfinite(variances) & (variances >= 0))
        if impossible.any():
            raise ValueError(
                f"The variance function gave {variances[impossible][0]:g} at the mean level "
                f"{means[impossible][0]:g}, but variances cannot be negative or non-finite. "
                "Define it for the whole range of the data, for instance with np.maximum(u, 0)."
            )
        return variances.copy()

    return checked
