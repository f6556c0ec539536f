import numpy as np
import pytest
from scipy.stats import norm

from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.gaps.scale import evaluate, expected, fit_scale

FIRST = np.zeros(1, np.int64)
SHAPES = {
    "normal": lambda z: 3 + 2 * z,
    "skewed": lambda z: np.exp(0.7 * z),
    "leaning the other way": lambda z: -np.exp(-0.5 * z),
    "censored": lambda z: np.maximum(z - 0.5, 0) ** 1.5,
}


def scale_of(x):
    sides = -(x == 0).astype(np.int8)
    return fit_scale(x[None], np.ones((1, x.size), bool), sides[None], np.ones(1))


@pytest.mark.parametrize("shape", SHAPES)
def test_it_finds_the_scale_on_which_the_data_are_normal(shape, rng):
    scores = rng.normal(size=20_000)
    scale, x = scale_of(x := SHAPES[shape](scores)), x[None]
    found, inner = evaluate(scale.to_scores, FIRST, x), (abs(scores) < 2.5) & (x[0] != 0)
    np.testing.assert_allclose(found[0, inner], scores[inner], atol=0.15)
    np.testing.assert_allclose(evaluate(scale.to_anomalies, FIRST, found), x, atol=1e-8)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (0.0, 2.0), (-1.0, -0.5)])
def test_the_mean_is_the_integral(shape, limits, rng):
    scale = scale_of(SHAPES[shape](rng.normal(size=500)))
    means, deviations = rng.normal(size=30), rng.uniform(0, 1.5, 30)
    nodes, rows = norm.ppf((np.arange(100_000) + 0.5) / 100_000), np.zeros(30, np.int64)
    values = evaluate(scale.to_anomalies, rows, means[:, None] + deviations[:, None] * nodes)
    low, high = (np.full(30, limit) for limit in limits)
    found = expected(scale, rows, Estimate(means, deviations**2), low, high)
    np.testing.assert_allclose(found, values.clip(*limits).mean(axis=1), atol=2e-4)
