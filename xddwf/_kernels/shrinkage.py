"""The two Haar smoothers of the adaptive method.

Each takes a series whose least value is zero, and weights whose mean over its points is
one. `scales` holds the variance of a detail of unit noise for each level, finest first. A
smoother's `freedom` at a point is the share of h that its gains let through there.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel
from xddwf._kernels.constants import Constants
from xddwf._kernels.curve import Curve, look_up
from xddwf._kernels.haar import haar_totals
from xddwf._kernels.regions import level_reach, regional_means, stretch
from xddwf._kernels.series import copy, filled, product
from xddwf._kernels.unbalanced import (
    Windows,
    descend,
    make_windows,
    read_level,
    weigh,
    widest_means,
)

# The width over which a point's weight is compared with those around it.
_NEIGHBOURHOOD = 16


@kernel
def gain(odds: float) -> float:
    """Return odds^2 / (1 + odds^2), a smooth step from 0 to 1."""
    square = min(odds, 1e12) ** 2
    return square / (1.0 + square)


@kernel
def _squared_ratios(
    details: Floats, levels: Floats, curve: Curve, scale: float, windows: Windows, ratios: Floats
) -> None:
    """Fill in each detail's square over its variance at the mean `levels` (equation 9)."""
    look_up(curve, levels, ratios)
    information = windows.information
    for t in range(ratios.size):
        ratios[t] = details[t] ** 2 * information[t] / (scale * ratios[t])


@kernel
def _apply(gains: Floats, scale: float, windows: Windows, details: Floats, freedom: Floats) -> None:
    scarcity = windows.scarcity
    for t in range(details.size):
        details[t] *= gains[t]
        freedom[t] += scale * gains[t] * scarcity[t]


@kernel
def _discount_light(
    information: Floats, usual: Floats, threshold: float, sensitivities: Floats, parents: Floats
) -> Floats:
    """Let a detail far lighter than is `usual` around it stand on its own evidence.

    A busy level or parent speaks for details of their own size, and its noise is far larger.
    Lowers the `sensitivities`, and returns what is left of the `parents`.
    """
    shares = np.empty(parents.size)
    for t in range(shares.size):
        shares[t] = min(2.0 * information[t] * usual[t], 1.0)
    for t in range(shares.size):
        sensitivities[t] = min(sensitivities[t], shares[t] * sensitivities[t] + 1 / threshold)
    return product(shares, parents)


@kernel
def fisz_pilot(
    x: Floats,
    levels: Floats,
    weights: Floats,
    curve: Curve,
    scales: Floats,
    periodic: bool,
    constants: Constants,
) -> tuple[Floats, Floats]:
    """Shrink Haar details by their Fisz ratios and their parents'.

    The threshold falls where a level is busy, and rises where it holds only noise. Local
    means come from `levels`, which is empty unless `x` is a remainder. Returns the
    estimate and its freedom.
    """
    n, windows = x.size, make_windows(weights, periodic)
    totals = haar_totals(product(x, weights), 0.0, periodic)
    level_totals = haar_totals(product(levels, weights), 0.0, periodic)
    middles, details, ratios = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    usual = np.empty(n + 1)
    capped, coarser, gains = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    estimate, freedom = widest_means(totals, windows, 1 << scales.size), filled(n + 1, 0.0)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        weigh(windows, width)
        read_level(totals, windows, width, middles, details)
        if levels.size:
            read_level(level_totals, windows, width, middles, ratios)
        _squared_ratios(details, middles, curve, scale, windows, ratios)
        for t in range(n + 1):
            capped[t] = min(ratios[t], constants.certain)

        doublings = np.log2(min(n, 2 * level_reach(width)) / width)
        threshold = constants.threshold + constants.threshold_per_doubling * doublings
        sensitivities = regional_means(capped, windows.information, width)
        for block in range(sensitivities.size):
            sensitivities[block] = sensitivities[block] ** constants.activity_power / threshold
        stretch(sensitivities, gains)

        parents = capped if level == scales.size - 1 else coarser
        if not windows.even:
            if width >= _NEIGHBOURHOOD or level == scales.size - 1:
                copy(windows.scarcity, usual)
            parents = _discount_light(windows.information, usual, threshold, gains, parents)
        for t in range(n + 1):
            gains[t] = gain(((ratios[t] + constants.parent_weight * parents[t]) * gains[t]) ** 2)
        _apply(gains, scale, windows, details, freedom)
        estimate = descend(estimate, details, windows, width, periodic)
        capped, coarser = coarser, capped
    return estimate[:n], freedom[1:]


@kernel
def haar_wiener(
    x: Floats,
    pilot: Floats,
    weights: Floats,
    curve: Curve,
    scales: Floats,
    periodic: bool,
    midpoint: float,
) -> tuple[Floats, Floats]:
    """Shrink Haar details by the pilot's signal-to-noise ratios; return also the freedom."""
    n, windows = x.size, make_windows(weights, periodic)
    totals = haar_totals(product(x, weights), 0.0, periodic)
    pilot_totals = haar_totals(product(pilot, weights), 0.0, periodic)
    middles, details, gains = np.empty(n + 1), np.empty(n + 1), np.empty(n + 1)
    estimate, freedom = widest_means(totals, windows, 1 << scales.size), filled(n + 1, 0.0)
    for level in range(scales.size - 1, -1, -1):
        width, scale = 2 << level, scales[level]
        weigh(windows, width)
        read_level(pilot_totals, windows, width, middles, details)
        _squared_ratios(details, middles, curve, scale * midpoint, windows, gains)
        for t in range(n + 1):
            gains[t] = gain(gains[t])
        read_level(totals, windows, width, middles, details)
        _apply(gains, scale, windows, details, freedom)
        estimate = descend(estimate, details, windows, width, periodic)
    return estimate[:n], freedom[1:]
