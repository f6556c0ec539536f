import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.samples import grid


def maps(figure):
    return {
        axes.get_title(): axes.collections[0].get_array().filled(np.nan)
        for axes in figure.axes
        if axes.get_title()
    }


def test_the_data_the_estimate_and_their_difference():
    data = grid()
    data[40, 1, 2] = np.nan
    result = data.chunk(x=2).ddwf.smooth(fill_gaps=True)
    figure = result.ddwf.plot_maps(data, time="2020-02-10 05:00")
    expected = data[40], result.smoothed[40], data[40] - result.smoothed[40]
    np.testing.assert_array_equal([*maps(figure).values()], expected)
    assert figure.get_suptitle() == "time = 2020-02-10"
    first, second, third = (axes.collections[0].get_clim() for axes in figure.axes[:3])
    assert first == second
    assert third[0] == -third[1]


def test_north_is_up_however_the_grid_is_stored():
    data = grid().rename(y="lat", x="lon")
    result = data.transpose("lon", "time", "lat").isel(lat=slice(None, None, -1)).ddwf.smooth()
    figure = result.rename(time="day").ddwf.plot_maps(data, day="2020-01-03")
    np.testing.assert_array_equal(maps(figure)["data"], data[2])
    assert (figure.axes[0].get_xlabel(), figure.axes[0].get_ylabel()) == ("lon", "lat")


@pytest.mark.parametrize(
    ("time", "wanted"),
    [
        (xr.date_range("2000", periods=70, calendar="360_day", use_cftime=True), "2000-02-30"),
        (
            pd.date_range("2000", periods=70, freq="h", tz="Asia/Tokyo"),
            pd.Timestamp("2000-01-03 02:10Z"),
        ),
        (np.arange(70)[::-1], 10.2),
        ([f"week {n}" for n in range(70)], "week 59"),
        (None, 59),
    ],
)
def test_any_time_axis(time, wanted):
    data = grid(70, 2, 2).drop_vars("time")
    data = data if time is None else data.assign_coords(time=time)
    figure = data.ddwf.smooth().ddwf.plot_maps(data, time=wanted)
    np.testing.assert_array_equal(maps(figure)["data"], data[59])


def test_other_dims_and_other_results():
    data = grid(60, 2, 3) * xr.DataArray([1, -2], {"level": [850, 500]})
    where = {"time": "2020-01-01", "level": 510}
    found = maps(data.ddwf.volatility().ddwf.plot_maps(data, **where))
    np.testing.assert_array_equal(found["|return|"], -data[0, ..., 1])
    assert [*maps(data.ddwf.spectrum().ddwf.plot_maps(frequency=0, level=850))] == ["estimate"]
    one = data.ddwf.smooth().isel(time=5, level=0)
    for given in data, data.isel(time=5, level=0):
        np.testing.assert_array_equal(maps(one.ddwf.plot_maps(given))["data"], data[5, ..., 0])


@pytest.mark.parametrize(
    ("stamps", "wanted", "title"),
    [
        ({"freq": "ME"}, "2000-07", "2000-07-31"),
        ({"freq": "h"}, "2000-01-02", "2000-01-02 12:00"),
    ],
)
def test_which_step_a_date_names(stamps, wanted, title):
    data = grid(60, 2, 2).assign_coords(time=pd.date_range("2000", periods=60, **stamps))
    assert data.ddwf.smooth().ddwf.plot_maps(time=wanted).get_suptitle() == f"time = {title}"


def test_a_zoned_stamp_finds_its_step_in_a_stored_result(tmp_path):
    time = pd.date_range("2000", periods=60, freq="h", tz="America/Denver")
    data = grid(60, 2, 2).assign_coords(time=time)
    for result in data.ddwf.smooth(), data.ddwf.smooth_to_zarr(tmp_path / "out.zarr"):
        figure = result.ddwf.plot_maps(data, time=time[4])
        np.testing.assert_array_equal(maps(figure)["data"], data[4])
        hour = "04:00:00-07:00" if result.indexes["time"].tz else "11:00"
        assert figure.get_suptitle() == f"time = 2000-01-01 {hour}"


def test_an_outlier_does_not_set_the_colours():
    data = grid()
    data[40, 1, 2] = -9999
    figure = data.ddwf.smooth(robust=True).ddwf.plot_maps(data, time=data.time[40].values)
    assert all(axes.collections[0].get_clim()[0] > -50 for axes in figure.axes[:3])


def test_text_stays_text():
    text = r"$\frac{ 5$"
    data = grid(50, 2, 2).assign_attrs(long_name=text).rename(x=text).expand_dims(run=[text])
    figure = data.ddwf.smooth().ddwf.plot_maps(data, time="2020-01-01", run=text)
    assert figure.get_suptitle().endswith(figure.axes[0].get_xlabel())


def test_what_cannot_be_mapped_is_explained():
    data = grid(50)
    result, day = data.ddwf.smooth(at="12h"), {"time": "2020-01-05"}
    for draw, message in [
        (lambda: result.ddwf.plot_maps(data), r"plot_maps\(data, time=...\)"),
        (lambda: result.ddwf.plot_maps(data, time="noon"), "runs from 2020-01-01"),
        (lambda: result.ddwf.plot_maps(data, time="2021-01-05"), "runs from 2020-01-01"),
        (lambda: result.ddwf.plot_maps(data, time=slice("2020", None)), "not one step"),
        (lambda: result[["variance_function"]].ddwf.plot_maps(), "variance_at"),
        (lambda: result.ddwf.plot_maps(data, x=0, **day), "two dims.*Use plot"),
        (lambda: result.ddwf.plot_maps(data, time="2020-01-05 12:00"), "The data have no time"),
        (lambda: data.expand_dims(run=2).ddwf.smooth().ddwf.plot_maps(**day), "as in run="),
        (lambda: data.ddwf.spectrum().ddwf.plot_maps(data, frequency=0), "Leave them out"),
    ]:
        with pytest.raises(ValueError, match=message):
            draw()
