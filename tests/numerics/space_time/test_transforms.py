import numpy as np
import pytest

from xddwf._numerics.sampling.graph import Graph
from xddwf._numerics.space_time.cell_noise import CellNoise
from xddwf._numerics.space_time.constants import FieldConstants
from xddwf._numerics.space_time.edges import sum_alike
from xddwf._numerics.space_time.eigenbasis import bands_for, shrink_window


@pytest.mark.parametrize("length", [8, 33, 700])
def test_without_noise_the_transform_gives_back_all_but_the_mean(length, rng):
    graph = Graph((3, 5), np.arange(15) != 2)
    readings, precisions = rng.uniform(size=(14, length)), rng.uniform(0.5, 2, 14)
    basis = graph.eigenvectors(rng.uniform(0.1, 1, len(graph.links)), precisions)
    noise = CellNoise(np.full(readings.shape, 1e-20), 1e-20, np.full(length, 1e-20), precisions)
    bands = bands_for(length, 0.0, False)
    details, _ = shrink_window(readings, noise, basis, bands, FieldConstants())
    np.testing.assert_allclose(details, readings - np.average(readings, 0, precisions), atol=1e-9)


def test_the_bilateral_sums_and_their_derivatives(rng):
    values, guides, tolerances = rng.uniform(0.1, 1, (3, 5, 20)).astype(np.float32)
    nearness = rng.uniform(0.1, 1, (5, 5))

    def plain(own):
        near = np.maximum(1 - (own[:, None] - guides) ** 2 / (tolerances[:, None] + tolerances), 0)
        weights = nearness[..., None] * near**4
        return np.array([(weights * values).sum(axis=1), weights.sum(axis=1)])

    own, sums = guides.astype(float), sum_alike(values, guides, tolerances, nearness)
    np.testing.assert_allclose(sums[:2], plain(own), rtol=1e-5)
    np.testing.assert_allclose(
        8 * sums[2:], (plain(own + 1e-6) - plain(own - 1e-6)) / 2e-6, atol=1e-4
    )
