"""The result for a plain NumPy array."""

import dataclasses
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    """What `xddwf.smooth` returns.

    Attributes
    ----------
    smoothed : ndarray
        The estimate, in the shape of the input, or with an entry for each of ``at=``.
    mean_level, variance_function : ndarray
        The variance of one observation against its mean, for each series: the other
        axes of the input, and then one that runs through rising levels. With
        ``levels=``, `mean_level` is just those.
    status : ndarray
        For each series: 0 smoothed, 1 no data, 2 too short, 3 constant.
    lower, upper : ndarray or None
        The bounds, if ``interval=`` was given.
    outlier : ndarray or None
        With ``robust=True``, the observations that were set aside, in the shape of the input.
    cycles_used : ndarray or None
        If ``cycle=`` named periods: for each series, bit k is set if it used period k.
    seasonal, adjusted : ndarray or None
        With ``components=True``, what the cycles contribute to `smoothed`, and the rest.
    """

    smoothed: NDArray[np.floating[Any]]
    mean_level: NDArray[np.float64]
    variance_function: NDArray[np.float64]
    status: NDArray[np.int8]
    lower: NDArray[np.floating[Any]] | None = None
    upper: NDArray[np.floating[Any]] | None = None
    outlier: NDArray[np.bool_] | None = None
    cycles_used: NDArray[np.int8] | None = None
    seasonal: NDArray[np.floating[Any]] | None = None
    adjusted: NDArray[np.floating[Any]] | None = None
