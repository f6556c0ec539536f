import numpy as np
import pandas as pd
import pytest
import xarray as xr

import xddwf
from tests.samples import error, field, irradiance, noisy, signal
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.readings import Readings, Screening

WAVE = 500 + 200 * np.sin(np.arange(1200) / 60)
KINDS = {
    "floats": lambda rng: rng.normal(WAVE, 20),
    "rounded": lambda rng: rng.normal(WAVE, 20).round(),
    "skewed": lambda rng: rng.gamma(2, WAVE / 2),
}


@pytest.mark.parametrize("stuck_at", ["the last value", "full scale", "another"])
@pytest.mark.parametrize("kind", KINDS)
def test_a_stuck_sensor_is_a_gap_to_the_rest_and_stays_as_it_is(kind, stuck_at, rng):
    x, stuck = KINDS[kind](rng), np.s_[400:800]
    x[stuck] = {"the last value": x[400], "full scale": 2 * x.max(), "another": 555.5}[stuck_at]
    gappy = x.copy()
    gappy[stuck] = np.nan
    found, expected = xddwf.smooth(x, interval=0.9), xddwf.smooth(gappy)
    np.testing.assert_allclose(found.variance_function, expected.variance_function, rtol=0.05)
    np.testing.assert_array_equal(found.smoothed[stuck], x[stuck])
    assert error(found.smoothed, expected.smoothed) < 0.05 * error(expected.smoothed, WAVE)
    assert ((found.lower < found.smoothed) & (found.smoothed < found.upper)).mean() > 0.6


@pytest.mark.parametrize("times", [2, 5, 30])
@pytest.mark.parametrize("kind", KINDS)
def test_held_values_get_the_estimate_of_their_reading(kind, times, rng):
    x = KINDS[kind](rng)
    held, once = xddwf.smooth(x.repeat(times)).smoothed, xddwf.smooth(x).smoothed
    assert error(held, WAVE.repeat(times)) < 1.2 * error(once, WAVE)
    assert (np.diff(held.reshape(-1, times)) == 0).mean() > 0.95


@pytest.mark.parametrize("kind", KINDS)
def test_filling_forward_does_not_shrink_h(kind, rng):
    x = np.where(rng.random(WAVE.size) < 0.4, np.nan, KINDS[kind](rng))
    filled = pd.Series(x).ffill().to_numpy()
    found, expected = (
        xddwf.smooth(a, levels=[400, 500, 600]).variance_function for a in (filled, x)
    )
    np.testing.assert_allclose(found, expected, rtol=0.15)


def test_a_held_value_lasts_between_its_readings(rng):
    x = KINDS["floats"](rng)
    x[400:500] = 300.0
    assert (xddwf.smooth(x, at=[400, 420.5, 499]).smoothed == 300).all()


@pytest.mark.parametrize("difference", [0, 0.5])
@pytest.mark.parametrize("share", [0.3, 1])
def test_a_scene_that_is_seen_twice_counts_once(share, difference, rng):
    stamps = pd.date_range("2020-01-03 10:30", periods=WAVE.size, freq="2D")
    once = xr.DataArray(KINDS["floats"](rng), {"time": stamps})
    again = (once + difference * rng.normal(size=WAVE.size))[rng.random(WAVE.size) < share]
    both = xr.concat([once, again.assign_coords(time=again.time + pd.Timedelta("9s"))], "time")
    found = both.ddwf.smooth().smoothed
    np.testing.assert_allclose(found[: WAVE.size], once.ddwf.smooth().smoothed)
    np.testing.assert_array_equal(found[WAVE.size :], found.sel(time=again.time))


def test_a_grid_that_is_sent_twice_is_smoothed_across_cells(rng):
    x = rng.normal(WAVE[:100], 20, (5, 5, 100))
    options = {"neighbors": {"y": 5, "x": 5}, "noise_from": "neighbors"}
    once, twice = (field(a).ddwf.smooth(**options).smoothed for a in (x, x.repeat(2, axis=-1)))
    np.testing.assert_allclose(twice[..., ::2], once)


NATURAL = {
    "counts": lambda rng: noisy(signal("Bumps"), "pois", 10),
    "sparse counts": lambda rng: noisy(signal("Bumps") / 40, "pois", 10),
    "counts of any exposure": lambda rng: rng.poisson(rng.lognormal(0, 1.5, (10, 2000))),
    "nights": lambda rng: irradiance(60)[None] * rng.gamma(50, 0.02, (5, 1440)),
    "rain": lambda rng: rng.gamma(0.7, 8, (5, 2000)) * (rng.random((5, 400)) < 0.4).repeat(5, 1),
    "coarse rounding": lambda rng: rng.normal(WAVE / 30, 0.2, (5, 1200)).round(),
    "a ceiling": lambda rng: rng.normal(WAVE, 20, (5, 1200)).clip(max=650),
    "clean steps": lambda rng: signal("Blocks")[None],
    "heavy tails": lambda rng: WAVE + 20 * rng.standard_t(8, (10, 1200)),
}


@pytest.mark.parametrize("kind", NATURAL)
def test_what_repeats_by_nature_is_all_used(kind, rng):
    assert Readings(Block(NATURAL[kind](rng)), Screening()).used.all()
