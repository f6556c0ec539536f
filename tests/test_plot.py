import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import pyplot

from tests.samples import grid


@pytest.fixture(autouse=True)
def _draw_and_close():
    yield
    for number in pyplot.get_fignums():
        pyplot.figure(number).canvas.draw()
    pyplot.close("all")


def test_it_shows_the_nearest_series_with_units():
    data = grid().assign_coords(
        lat=lambda data: data.y + data.x / 100, lon=lambda data: data.x - data.y / 100
    )
    result = data.chunk(x=2).ddwf.smooth(interval=0.9)
    left, right = result.ddwf.plot(data, lat=19, lon=32).axes
    cell = {"y": 20, "x": 30}
    np.testing.assert_array_equal(left.lines[0].get_ydata(), data.sel(cell))
    np.testing.assert_array_equal(left.lines[1].get_ydata(), result.smoothed.sel(cell))
    np.testing.assert_array_equal(right.lines[0].get_ydata(), result.variance_function.sel(cell))
    assert len(left.collections) == 1
    assert left.get_ylabel() == "irradiance [W m-2]"
    assert (right.get_xlabel(), right.get_ylabel()) == (
        "mean level [W m-2]",
        "variance [(W m-2)^2]",
    )


@pytest.mark.parametrize(
    "time",
    [
        xr.date_range("2000", periods=200, calendar="360_day", use_cftime=True),
        pd.date_range("2000", periods=200, tz="Asia/Tokyo"),
        pd.to_timedelta(np.arange(200), "h"),
        np.arange(200)[::-1],
    ],
)
def test_any_time_axis(time):
    data = grid(200, 1, 1).assign_coords(time=time)
    stamps = data.ddwf.smooth().ddwf.plot(data).axes[0].lines[1].get_xdata()
    assert (stamps[1:] > stamps[:-1]).all()


def test_text_stays_text():
    text = r"$\frac{ 5$ {it}"
    data = grid(50, 1, 2).assign_attrs(long_name=text, units=text).assign_coords(x=[text, "b"])
    left = data.ddwf.smooth().ddwf.plot(data, x=text).axes[0]
    assert left.get_title("left") == f"x = {text}"


def test_other_kinds_of_result():
    data = grid(200, 1, 2)
    together = xr.Dataset({"a": data, "ghi": 2 * data}).ddwf.smooth(pool="x", levels=[30, 20])
    assert together.ddwf.plot(2 * data.rename("ghi"), x=0).axes[1].lines[0].get_marker() == "o"
    squares = data.ddwf.volatility().ddwf.plot(data, x=0).axes[0].lines[0].get_ydata()
    np.testing.assert_array_equal(squares, data[:, 0, 0] ** 2)
    assert data.ddwf.spectrum().ddwf.plot(x=0).axes[0].get_xlabel() == "frequency [Hz]"
    assert data.chunk().ddwf.density().ddwf.plot(x=0).axes[0].get_xlabel() == "irradiance [W m-2]"


@pytest.mark.parametrize(
    ("where", "message"), [({"x": 0}, r"y=\.\.\."), ({"z": 0}, r"\['x', 'y'\]")]
)
def test_an_unclear_choice_is_explained(where, message):
    with pytest.raises(ValueError, match=message):
        grid().ddwf.smooth().ddwf.plot(grid(), **where)
