"""A smooth wavelet as the kernels take it, with the margins that its levels need."""

import functools
import math

import numpy as np

from xddwf._estimators.wavelets import scaled_filters
from xddwf._kernels.compiler import Integers
from xddwf._kernels.filter_bank import TAPS, Wavelet
from xddwf._kernels.pyramid import FINE, LINE

#: No series has more levels.
MOST_LEVELS = 48


@functools.cache
def filter_bank(name: str) -> Wavelet:
    """Return a PyWavelets wavelet in the form that the kernels take."""
    low, high = filters = scaled_filters(name)
    taps, padded = np.arange(low.size), np.pad(filters, [(0, 0), (0, -low.size % TAPS)])
    delays = float(low @ taps), float(2 * high**2 @ taps)
    side = max(*delays, padded.shape[1] - 1 - min(delays))
    low_runs, high_runs = (tuple(map(tuple, row.reshape(-1, TAPS).tolist())) for row in padded)
    lead = abs(delays[0] - delays[1])
    margins = _margins(side, lead)
    steps = 1 << np.minimum(np.arange(MOST_LEVELS), FINE)
    # A span is rounded out to cache lines, and the filters read beyond it.
    origin = (margins[:, 0] + LINE - 1 + steps * (side + lead)).max() + 2
    return Wavelet(low_runs, high_runs, *delays, LINE * math.ceil(origin / LINE), margins)


def _margins(side: float, lead: float) -> Integers:
    """Return how far past the ends each level works, if filters reach `side` taps each way.

    One filter is centred `lead` taps from the other.
    """
    margins, rebuilt = np.zeros((MOST_LEVELS, 3), np.int64), 0
    for level in range(MOST_LEVELS):
        step = 1 << min(level, FINE)
        shrunk = rebuilt + 2 * math.ceil((side * step + 0.5) / 2)
        margins[level] = shrunk + 2 * step + math.ceil(lead * step + 1), shrunk, rebuilt
        rebuilt = shrunk if level < FINE else 2 * (shrunk // 4) + 4
    for level in reversed(range(FINE)):  # a fine level's smooth is the next one's input
        margins[level, 0] = margins[level + 1, 0] + math.ceil(side * (2 << level) + 0.5)
    return margins
