import numpy as np
import pytest
from scipy.signal import lfilter

import xddwf
from tests.samples import error, noisy, signal


def test_the_two_sides_of_a_gap_do_not_blur_into_each_other():
    truth = np.linspace(20, 80, 1000)
    x = noisy(truth, "pois", 40)
    x[:, 400:600] = np.nan
    edges = xddwf.smooth(x).smoothed[:, [399, 600]].mean(axis=0)
    np.testing.assert_allclose(edges, truth[[399, 600]], atol=2.5)  # they are 12 apart


@pytest.mark.parametrize("length", [3, 100])
@pytest.mark.parametrize("law", ["pois", "exp"])
def test_filled_values_follow_a_smooth_curve(law, length):
    truth, hidden = signal("HeaviSine"), (np.arange(2048) + 250) % 400 < length
    x = noisy(truth, law, 30)
    filled = xddwf.smooth(np.where(hidden, np.nan, x), fill_gaps=True).smoothed
    assert error(filled[:, hidden], truth[hidden]) < 5 * error(xddwf.smooth(x).smoothed, truth)


def test_max_gap_measures_between_the_valid_ends():
    x = noisy(signal("Blocks", 300), "pois")
    x[50:54] = x[100:105] = np.nan
    filled = xddwf.smooth(x, fill_gaps=True, max_gap=5).smoothed
    np.testing.assert_array_equal(np.flatnonzero(np.isnan(filled)), np.arange(100, 105))


def test_other_positions_meet_the_estimate_and_end_with_the_series():
    x = noisy(np.tile([5.0, 9, 30, 12, 6, 4], 60), "pois", 3)
    x[1, :10] = np.nan
    plain = xddwf.smooth(x, cycle=6).smoothed
    found = xddwf.smooth(x, cycle=6, at=[200, 5, 200.001, -1, 359.5, 199.999]).smoothed
    np.testing.assert_array_equal(found[:, :2], plain[:, [200, 5]])
    np.testing.assert_allclose(found[:, [2, 5]], plain[:, [200, 200]], rtol=0.01)
    assert np.isnan(found[:, 3:5]).all()


def test_short_and_constant_series_are_joined_by_straight_lines():
    x = np.full((3, 20), np.nan)
    x[0, [2, 6, 16]], x[1, ::2], x[2, 4] = [1, 9, 4], 0.1, 7
    filled = xddwf.smooth(x, fill_gaps=True).smoothed
    np.testing.assert_allclose(
        filled[0, 2:17], np.interp(range(2, 17), [2, 6, 16], [1, 9, 4]), 1e-4
    )
    np.testing.assert_array_equal(filled[1, :19], 0.1)
    np.testing.assert_array_equal(filled[2], x[2])


@pytest.mark.parametrize("seed", range(25))
def test_anything_ragged_gives_finite_ordered_results(seed):
    rng = np.random.default_rng(seed)
    shape = 12, rng.integers(8, 400)
    period = rng.uniform(2, shape[1] / 2)
    mean = rng.lognormal(0, 2, (12, 1)) * np.sin(np.arange(shape[1]) * 2 * np.pi / period).clip(0)
    x = rng.poisson(mean) - rng.integers(2) * rng.random(shape)
    x[rng.random(shape) < rng.random((12, 1))] = np.nan
    options = {
        "weights": rng.lognormal(0, 3, shape) * (rng.random(shape) < 0.9),
        "baseline": rng.lognormal(0, 3, shape) * (rng.random(shape) < 0.8),
        "correlated": True,
        "robust": True,
        "boundary": "periodic",
        "variance": "poisson",
    }
    options = {name: value for name, value in options.items() if rng.random() < 0.4}
    options |= {"cycle": period, "fill_gaps": True, "interval": 0.9}
    result = xddwf.smooth(x, **options)

    valid = ~np.isnan(x) & (options.get("weights", 1) > 0)
    flagged = result.outlier if options.get("robust") else np.zeros(shape, bool)
    valid &= ~flagged
    inside = (valid.cumsum(axis=1) > 0) & (valid[:, ::-1].cumsum(axis=1)[:, ::-1] > 0)
    np.testing.assert_array_equal(np.isfinite(result.smoothed), inside | flagged)
    inside &= result.status[:, None] == 0
    assert ((result.lower <= result.smoothed) & (result.smoothed <= result.upper))[inside].all()
    assert np.isfinite(result.upper[inside]).all()

    own = {name: a[5] if isinstance(a, np.ndarray) else a for name, a in options.items()}
    np.testing.assert_array_equal(xddwf.smooth(x[5], **own).upper, result.upper[5])


