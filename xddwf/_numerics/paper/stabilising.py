"""The variance-stabilising transform of section 8, and its inverse."""

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, as_floats, as_rows
from xddwf._numerics.paper.wavelets import decimated, invert_decimated
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.points import Points, Status
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.variance.estimating import variance_tables
from xddwf._numerics.variance.known import NoiseModel, VarianceFunction, variance_function
from xddwf._numerics.variance.noise import measure_noise
from xddwf._numerics.variance.table import Tabulated

# A larger ratio would drown the others in its rounding error.
_LARGEST_RATIO = 1e6


def stabilize_block(
    screening: Screening, model: NoiseModel, wavelet: str, values: Array, *known: Array
) -> dict[str, Array]:
    """Return the stabilised series, and the divisor of each of their coefficients.

    A series with m valid points has m divisors: the details', finest first, and then
    the mean's. NaN fills the rest. h may be `known`, as the two arrays of a `Tabulated`.
    """
    stabilized, divisors = np.empty(values.shape), np.full(values.shape, np.nan)
    earlier = Tabulated(*known).rows(values.shape[:-1]) if known else None
    for place, _, batch in Block(values).batches():
        points = Points(batch, screening)
        ratios, result = Ratios(points), points.values.copy()
        noise = measure_noise(ratios, model)
        tables = variance_tables(ratios, noise, model, earlier and earlier.take(place))
        for row in np.flatnonzero(points.counts).tolist():
            x, smoothable = result[row, : points.counts[row]], points.status[row] == Status.OK
            variance = variance_function(tables, row, model) if smoothable else np.zeros_like
            x[:], as_rows(divisors)[place][row, : x.size] = _stabilize(x, variance, wavelet)
        as_rows(stabilized)[place] = points.unpack(result)
    return {"stabilized": stabilized, "divisor": divisors}


def unstabilize_block(values: Array, stabilized: Array, divisors: Array, wavelet: str) -> Floats:
    """Invert the transform for `values`, which have been made from `stabilized`.

    Where `values` are missing, as at the ends of a rolling mean, so is the result.
    """
    result = np.full(values.shape, np.nan)
    for out, *rows in zip(*map(as_rows, (result, values, stabilized, divisors)), strict=True):
        given, original, divisor = map(as_floats, rows)
        times = np.flatnonzero(~np.isnan(original))
        known = times[np.isfinite(given[times])]
        if known.size:
            x = np.interp(times, known, given[known])
            out[times] = _unstabilize(x, divisor[: x.size], wavelet)
            out[~np.isfinite(given)] = np.nan
    return result


def _stabilize(x: Floats, variance: VarianceFunction, wavelet: str) -> tuple[Floats, Floats]:
    """Step 1 of section 8, applied to the overall mean too."""
    mean, details, local_means = decimated(x, wavelet)
    coefficients = np.concatenate([*details, mean])
    deviations = np.sqrt(variance(np.concatenate([*local_means, mean])))
    sizes = np.abs(coefficients)
    divisors = np.where(deviations > 0, np.maximum(deviations, sizes / _LARGEST_RATIO), sizes)
    ratios = np.divide(coefficients, divisors, out=np.zeros(x.size), where=divisors > 0)
    return _rebuild(ratios, details, wavelet), divisors


def _unstabilize(x: Floats, divisors: Floats, wavelet: str) -> Floats:
    """Step 3 of section 8."""
    mean, details, _ = decimated(x, wavelet)
    return _rebuild(np.concatenate([*details, mean]) * divisors, details, wavelet)


def _rebuild(coefficients: Floats, like: list[Floats], wavelet: str) -> Floats:
    *details, mean = np.split(coefficients, np.cumsum([level.size for level in like], dtype=int))
    return invert_decimated(mean, details, wavelet)
