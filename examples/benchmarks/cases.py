"""The signals and noise laws that the benchmarks share."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pywt
from numpy.typing import NDArray

Floats = NDArray[np.float64]

RANGES = {"Blocks": (1, 22.6), "Bumps": (3, 23.21), "Doppler": (2, 22), "HeaviSine": (2, 22)}
LAWS: dict[str, Callable[[np.random.Generator, Floats], Any]] = {
    "chi2": lambda rng, mean: mean * rng.standard_normal(mean.shape) ** 2,
    "exp": lambda rng, mean: mean * rng.exponential(size=mean.shape),
    "negbin": lambda rng, mean: rng.poisson(rng.gamma(5, mean / 5)),
    "pois": lambda rng, mean: rng.poisson(mean),
}
VARIANCES: dict[str, Callable[[Any], Any]] = {
    "chi2": lambda mean: 2 * mean**2,
    "exp": lambda mean: mean**2,
    "negbin": lambda mean: mean + mean**2 / 5,
    "pois": lambda mean: mean,
}
#: The errors that the paper reports for its estimator, and for Gao's.
PAPER = {
    ("Blocks", "exp"): (4.02, 7.10),
    ("Blocks", "pois"): (0.52, 0.93),
    ("Bumps", "exp"): (2.51, 3.01),
    ("Bumps", "pois"): (0.54, 0.91),
}


class Case(NamedTuple):
    """Replicates of one signal under one noise law, one to a row of `data`."""

    signal: str
    law: str
    truth: Floats
    data: Floats

    def error(self, estimate: Any) -> float:
        """Return the mean squared error, wherever there is an estimate."""
        return float(np.nanmean((np.asarray(estimate) - self.truth) ** 2))


def signal(name: str, length: int = 2048) -> Floats:
    """Return one of Donoho and Johnstone's test signals, scaled to its range."""
    shape = pywt.data.demo_signal(name, length)
    return np.interp(shape, (shape.min(), shape.max()), RANGES[name])


def draw(law: str, mean: Floats, rng: np.random.Generator) -> Floats:
    """Return noisy observations of `mean`."""
    return np.asarray(LAWS[law](rng, mean), float)


def case(name: str, law: str, replicates: int = 100, length: int = 2048, seed: int = 0) -> Case:
    """Return one case, with draws of its own."""
    rng = np.random.default_rng([seed, list(RANGES).index(name), list(LAWS).index(law)])
    truth = signal(name, length)
    return Case(name, law, truth, draw(law, np.tile(truth, (replicates, 1)), rng))


def all_cases(replicates: int = 100, seed: int = 0) -> Iterator[Case]:
    """Yield the 16 cases."""
    return (case(name, law, replicates, seed=seed) for name in RANGES for law in LAWS)


def geometric_mean(values: Any) -> float:
    """Return the geometric mean."""
    return float(np.exp(np.mean(np.log(list(values)))))
