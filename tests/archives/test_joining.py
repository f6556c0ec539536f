import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.archives.samples import DATA, assert_is_the_whole

EARLY, LATE = DATA[:25], DATA[25:]


@pytest.mark.parametrize(
    ("first", "second", "expected"),
    [
        ("0001", ("time", ["0005"] * 35), ["0001", "0005"]),
        ("0001", "0005", ["0001", "0005"]),
        (None, ("time", ["0005"] * 35), ["", "0005"]),
        ("0001", None, ["0001", ""]),
        (1, 5, [1, 5]),
        (1, ("time", ["0005"] * 35), ["1", "0005"]),
        (("time", [1.0] * 25), None, [1, np.nan]),
    ],
)
def test_a_coordinate_that_is_scalar_per_step_or_absent(first, second, expected, smoothed):
    early, late = (
        part if label is None else part.assign_coords(expver=label)
        for part, label in ((EARLY, first), (LATE, second))
    )
    result = smoothed(late.assign_coords(number=0), early)
    assert_is_the_whole(result)
    np.testing.assert_array_equal(result.expver.values.tolist(), np.repeat(expected, [25, 35]))
    assert result.number == 0


@pytest.mark.parametrize(
    "change",
    [
        lambda data: data.assign_coords(x=data.x.astype("f4"), lat=data.lat.astype("f4")),
        lambda data: data.assign_coords(x=data.x.round(3), lat=data.lat.round(4)),
        lambda data: data.isel(y=slice(None, None, -1), x=[2, 0, 1]),
        lambda data: data.transpose("x", "time", "y"),
        lambda data: data.expand_dims(height=[2.0]),
        lambda data: data.drop_vars(["lat", "y"]),
        lambda data: data.rename(time="valid_time"),
        lambda data: data.assign_attrs(units="W/m^2"),
        lambda data: data.assign_attrs(units="W/(metre2)"),
    ],
)
def test_the_same_grid_written_otherwise(change, smoothed):
    data = DATA.assign_coords(x=DATA.x / 7 + 15, lat=47 + DATA.y / 70 + DATA.x / 900)
    result = smoothed(data[:25], change(data[25:]))
    assert_is_the_whole(result)
    xr.testing.assert_equal(result.lat.variable, data.lat.variable)
    np.testing.assert_array_equal(result.x, data.x)


def test_tiles_in_periods_with_rounding(smoothed):
    data = DATA.assign_coords(y=DATA.y / 7)
    tiles = [data[t, :, x] for t in (slice(25, 60), slice(25)) for x in (slice(1, 3), slice(1))]
    assert_is_the_whole(smoothed(*tiles[:3], tiles[3].assign_coords(y=data.y.astype("f4"))))


@pytest.mark.parametrize(
    ("name", "first", "second"),
    [
        ("x", EARLY, LATE.assign_coords(x=LATE.x + 2)),
        ("x", EARLY, LATE[..., :2]),
        ("x", EARLY, EARLY.assign_coords(x=LATE.x + 2)),
        ("x", EARLY[..., :2], EARLY[..., 1:]),
        ("x", EARLY.drop_vars("x"), LATE.drop_vars("x")[..., :2]),
        ("x", EARLY, LATE.rename(x="lon")),
        ("height", EARLY.assign_coords(height=2), LATE.assign_coords(height=10)),
        ("lat", *(p.assign_coords(lat=p.y + p.x + p.sizes["time"]) for p in (EARLY, LATE))),
        ("lat", *(p.to_dataset().assign(lat=p.y + p.x + p.sizes["time"]) for p in (EARLY, LATE))),
        ("time", EARLY, LATE.convert_calendar("noleap")),
        ("time", EARLY, LATE.assign_coords(time=np.arange(25, 60))),
        (
            "crs",
            EARLY.assign_coords(crs=((), 0, {"grid_mapping_name": "a", "false_easting": 0})),
            LATE.assign_coords(crs=((), 0, {"grid_mapping_name": "a", "false_easting": 5e5})),
        ),
    ],
)
def test_a_real_mismatch_names_the_coordinate_and_both_files(name, first, second, refusal):
    text = refusal(first, second)
    assert all(word in text for word in (f"differ in {name!r}", "a.nc", "b.nc"))


