"""Ratios with the tops of their heavy tails taken off, and the way back to the mean."""

import numpy as np

from xddwf._estimators.batch import Array
from xddwf._kernels.compiler import Floats, Integers
from xddwf._kernels.tail_rows import spread_rows, tame_rows


class Tails:
    """Rows of `values`, `whole` but for lone features, and `capped` as well.

    The wavelets see the capped ones. `levels` is their local mean in the rows whose noise is
    `skewed`, as it is where tails are `heavy`. `counts` is the size of one count at each
    point, or zero.
    """

    def __init__(
        self, values: Floats, weights: Floats, counts: Floats, lengths: Integers, *, presumed: bool
    ) -> None:
        self._values, self._weights = values, weights
        self.capped = self.whole = self.levels = values
        kinds = np.zeros((len(values), 3), bool)
        if lengths.any():
            out = np.zeros((len(values), 3, values.shape[1]))
            tame_rows(values, weights, counts, lengths, presumed, out, kinds)
            if kinds.any():
                self.capped, self.whole, self.levels = (
                    np.where(kinds.any(axis=1, keepdims=True), out[:, k], values) for k in range(3)
                )
        self._changed: Array = kinds[:, 0]
        self.skewed: Array = kinds[:, 1]
        self.heavy: Array = kinds[:, 2]

    def give_back(self, estimate: Floats, errors: Floats, lengths: Integers) -> None:
        """Spread what the caps took over the `estimate` of the capped rows."""
        if (changed := lengths * self._changed).any():
            spread_rows(estimate, errors, self.capped, self.whole, self._weights, changed, False)

    def take_off(
        self, estimate: Floats, errors: Floats, lengths: Integers
    ) -> tuple[Floats, Floats]:
        """Return what a finished `estimate` and its `errors` were for the capped rows."""
        if (changed := lengths * self._changed).any():
            estimate, errors = estimate - self.features(), errors.copy()
            spread_rows(estimate, errors, self.capped, self.whole, self._weights, changed, True)
        return estimate, errors

    def features(self) -> Floats | float:
        """Return the height of the lone features, which is zero elsewhere."""
        return self._values - self.whole if self._changed.any() else 0.0
