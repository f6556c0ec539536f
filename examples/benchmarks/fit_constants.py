"""Fit the constants of the shrinkage, or with ``--fields`` those of space and time, and print them.

The loss is the geometric mean of the squared error over the series of ``made_up.py``, or with
``--fields`` over those of ``made_up_fields.py``. Each constant in turn is scaled up or down for
as long as that lowers it. The gain is then checked on fresh data. It takes a few minutes, and
a quarter of an hour for fields.
"""

import argparse
from typing import Any

import numpy as np
from made_up import draw
from made_up_fields import FIELDS, NOISES

from xddwf._numerics.adaptive.method import Method, means_of
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.grid import Grid
from xddwf._numerics.sampling.points import Points
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.shrinkage.constants import Constants
from xddwf._numerics.shrinkage.smoothers import shrink
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.field import Field
from xddwf._numerics.space_time.method import SpaceTime
from xddwf._numerics.variance.estimating import variance_tables
from xddwf._numerics.variance.known import NoiseModel
from xddwf._numerics.variance.noise import measure_noise

LENGTHS = (128, 512, 1024, 2048, 2048, 4096)
FIELD_LENGTHS, SIDE, HALO = (16, 48, 256), 9, 4
# A smaller gain is chance, and moving for it would only make the constants less round.
LEAST_GAIN = 2e-4


class Corpus:
    """Series with their variance functions, which do not depend on the constants."""

    def __init__(self, seed: int, rounds: int) -> None:
        rng, self._batches, (screening, model, _) = np.random.default_rng(seed), [], Method()
        for length in LENGTHS * rounds:
            truth, data, weights = draw(length, rng)
            ratios = Ratios(Points(Block(data, weights), screening))
            noise = measure_noise(ratios, model)
            self._batches.append(
                (truth, ratios, noise, variance_tables(ratios, noise, model, None))
            )

    def loss(self, constants: Constants) -> float:
        """Return the mean logarithm of the series' errors."""
        errors = []
        for truth, ratios, noise, tables in self._batches:
            curve = shrink(ratios, noise, tables, Method().basis, constants)
            means = ratios.points.unpack(means_of(curve, ratios, noise.tails.despiked).values)
            errors.append(np.nanmean((means - truth) ** 2, axis=1))
        return float(np.log(errors).mean())


class FieldCorpus:
    """Fields under noise that differs from cell to cell, smoothed in windows of 5 by 5."""

    def __init__(self, seed: int, rounds: int) -> None:
        rng, self._fields = np.random.default_rng(seed), []
        for turn in range(rounds):
            for k, make in enumerate(FIELDS.values()):
                for j, length in enumerate(FIELD_LENGTHS):
                    truth = make((SIDE, SIDE, length), rng)
                    data = list(NOISES.values())[(turn + k + j) % len(NOISES)](truth, rng)
                    margins = [(HALO, HALO), (HALO, HALO), (0, 0)]
                    self._fields.append(
                        (truth, Block(np.pad(data, margins, constant_values=np.nan)))
                    )

    def loss(self, constants: FieldConstants) -> float:
        """Return the mean logarithm of the fields' errors."""
        method, errors = Method(noise=NoiseModel(across_cells=True)), []
        for truth, block in self._fields:
            grid = Grid(block.values.shape[:2], (HALO, HALO), across_cells=True)
            field = SpaceTime(Field(block, grid, method, constants), None, has_errors=False)
            means = field.smooth(grid.cells, block.take(grid.cells)).means.values
            errors.append(np.mean((means - truth.reshape(means.shape)) ** 2))
        return float(np.log(errors).mean())


def fit(corpus: Corpus | FieldCorpus, constants: Any) -> Any:
    """Return the constants of least loss that a search from these finds."""
    least = corpus.loss(constants)
    for factor in (1.4, 1.4, 1.15, 1.15):
        for name in constants._fields:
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
    parser.add_argument("--fields", action="store_true", help="fit those of noise_from='neighbors'")
    given = parser.parse_args()
    kind, in_use = (FieldCorpus, FieldConstants()) if given.fields else (Corpus, Constants())
    fitted = fit(kind(given.seed, given.rounds), in_use)
    print("| constant | in use | fitted |\n|---|--:|--:|")
    for row in zip(in_use._fields, in_use, fitted, strict=True):
        print("| `{}` | {:.3g} | {:.3g} |".format(*row))
    fresh = kind(given.seed + 1, given.rounds)
    change = np.expm1(fresh.loss(fitted) - fresh.loss(in_use))
    print(f"\nOn fresh data, the fitted constants change the error by {change:+.1%}.")