def test_files_that_overlap_or_differ_in_units_are_named(refusal):
    assert "01-25 00:00:00 more than once, in a.nc and b.nc" in refusal(EARLY, DATA[24:])
    assert "a.nc and b.nc give ghi in" in refusal(EARLY, LATE.assign_attrs(units="W m2"))


def test_no_file_is_left_out_without_a_word(smoothed):
    assert smoothed(EARLY, LATE.rename("GHI"), flags="--var ghi", warning="b.nc").time.size == 25
    assert_is_the_whole(smoothed(EARLY, DATA[:0], LATE, warning="b.nc"))
    assert_is_the_whole(smoothed(EARLY, LATE.drop_attrs(), warning="no units in"))


def test_a_variable_that_begins_later(smoothed):
    both = xr.Dataset({"ghi": LATE, "dni": LATE})
    result = smoothed(EARLY, both, flags="--var ghi --var dni", warning="differ in 'time'")
    np.testing.assert_array_equal(result.ghi_smoothed, DATA.ddwf.smooth().smoothed)
    assert result.dni_smoothed.notnull().sum("time").max() == 35


def test_variables_and_weights_from_files_with_other_rounding(smoothed):
    data = DATA.assign_coords(x=DATA.x / 7)
    rounded = data.assign_coords(x=data.x.astype("f4"))[..., ::-1]
    result = smoothed(data, rounded.rename("dni"), flags="--var ghi --var dni")
    np.testing.assert_array_equal(result.ghi_smoothed, result.dni_smoothed)
    result = smoothed(data, rounded.rename("w"), flags="--weights w")
    np.testing.assert_array_equal(result.smoothed, data.ddwf.smooth(weights=data).smoothed)


def test_scenes_keep_what_describes_each(smoothed):
    scenes = [DATA[k].assign_coords(id=f"S2_{k}", cloud_cover=k / 10) for k in range(9)]
    result = smoothed(*scenes)
    assert_is_the_whole(result, DATA[:9])
    assert result.id.dims == result.cloud_cover.dims == ("time",)


def test_a_stale_range_is_judged_on_the_whole_series(smoothed):
    files = [DATA[k : k + 8].assign_attrs(valid_range=[185.2, 331.2]) for k in (0, 8, 16)]
    for k, file in enumerate(files):
        file.encoding = {"dtype": "i2", "scale_factor": 0.01, "add_offset": k, "_FillValue": -9999}
    assert smoothed(*files).smoothed.notnull().all()


def test_each_file_has_its_own_marker(smoothed):
    gaps = DATA.time.dt.day == 5
    early = DATA.where(~gaps, -1)[:25].assign_attrs(nodata=-1)
    late = DATA.where(~gaps, 900)[25:].assign_attrs(valid_max=500.0)
    assert_is_the_whole(smoothed(early, late), DATA.where(~gaps))


def test_one_variable_keeps_the_attributes_and_the_bounds_of_its_files(smoothed):
    dataset = DATA.to_dataset().assign_attrs(license="CC-BY-4.0")
    half_day = xr.DataArray(pd.to_timedelta([-12, 12], "h").values, dims="nv")
    dataset["time_bnds"] = dataset.time + half_day
    dataset.time.attrs["bounds"], dataset.time.encoding["units"] = (
        "time_bnds",
        "hours since 2000-1-1",
    )
    late = dataset.isel(time=slice(25, None)).copy()
    late.time.encoding["units"] = "minutes since 2020-1-1"
    result = smoothed(late, dataset.isel(time=slice(25)))
    assert (result.license, result.time.bounds) == ("CC-BY-4.0", "time_bnds")
    np.testing.assert_array_equal(result.time_bnds, dataset.time_bnds)
