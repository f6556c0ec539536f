"""The vector autoregression and its kernels, against dense linear algebra and known processes."""

import numpy as np
import pytest

from tests.numerics.gaps.plain import conditional
from xddwf._numerics.core.rows import window_moments
from xddwf._numerics.network import vector_autoregression as var
from xddwf._numerics.network.columns import delays_of

# x_t = LAGS[0] x_{t-1} + LAGS[1] x_{t-2} + MIXING e_t
LAGS = np.array([[[0.6, 0.2, 0], [0, 0.7, 0.1], [0.1, 0, 0.5]], np.diag([0.1, -0.2, 0.2])])
MIXING = np.array([[0.5, 0, 0], [0.4, 0.4, 0], [-0.2, 0.1, 0.6]])
FILTERS = np.linalg.solve(MIXING, np.hstack([-LAGS[1], -LAGS[0], np.eye(3)]))


def simulated(rng, steps):
    x = rng.normal(size=(steps, 3)) @ MIXING.T
    for t in range(2, steps):
        x[t] += LAGS[0] @ x[t - 1] + LAGS[1] @ x[t - 2]
    return x


@pytest.fixture
def gappy(rng):
    """Values, their gaps away from the ends, and the dense means and covariance of all cells."""
    values, unknown = simulated(rng, 40), rng.random((40, 3)) < 0.35
    unknown[:2], unknown[-2:], unknown[10:15] = False, False, True
    innovations = np.eye(120)
    for t in range(2, 40):
        innovations[3 * t : 3 * t + 3, 3 * t - 6 : 3 * t + 3] = FILTERS
    means, covariance, cells = values.flatten(), np.zeros((120, 120)), unknown.ravel()
    prior = np.linalg.inv(innovations.T @ innovations)
    means[cells], covariance[np.ix_(cells, cells)], _ = conditional(prior, means, cells)
    return values, unknown, means, covariance


def test_completed_cells_follow_the_normal_law(gappy):
    values, unknown, means, covariance = gappy
    found = var.complete(values, unknown, FILTERS)
    np.testing.assert_allclose(found.means.ravel(), means, atol=1e-9)
    np.testing.assert_allclose(found.first().variances, covariance.diagonal()[::3], atol=1e-9)


def test_the_expected_moments_count_those_covariances(gappy):
    values, unknown, means, covariance = gappy
    found, steps = var.complete(values, unknown, FILTERS), np.array([2, 3, 9, 12, 13, 30, 39])
    whole = covariance + np.outer(means, means)
    expected = sum(whole[3 * t - 6 : 3 * t + 3, 3 * t - 6 : 3 * t + 3] for t in steps)
    sums = var._expected_moments(found, np.append(0, unknown.sum(axis=1).cumsum()), steps)
    np.testing.assert_allclose(sums, expected, atol=1e-8)


def test_the_fit_finds_the_process(rng):
    values = simulated(rng, 10_000)
    found = var.fit_filters(values, np.zeros(values.shape, bool))
    np.testing.assert_allclose(found, FILTERS, atol=0.08)


def test_with_gaps_it_fills_them_as_well_as_the_process_would(rng):
    values, unknown = simulated(rng, 10_000), rng.random((10_000, 3)) < 0.2
    fitted, true = (
        var.complete(values, unknown, filters).first()
        for filters in (var.fit_filters(np.where(unknown, 0, values), unknown), FILTERS)
    )
    ours, least = (np.mean((found.values - values[:, 0]) ** 2) for found in (fitted, true))
    assert ours < 1.02 * least
    assert fitted.variances.mean() == pytest.approx(ours, rel=0.1)


@pytest.mark.parametrize("size", [1, 3, 8, 13, 39])
def test_window_moments(size, rng):
    values, starts = rng.normal(size=300), np.r_[rng.integers(300 - size, size=150), 300 - size]
    windows = np.lib.stride_tricks.sliding_window_view(values, size)[starts]
    np.testing.assert_allclose(window_moments(values, starts, size), windows.T @ windows)


def test_delays_are_found_unless_the_lags_span_them(rng):
    first, shifts = rng.normal(size=1000), [0, 1, -2, 7, -30, 48]
    columns = np.array([*(np.roll(first, -shift) for shift in shifts), rng.normal(size=1000)])
    assert delays_of(columns)[0] == [0, 0, 0, 7, -30, 48, 0]
