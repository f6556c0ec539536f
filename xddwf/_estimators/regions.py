"""The wide regions in which the adaptive method makes its choices."""

import numpy as np

from xddwf._estimators.rows import or_empty
from xddwf._kernels.compiler import Floats, Integers
from xddwf._kernels.regions import BLOCKS_IN_REACH, REACH, regional_rows, stretch_rows


class Regions:
    """Blocks over the first `lengths` places of rows of this `shape`, with any `weights`."""

    def __init__(self, shape: tuple[int, ...], lengths: Integers, weights: Floats | None) -> None:
        self._shape, self._lengths, self._weights = shape, lengths, or_empty(weights, shape[0])
        # As `block_count`, which would have to be compiled for a call from here.
        self._blocks = shape[0], -(-BLOCKS_IN_REACH * shape[1] // REACH)

    def means(self, values: Floats) -> Floats:
        """Return the weighted mean of `values` around each block; zero if there is none."""
        means = np.zeros(self._blocks)
        regional_rows(values, self._weights, self._lengths, means)
        return means

    def stretched(self, blocks: Floats) -> Floats:
        """Return the values of the `blocks` at each place."""
        rows = np.empty(self._shape)
        stretch_rows(blocks, self._lengths, rows)
        return rows
