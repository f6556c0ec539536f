import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib import dates
from scipy import signal

from tests.plot.artists import drawn, points
from tests.samples import grid
from tests.samples import returns as some_returns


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
        "variance [(W m-2)²]",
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
    result, ordered = data.ddwf.smooth(), data.sortby("time")
    stamps, _ = points(result.ddwf.plot(data).axes[0], "estimate")
    assert (stamps[1:] > stamps[:-1]).all()
    left = result.ddwf.plot(data, time=slice(*ordered.indexes["time"][[20, 29]])).axes[0]
    assert points(left, "estimate")[0].tolist() == stamps[20:30].tolist()
    assert sorted(points(left, "data")[1]) == sorted(ordered.values[20:30].ravel())


def test_text_stays_text():
    text = r"$\frac{ 5$ {it}"
    data = grid(50, 1, 2).assign_attrs(long_name=text, units=text).assign_coords(x=[text, "b"])
    left = data.ddwf.smooth().ddwf.plot(data, x=text).axes[0]
    assert left.get_title("left") == f"x = {text}"


def test_other_kinds_of_result():
    data = grid(200, 1, 2)
    together = xr.Dataset({"a": data, "ghi": 2 * data}).ddwf.smooth(pool="x", levels=[30, 20])
    assert together.ddwf.plot(2 * data.rename("ghi"), x=0).axes[1].lines[0].get_marker() == "o"
    assert data.ddwf.spectrum().ddwf.plot(x=0).axes[0].get_xlabel() == "frequency [Hz]"
    assert data.chunk().ddwf.density().ddwf.plot(x=0).axes[0].get_xlabel() == "irradiance [W m-2]"


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"x": 0}, r"y=\.\.\."),
        ({"z": 0}, r"\['x', 'y'\]"),
        ({}, "plot_maps"),
        ({"data": 0}, "The data come first"),
        ({"x": np.nan, "y": 0}, "no x=nan"),
        ({"x": 0, "y": 0, "time": ("2020-01", "2020-02")}, "Give a slice"),
        ({"x": "left", "y": 0}, "no x='left'"),
        ({"x": 0, "y": 0, "time": "1999"}, "runs from 2020-01-01"),
        ({"x": 0, "y": 0, "time": "2020-01-05"}, "Give a slice"),
    ],
)
def test_an_unclear_choice_is_explained(where, message):
    with pytest.raises(ValueError, match=message):
        grid().ddwf.smooth().ddwf.plot(grid(), **where)


def test_a_partial_date_is_a_window():
    data = grid(200, 1, 1)
    left = data.ddwf.smooth().ddwf.plot(data, time="2020-02").axes[0]
    np.testing.assert_array_equal(points(left, "data")[1], data.sel(time="2020-02").squeeze())


@pytest.mark.parametrize("time", [None, [f"week {n}" for n in range(200)]])
def test_a_window_without_stamps(time):
    data = grid(200, 1, 1).drop_vars("time")
    data, wanted = (data.assign_coords(time=time), time[50:60:9]) if time else (data, (50, 59))
    left = data.ddwf.smooth().ddwf.plot(data, time=slice(*wanted)).axes[0]
    assert points(left, "estimate")[0].tolist() == points(left, "data")[0].tolist()
    assert points(left, "estimate")[0].tolist() == list(range(50, 60))


def test_volatility_is_drawn_as_volatility_and_a_crash_does_not_flatten_it(rng):
    returns = xr.DataArray(rng.normal(0, np.repeat([1.0, 3.0], 500)), dims="time")
    returns[100] = -70
    result = returns.ddwf.volatility(interval=0.9)
    left, right = result.ddwf.plot(returns).axes
    np.testing.assert_array_equal(points(left, "volatility")[1], result.volatility)
    np.testing.assert_array_equal(points(left, "|return|")[1], abs(returns))
    assert (
        drawn(left)["interval"].get_paths()[0].vertices[:, 1].max() == result.volatility_upper.max()
    )
    assert left.get_ylim()[1] < 15
    assert points(left, "off the scale")[0].tolist() == [100]
    assert right.get_yscale() == "log"


