"""Sharpening the edges that move, such as those of clouds, which fixed patterns blur.

It is done by the bilateral filter (Tomasi and Manduchi, 1998): each cell's mean of the cells that
are like it. Single precision does for that, once each time is centred and scaled.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import inlined, kernel
from xddwf._numerics.core.lanes import inside, lanes, multiply_add, single, summed, where
from xddwf._numerics.core.vectors import total
from xddwf._numerics.space_time.cell_noise import CellNoise
from xddwf._numerics.space_time.constants import FieldConstants

Singles = NDArray[np.float32]

# So many times are filtered at once, so that they stay in the cache, and share one choice.
_STRETCH = 128


class Edges(NamedTuple):
    """Cell j has at most the weight ``nearness[i, j]`` in the filter of cell i.

    At each time, estimates about these `centres` move by up to these `shares` of the way there.
    """

    nearness: Floats
    centres: Floats
    shares: Floats
    leverage: Floats


@kernel
def sum_alike(values: Singles, guides: Singles, tolerances: Singles, nearness: Floats) -> Singles:
    """Return each cell's sum of the `values` whose `guides` are like its own, and of their weights.

    The last two rows are an eighth of the derivatives of those sums by the cell's guide.
    """
    count, n = values.shape
    sums = np.empty((4, count, n), np.float32)
    for t in lanes(n):
        for i in range(count):
            guide, value, own = guides[i, t], values[i, t], nearness[i, i]
            amount = own * value
            weight = single(own)
            amount_slope = single(0.0)
            weight_slope = single(0.0)
            for j in range(i):  # each pair is met once, and counts for both
                if nearness[i, j] > 0.0:
                    pull = (guides[j, t] - guide) / (tolerances[i, t] + tolerances[j, t])
                    near = max(1 - pull * (guides[j, t] - guide), 0.0)
                    likeness, slope = near * near * near * near, near * near * near * pull
                    ours, theirs = single(nearness[i, j]), single(nearness[j, i])
                    amount = multiply_add(ours * likeness, values[j, t], amount)
                    weight += ours * likeness
                    amount_slope = multiply_add(ours * slope, values[j, t], amount_slope)
                    weight_slope += ours * slope
                    sums[0, j, t] += theirs * likeness * value
                    sums[1, j, t] += theirs * likeness
                    sums[2, j, t] -= theirs * slope * value
                    sums[3, j, t] -= theirs * slope
            sums[0, i, t], sums[1, i, t] = amount, weight
            sums[2, i, t], sums[3, i, t] = amount_slope, weight_slope
    return sums


@inlined
def _sharpen_stretch(
    scaled: Singles, edges: Edges, constants: FieldConstants
) -> tuple[Singles, float]:
    """Return the moves of the estimate in `scaled`, beside ratios and variances; and their share.

    Mallows' Cp says how far to go, since the filter turns a steep slope into stairs.
    """
    estimates, ratios, variances = scaled[0], scaled[1], scaled[2]
    nearness, _, shares, leverage = edges
    (count, n), own = ratios.shape, constants.edge_reading
    guides, tolerances = np.empty((count, n), np.float32), np.empty((count, n), np.float32)
    for i in range(count):
        for t in lanes(n):
            guides[i, t] = estimates[i, t] + own * (ratios[i, t] - estimates[i, t])
            tolerances[i, t] = constants.edge_tolerance * variances[i, t]
    sums = sum_alike(ratios, guides, tolerances, nearness)

    gains, squares, moves = 0.0, 0.0, np.empty((count, n), np.float32)
    for i in range(count):
        for t in lanes(n):
            per_weight = 1.0 / sums[1, i, t]
            alike = sums[0, i, t] * per_weight
            slope = 8 * (sums[2, i, t] - alike * sums[3, i, t]) * (own + (1 - own) * leverage[t])
            move = alike - estimates[i, t]
            added = (nearness[i, i] + slope) * per_weight - leverage[t]
            gain = (ratios[i, t] - estimates[i, t]) * move - variances[i, t] * added
            gains += where(inside(t), shares[t] * gain, 0.0)
            squares += where(inside(t), shares[t] * move * move, 0.0)
            moves[i, t] = shares[t] * move
    return moves, min(max(summed(gains) / (summed(squares) + 1e-280), 0.0), 1.0)


@inlined
def sharpen(
    estimate: Floats, ratios: Floats, noise: CellNoise, edges: Edges, constants: FieldConstants
) -> None:
    """Move the `estimate` toward the bilateral filter of the `ratios`."""
    (count, length), (variances, _, at_times, _) = estimate.shape, noise
    parts, usual = 1 + (length - 1) // _STRETCH, total(at_times) / length
    for k in range(parts):
        times = slice(k * length // parts, (k + 1) * length // parts)
        centre, units = edges.centres[times], np.empty(times.stop - times.start)
        scaled, scales = np.empty((3, count, centre.size), np.float32), np.empty(centre.size)
        for t in lanes(centre.size):  # units that fit single precision
            units[t] = np.sqrt(at_times[t + times.start] + usual) + 1e-7 * abs(centre[t])
            scales[t] = 1.0 / units[t]
        for i in range(count):
            own, ratio, own_variance = estimate[i, times], ratios[i, times], variances[i, times]
            for t in lanes(centre.size):
                scaled[0, i, t] = (own[t] - centre[t]) * scales[t]
                scaled[1, i, t] = (ratio[t] - centre[t]) * scales[t]
                scaled[2, i, t] = own_variance[t] * scales[t] * scales[t] + 1e-12
        own_edges = Edges(edges.nearness, centre, edges.shares[times], edges.leverage[times])
        moves, share = _sharpen_stretch(scaled, own_edges, constants)
        for i in range(count):
            own = estimate[i, times]
            for t in lanes(centre.size):
                own[t] += units[t] * share * moves[i, t]
