import numpy as np
import pytest
import xarray as xr

from tests.samples import grid

VALUES = (grid(60, 1, 3)[:, 0] * [1, 10, 100]).drop_vars(["x", "y"]).rename(x="station")
NAMES = ["Graz", "Łódź", "Bern"]
LABELS = {
    "code": ("station", NAMES, {"cf_role": "timeseries_id"}),
    "station_name": ("station", np.strings.encode(NAMES, "utf-8")),
    "station_id": ("station", [11035, 12465, 6631]),
    "COMID": ("station", [11035, 12465, 6631]),
    "station": ("station", NAMES),
}


def network(*labels):
    places = {"lat": ("station", [47.07, 51.77, 46.95]), "lon": ("station", [15.44, 19.46, 7.45])}
    return xr.Dataset({"ghi": VALUES, **places, **{key: LABELS[key] for key in labels}})


def part(dataset, times, stations):
    return dataset.isel(time=slice(*times), station=stations)


@pytest.mark.parametrize("labels", [[key] for key in LABELS] + [[]])
@pytest.mark.parametrize("later", [[2, 0, 1], [2, 1]])
def test_stations_are_matched_across_files(labels, later, smoothed):
    dataset = network(*labels)
    late = part(dataset, (25, 60), later)
    result = smoothed(part(dataset, (0, 25), [0, 1, 2]), late.assign(lat=late.lat.astype("f4")))
    expected = VALUES.copy()
    expected[25:, list({0, 1, 2} - set(later))] = np.nan
    np.testing.assert_array_equal(result.smoothed, expected.ddwf.smooth().smoothed)
    np.testing.assert_array_equal(result.lat, dataset.lat)
    for key in labels:
        assert result[key].values.tolist() == (
            LABELS[key][1] if key.lower().endswith("id") else NAMES
        )


def test_identifiers_count_for_more_than_a_running_number(smoothed):
    dataset = network("code")
    early, late = part(dataset, (0, 25), [0, 1]), part(dataset, (25, 60), [2, 1])
    result = smoothed(*(file.assign_coords(station=[1, 2]) for file in (early, late)))
    assert result.code.values.tolist() == NAMES
    assert result.smoothed.notnull().sum("time").values.tolist() == [25, 60, 35]


def test_a_file_for_each_station_and_period(smoothed):
    dataset = network("code")
    spans = [((0, 25), 0), ((25, 60), 0), ((0, 60), 1), ((10, 60), 2)]
    result = smoothed(*(part(dataset, *span) for span in spans))
    expected = VALUES.copy()
    expected[:10, 2] = np.nan
    np.testing.assert_array_equal(result.smoothed, expected.ddwf.smooth().smoothed)
    assert result.code.values.tolist() == NAMES
    np.testing.assert_array_equal(result.lon, dataset.lon)


def test_files_of_one_place_each_with_no_identifier(smoothed):
    result = smoothed(*(network().isel(station=k) for k in range(3)))
    np.testing.assert_array_equal(result.smoothed, VALUES.ddwf.smooth().smoothed)


def test_variables_of_different_places_are_not_merged(refusal):
    here, there = network("code").isel(station=0), network("code").isel(station=1)
    assert "differ in" in refusal(here, there.rename(ghi="dni"), flags="--var ghi --var dni")


def test_the_accessor_matches_weights_by_identifier():
    data = network("code").set_coords("code").ghi
    shuffled = data.ddwf.smooth(weights=data.isel(station=[1, 2, 0]))
    xr.testing.assert_equal(shuffled, data.ddwf.smooth(weights=data))


def test_stations_that_moved_or_cannot_be_matched(smoothed, refusal):
    early, late = (part(network("code"), span, [0, 1, 2]) for span in ((0, 25), (25, 60)))
    text = refusal(early, late.assign(code=late.code.copy(data=["a", "b", "c"]), lat=late.lat + 1))
    assert "a.nc and b.nc differ in 'code'" in text
    result = smoothed(early, late.assign(lat=late.lat + [0, 1, 0]), warning="differ in 'lat'")  # noqa: RUF005
    np.testing.assert_array_equal(result.lat, early.lat)


def test_variables_and_weights_of_other_files_follow_the_stations(smoothed, refusal):
    dataset = network("code")
    shuffled = dataset.isel(station=[1, 2, 0]).rename(ghi="dni")
    others = shuffled.assign(code=shuffled.code.copy(data=["a", "b", "c"]))
    assert "differ in" in refusal(dataset, others, flags="--var ghi --weights dni")
    result = smoothed(dataset, shuffled, flags="--var ghi --var dni")
    np.testing.assert_array_equal(result.ghi_smoothed, result.dni_smoothed)
    result = smoothed(
        dataset, shuffled.mean("time").assign(code=shuffled.code), flags="--weights dni"
    )
    expected = VALUES.ddwf.smooth(weights=VALUES.mean("time"))
    np.testing.assert_allclose(result.variance_function, expected.variance_function)


def test_a_dataset_keeps_its_stations(tmp_path):
    dataset = network("code", "station_id", "station_name").assign(status=("station", ["a"] * 3))
    for result in (dataset.ddwf.smooth(), dataset.ddwf.smooth_to_zarr(tmp_path / "out.zarr")):
        assert {"code", "station_id", "lat", "lon"} <= set(result.coords)
        assert result.station_name.values.tolist() == NAMES


def ragged(kind):
    flat = VALUES.T if kind == "contiguous" else VALUES
    stamps, numbers = (flat[dim].broadcast_like(flat).values.ravel() for dim in ("time", "station"))
    dealing = {"index": ("obs", numbers, {"instance_dimension": "station"})}
    if kind == "contiguous":
        dealing = {"row_size": ("station", [60] * 3, {"sample_dimension": "obs"})}
    return xr.Dataset({"ghi": ("obs", flat.values.ravel()), **dealing}, {"time": ("obs", stamps)})


@pytest.mark.parametrize("kind", ["indexed", "contiguous"])
def test_a_ragged_array_is_never_one_series(kind, refusal):
    for flags in ("", "--dim obs", "--var ghi"):
        assert "ragged" in refusal(ragged(kind), flags=flags)
    for chunks in (None, {}):
        with xr.open_dataset("a.nc", chunks=chunks) as opened:
            for data in (opened, opened.ghi):
                with pytest.raises(ValueError, match="ragged"):
                    data.ddwf.smooth("obs")


def test_one_station_of_a_ragged_array_and_repeated_ticks_are_series():
    one = ragged("indexed").isel(obs=slice(None, None, 3)).drop_vars("index")
    one.to_netcdf("one.nc")
    with xr.open_dataset("one.nc", chunks={}) as opened:
        assert opened.ghi.ddwf.smooth("obs").status == one.ghi.ddwf.smooth("obs").status == 0
    assert ragged("indexed").ghi.rename(obs="trade").ddwf.smooth("trade").status == 0