def test_so_is_that_of_a_dataset():
    dataset = xr.Dataset({"a": some_returns()[:, 0, 0], "b": some_returns(seed=1)[:, 0, 0]})
    result = dataset.ddwf.volatility()
    left, right = result.ddwf.plot(dataset.b).axes
    np.testing.assert_array_equal(points(left, "volatility")[1], result.b_volatility)
    assert points(right, "binned scatter")[0].max() < 0.01  # of the squares


def test_a_spectrum_is_drawn_on_a_log_axis_among_its_periodogram(rng):
    data = xr.DataArray(rng.normal(size=501), dims="time")
    result = data.ddwf.spectrum(fs=50)
    left = result.ddwf.plot(data, frequency=slice(1, 20)).axes[0]
    frequencies, power = signal.periodogram(data, fs=50)
    inside = (frequencies >= 1) & (frequencies <= 20)
    np.testing.assert_allclose(points(left, "periodogram"), [frequencies[inside], power[inside]])
    assert left.get_yscale() == "log"
    with pytest.raises(ValueError, match="Pass both whole"):
        result.isel(frequency=slice(50)).ddwf.plot(data)


@pytest.mark.parametrize("bins", [40, np.arange(-3, 4) ** 3 / 5])
def test_a_density_is_drawn_among_its_histogram(bins, rng):
    samples = xr.DataArray(rng.normal(size=900), dims="draw")
    left = samples.chunk().ddwf.density("draw", bins=bins).ddwf.plot(samples).axes[0]
    expected, _ = np.histogram(samples, bins, density=True)
    np.testing.assert_allclose(points(left, "histogram")[1], expected)


@pytest.mark.parametrize("how", ["nan", "weights", "at"])
def test_filled_stretches_are_shaded(how):
    data = grid(200, 1, 1).squeeze(drop=True)
    seen = (data.time < data.time[60]) | (data.time > data.time[79])
    given, options = {
        "nan": (data.where(seen), {}),
        "weights": (data, {"weights": seen}),
        "at": (data[seen], {}),
    }[how]
    filling = {"at": "12h"} if how == "at" else {"fill_gaps": True}
    left = given.ddwf.smooth(**filling, **options).ddwf.plot(given, **options).axes[0]
    (area,) = drawn(left)["filled"].get_paths()
    ends = area.vertices[:, 0].min(), area.vertices[:, 0].max()
    assert ends == tuple(dates.date2num(data.time[[59, 80]]))


def test_unfilled_gaps_get_neither_shade_nor_line():
    data = grid(200, 1, 1).drop_isel(time=range(60, 80))
    left = data.ddwf.smooth().ddwf.plot(data).axes[0]
    assert "filled" not in drawn(left)
    assert np.flatnonzero(np.isnan(points(left, "estimate")[1])).tolist() == [60]


@pytest.mark.parametrize("at", [None, "2D"])
def test_outliers_are_crossed_out_and_leave_the_scale_alone(at):
    data = grid(200, 1, 1)
    data[[31, 120]] = [[[9000]], [[-9999]]]
    result = data.ddwf.smooth(robust=True, at=at)
    left = result.ddwf.plot(data).axes[0]
    np.testing.assert_array_equal(points(left, "outlier")[0], data.time[[31, 120]])
    assert -20 < left.get_ylim()[0] < left.get_ylim()[1] < 200
    assert len(drawn(result.ddwf.plot().axes[0])["outlier"].get_segments()) == 2


@pytest.mark.parametrize("verb", ["smooth", "volatility", "stabilize"])
@pytest.mark.parametrize("data_too", [False, True])
def test_a_renamed_time_dim_just_works(verb, data_too):
    data = grid(100, 1, 2)
    result = getattr(data.ddwf, verb)()
    before = result.ddwf.plot(data, x=10, time="2020-02")
    data = data.rename(time="day") if data_too else data
    after = result.rename(time="day").ddwf.plot(data, x=10, day="2020-02")
    for old, new in zip(before.axes, after.axes, strict=True):
        np.testing.assert_array_equal(new.lines[-1].get_ydata(), old.lines[-1].get_ydata())


def test_a_time_dim_that_cannot_be_found_is_explained():
    result = grid().ddwf.smooth().rename(time="day").drop_vars("status")
    with pytest.raises(ValueError, match=r"made along 'time'.*Rename that dim back"):
        result.ddwf.plot(x=0, y=0)


