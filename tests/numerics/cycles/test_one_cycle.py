"""One cycle against the formulas of ``docs/method.md``, on a table of period by phase."""

import numpy as np
import pytest

from tests.reference import moving_sums
from xddwf._numerics.cycles.one_cycle import Sampled, cycle_rows
from xddwf._numerics.sampling.ratios import Factor


def kernels(phases):
    """Return K for each bandwidth: none, and then nearly triangles that double in width."""
    found = [np.eye(phases)]
    while 6**-0.5 * 2 ** (len(found) - 1) < phases / 4:
        step, side = 2 ** max(len(found) - 2, 0), 1 / 4 if len(found) > 1 else 1 / 12
        around = np.roll(found[-1], step, 0) + np.roll(found[-1], -step, 0)
        found.append((1 - 2 * side) * found[-1] + side * around)
    return found


def misfit(found, predicted, least):
    return (found - predicted) ** 2 / (found + predicted + least)


def steady(found, expected):
    """Return the index s, its kernel by four-fold cross-validation, and its predictions.

    Last comes the least size against which an error counts.
    """
    least, folds = 0.3 * expected.mean(), np.arange(len(found)) % 4
    outside = folds[:, None] != folds

    def predicted(kernel):
        return expected * (outside @ found @ kernel) / (outside @ expected @ kernel)

    kernel = min(kernels(found.shape[1]), key=lambda k: misfit(found, predicted(k), least).sum())
    return (found.sum(0) @ kernel) / (expected.sum(0) @ kernel), kernel, predicted(kernel), least


def drifting(found, expected, start, narrowest):
    """Return an index for each period, and the bandwidth across periods that predicts best."""
    (index, kernel, _, least), periods = start, len(found)
    expected, distances = expected * index, abs(np.arange(periods)[:, None] - np.arange(periods))

    def ratio(bandwidth, own):
        u = 2 * distances / bandwidth
        bell = (1 + u) * np.exp(-u) * (own | (distances > 0))
        return (bell @ found @ kernel + 1e-5 * least) / (bell @ expected @ kernel + 1e-5 * least)

    def loss(bandwidth):
        return misfit(found, expected * ratio(bandwidth, False), least).sum()

    best = narrowest
    while 1.8 * best <= min(periods / 2, 100) and loss(1.8 * best) <= loss(best):
        best *= 1.8
    drifts = loss(best) < misfit(found, expected, least).sum()
    return index * (ratio(best, True) if drifts else np.ones(found.shape)), best


def plain_cycle(x, weights, baseline):
    """Return the index at each point, or None if the cycle lacks evidence."""
    found, exposures = weights * x, weights * baseline

    def expected_under(index):
        sums = [moving_sums(a.ravel(), x.shape[1], 0.02) for a in (found, exposures * index)]
        return exposures * (sums[0] / sums[1]).reshape(x.shape)

    expected = expected_under(1.0)
    index, _, predicted, least = first = steady(found, expected)
    leads = (misfit(found, expected, least) - misfit(found, predicted, least)).sum(axis=1)
    if leads.sum() < 2.6 * np.linalg.norm(leads):
        return None

    # Periods that follow the shape of their index weigh more.
    expected = expected_under(index)
    indexes, bandwidth = drifting(found, expected, first, 3.0)
    shapes = expected * indexes * (found.sum(1) / (expected * indexes).sum(1))[:, None]
    misfits = ((found - shapes) ** 2).sum(1) / (shapes**2).sum(1)
    seen = np.minimum(indexes.sum(1) / np.median(indexes.sum(1)), 1) ** 2
    divisors = (seen * misfits / np.median(misfits) + 2 * (1 - seen) + 0.2)[:, None]
    found, expected = found / divisors, expected / divisors
    return drifting(found, expected, steady(found, expected), max(bandwidth / 1.8, 3.0))[0]


@pytest.mark.parametrize(("size", "drift"), [(0.0, 0.0), (0.5, 0.0), (0.5, 1.5)])
@pytest.mark.parametrize(("periods", "phases"), [(33, 7), (61, 24), (45, 100)])
def test_the_index_is_the_smoothed_ratio_to_a_moving_average(periods, phases, size, drift, rng):
    n, t = periods * phases, np.arange(periods * phases)
    weights, baseline = rng.uniform(0.7, 1.3, (2, n))
    mean = baseline * (3 + t / n) * (1 + size * np.sin(2 * np.pi * t / phases + drift * t / n))
    x = rng.gamma(30 * weights, mean / (30 * weights))
    series = Sampled(
        x[None], weights[None], baseline[None], np.ones(1), t[None] * 1.0, np.array([n])
    )
    none = np.empty((1, 0))
    factor = Factor(np.zeros((1, 1)), np.ones((1, n)), none, none, np.zeros((1, 1)), none)
    cycle_rows(series, float(phases), False, np.empty(0), factor, np.empty(1))

    expected = plain_cycle(*(a.reshape(periods, phases) for a in (x, weights, baseline)))
    assert (expected is None) == (size == 0)
    np.testing.assert_allclose(factor.at_points[0], expected.ravel() if size else 1, rtol=1e-9)
    assert not drift or np.ptp(expected, axis=0).max() > 0.2
