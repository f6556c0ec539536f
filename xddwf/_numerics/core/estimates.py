"""An estimate with its error variance, and the curves that give shares and gains."""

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


@part
def logistic(log_odds: Any) -> Any:
    """Turn `log_odds` into a share. From Python it takes arrays."""
    return 0.5 + 0.5 * np.tanh(log_odds / 2)


@part
def gain(score: Lanes) -> Lanes:
    """Return score^2 / (1 + score^2), a smooth threshold. From Python it takes arrays."""
    score = where(score > 1e9, 1e9, where(score < 1e-9, 0.0, score))  # so that its square is normal
    return score * score / (1.0 + score * score)