def test_parts_of_the_result_and_of_the_data():
    data = grid()
    result = data.ddwf.smooth()
    for figure in (
        result.sel(x=20, y=10).ddwf.plot(data),
        result.ddwf.plot(data.sel(x=20, y=10), x=20, y=10),
        result.ddwf.plot(data.sel(x=[30, 20]), x=20, y=10),
        result.drop_attrs().ddwf.plot(data, x=20, y=10),
    ):
        np.testing.assert_array_equal(points(figure.axes[0], "data")[1], data.sel(x=20, y=10))
    with pytest.raises(ValueError, match="The data have no x=0"):
        result.ddwf.plot(data.sel(x=[30, 20]), x=0, y=10)


def test_a_dim_named_baseline_still_picks_a_series():
    data = grid(50, 1, 2).rename(x="baseline")
    assert (
        data.ddwf.smooth().ddwf.plot(data, baseline=9).axes[0].get_title("left") == "baseline = 10"
    )


@pytest.mark.parametrize("verb", ["smooth", "volatility", "spectrum", "density", "stabilize"])
@pytest.mark.parametrize("values", [[np.nan] * 20, [0.0] * 20, [1.0, 5, 2], [4.0]], ids=str)
def test_series_that_were_not_smoothed(verb, values):
    data = xr.DataArray(values, dims="time")
    assert getattr(data.ddwf, verb)().ddwf.plot(data).axes[0].lines


def test_other_data_and_a_place_far_outside_get_a_warning():
    data = grid(50)
    result = data.ddwf.smooth()
    for given, where, message in [
        (data.sel(x=30, y=0), {"x": 0}, "The data have x = 30.0, not 0.0"),
        (data.assign_attrs(units="mm"), {"x": 0}, "units = mm, not W m-2"),
        (data, {"x": 360}, "x=360 lies outside"),
    ]:
        with pytest.warns(UserWarning, match=message) as caught:
            result.ddwf.plot(given, y=0, **where)
        assert caught[0].filename == __file__


def test_the_title_names_a_selected_series_and_says_if_it_was_not_smoothed():
    data = grid(5, 1, 2).assign_coords(x=["Graz", "Linz"]).isel(y=0, drop=True)
    one = data.ddwf.smooth().sel(x="Linz")
    for figure in one.ddwf.plot(data), one.ddwf.plot(data, x="Linz"):
        assert figure.axes[0].get_title("left") == "x = Linz (not smoothed: too short)"


def test_dates_of_a_models_calendar_are_written_out():
    time = xr.date_range("2000", periods=200, calendar="360_day", use_cftime=True)
    result = grid(200, 1, 1).assign_coords(time=time).ddwf.smooth()
    ticks = result.ddwf.plot(time="2000-02").axes[0].get_xticklabels()
    assert (ticks[0].get_text(), ticks[-1].get_text()) == ("2000-02-01", "2000-02-30")


def test_results_that_were_masked_stacked_or_cut_down():
    data = grid(60, 2, 2)
    result, stacked = data.ddwf.smooth(robust=True), data.stack(cell=["y", "x"])
    assert "outlier" not in drawn(result.where(result.x > 0).ddwf.plot(data, x=0, y=0).axes[0])
    left = stacked.ddwf.smooth().ddwf.plot(stacked, x=10, y=0).axes[0]
    np.testing.assert_array_equal(points(left, "data")[1], data.sel(x=10, y=0))
    whole = data.ddwf.volatility()
    left = whole[["smoothed", "variance_function"]].ddwf.plot(data, x=0, y=0).axes[0]
    np.testing.assert_allclose(points(left, "volatility")[1], whole.volatility[:, 0, 0])


def test_lazy_data_are_read_once():
    data, reads = grid(60, 2, 2), []
    lazy = data.chunk()
    counted = lazy.data.map_blocks(lambda block: reads.append(1) or block, meta=np.empty((0, 0, 0)))
    figure = data.ddwf.smooth().ddwf.plot(lazy.copy(data=counted), x=0, y=0)
    assert "binned scatter" in drawn(figure.axes[1])
    assert len(reads) == 1
