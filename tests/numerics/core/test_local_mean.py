import numpy as np
import pytest

from xddwf._numerics.core.local_mean import local_mean, local_means, moving_sums


@pytest.mark.parametrize("leave_out", [False, True])
@pytest.mark.parametrize("width", [5, 33, 500])
def test_it_is_a_weighted_mean_whose_span_slides_in_at_the_ends(width, leave_out, rng):
    values, weights = rng.lognormal(size=(2, 1, 100))
    found = local_means(values, weights, np.array([80]), width, 0.0)[0]
    if leave_out:
        x, w = values[0, :80], weights[0, :80]
        found = local_mean(x, w, moving_sums(w, None, width, 0.0), width, 0.0, True)
    for t in range(80):
        first = max(min(t - width // 2, 80 - width), 0)
        span = [k for k in range(first, min(first + width, 80)) if not (leave_out and k == t)]
        assert found[t] == pytest.approx(np.average(values[0, span], weights=weights[0, span]))


def test_a_span_of_one_period_cancels_a_cycle():
    values = 5 + np.sin(2 * np.pi * np.arange(240)[None] / 24) ** 3
    np.testing.assert_allclose(local_means(values, np.ones((1, 240)), np.array([240]), 24, 0.0), 5)


def test_the_prior_keeps_a_lull_from_zero():
    values = np.repeat([[0.0, 10.0]], 500, axis=1)
    found = local_means(values, np.ones((1, 1000)), np.array([1000]), 20, 0.1)
    assert found[0, 100] == pytest.approx(5 / 11, rel=0.01)
