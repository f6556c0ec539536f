"""Which readings `robust=True` sets aside.

A Hampel filter (see Pearson, Neuvo, Astola and Gabbouj, 2016), scaled by a variance function, finds
those that lie far from their neighbours. What a tail, a cycle or adjacent cells explain is spared.
"""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_rows
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes
from xddwf._numerics.core.local_mean import local_means
from xddwf._numerics.core.rows import row_extremes, row_means, row_minima
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Grid
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.tails.winsorising import NEIGHBORHOOD, find_tails
from xddwf._numerics.variance.binning import bin_residuals
from xddwf._numerics.variance.fit import fit_binned
from xddwf._numerics.variance.residuals import Residuals
from xddwf._numerics.variance.table import VarianceTables

# In deviations: where a distance is winsorised in fitting the scale, and where it is an outlier's.
_CAP, _LIMIT = 3.5, 8.0
# No mean level counts as quieter than this share of the mean variance, or else a glimmer at
# night would be an outlier.
_QUIETEST = 0.01
# Skewed noise explains a value this many times its local mean, and a heavy tail this many.
_SKEWED_SIZE, _HEAVY_SIZE = 25.0, 100.0
# A count this near its neighbours' is ordinary, however alike those are.
_FEW_COUNTS = 3.0
# An adjacent cell shares a jump if it makes this much of it.
_SHARED = 0.4


def screened_points(batch: Block, screening: Screening) -> Points:
    """Return the points of a `batch`, without its outliers if the `screening` is robust."""
    if screening.robust:
        batch = batch.without(_find_outliers(Points(batch, screening)))
    return Points(batch, screening)


def _find_outliers(points: Points) -> Array:
    """Return a mask of the faults, and of the outliers among the `points`, at the stamps."""
    ratios = Ratios(points)
    values, weights, lengths = ratios.values, ratios.exposures, ratios.lengths
    distances = _far_distances(values, weights, lengths)
    # Bad readings that crowd together hide one another, until the outer ones are mended.
    distances += _far_distances(values - distances, weights, lengths * distances.any(axis=1))

    few = points.are_counts & (np.abs(distances) * ratios.baseline <= _FEW_COUNTS)
    far = ratios.unpack(((distances != 0) & ~few & ~_in_tail(ratios, distances)) * 1.0, np.nan)

    # A structural zero has no ratio. Its reading is an outlier if it exceeds all the good ones.
    sizes = np.abs(points.values)
    greatest = sizes.max(axis=1, where=far == 0, initial=0.0, keepdims=True)
    is_far = np.where(np.isnan(far), sizes > greatest, far)
    flags = points.unpack(is_far * (lengths > 0)[:, None]) > 0
    for row in np.flatnonzero(flags.any(axis=1)).tolist():
        flags[row, flags[row]] = ~_recurring(points.stamps[flags[row]], points, row)
    return np.asarray(flags | points.readings.faults)


def _far_distances(values: Floats, weights: Floats, lengths: Integers) -> Floats:
    """Return each point's distance from the running median if it is too far, or else zero."""
    medians = _median_rows(values, lengths)
    ranges, distances = row_extremes(medians, lengths), values - medians
    squares = winsorised = distances**2 * weights / row_means(weights, lengths)
    for _ in range(8):  # fits of the scale, each with fewer outliers in it
        residuals = Residuals(medians, winsorised, np.zeros(len(values)), lengths, ranges)
        fitted = fit_binned(bin_residuals(residuals, ranges), ranges, bandwidth=0.0, monotone=True)
        variances = VarianceTables(ranges, fitted).at(medians, lengths)
        variances = np.maximum(variances, _QUIETEST * row_means(variances, lengths))
        far = squares > _LIMIT**2 * variances
        winsorised = np.where(far, variances, np.minimum(squares, _CAP**2 * variances))
    return np.asarray(distances * far)


@kernel
def _median_rows(rows: Floats, lengths: Integers) -> Floats:
    """Return the median of the five points around each. Their span slides inward at the ends.

    It is blind to two bad readings in a row, and follows steps and slopes.
    """
    medians = rows.copy()
    for i in range(len(rows)):
        x, n = rows[i], lengths[i]
        for t in lanes(2, n - 2):  # each point is held between the middle two of the four others
            one = max(min(x[t - 2], x[t - 1]), min(x[t + 1], x[t + 2]))
            other = min(max(x[t - 2], x[t - 1]), max(x[t + 1], x[t + 2]))
            medians[i, t] = min(max(x[t], min(one, other)), max(one, other))
        if n:
            medians[i, :2], medians[i, n - 2 : n] = medians[i, 2], medians[i, n - 3]
    return medians


def _in_tail(ratios: Ratios, distances: Floats) -> Array:
    """Say which of the ratios that lie such `distances` too high are explained by skewed noise."""
    # Spikes must not make the noise seem skewed, nor dips move the least value.
    skewed = find_tails(ratios, ratios.values - distances).skewed[:, None]
    raised = ratios.values - np.minimum(distances, 0.0)
    tails, least = find_tails(ratios, raised), row_minima(raised, ratios.lengths)
    means = local_means(tails.winsorised, ratios.exposures, ratios.lengths, NEIGHBORHOOD, 0.0)
    sizes = np.where(tails.heavy, _HEAVY_SIZE, _SKEWED_SIZE)[:, None]
    return np.asarray(skewed & (distances > 0) & (raised - least <= sizes * (means - least)))


def unshared_outliers(block: Block, grid: Grid, screening: Screening) -> Array:
    """Return a mask of the outliers in a block, one cell to a row, less those that cells share.

    A jump is shared if two adjacent cells make it too, or the only one or two that were seen.
    """
    screening = screening._replace(tails="learned")
    rows = as_rows(block.values)
    (flags, faults), jumps = np.empty((2, *rows.shape), bool), np.full(rows.shape, np.nan)
    for place, _, batch in block.batches():
        points = Points(batch, screening)
        flags[place], values = _find_outliers(points), points.unpack(points.values)
        faults[place] = points.readings.faults
        for series, flagged, out in zip(values, flags[place], jumps[place], strict=True):
            _fill_jumps(points.stamps, series, flagged, out)
    cells, times = np.nonzero(flags)
    adjacent = jumps[(cells + grid.adjacent[:, None]).clip(0, len(rows) - 1), times]
    sharing = (adjacent * np.sign(jumps[cells, times]) > _SHARED * abs(jumps[cells, times])).sum(0)
    flags[cells, times] = sharing < np.where((~np.isnan(adjacent)).sum(axis=0) > 2, 2, 1)
    return np.asarray(flags | faults)


def _fill_jumps(times: Floats, values: Floats, flagged: Array, jumps: Floats) -> None:
    """Fill in how far each value lies from the mean of the sound ones before and after it."""
    sound = ~(flagged | np.isnan(values))
    if (known := values[sound]).size:
        before = np.searchsorted(times[sound], times) - 1
        sides = known[np.clip([before, before + 1 + sound], 0, known.size - 1)]
        jumps[:] = values - sides.mean(axis=0)


def _recurring(times: Floats, points: Points, row: int) -> Array:
    """Say which of these flagged `times` come again twice running, as a cycle's peak does."""
    recurring, slack = np.zeros(times.size, bool), points.spacing.usual[row] / 2
    for period in points.batch.clock.periods:
        wanted = times + period * np.array([[-2], [-1], [1], [2]])
        found = np.searchsorted(times, wanted + slack) > np.searchsorted(times, wanted - slack)
        recurring |= (found[:-1] & found[1:]).any(axis=0)
    return recurring
