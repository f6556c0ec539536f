"""An estimate with its error variance, and the weighted average of two."""

from typing import Any, NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import part
from xddwf._numerics.core.lanes import Lanes, where


class Estimate(NamedTuple):
    """Estimated `values`, and the `variances` of their errors."""

    values: Floats
    variances: Floats


def unset(shape: tuple[int, ...]) -> Estimate:
    """Return room for an estimate of this `shape`."""
    return Estimate(np.empty(shape), np.empty(shape))


def blend(first: Estimate, second: Estimate, shares: Floats) -> Estimate:
    """Return the weighted average of two estimates, in which the `second` has these `shares`.

    The variances are averaged too. Two estimates from the same data have much the same errors, so
    those do not cancel.
    """
    # Without a share, the second may be anything.
    return Estimate._make(
        np.where(shares > 0, start + shares * (end - start), start)
        for start, end in zip(first, second, strict=True)
    )


@part
def logistic(log_odds: Any) -> Any:
    """Turn `log_odds` into a share. From Python it takes arrays."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


@part
def gain(score: Lanes) -> Lanes:
    """Return score^2 / (1 + score^2), a smooth threshold. From Python it takes arrays."""
    score = where(score > 1e9, 1e9, where(score < 1e-9, 0.0, score))  # so that its square is normal
    return score * score / (1.0 + score * score)
