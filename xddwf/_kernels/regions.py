"""Means over wide regions, on which the adaptive method bases its choices.

They change slowly, so they are kept for a few evenly spaced blocks, and stretched back.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, kernel

#: How far a choice looks each way, in points. Less costs accuracy on signals of one kind.
REACH = 1536
# A coarse level looks at least this many of its windows each way.
_WINDOWS = 16
_BLOCKS_IN_REACH = 4


@kernel
def level_reach(width: int) -> int:
    """Return how far the choices for a level look."""
    return max(REACH, _WINDOWS * width)


@kernel
def block_count(n: int, reach: int) -> int:
    """Return how many blocks stand for `n` points."""
    return (_BLOCKS_IN_REACH * n + reach - 1) // reach


@kernel
def regional_means(values: Floats, weights: Floats, width: int) -> Floats:
    """Return the weighted mean of `values` around each block; zero if there is none.

    They belong to windows of this `width`, which overlap so much that a sample will do.
    """
    n, reach, stride = values.size, level_reach(width), (width // 8) | 1
    count = block_count(n, reach)
    sums, masses, means = np.empty(count), np.empty(count), np.empty(count)
    for block in range(count):
        amount = mass = 0.0
        for t in range(block * n // count, (block + 1) * n // count, stride):
            weight = weights[np.uint64(t)]
            amount, mass = amount + weight * values[np.uint64(t)], mass + weight
        sums[block], masses[block] = amount, mass
    for block in range(count):
        amount = mass = 0.0
        first, stop = max(block - _BLOCKS_IN_REACH, 0), min(block + _BLOCKS_IN_REACH + 1, count)
        for other in range(first, stop):
            nearness = max(1.0 - ((other - block) * n / (count * reach)) ** 2, 0.0)
            amount, mass = amount + nearness * sums[other], mass + nearness * masses[other]
        means[block] = amount / mass if mass > 0.0 else 0.0
    return means


@kernel
def stretch(blocks: Floats, out: Floats) -> None:
    """Fill `out` with straight lines between the centres of the `blocks`."""
    spacing, start = out.size / blocks.size, 0
    for block in range(blocks.size + 1):
        before, after = blocks[max(block - 1, 0)], blocks[min(block, blocks.size - 1)]
        centre = (block + 0.5) * spacing - 0.5
        line, slope = out[start : min(int(centre + 1), out.size)], (after - before) / spacing
        first = after - slope * (centre - start)
        for t in range(line.size):
            line[t] = first + slope * np.int32(t)
        start += line.size