def test_a_filled_point_meets_the_estimate_under_a_baseline_with_high_peaks(rng):
    baseline = (1 + 6 * np.exp(-abs(np.arange(3000) - 1700) / 40)) ** 2
    x = noisy(baseline * np.exp(np.sin(np.arange(3000) / 500)), "chi2", 10)
    x[:, 2::5] = np.nan
    curve = xddwf.smooth(x, baseline=baseline, fill_gaps=True).smoothed / baseline
    jumps = 2 * curve[:, 2::5] / (curve[:, 1::5] + curve[:, 3::5]) - 1
    assert np.quantile(abs(jumps), 0.9) < 0.04


def test_a_distant_stretch_has_next_to_no_effect():
    near = noisy(signal("Blocks"), "pois", 10)
    found = [
        xddwf.smooth(
            np.hstack([near, noisy(np.tile(signal(name), 3), "pois", 10)]), variance="poisson"
        )
        for name in ("Bumps", "HeaviSine")
    ]
    one, other = (result.smoothed[:, :900] for result in found)
    assert error(one, other) < 0.01 * error(one, signal("Blocks")[:900])


def test_a_slope_is_carried_into_a_gap():
    x = lfilter([1], [1, -1.9, 0.92], np.random.default_rng(0).normal(size=(5, 2000)))
    hidden, steps = np.arange(2000) % 50 // 4 == 5, np.arange(2000)
    filled = xddwf.smooth(np.where(hidden, np.nan, x), fill_gaps=True).smoothed
    lines = np.array([np.interp(steps, steps[~hidden], row[~hidden]) for row in x])
    assert error(filled[:, hidden], x[:, hidden]) < 0.55 * error(lines[:, hidden], x[:, hidden])


def test_a_filled_point_meets_the_estimate_under_a_rough_baseline(rng):
    baseline = rng.lognormal(0, 1.5, 2000)
    x = noisy(30 * baseline * np.exp(np.sin(np.arange(2000) / 200)), "pois", 5)
    x[:, 2::5] = np.nan
    curve = xddwf.smooth(x, baseline=baseline, fill_gaps=True).smoothed / baseline
    jumps = 2 * curve[:, 2::5] / (curve[:, 1::5] + curve[:, 3::5]) - 1
    assert np.quantile(abs(jumps), 0.9) < 0.04


@pytest.mark.parametrize("cycle", [False, 96])
@pytest.mark.parametrize("late", [-0.5, 1])
def test_a_reading_over_a_faint_baseline_does_not_inflate_the_gap(late, cycle, rng):
    hours = np.arange(96 * 6) % 96 / 4
    clear, sun = (np.sin((hours - 5.98 - k) * np.pi / 12).clip(0) ** 1.5 for k in (0, late))
    x = sun * rng.gamma(2500, 1 / 2500, hours.size)
    gap = np.s_[288 + 40 : 288 + 71] if late > 0 else np.s_[288 + 25 : 288 + 56]
    x[gap] = np.nan
    assert xddwf.smooth(x, baseline=clear, cycle=cycle, fill_gaps=True).smoothed[gap].max() < 1.25


@pytest.mark.parametrize("noise", [0.01, 0.1])
def test_bands_hold_for_whole_days_and_lean_as_the_errors_do(noise, rng):
    clear = np.tile(np.sin(np.arange(-6, 18) * np.pi / 12).clip(0).round(9), 400)
    truth = clear * (1 - 0.9 * rng.beta(0.5, 2, (4, 400))).repeat(24, axis=1)
    hidden = (rng.random((4, 400)) < 0.1).repeat(24, axis=1)
    x = np.where(hidden, np.nan, truth * rng.gamma(noise**-2, noise**2, truth.shape))
    result = xddwf.smooth(x, cycle=24, fill_gaps=True, interval=0.9)
    lit = hidden & (clear > 0.2) & np.isfinite(result.smoothed)
    assert 0.015 < (truth < result.lower)[lit].mean() < 0.1
    assert (truth > result.upper)[lit].mean() < 0.1
    below, above = (
        (result.smoothed - result.lower)[lit].mean(),
        (result.upper - result.smoothed)[lit].mean(),
    )
    assert below > 1.05 * above


def test_what_is_filled_does_not_depend_on_what_else_is():
    x = noisy(signal("Doppler", 600), "pois")
    x[100:103] = x[110:150] = np.nan
    whole = xddwf.smooth(x, fill_gaps=True).smoothed
    np.testing.assert_allclose(
        xddwf.smooth(x, fill_gaps=True, max_gap=9).smoothed[:110], whole[:110]
    )
    np.testing.assert_allclose(xddwf.smooth(x, at=[101, 130]).smoothed, whole[[101, 130]])
