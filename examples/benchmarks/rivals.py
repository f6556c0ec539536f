"""What one would do for a real job without xddwf. Series are rows, and NaN is a gap.

Each function that has a setting yields its fit for several, and the benchmark keeps the best.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from cases import Floats
from scipy.interpolate import PchipInterpolator
from scipy.linalg import solveh_banded
from scipy.ndimage import convolve1d, gaussian_filter, median_filter


def lines(values: Floats) -> Floats:
    """Join the readings with straight lines."""
    return pd.DataFrame(values.T).interpolate(limit_direction="both").to_numpy().T


def cubics(values: Floats) -> Floats:
    """Join the readings with monotone cubics."""
    steps = np.arange(values.shape[1])
    seen = ~np.isnan(values)
    return np.array(
        [PchipInterpolator(steps[ok], row[ok])(steps) for row, ok in zip(values, seen, strict=True)]
    )


def blur(values: Floats, widths: tuple[float, ...]) -> Floats:
    """Return a Gaussian mean of the readings, with a width for each axis."""
    sums, masses = (
        gaussian_filter(terms, widths, truncate=9)
        for terms in (np.nan_to_num(values), 1.0 - np.isnan(values))
    )
    return sums / (masses + 1e-200)


def whittaker(values: Floats) -> Iterator[Floats]:
    """Penalise second differences, with weights from 0.01 to 10,000."""
    bands = np.zeros((3, values.shape[1]))
    for lag, stencil in enumerate(([1, 4, 1], [-2, -2], [1])):
        bands[lag, : -lag or None] = np.convolve(np.ones(values.shape[1] - 2), stencil)
    for penalty in np.geomspace(0.01, 1e4, 13):
        matrices = (penalty * bands + np.outer([1, 0, 0], ~np.isnan(row)) for row in values)
        rows = zip(matrices, np.nan_to_num(values), strict=True)
        yield np.array([solveh_banded(matrix, row, lower=True) for matrix, row in rows])


def usual_day(values: Floats, days: float) -> Floats:
    """Return the mean of hourly readings at the same hour of nearby `days`."""
    return blur(values.reshape(len(values), -1, 24), (0, days, 0)).reshape(values.shape)


def _indices(values: Floats, shape: Floats) -> tuple[Floats, Floats]:
    lit = shape > 0.03 * shape.max()
    return np.divide(values, shape, out=np.full(values.shape, np.nan), where=lit), lit


def index_filled(values: Floats, shape: Floats) -> Iterator[Floats]:
    """Join the ratios to a daily `shape` with lines, and pull those toward their running mean."""
    index, _ = _indices(values, shape)
    usual, joined = blur(index, (0, 240)), lines(index)
    for trust in np.linspace(0, 1, 6):
        yield shape * (usual + trust * (joined - usual))


def index_blurred(values: Floats, shape: Floats) -> Iterator[Floats]:
    """Blur the ratios to a daily `shape`."""
    index, lit = _indices(values, shape)
    for hours in (0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.5):
        yield np.where(lit, shape * blur(index, (0, hours)), values)


def despiked(values: Floats) -> Iterator[Floats]:
    """Replace the readings that lie far from a running median with straight lines."""
    distances = abs(values - median_filter(values, (1, 5)))
    for limit in (200, 400, 800):
        yield lines(np.where(distances > limit, np.nan, values))


def exponential_means(squares: Floats) -> Iterator[Floats]:
    """Mix a fast two-sided exponential mean with a slow one."""

    def mean(half_life: float) -> Floats:
        kernel = 0.5 ** (abs(np.arange(-6 * half_life, 6 * half_life + 1)) / half_life)
        sums, masses = (
            convolve1d(terms, kernel, mode="constant")
            for terms in (np.nan_to_num(squares), 1.0 - np.isnan(squares))
        )
        return sums / (masses + 1e-200)

    slow = mean(100)
    for fast in map(mean, (2, 4, 7, 12, 20, 40)):
        for share in (0, 0.2, 0.4, 0.6):
            yield fast + share * (slow - fast)


def by_weekday(counts: Floats) -> Iterator[Floats]:
    """Multiply a factor for each weekday by a Gaussian mean, pulled toward the overall one."""
    weekday = np.arange(counts.shape[1]) % 7
    sums = np.array([np.bincount(weekday, row) for row in counts])
    factors = (sums / sums.mean(axis=1, keepdims=True))[:, weekday]
    for days in (0.4, 0.6, 1, 2, 4, 8, 16):
        level = blur(counts, (0, days)) / blur(factors, (0, days))
        for share in (0, 0.1, 0.3):
            yield factors * (level + share * (counts.mean(axis=1, keepdims=True) - level))
