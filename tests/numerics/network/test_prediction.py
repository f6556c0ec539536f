"""What a panel and predictors bring to `fill`, beside known truths."""

import numpy as np
import pytest
import xarray as xr

from tests.numerics.reporting.test_filling import runs, series, spells
from tests.samples import irradiance


def rmse(estimate, truth, hidden):
    return np.sqrt(np.mean((np.asarray(estimate) - truth)[hidden] ** 2))


def fill(truth, hidden, **options):
    return series(np.where(hidden, np.nan, truth), "h").ddwf.fill(**options)


def coverage(result, truth, hidden):
    return ((result.lower.values <= truth) & (truth <= result.upper.values))[hidden].mean()


SHAPES = {
    "level": lambda z: 10 + z,
    "skewed": np.exp,
    "rain": lambda z: np.maximum(z - 1, 0) ** 2,
    "sun": lambda z: irradiance(z.shape[-1] // 24) * (1 + 0.1 * z),
}


@pytest.mark.parametrize("as_panel", [True, False])
@pytest.mark.parametrize("shape", SHAPES)
def test_a_twin_sensor_is_about_as_good_as_its_copy(shape, as_panel, rng):
    truth = SHAPES[shape](spells(rng, (1, 4800)))
    twin, hidden = truth * rng.normal(1, 0.02, truth.shape), runs(rng, truth.shape, 96, 0.2)
    if as_panel:
        both = np.vstack([truth, 40 * twin]), np.vstack([hidden, hidden & False])
        filled = fill(*both, panel="series").filled[:1]
    else:
        filled = fill(truth, hidden, predictors=series(40 * twin, "h")).filled
    assert rmse(filled, truth, hidden) < 1.25 * rmse(twin, truth, hidden)


@pytest.mark.parametrize("count", [1, 10])
@pytest.mark.parametrize("memory", [0, 0.98])
@pytest.mark.parametrize("shape", SHAPES)
def test_predictors_of_pure_noise_cost_under_three_percent(shape, memory, count, rng):
    truth = SHAPES[shape](spells(rng, (4, 1920)))
    hidden = runs(rng, truth.shape, 24) | runs(rng, truth.shape, 2)
    noise = [series(spells(rng, truth.shape, memory), "h") for _ in range(count)]
    alone, helped = (fill(truth, hidden, predictors=given).filled for given in (None, noise))
    assert rmse(helped, truth, hidden) < 1.03 * rmse(alone, truth, hidden)


def test_stations_do_not_spoil_short_gaps_in_rain(rng):
    truth = SHAPES["rain"](0.9 * spells(rng, (1, 4800)) + 0.44 * spells(rng, (6, 4800)))
    hidden = runs(rng, truth.shape, 2, 0.15)
    alone, helped = (fill(truth, hidden, panel=dim).filled for dim in (None, "series"))
    is_filled = hidden & alone.notnull().values
    assert rmse(helped, truth, is_filled) < rmse(alone, truth, is_filled)


@pytest.mark.parametrize("is_helped", [False, True])
def test_nights_keep_to_a_standby_draw(is_helped, rng):
    sun = irradiance(120) * np.exp(0.3 * spells(rng, (1, 2880)))
    truth = sun + rng.normal(-1, 0.1, sun.shape) - (rng.random(sun.shape) < 0.02)
    satellite = series(sun * rng.lognormal(0, 0.3, sun.shape), "h") if is_helped else None
    hidden = runs(rng, truth.shape, 72, 0.2)
    result = fill(truth, hidden, predictors=satellite, interval=0.9, extrapolate="4D")
    nights = hidden & (np.arange(2880) % 24 < 2)
    assert abs(result.filled.values[nights] + 1).max() < 0.5
    assert (result.upper - result.lower).values[nights].max() < 1
    assert coverage(result, truth, nights) > 0.8


def test_dusk_puts_no_light_into_nights_of_zeros(rng):
    sun = irradiance(120)[None]
    truth = (sun + 2 * np.roll(sun > 0, 1)) * np.exp(0.3 * spells(rng, sun.shape))
    result = fill(truth, runs(rng, truth.shape, 72, 0.2), interval=0.9, extrapolate="4D")
    assert (result.upper[:, ::24] == 0).all()


HOURS = np.arange(4800)
RELATIONS = {
    "falls": lambda x: -x,
    "lags": lambda x: np.roll(x, 9, axis=1),
    "bends": np.abs,
    "drifts with the hour": lambda x: x * (1 + 0.7 * np.sin(2 * np.pi * HOURS / 24)),
    "drifts with the season": lambda x: x * (1 + 0.7 * np.sin(2 * np.pi * HOURS / 3000)),
}


@pytest.mark.parametrize("relation", RELATIONS)
def test_a_relation_is_learnt_nearly_down_to_the_noise(relation, rng):
    driver = spells(rng, (2, HOURS.size), 0.8)
    truth = 5 + RELATIONS[relation](driver) + 0.2 * rng.normal(size=driver.shape)
    hidden = runs(rng, truth.shape, 24)
    result = fill(truth, hidden, predictors=series(driver, "h"), interval=0.9)
    assert rmse(result.filled, truth, hidden) < 1.3 * 0.2
    assert 0.85 < coverage(result, truth, hidden) < 0.95
    np.testing.assert_array_equal(result.filled.values[~hidden], truth[~hidden])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda x: x.resample(time="3h").mean(),
        lambda x: x[::3],
        lambda x: x.resample(time="10min").interpolate(),
        lambda x: x.where(np.arange(x.size) % 5 > 1),
        lambda x: x.drop_isel(time=np.arange(700, 760)),
    ],
    ids=["coarse means", "coarse samples", "fine", "gaps", "absent rows"],
)
def test_one_imperfect_predictor_serves_all_stations(spoil, rng):
    weather = spells(rng, (1, 2400), 0.97)
    truth = 10 + weather * [[1], [2], [-1]] + 0.1 * rng.normal(size=(3, 2400))
    hidden = runs(rng, truth.shape, 48)
    result = fill(truth, hidden, predictors=spoil(series(weather, "h")[0]), interval=0.9)
    assert rmse(result.filled, truth, hidden) < 0.5 * rmse(
        fill(truth, hidden).filled, truth, hidden
    )
    assert 0.82 < coverage(result, truth, hidden) < 0.97


