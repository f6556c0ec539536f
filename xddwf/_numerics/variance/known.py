"""A variance function that the user gave: a named law, a formula, or an earlier result."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats
from xddwf._numerics.core.rows import row_means, row_minima
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.tails.winsorising import SKEWED
from xddwf._numerics.variance import table
from xddwf._numerics.variance.table import KNOTS, Tabulated, VarianceTables, knot_levels

VarianceFunction = Callable[[Floats], Floats]


class NoiseModel(NamedTuple):
    """What is known of the noise, and how the rest is estimated."""

    #: h as a function, or as a factor and a power of the mean; if it is known.
    law: VarianceFunction | tuple[float, int] | None = None
    #: The paper's M and b. A bandwidth of zero is the automatic one.
    span: int = 1
    bandwidth: float = 0.0
    #: Whether h may only rise, and whether it is fitted to many series at once.
    monotone: bool = True
    pooled: bool = False
    #: Whether the noise persists in time, and whether it is what differs from cell to cell.
    correlated: bool = False
    across_cells: bool = False
    #: The lag-one correlation of each series in a batch, if that is known.
    correlations: Floats | None = None


def known_law(model: NoiseModel) -> VarianceFunction | None:
    """Return a known h. The user's own function is wrapped, so that impossible variances raise."""
    if (law := model.law) is None:
        return None
    if isinstance(law, tuple):
        factor, power = law
        return lambda means: factor * np.maximum(means, 0.0) ** power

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


def with_known(
    tables: VarianceTables, rows: Array, model: NoiseModel, earlier: Tabulated | None
) -> VarianceTables:
    """Return `tables` with a known law or an `earlier` h, if there is one, in these `rows`."""
    tables = VarianceTables(tables.ranges, tables.variances.copy())
    if (law := known_law(model)) and rows.any():
        tables.variances[rows] = law(knot_levels(tables.ranges[rows]))
    elif earlier is not None:
        wanted, (mean_levels, variances) = knot_levels(tables.ranges), map(as_floats, earlier)
        usable = np.isfinite(mean_levels + variances)
        rows = rows & (usable & (variances > 0)).any(axis=1)  # or else the series' own h stays
        for row in np.flatnonzero(rows).tolist():
            known = mean_levels[row][usable[row]], variances[row][usable[row]]
            tables.variances[row] = table.extrapolate(*known, wanted[row])
    return tables


def allows_heavy_tails(points: Points, model: NoiseModel, earlier: Tabulated | None) -> Array:
    """Say of each row whether its noise may be heavy-tailed, for all that a known h says.

    A law is believed. Unless it makes the noise about as large as the mean, peaks are signal.
    """
    known = points.lengths > 0
    is_moot = model.pooled or points.screening.tails == "light"
    if is_moot or not (known.any() and (earlier or known_law(model))):
        return np.ones(known.shape, bool)
    means = row_means(points.values, points.lengths, points.weights)
    heights = means - row_minima(points.values, points.lengths) + points.are_counts
    unknown = VarianceTables(means.repeat(2, axis=1), np.full((len(means), KNOTS), np.inf))
    h = with_known(unknown, known, model, earlier).variances[:, :1]
    return np.asarray(h / row_means(points.weights, points.lengths) >= SKEWED * heights**2)[:, 0]


def variance_function(tables: VarianceTables, row: int, model: NoiseModel) -> VarianceFunction:
    """Return one series' h as a function, which is exact if h is a known formula."""
    return known_law(model) or table.table_of(tables, row).at
