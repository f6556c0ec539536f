"""The pilot, the three smoothers and their mixture, against their plain formulas."""

import numpy as np
import pytest

from tests.numerics.shrinkage import plain
from tests.samples import signal
from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.shrinkage.constants import FITTED
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.mixture import mix_rows
from xddwf._numerics.shrinkage.smoothers import Basis, Smoothers
from xddwf._numerics.variance.table import KNOT_FRACTIONS, VarianceTables

HIGHEST, VARIANCES = 100.0, 0.5 + 30 * KNOT_FRACTIONS
MODES = {"wrap": True, "symmetric": False}


def h(means):
    return np.interp((means / HIGHEST) ** 0.25, KNOT_FRACTIONS**0.25, VARIANCES)


def made_up(n, rng, gaps=False):
    """Return a noisy series, its weights, a pilot for it, and those as the smoothers take them."""
    truth = (signal("Bumps", n + 200) + signal("Blocks", n + 200))[17 : 17 + n]
    weights = rng.lognormal(0, 0.7, n)
    x = rng.gamma(weights * truth**2 / h(truth), h(truth) / truth / weights)
    if gaps:
        weights[3:5] = weights[n // 2 : n // 2 + n // 9] = 0.0
    tables = VarianceTables(np.array([[0.0, HIGHEST]]), VARIANCES[None])
    of_details = 0.5 ** np.arange(1, n.bit_length() + 1)
    series = Series(x[None], weights[None], np.array([n]), tables, of_details[None])
    return x, weights, truth + rng.normal(0, 0.1, n), series


def haar_levels(weights, mode):
    return [plain.HaarLevel(level, weights, mode) for level in reversed(plain.levels_of(weights))]


def assert_same(estimate, expected, h):
    np.testing.assert_allclose(estimate.values[0], expected[0], rtol=1e-5)
    np.testing.assert_allclose(estimate.variances[0], expected[1] * h, rtol=1e-4)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [8, 15, 16, 101, 512, 5003])
def test_the_pilot_is_bivariate_shrinkage(n, mode, rng):
    x, weights, _, series = made_up(n, rng)
    levels, smoothers = haar_levels(weights, mode), Smoothers(series, Basis(periodic=MODES[mode]))
    expected = plain.haar(levels, x, plain.pilot_gains(levels, x, h))
    assert np.abs(expected[0] - x).max() > 0.1
    np.testing.assert_allclose(smoothers.pilot()[0], expected[0], rtol=1e-5)
    assert_same(smoothers.pilot_at(x[None], h(x)[None]), expected, h(x))


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("n", [8, 15, 16, 101, 512, 5003])
def test_the_haar_smoother_has_wiener_gains(n, mode, rng):
    x, weights, pilot, series = made_up(n, rng)
    levels, smoothers = haar_levels(weights, mode), Smoothers(series, Basis(periodic=MODES[mode]))
    expected = plain.haar(levels, x, plain.wiener_gains(levels, pilot, h))
    assert_same(smoothers.haar_wiener(pilot[None], h(pilot)[None]), expected, h(pilot))


@pytest.mark.parametrize("n", [11, 200])
def test_what_lies_in_a_gap_has_no_part_and_the_pilot_draws_a_line_there(n, rng):
    x, weights, pilot, series = made_up(n, rng, gaps=True)
    other, seen = series._replace(values=np.where(weights > 0, x, 77.0)[None]), weights > 0
    first, second = (Smoothers(each, Basis()) for each in (series, other))
    found = first.pilot()[0]
    np.testing.assert_array_equal(found, second.pilot()[0])
    np.testing.assert_allclose(found, np.interp(np.arange(n), seen.nonzero()[0], found[seen]))
    wiener = [each.haar_wiener(pilot[None], h(pilot)[None]).values for each in (first, second)]
    np.testing.assert_array_equal(*wiener)


@pytest.mark.parametrize("wavelet", ["haar", "sym4", "coif2"])
@pytest.mark.parametrize("n", [8, 16, 96, 1024, 4608])  # which every level's stride divides
def test_the_smooth_wavelet_has_wiener_gains_and_the_low_pass_of_least_cp(n, wavelet, rng):
    x, weights, pilot, series = made_up(n, rng)
    found = Smoothers(series, Basis(wavelet, True)).smooth_wavelet(pilot[None], h(pilot)[None])
    expected = plain.smooth_wavelet(x, weights, pilot, h(pilot), wavelet)
    for ours, theirs in zip(found, expected, strict=True):
        assert np.abs(theirs[0] - x).max() > 0.1
        assert_same(ours, theirs, h(pilot))


def test_a_mirror_at_each_level_is_nearly_that_of_the_series(rng):
    x, weights, pilot, series = made_up(777, rng)
    found = Smoothers(series, Basis()).smooth_wavelet(pilot[None], h(pilot)[None])[0].values[0]
    mirrored = (np.pad(a, (512, 759), "symmetric") for a in (x, weights, pilot, h(pilot)))
    expected = plain.smooth_wavelet(*mirrored, "sym4")[0][0][512:][:777]
    assert np.std(found - expected) < 0.02 * np.std(x - expected)


@pytest.mark.parametrize("n", [30, 1000, 9000])
def test_the_mixture_averages_by_sparsity_and_by_cp(n, rng):
    x, weights, pilot, series = made_up(n, rng, gaps=True)
    smoothers, given = Smoothers(series, Basis()), (pilot[None], h(pilot)[None])
    haar, (mixed, low_pass) = smoothers.haar_wiener(*given), smoothers.smooth_wavelet(*given)
    haar = Estimate(np.where(weights > 0, haar.values, pilot), np.minimum(haar.variances, 9.0))
    expected = plain.mixture(x, weights, h(pilot), *np.array([haar, mixed, low_pass])[:, :, 0])
    mix_rows(series, given[1], haar, low_pass, FITTED, mixed)
    np.testing.assert_allclose(np.array(mixed)[:, 0], expected, rtol=1e-6)
