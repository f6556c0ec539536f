"""The fill, its band, its draws and its totals, on series drawn from known processes."""

import numpy as np
import pytest
from scipy.signal import lfilter

from tests.numerics.gaps.plain import conditional, covariance_of
from tests.numerics.reporting.test_filling import runs, series, spells

SHAPE = 60, 2400
DAY = np.sin((np.arange(SHAPE[1]) - 6) * np.pi / 12).clip(0).round(9)
PROCESSES = {
    "normal": lambda rng: 10 + spells(rng, SHAPE),
    "normal, with a cycle": lambda rng: 10 + 5 * DAY + rng.normal(size=SHAPE),
    "skewed": lambda rng: np.exp(0.8 * spells(rng, SHAPE)),
    "rain": lambda rng: ((spells(rng, SHAPE) - 1.2).clip(0) * rng.gamma(3, 2, SHAPE)).round(1),
    "between two limits": lambda rng: (0.5 + 0.4 * spells(rng, SHAPE, 0.95)).clip(0, 1) ** 2,
    "counts": lambda rng: 1.0 * rng.poisson(4 * np.exp(0.5 * spells(rng, SHAPE, 0.95))),
    "rare counts": lambda rng: 1.0 * rng.poisson(0.15, SHAPE),
}


def within(draws, truth):
    """The share of the truths in the 90% range of 79 draws."""
    low, high = np.sort(draws, axis=0)[[3, -4]]
    return np.mean((low - 1e-9 <= truth) & (truth <= high + 1e-9))


@pytest.mark.parametrize("length", [2, 24])
@pytest.mark.parametrize("process", PROCESSES)
def test_readings_and_totals_are_covered(process, length, rng):
    truth, hidden = PROCESSES[process](rng), runs(rng, SHAPE, length, 0.3)
    data = series(np.where(hidden, np.nan, truth), "h")
    result = data.ddwf.fill(interval=0.9, draws=79, totals="100D")
    most = 0.94 if (truth > 0).all() else 0.99  # a bound at a limit holds all that lie there
    assert 0.86 < ((result.lower <= truth) & (truth <= result.upper)).values[hidden].mean() < most

    drawn, true = (
        a[..., hidden].reshape(*a.shape[:-2], -1, length).sum(-1)
        for a in (result.draws.values, truth)
    )
    assert 0.84 < within(drawn, true) < most
    totals = truth.sum(axis=1, keepdims=True)
    assert ((result.total_lower <= totals) & (totals <= result.total_upper)).mean() > 0.76
    assert within(result.draws.values.sum(-1), truth.sum(-1)) > 0.76
    assert result.filled.values[hidden].mean() == pytest.approx(truth[hidden].mean(), rel=0.08)
    zeros = (result.draws.values[:, hidden] == 0).mean()
    assert zeros == pytest.approx((truth == 0).mean(), abs=0.03)


@pytest.mark.parametrize("options", [{}, {"panel": "series"}, {"at": "20min"}])
@pytest.mark.parametrize("process", PROCESSES)
def test_the_fill_the_band_and_the_range_are_those_of_the_draws(process, options, rng):
    truth = PROCESSES[process](rng)[:2, :480]
    truth[1] = truth[0] + 0.3 * truth[1]
    data = series(np.where(runs(rng, truth.shape, 6, 0.3), np.nan, truth), "h")
    result = data.ddwf.fill(interval=0.8, draws=2000, totals="5D", **options)
    draws, slack = result.draws, 1e-9 + (truth % 1 == 0).all(axis=1, keepdims=True)
    assert (abs(draws.mean("draw") - result.filled) <= 0.12 * draws.std("draw") + 0.01).all()
    assert (draws < result.lower - slack).mean("draw").max() < 0.135
    assert (draws > result.upper + slack).mean("draw").max() < 0.135
    if process in ("normal", "skewed"):
        outside = ((draws < result.lower) | (draws > result.upper)).mean("draw")
        assert np.quantile(abs(outside.values[result.imputed] - 0.2), 0.99) < 0.03

    totals = draws.resample(time="5D").sum().values[..., :3]
    lower, upper = np.quantile(totals, [0.1, 0.9], axis=0)
    for found, expected in ((result.total_lower, lower), (result.total_upper, upper)):
        assert (abs(found.values[:, :3] - expected) <= 0.25 * (upper - lower) + 0.3).all()


