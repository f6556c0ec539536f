"""Making columns of series: on a root scale, less their cycles, and in step with the first.

Every column is treated as the first is, and over the same times. So whatever that does to the
series that is filled, it does to a twin sensor too, and the two still agree.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.lanes import lanes, multiply_add
from xddwf._numerics.core.local_mean import local_means
from xddwf._numerics.core.rows import matrix_product, window_moments
from xddwf._numerics.core.vectors import copy
from xddwf._numerics.gaps.known import SLIGHT
from xddwf._numerics.network.vector_autoregression import ORDER
from xddwf._numerics.sampling.points import Points

# Without the outermost 2 + _RARE n of n values at each end, the others have some range. No value
# lies further out than so many times that.
_RARE, _RANGES = 0.002, 2.0
# The shortest cycle has so many harmonics, and each longer one so many.
_HARMONICS = 6, 3
# The first harmonic is shrunk as if this share of a period had shown none.
_DOUBT = 0.05
# Quick changes are those from a mean over so many steps.
_QUICK = 33
# A column may lead or lag by so many steps, if its squared correlation is then this much greater.
_LONGEST_DELAY, _CLEARLY = 48, 1.2
# It must also gain this much, and what chance would give it, which is this over the steps.
_LEAST_GAIN, _CHANCE = 0.02, 60


def shown_readings(points: Points) -> Floats:
    """Return the readings at the stamps that other series may rely on, and NaN at the others."""
    readings, shown = points.readings, points.readings.trusted
    if (weights := readings.weights) is not None:
        usual = np.where(shown, weights, 0.0).sum(1) / np.maximum(shown.sum(1), 1)
        shown = shown & (weights >= SLIGHT * usual[:, None])
    return np.array([winsorised(row) for row in np.where(shown, readings.values, np.nan)])


def winsorised(values: Floats) -> Floats:
    """Return `values` with the very far ones moved in, so that a few cannot decide a regression."""
    seen = values[~np.isnan(values)]
    if seen.size <= 4 * (rare := int(2 + _RARE * seen.size)):
        return values
    low, high = np.partition(seen, [rare, -1 - rare])[[rare, -1 - rare]]
    reach = _RANGES * (high - low) or np.inf
    return np.asarray(values.clip(low - reach, high + reach))


class Cycles(NamedTuple):
    """Columns of `shapes`, the first constant, and the ridge `penalties` of their coefficients."""

    shapes: Floats
    penalties: Floats

    def with_shape(self, shape: Floats) -> "Cycles":
        """Return the cycles with one more `shape`."""
        standard = (shape - shape.mean()) / (shape.std() + 1e-9)
        return Cycles(np.hstack([self.shapes, standard[:, None]]), np.append(self.penalties, 1.0))

    def fitted(self, columns: Floats) -> Floats:
        """Return the cycles of `columns`, as they show where the first is not NaN either."""
        used, unseen = ~np.isnan(columns[0]), np.isnan(columns)
        sums = np.diag(self.penalties) + self._moments(used)
        sums = np.array([sums - self._moments(used & gaps) for gaps in unseen])
        pulls = matrix_product(np.where(used & ~unseen, columns, 0.0), self.shapes)
        coefficients = np.linalg.solve(sums, pulls[..., None])[..., 0].astype(float)
        return matrix_product(self.shapes, coefficients.T).T

    def _moments(self, chosen: Array) -> Floats:
        count = self.penalties.size
        return window_moments(self.shapes.ravel(), count * np.flatnonzero(chosen), count)


def harmonics(
    times: Floats, step: float, periods: tuple[float, ...], counts: tuple[int, int] = _HARMONICS
) -> Cycles:
    """Return the harmonics of those `periods` that these `times` can show."""
    shapes, penalties = [np.ones(times.size)], [1e-6]
    usable = sorted(period for period in periods if 2 * step < period < np.ptp(times) / 1.5)
    for period in usable:
        turns = wave = np.exp(2j * np.pi * times / period)
        for k in range(1, counts[period > usable[0]] + 1):
            if period > 2 * k * step:
                shapes += [wave.real, wave.imag]
                penalties += [_DOUBT * k * k * period / step] * 2
            wave = wave * turns
    return Cycles(np.array(shapes).T.copy(), np.array(penalties))


def quick_changes(columns: Floats) -> Floats:
    """Return the departures of `columns` from their local means, and zero in their gaps."""
    seen, lengths = ~np.isnan(columns), np.full(len(columns), columns.shape[1])
    values = np.where(seen, columns, 0.0)
    return seen * (values - local_means(values, 1.0 * seen, lengths, _QUICK, 1e-6))


def delays_of(anomalies: Floats) -> tuple[list[int], Floats]:
    """Return how many steps the first column lags behind each, and their squared correlation then.

    A delay that the autoregression spans anyway is zero.
    """
    longest = min(_LONGEST_DELAY, anomalies.shape[1] // 16)
    quick = quick_changes(np.ascontiguousarray(anomalies))
    sizes = np.einsum("it,it->i", quick, quick)[:, None] + 1e-100
    squared = _lagged_products(quick, longest) ** 2 / (sizes * sizes[0])
    spanned = squared[:, max(longest - ORDER, 0) : longest + ORDER + 1].max(axis=1)
    is_far = squared.max(axis=1) > _CLEARLY * spanned + _CHANCE / quick.shape[1] + _LEAST_GAIN
    return (is_far * (squared.argmax(axis=1) - longest)).tolist(), squared.max(axis=1)


def delayed(column: Floats, delay: int) -> Floats:
    """Return a `column` so many steps later."""
    padded = np.concatenate([unseen := np.full(abs(delay), np.nan), column, unseen])
    return padded[abs(delay) - delay :][: column.size]


@kernel
def _lagged_products(rows: Floats, longest: int) -> Floats:
    """Return the sums of the products of the first row with each, at each delay of that."""
    count, n = len(rows), rows.shape[1]
    sums, padded = np.zeros((count, 2 * longest + 1)), np.zeros(n + 2 * longest)
    copy(rows[0], padded[longest : longest + n])
    for p in range(1, count, 4):  # four at a time, which share their loads
        q, r, s = min(p + 1, count - 1), min(p + 2, count - 1), min(p + 3, count - 1)
        for k in lanes(2 * longest + 1):
            a = b = c = d = 0.0
            for t in range(n):
                x = padded[k + t]
                a, b = multiply_add(rows[p, t], x, a), multiply_add(rows[q, t], x, b)
                c, d = multiply_add(rows[r, t], x, c), multiply_add(rows[s, t], x, d)
            sums[p, k], sums[q, k], sums[r, k], sums[s, k] = a, b, c, d
    return sums
