"""`fill(totals=...)`, beside `resample`."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

AXES = {
    "hours": pd.date_range("2020", "2020-12-31 23:00", freq="h"),
    "half past": pd.date_range("2020-01-01 00:30", "2020-12-31 23:30", freq="h"),
    "summer time": pd.date_range("2020", "2020-12-31 23:00", freq="h", tz="CET"),
    "local days": pd.date_range("2020-11-01", "2021-10-31", tz="CET"),
    "weekdays": pd.bdate_range("2023", "2023-12-31"),
    "months": pd.date_range("2000", periods=120, freq="MS"),
    "month ends": pd.date_range("2000", periods=120, freq="ME"),
    "360 days": xr.date_range("2020", periods=720, calendar="360_day"),
}


def gappy(stamps, seed=0):
    rng = np.random.default_rng(seed)
    data = xr.DataArray(rng.gamma(4, size=(2, len(stamps))), {"time": stamps}, ["x", "time"])
    seen = rng.random(data.shape) > 0.1
    seen[:, [0, -1]] = True
    return data.where(seen).assign_attrs(units="mm").rename("rain")


@pytest.mark.parametrize("frequency", ["MS", "ME", "1M"])
@pytest.mark.parametrize("axis", AXES)
def test_totals_are_the_sums_that_resample_gives(axis, frequency):
    result = gappy(AXES[axis]).ddwf.fill(totals=frequency, interval=0.9)
    how = {"time": frequency.replace("1M", "MS")}
    expected = result.filled.resample(how).sum()
    assert (result.indexes["period"] == expected.indexes["time"]).all()
    np.testing.assert_allclose(result.total, expected)
    np.testing.assert_allclose(result.imputed_share, result.imputed.resample(how).mean())
    assert ((result.total_lower < result.total) == (result.imputed_share > 0)).all()
    assert ((result.total_upper > result.total) == (result.imputed_share > 0)).all()
    assert (result.total_upper.units, result.imputed_share.units) == ("mm", "1")
    assert "draws" not in result


@pytest.mark.parametrize("axis", AXES)
@pytest.mark.parametrize("dropped", [0, 1, -1, 31, 58])
def test_a_period_that_lacks_a_step_has_no_total(axis, dropped):
    data = gappy(AXES[axis]).fillna(1)
    frequency = "QS" if "month" in axis else "MS"
    counts = data[0].resample(time=frequency).count()
    data = data.drop_isel(time=[dropped])
    lacks = data[0].resample(time=frequency).count() < counts
    if dropped in (0, -1):
        result = data.ddwf.fill(totals=frequency)
    else:
        with pytest.warns(UserWarning, match="lacks 1 of its steps"):
            result = data.ddwf.fill(totals=frequency)
    np.testing.assert_array_equal(result.total[0].isnull(), lacks)


@pytest.mark.parametrize("frequency", ["W", "10D", "7h", "2MS", "YS", "YE", "QS-DEC"])
def test_periods_that_reach_past_the_ends_have_no_total(frequency):
    data = gappy(pd.date_range("2019-11-20 05:00", "2021-02-10 14:00", freq="h"))
    result = data.ddwf.fill(totals=frequency)
    expected = result.filled.resample(time=frequency).sum()
    np.testing.assert_array_equal(result.period, expected.time)
    np.testing.assert_allclose(result.total[:, 1:-1], expected[:, 1:-1])
    assert result.total[:, [0, -1]].isnull().all()


def test_at_and_extrapolate_complete_a_period_and_max_gap_spoils_one():
    hours = pd.date_range("2020", "2020-03-31 23:00", freq="h")
    data = gappy(hours).drop_isel(time=[*range(5), *range(800, 900)])
    options = {"at": hours[::-1], "totals": "MS", "interval": 0.9}
    assert data.ddwf.fill(extrapolate="1D", **options).total_lower.notnull().all()
    result = data.ddwf.fill(max_gap="2D", **options)
    for name in ("total", "total_lower", "total_upper"):
        np.testing.assert_array_equal(result[name].notnull(), [[False, False, True]] * 2)


@pytest.mark.parametrize("options", [{}, {"panel": "x"}, {"neighbors": {"x": 3}}])
def test_totals_do_not_depend_on_chunks_order_or_draws(options, no_compute):
    data, options = gappy(AXES["weekdays"]), options | {"totals": "QS", "interval": 0.9}
    names, expected = ["total", "total_lower", "total_upper"], data.ddwf.fill(**options)
    with no_compute():
        lazy = data[:, ::-1].chunk(x=1, time=50).ddwf.fill(draws=2, **options)
    xr.testing.assert_equal(lazy[names].compute(), expected[names])
    other = data.ddwf.fill(seed=1, **options)
    assert other.total.equals(expected.total)
    assert not other.total_upper.equals(expected.total_upper)


def test_a_dataset_shares_the_periods_and_durations_have_them_too():
    data = gappy(pd.timedelta_range("0h", periods=240, freq="h"))
    result = (
        data.to_dataset()
        .assign(snow=data[0].drop_vars("x", errors="ignore"))
        .ddwf.fill(totals="1D")
    )
    assert (result.rain_total.dims, result.snow_total.dims) == (("x", "period"), ("period",))
    np.testing.assert_allclose(result.snow_total, result.snow_filled.resample(time="1D").sum())


@pytest.mark.parametrize(
    ("stamps", "options", "message"),
    [
        (np.arange(50), {"totals": "1D"}, "needs dates along 'time'"),
        (AXES["weekdays"], {"totals": "monthly"}, "totals='monthly' is no frequency"),
        (AXES["weekdays"], {"totals": "-1D"}, "is no frequency"),
        (AXES["weekdays"], {"totals": 30}, "must be a frequency"),
        (AXES["weekdays"], {"totals": "1ns"}, "shorter than the step"),
        (AXES["weekdays"], {"totals": "MS", "seed": 1}, "or totals= with interval="),
        (AXES["weekdays"], {"totals": "MS", "at": ["2023-03-01"] * 2}, "count twice"),
    ],
)
def test_what_has_no_totals_is_refused_at_the_call(stamps, options, message, no_compute):
    with no_compute(), pytest.raises((TypeError, ValueError), match=message):
        gappy(stamps).chunk().ddwf.fill(**options)


def test_the_name_of_the_dim_must_be_free():
    with pytest.raises(ValueError, match="period"):
        gappy(AXES["months"]).rename(x="period").ddwf.fill(totals="YS")
