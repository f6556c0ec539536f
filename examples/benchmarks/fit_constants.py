"""Fit the constants in ``xddwf/_kernels/constants.py``, and print them.

The loss is the geometric mean of the squared error over the series of ``made_up.py``. Each
constant in turn is scaled up or down for as long as that lowers it. The gain is then checked
on fresh series. It takes about three minutes.
"""

import argparse

import numpy as np
from made_up import draw

from xddwf._estimators.block import Block
from xddwf._estimators.model import Model
from xddwf._estimators.shrinkage import FITTED, shrink
from xddwf._estimators.variance import variance_curves
from xddwf._kernels.constants import Constants
from xddwf._options import Options

LENGTHS = (128, 512, 1024, 2048, 2048, 4096)
# A smaller gain is chance, and moving for it would only make the constants less round.
LEAST_GAIN = 2e-4


class Corpus:
    """Series with their variance functions, which do not depend on the constants."""

    def __init__(self, seed: int, rounds: int) -> None:
        rng, self._batches = np.random.default_rng(seed), []
        for length in LENGTHS * rounds:
            truth, data, weights = draw(length, rng)
            ratios = Model(Block(data, weights), Options()).full
            self._batches.append((truth, ratios, variance_curves(ratios, Options(), None)))

    def loss(self, constants: Constants) -> float:
        """Return the mean logarithm of the series' errors."""
        errors = []
        for truth, ratios, curves in self._batches:
            packed, _ = shrink(ratios, curves, ratios.lengths, Options(), constants)
            errors.append(np.nanmean((ratios.points.unpack(packed) - truth) ** 2, axis=1))
        return float(np.log(errors).mean())


def fit(corpus: Corpus, constants: Constants) -> Constants:
    """Return the constants of least loss that a search from these finds."""
    least = corpus.loss(constants)
    for factor in (1.4, 1.4, 1.15, 1.15):
        for name in Constants._fields:
            for change in (factor, 1 / factor):
                while True:
                    trial = constants._replace(**{name: getattr(constants, name) * change})
                    if not (loss := corpus.loss(trial)) < least - LEAST_GAIN:
                        break
                    constants, least = trial, loss
    return constants


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--rounds", type=int, default=3, help="how many sets of series to draw")
    given = parser.parse_args()
    fitted = fit(Corpus(given.seed, given.rounds), FITTED)
    print("| constant | in use | fitted |\n|---|--:|--:|")
    for row in zip(Constants._fields, FITTED, fitted, strict=True):
        print("| `{}` | {:.3g} | {:.3g} |".format(*row))
    fresh = Corpus(given.seed + 1, given.rounds)
    change = np.expm1(fresh.loss(fitted) - fresh.loss(FITTED))
    print(f"\nOn fresh series, the fitted constants change the error by {change:+.1%}.")
