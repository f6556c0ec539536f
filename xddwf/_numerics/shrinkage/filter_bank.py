"""A smooth wavelet's translation-invariant transform, on the grids of the pyramid.

Each coefficient lies at the sample on which it is centred.
"""

import functools
import math
from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, Singles
from xddwf._numerics.core.compiler import inlined, part
from xddwf._numerics.core.lane_types import LANES
from xddwf._numerics.core.lanes import lines, multiply_add, where
from xddwf._numerics.core.vectors import level_count
from xddwf._numerics.paper.wavelets import scaled_filters
from xddwf._numerics.shrinkage.pyramid import CUBIC, FINE, Level, double, extend, level_of

#: The taps that one pass keeps in registers.
TAPS = 8
#: No series has more levels.
MOST_LEVELS = 48


class Wavelet(NamedTuple):
    """The low-pass and the high-pass filter in runs of `TAPS`, and the tap that centres each.

    Grids start at `origin`. At each level, so many samples past each end are `analysed`, `shrunk`
    and `rebuilt`.
    """

    low: tuple[tuple[float, ...], ...]
    high: tuple[tuple[float, ...], ...]
    low_delay: float
    high_delay: float
    origin: int
    analysed: Integers
    shrunk: Integers
    rebuilt: Integers


class Transform(NamedTuple):
    """A `wavelet`, with room for its work on rows of some width.

    One array holds the details of all levels, each from its place among `starts`. A level's smooth
    is one of the `smooths`, and those of the levels beside it are the other. Where two levels have
    different grids, it is first put on the new `grid`.
    """

    wavelet: Wavelet
    periodic: bool
    starts: Integers
    smooths: tuple[Array, Array]
    grid: Array


@part
def decompose(x: Floats, n: int, transform: Transform, details: Floats) -> None:
    """Fill in the `details` of `n` points."""
    wavelet, periodic, starts, smooths, grid = transform
    for number in range(level_count(n)):
        level = level_of(n, number, wavelet.origin, wavelet.analysed[number])
        finer = smooths[1 - number % 2] if number else x
        if number == 0 or number > FINE:
            known = wavelet.analysed[number - 1] // 2 - 1 if number else 0
            extend(finer, known, level, periodic, grid)
            finer = grid
        analyse(finer, wavelet, level, smooths[number % 2], details[starts[number] :])


@part
def rebuild(details: Singles, n: int, transform: Transform) -> Singles:
    """Return the `n` points that have these `details` and no mean. The next call spoils them."""
    wavelet, _, starts, smooths, grid = transform
    for number in range(level_count(n) - 1, -1, -1):
        level = level_of(n, number, wavelet.origin, wavelet.shrunk[number])
        coarser = smooths[1 - number % 2]
        if level.is_top:
            for t in lines(level.start, level.stop):
                coarser[t] = 0.0
        elif number >= FINE:
            double(coarser, level, CUBIC, grid)
            coarser = grid
        level = level_of(n, number, wavelet.origin, wavelet.rebuilt[number])
        synthesise(coarser, details[starts[number] :], wavelet, level, smooths[number % 2])
    return smooths[0][wavelet.origin :]


@inlined
def _delays(wavelet: Wavelet, level: Level) -> tuple[int, int, int]:
    """Return the step between taps at this `level`, and the delays of both filters; in samples."""
    step = level.half
    return step, int(wavelet.low_delay * step + 0.5), int(wavelet.high_delay * step + 0.5)


@part
def analyse(x: Floats, wavelet: Wavelet, level: Level, smooth: Floats, details: Floats) -> None:
    """Fill in the next coarser `smooth` and the `details` that it lacks.

    The details' start and stop lag by the difference of the filters' delays.
    """
    step, low_delay, high_delay = _delays(wavelet, level)
    lead = low_delay - high_delay
    for run in range(len(wavelet.low)):
        low, high, shift = wavelet.low[run], wavelet.high[run], run * TAPS * step - low_delay
        for t in lines(level.start, level.stop):
            lower, higher = where(run > 0, smooth[t], 0.0), where(run > 0, details[t - lead], 0.0)
            for tap in range(TAPS):
                values = x[t + (shift + tap * step)]
                lower = multiply_add(low[tap], values, lower)
                higher = multiply_add(high[tap], values, higher)
            smooth[t], details[t - lead] = lower, higher


@part
def synthesise(smooth: Array, details: Array, wavelet: Wavelet, level: Level, x: Array) -> None:
    """Invert `analyse`, averaging over all shifts."""
    step, low_delay, high_delay = _delays(wavelet, level)
    for run in range(len(wavelet.low)):
        low, high = wavelet.low[run], wavelet.high[run]
        for t in lines(level.start, level.stop):
            lower, higher = where(run > 0, x[t], 0.0), 0.0
            for tap in range(TAPS):
                back = (run * TAPS + tap) * step
                lower = multiply_add(low[tap], smooth[t + (low_delay - back)], lower)
                higher = multiply_add(high[tap], details[t + (high_delay - back)], higher)
            x[t] = lower + higher


@functools.cache
def filter_bank(name: str) -> Wavelet:
    """Return a PyWavelets wavelet in the form that the kernels take."""
    low, high = filters = scaled_filters(name)
    taps, padded = np.arange(low.size), np.pad(filters, [(0, 0), (0, -low.size % TAPS)])
    delays = float(low @ taps), float(2 * high**2 @ taps)
    low_runs, high_runs = (tuple(map(tuple, row.reshape(-1, TAPS).tolist())) for row in padded)
    # The filters reach so many taps to each side, and one is centred so many from the other.
    side, lead = max(*delays, padded.shape[1] - 1 - min(delays)), abs(delays[0] - delays[1])
    steps = 1 << np.minimum(np.arange(MOST_LEVELS), FINE)

    rebuilt, shrunk = np.zeros(MOST_LEVELS + 1, np.int64), np.zeros(MOST_LEVELS, np.int64)
    for level, step in enumerate(steps):
        shrunk[level] = rebuilt[level] + 2 * math.ceil((side * step + 0.5) / 2)
        rebuilt[level + 1] = shrunk[level] if level < FINE else 2 * (shrunk[level] // 4) + 4
    analysed = shrunk + 2 * steps + np.ceil(lead * steps + 1).astype(np.int64)
    for level in reversed(range(FINE)):  # a fine level's smooth is the next one's input
        analysed[level] = analysed[level + 1] + math.ceil(side * steps[level + 1] + 0.5)
    # A span is rounded out to cache lines, and the filters read beyond it.
    origin = LANES * math.ceil((analysed + LANES + 1 + steps * (side + lead)).max() / LANES)
    return Wavelet(low_runs, high_runs, *delays, origin, analysed, shrunk, rebuilt)
