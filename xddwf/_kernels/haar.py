"""The translation-invariant Haar transform of a series of any length.

A level is named by the `width` of its windows. It has one coefficient for each window
that overlaps the n points, n + width - 1 in all, so coefficient ``t + width // 2`` is
centred just after point t. Any level can be read straight from running totals, so none
is stored: estimators work from the widest window down, rebuilding as they go.
"""

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.series import extend, level_count, running_totals


@kernel
def haar_totals(x: Floats, floor: float, periodic: bool) -> Floats:
    """Return the running totals of ``x - floor``, with room for the widest window."""
    return running_totals(extend(x, 1 << level_count(x.size), periodic), floor)


@kernel
def window_edges(totals: Floats, n: int, width: int) -> tuple[Floats, Floats, Floats]:
    """Return the totals at the start, the middle and the end of a level's windows."""
    first = (totals.size - n) // 2 - width + 1
    return totals[first:], totals[first + width // 2 :], totals[first + width :]


@kernel
def local_means(totals: Floats, n: int, width: int, out: Floats) -> Floats:
    """Return the start of `out`, filled with the mean of each window (equation 5)."""
    start, _, end = window_edges(totals, n, width)
    means = out[: n + width - 1]
    for t in range(means.size):
        means[t] = (end[t] - start[t]) / width
    return means


@kernel
def haar_details(totals: Floats, n: int, width: int, out: Floats) -> Floats:
    """Return the start of `out`, filled with left half's mean less the window's mean.

    Under independent noise of variance h, such a detail has variance h / width.
    """
    start, middle, end = window_edges(totals, n, width)
    details = out[: n + width - 1]
    for t in range(details.size):
        details[t] = ((middle[t] - start[t]) - (end[t] - middle[t])) / width
    return details


@kernel
def refine(means: Floats, details: Floats, width: int, out: Floats) -> Floats:
    """Return the start of `out`, filled with the means of windows half as wide.

    Each is the left half of one window and the right half of another; taking the
    average of the two is what averages the estimate over all shifts.
    """
    half = width // 2
    finer, next_means, next_details = out[: details.size - half], means[half:], details[half:]
    for t in range(finer.size):
        finer[t] = 0.5 * ((next_means[t] + next_details[t]) + (means[t] - details[t]))
    return finer
