"""One level of a smooth wavelet's translation-invariant transform, on a grid of the pyramid.

Each coefficient lies at the sample on which it is centred.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, Integers, inlined, multiply_add, part
from xddwf._kernels.pyramid import Span

#: The taps that one pass keeps in registers.
TAPS = 8


class Wavelet(NamedTuple):
    """The low-pass and the high-pass filter in runs of `TAPS`, and the tap that centres each.

    Grids start at `origin`. A level's row of `margins` says how many samples past each end it
    analyses, shrinks and rebuilds.
    """

    low: tuple[tuple[float, ...], ...]
    high: tuple[tuple[float, ...], ...]
    low_delay: float
    high_delay: float
    origin: int
    margins: Integers


@inlined
def _delays(wavelet: Wavelet, step: int) -> tuple[int, int]:
    """Return the delays of both filters in whole samples, for taps that are `step` apart."""
    return int(wavelet.low_delay * step + 0.5), int(wavelet.high_delay * step + 0.5)


@part
def analyse(
    x: Floats, wavelet: Wavelet, step: int, span: Span, smooth: Floats, details: Floats
) -> None:
    """Fill in the next coarser `smooth` and the `details` that it lacks, by taps `step` apart.

    The span of the details lags by the difference of the filters' delays.
    """
    low_delay, high_delay = _delays(wavelet, step)
    lead = low_delay - high_delay
    for run in range(len(wavelet.low)):
        low, high, shift = wavelet.low[run], wavelet.high[run], run * TAPS * step - low_delay
        for t in range(span[0], span[1]):
            at = t - np.uint64(lead)
            lower, higher = (smooth[t], details[at]) if run else (0.0, 0.0)
            for tap in range(TAPS):
                value = x[t + np.uint64(shift + tap * step)]
                lower = multiply_add(low[tap], value, lower)
                higher = multiply_add(high[tap], value, higher)
            smooth[t], details[at] = lower, higher


@part
def synthesise(
    smooth: Floats, details: Floats, wavelet: Wavelet, step: int, span: Span, x: Floats
) -> None:
    """Invert `analyse`, averaging over all shifts."""
    low_delay, high_delay = _delays(wavelet, step)
    for run in range(len(wavelet.low)):
        low, high = wavelet.low[run], wavelet.high[run]
        for t in range(span[0], span[1]):
            lower, higher = x[t] if run else 0.0, 0.0
            for tap in range(TAPS):
                back = (run * TAPS + tap) * step
                lower = multiply_add(low[tap], smooth[t + np.uint64(low_delay - back)], lower)
                higher = multiply_add(high[tap], details[t + np.uint64(high_delay - back)], higher)
            x[t] = lower + higher