def test_a_normal_process_gets_nearly_its_true_conditional_law(rng):
    taps, hidden = [1, -1.4, 0.6], np.isin(np.arange(6000) % 60, [20, 40, 41, 42, 43, 44, 45])
    truth = 7 + lfilter([1], taps, rng.normal(size=6000))
    result = series(np.where(hidden, np.nan, truth)[None]).ddwf.fill(interval=0.6827).squeeze()
    part = slice(3000, 3300)
    means, covariance, _ = conditional(covariance_of(taps, 300), truth[part] - 7, hidden[part])
    deviations, found = (
        np.sqrt(covariance.diagonal()),
        result.isel(time=part).isel(time=hidden[part]),
    )
    assert (abs(found.filled - 7 - means) < 0.3 * deviations).all()
    np.testing.assert_allclose((found.upper - found.lower) / 2, deviations, rtol=0.2)


def test_one_more_reading_moves_everything_little(rng):
    for process in ("skewed", "rain"):
        truth = PROCESSES[process](rng)[:6]
        data = series(np.where(runs(rng, truth.shape, 8, 0.2), np.nan, truth), "h")
        one, other = (
            d.ddwf.fill(interval=0.9, totals="25D", cycle=False).isel(
                time=slice(2000), period=[0, 1]
            )
            for d in (data, data[:, :-1])
        )
        assert abs(one.filled - other.filled).max() < 0.1 * truth.std()
        widths = one.total_upper - one.total_lower
        assert (abs(one.total - other.total) < 0.05 * widths).all()
        assert (abs(one.total_upper - other.total_upper) < 0.25 * widths).all()


def test_a_river_keeps_its_low_flow_and_its_volume(rng):
    rain = rng.gamma(0.5, 20, (40, 3000)) * (rng.random((40, 3000)) < 0.06)
    flow = 0.3 + lfilter([0.3, 0.5], [1, -0.6], rain**1.5 / 5) + lfilter([0.01], [1, -0.95], rain)
    data = series(np.where(hidden := runs(rng, flow.shape, 4), np.nan, flow), "D")
    line, filled = data.interpolate_na("time").values, data.ddwf.fill().filled.values
    low = hidden & (line < np.quantile(line, 0.3))
    assert 0.95 < np.median(filled[low] / flow[low]) < 1.25
    assert filled.min() > 0.1
    assert filled[hidden].sum() == pytest.approx(flow[hidden].sum(), rel=0.08)


def test_days_that_differ_overnight_get_honest_bands(rng):
    truth = (
        DAY * rng.uniform(0.2, 1, (12, 100)).repeat(24, axis=1) * rng.normal(1, 0.01, (12, 2400))
    )
    hidden = runs(rng, truth.shape, 24)
    result = series(np.where(hidden, np.nan, truth), "h").ddwf.fill(interval=0.9)
    covered = ((result.lower <= truth) & (truth <= result.upper)).values
    assert 0.8 < covered[hidden & (DAY > 0.2)].mean() < 0.97


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("kind", ["solar", "rain gauge", "whole units"])
def test_a_meter_never_turns_back(kind, sign, rng):
    gains = 4 * DAY * rng.uniform(0.4, 1, (4, 100)).repeat(24, axis=1)
    gains = {"rain gauge": PROCESSES["rain"](rng)[:4], "whole units": rng.poisson(gains)}.get(
        kind, gains
    )
    truth, hidden = sign * (500.0 + gains.cumsum(axis=1)), runs(rng, gains.shape, 7)
    data = series(np.where(hidden | (np.arange(2400) > 2380), np.nan, truth), "h")
    result = data.ddwf.fill(interval=0.9, draws=20, extrapolate="1D")
    for name in ("filled", "lower", "upper", "draws"):
        assert (sign * result[name].diff("time")).min() > -1e-9
    filled, line = (a.values[hidden] for a in (result.filled, data.interpolate_na("time")))
    assert np.std(filled - truth[hidden]) < 1.2 * np.std(line - truth[hidden])
    assert ((result.lower <= truth) & (truth <= result.upper)).values[hidden].mean() > 0.8
    smoothed = data.ddwf.smooth(fill_gaps=True).smoothed.where(hidden)
    assert not (sign * smoothed.diff("time") < -1e-9).any()


def test_a_held_value_lasts_through_a_short_gap_only_and_keeps_the_limits(rng):
    x = rng.integers(16, 24, 100).repeat(24) * 1.0
    x[240:264] = x[1176:1200] = x[1680:1704] = 22
    x[245:250] = x[1200:1680] = np.nan
    data = series(x[None], "h").squeeze()
    result = data.ddwf.fill(interval=0.9, draws=20)
    assert (result.draws[:, 245:250] == 22).all()
    assert (result.upper - result.lower)[1250:1650].min() > 4
    limited = data.ddwf.fill(interval=0.9, draws=20, limits=(17, 21)).where(data.isnull())
    values = limited[["filled", "lower", "upper", "draws"]].to_array()
    assert (values.min(), values.max()) == (17, 21)