def test_a_panel_uses_a_station_upstream(rng):
    flow = spells(rng, (1, 2006), 0.6)
    truth = 9 + np.vstack([flow[:, 6:], flow[:, :-6]]) + 0.1 * rng.normal(size=(2, 2000))
    hidden = runs(rng, truth.shape, 12) & [[False], [True]]
    assert rmse(fill(truth, hidden, panel="series").filled, truth, hidden) < 0.17


@pytest.mark.parametrize("common", [0, 2])
@pytest.mark.parametrize("length", [1, 12])
def test_the_range_of_a_networks_total_holds_in_a_blackout(length, common, rng):
    truth = 20 + common * spells(rng, (1, 7200), 0.95) + spells(rng, (6, 7200), 0.7)
    dark = np.arange(7200) % 48 // length == 2
    draws = fill(truth, dark, panel="series", draws=79).draws.transpose("draw", ...).values

    def totals(values):
        return values[..., dark].reshape(*values.shape[:-1], -1, length).sum(axis=(-3, -1))

    ordered = np.sort(totals(draws), axis=0)
    assert 0.83 < np.mean((ordered[3] < totals(truth)) & (totals(truth) < ordered[-4])) < 0.97


def test_the_order_of_the_series_does_not_matter(rng):
    truth = 20 + rng.normal(size=(16, 3)) @ spells(rng, (3, 600)) + spells(rng, (16, 600))
    data = series(np.where(runs(rng, truth.shape, 8), np.nan, truth), "h")
    options = {"panel": "series", "interval": 0.9, "draws": 2, "totals": "7D"}
    order = {"series": rng.permutation(16)}
    xr.testing.assert_allclose(
        data.isel(order).ddwf.fill(**options), data.ddwf.fill(**options).isel(order), rtol=1e-7
    )


def test_a_small_change_of_a_predictor_makes_a_small_change(rng):
    driver = spells(rng, (2, 1000))
    truth, hidden = np.exp(driver + 0.3 * spells(rng, driver.shape)), runs(rng, driver.shape, 12)
    one, other = (
        fill(truth, hidden, predictors=series(x, "h")).filled.values
        for x in (driver, driver + 1e-4 * rng.normal(size=driver.shape))
    )
    np.testing.assert_allclose(one, other, rtol=5e-3)


@pytest.mark.parametrize("seed", range(6))
def test_a_few_shared_readings_are_not_followed_far(seed):
    rng = np.random.default_rng(seed)
    truth = SHAPES["rain"](spells(rng, (1, 1200), 0) + 0.5 * spells(rng, (6, 1200), 0))
    hidden = runs(rng, truth.shape, 1, 0.8) | runs(rng, truth.shape, 100, 0.3)
    alone, together = (fill(truth, hidden, panel=dims).filled for dims in (None, "series"))
    assert rmse(together, truth, hidden) < 1.1 * rmse(alone, truth, hidden)


def test_meters_are_not_led_astray(rng):
    truth = np.abs(spells(rng, (1, 1200), 0.7) + 0.5 * spells(rng, (4, 1200))).cumsum(axis=1)
    hidden = runs(rng, truth.shape, 1, 0.8) | runs(rng, truth.shape, 150, 0.3)
    alone, together = (fill(truth, hidden, panel=dims).filled for dims in (None, "series"))
    assert rmse(together, truth, hidden) < 1.1 * rmse(alone, truth, hidden)


def test_minutes_of_one_day_and_predictors_that_never_moved(rng):
    driver, hidden = spells(rng, (2, 600)), runs(rng, (2, 600), 20, 0.2)
    truth = np.vstack([10 + driver[0], 0 * driver[1]])
    data = series(np.where(hidden, np.nan, truth), "min")
    given = [data.copy(data=x) for x in (driver, hidden * 1.0, driver * np.nan)]
    assert rmse(data.ddwf.fill(predictors=given).filled, truth, hidden) < 0.02
