"""The Haar transform of weighted points, in which a gap is a run of points of no weight.

A detail is half the difference of the weighted means of its window's halves. With equal
weights that is the plain transform, which is quicker, so every function takes that way
where it can.
"""

from typing import NamedTuple

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.haar import haar_details, haar_totals, local_means, refine, window_edges
from xddwf._kernels.series import all_ones, filled

# Added to a window's weight, so that an empty window has a mean of zero.
_TINY = 1e-100


class Windows(NamedTuple):
    """The running totals of the weights, and what they say of the windows of one level.

    A detail has the variance of an unweighted one over its `information`. `skews` is the
    left half's share of the weight less the right's, and `scarcity` is one over the mean
    weight.
    """

    even: bool
    totals: Floats
    information: Floats
    skews: Floats
    scarcity: Floats


@kernel
def make_windows(weights: Floats, periodic: bool) -> Windows:
    """Return room for the levels of a series with these `weights`."""
    even, size = all_ones(weights), weights.size + 1
    totals = np.empty(0) if even else haar_totals(weights, 0.0, periodic)
    return Windows(even, totals, filled(size, 1.0), filled(size, 0.0), filled(size, 1.0))


@kernel
def weigh(windows: Windows, width: int) -> None:
    """Describe the windows of this `width`."""
    even, totals, information, skews, scarcity = windows
    if even:
        return
    start, middle, end = window_edges(totals, skews.size - 1, width)
    for t in range(skews.size):  # a loop to an array, or they do not vectorise
        scarcity[t] = width / (end[t] - start[t] + _TINY)
    for t in range(skews.size):
        skews[t] = ((middle[t] - start[t]) - (end[t] - middle[t])) * scarcity[t] * (1 / width)
    for t in range(skews.size):
        left, right = middle[t] - start[t], end[t] - middle[t]
        information[t] = left * right * scarcity[t] * (4 / width**2)


@kernel
def read_level(
    totals: Floats, windows: Windows, width: int, middles: Floats, details: Floats
) -> None:
    """Fill in the details of the weighted `totals`, and the level midway between the halves.

    h is read midway and not at the weighted mean, so that a fluke in a light half raises
    its own threshold, as it does among equal weights (equation 9).
    """
    if windows.even:
        local_means(totals, width, middles)
        haar_details(totals, width, details)
        return
    start, middle, end = window_edges(totals, details.size - 1, width)
    first, centre, last = window_edges(windows.totals, details.size - 1, width)
    for t in range(details.size):
        middles[t] = (middle[t] - start[t]) / (centre[t] - first[t] + _TINY)
    for t in range(details.size):
        details[t] = (end[t] - middle[t]) / (last[t] - centre[t] + _TINY)
    information = windows.information
    for t in range(details.size):  # an empty half has no mean to differ from
        left, right, share = middles[t], details[t], 0.5 if information[t] > 0.0 else 0.0
        middles[t], details[t] = 0.5 * (left + right), share * (left - right)


@kernel
def widest_means(totals: Floats, windows: Windows, width: int) -> Floats:
    """Return the weighted mean of each window, from which an estimate is rebuilt."""
    weigh(windows, width)
    means, scarcity = np.empty(windows.skews.size), windows.scarcity
    local_means(totals, width, means)
    for t in range(means.size):
        means[t] *= scarcity[t]
    return means


@kernel
def descend(means: Floats, details: Floats, windows: Windows, width: int, periodic: bool) -> Floats:
    """Return the means of the next finer level, with `details` clipped so none is negative."""
    skews, finer = windows.skews, np.empty(means.size)
    if windows.even:
        for t in range(means.size):
            details[t] = min(max(details[t], -means[t]), means[t])
    else:
        for t in range(means.size):  # the lighter half moves further from the mean
            lever = 1.0 + np.copysign(1.0, details[t]) * skews[t]
            room = max(means[t], 0.0) / max(lever, 1e-12)
            details[t] = min(max(details[t], -room), room)
        for t in range(means.size):
            means[t] -= skews[t] * details[t]
    refine(means, details, width, periodic, finer)
    return finer
