import numpy as np
import pytest
import xarray as xr

import xddwf
from tests.samples import irradiance, noisy, signal

HOURS = np.arange(24 * 140)
DAY = 1.1 + np.sin(HOURS * 2 * np.pi / 24)


def coverage(result, truth, where=...):
    return ((result.lower <= truth) & (truth <= result.upper))[where].mean()


@pytest.mark.parametrize(
    "truth",
    [20 * DAY, signal("HeaviSine", HOURS.size) * DAY, irradiance(140, clouds=0) / 10],
    ids=["steady", "times a curve", "drifting"],
)
def test_they_allow_for_the_error_of_a_cycle(truth):
    result = xddwf.smooth(noisy(truth, "pois", 20), cycle=24, interval=0.9)
    assert 0.85 < coverage(result, truth, np.s_[:, truth > 1]) < 0.97


def test_they_stay_finite_where_winsorising_leaves_nothing_but_caps(rng):
    returns = xr.DataArray((rng.random((20, 400)) < 0.03) * 1e3, dims=["stock", "time"])
    result = returns.ddwf.volatility(interval=0.9)
    assert np.isfinite(result.upper).all()
    assert (result.lower <= result.smoothed).all()


@pytest.mark.parametrize("length", [10, 60])
@pytest.mark.parametrize("noise", [0.3, 2])
def test_they_widen_into_a_gap_and_cover_a_random_walk(noise, length, rng):
    truth, gap = 50 + rng.normal(0, 0.5, (400, 600)).cumsum(axis=1), np.s_[:, 300 : 300 + length]
    x = rng.normal(truth, noise)
    x[gap] = np.nan
    result = xddwf.smooth(x, fill_gaps=True, interval=0.9)
    widths = (result.upper - result.lower).mean(axis=0)
    assert (np.diff(widths[299 : 300 + length // 3]) > 0).all()
    assert 0.85 < coverage(result, truth, gap) < 0.95


SEASONS = 0.02 + 20 * np.exp(-0.5 * ((np.arange(416) % 52 - 8) / 2.5) ** 2)


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize(("mean", "cycle"), [(SEASONS, 52), (np.full(416, 0.02), False)])
def test_zeros_do_not_prove_that_a_mean_of_counts_is_zero(mean, cycle, unit, rng):
    x = unit * rng.poisson(mean, (200, mean.size))
    result = xddwf.smooth(x, cycle=cycle, interval=0.9, variance=lambda u: unit * u)
    assert result.upper.min() > 0
    covered = (result.lower <= unit * mean) & (unit * mean <= result.upper)
    assert covered[:, mean < 0.03].mean() > 0.82


def test_counts_that_are_all_zero_have_about_the_rule_of_three():
    upper = xddwf.smooth(np.zeros(300), variance="poisson", interval=0.9).upper
    np.testing.assert_allclose(upper, 3 / 300, rtol=0.15)


@pytest.mark.parametrize("span", [15, 40, 150])
def test_they_allow_for_changes_that_rare_events_hide(span, rng):
    mean = 0.02 * np.exp(0.7 * np.sin(np.arange(1000) / span))
    result = xddwf.smooth(rng.poisson(mean, (200, 1000)), interval=0.9)
    assert 0.8 < np.mean((result.lower <= mean) & (mean <= result.upper)) < 0.97


@pytest.mark.parametrize("fill_gaps", [False, True])
def test_they_stay_finite_at_a_lone_dip_that_only_the_mean_of_a_panel_shows(fill_gaps, rng):
    values = rng.gamma(400, 1, (30, 600))
    values[:, 300] *= 0.8
    panel = xr.DataArray(values, dims=["series", "time"])
    result = panel.ddwf.smooth(panel="series", interval=0.9, fill_gaps=fill_gaps)
    assert ((result.lower <= result.smoothed) & (result.smoothed <= result.upper)).all()
