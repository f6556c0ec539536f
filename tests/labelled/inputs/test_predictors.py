"""How predictors are matched to the data."""

import json

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from tests.samples import grid

TRUTH = grid(300, 2, 3)
DATA = TRUTH.where(np.random.default_rng(0).random(TRUTH.shape) > 0.2)
TWIN = (3 * TRUTH + np.random.default_rng(1).normal(size=TRUTH.shape)).rename("twin")


@pytest.fixture(scope="module")
def expected():
    return DATA.ddwf.fill(predictors=TWIN).filled


def in_zone(array, zone):
    return array.assign_coords(time=array.indexes["time"].tz_localize("UTC").tz_convert(zone))


SAME = {
    "a Dataset": TWIN.to_dataset().assign(height=("x", [1, 2, 3]), note=TWIN.astype(str)),
    "a list": [TWIN],
    "transposed": TWIN.T,
    "backwards": TWIN[::-1, ::-1, ::-1],
    "by position": TWIN.drop_vars(["time", "y", "x"]),
    "another name of time": TWIN.rename(time="valid_time").to_dataset(),
    "a time zone": in_zone(TWIN, "Asia/Tokyo"),
    "cftime": TWIN.convert_calendar("standard", use_cftime=True),
    "lazy": TWIN.chunk(time=70, x=2),
}


@pytest.mark.parametrize("form", SAME)
def test_the_form_of_a_predictor_does_not_matter(form, expected):
    np.testing.assert_array_equal(DATA.ddwf.fill(predictors=SAME[form]).filled, expected)


def test_nor_does_that_of_the_data(expected):
    backwards = DATA[::-1].ddwf.fill(predictors=TWIN).filled
    np.testing.assert_array_equal(backwards[::-1], expected)
    both = xr.Dataset({"ghi": DATA, "twin": TWIN})
    result = both.ddwf.fill(predictors=both.twin)
    np.testing.assert_array_equal(result.ghi_filled, expected)
    assert "twin_filled" not in result
    with pytest.raises(ValueError, match=r"Every variable only accompanies.*ds\['ghi'\].ddwf.fill"):
        both.ddwf.fill(predictors=both)
    np.testing.assert_array_equal(both["ghi"].ddwf.fill(predictors=both).filled, expected)


def test_a_declared_marker_is_a_gap():
    holed = TWIN.where(np.arange(3 * 2 * 300).reshape(TWIN.shape) % 7 > 0)
    marked = holed.fillna(-9999).assign_attrs(_FillValue=-9999)
    xr.testing.assert_equal(*(DATA.ddwf.fill(predictors=x) for x in (holed, marked)))


@pytest.mark.parametrize("chunks", [{"x": 1, "y": 1}, {"time": 50, "x": 2}])
def test_any_chunks_give_the_same_values_lazily(chunks, no_compute):
    given = [TWIN[::2], TWIN.mean(["y", "x"]).rename("mean")]
    options = {"panel": "x", "interval": 0.9, "draws": 2, "totals": "MS"}
    with no_compute():
        lazy = DATA.chunk(chunks).ddwf.fill(predictors=[x.chunk(time=33) for x in given], **options)
    xr.testing.assert_identical(lazy.compute(), DATA.ddwf.fill(predictors=given, **options))
    assert json.loads(lazy.attrs["xddwf_options"])["predictors"] == "twin, mean"


def test_they_reach_absent_rows_and_beyond_the_end():
    kept = TRUTH.drop_isel(time=[*range(100, 120), *range(280, 300)])
    result = kept.ddwf.fill(predictors=TWIN, at=TRUTH.time, extrapolate="30D")
    assert abs(result.filled - TRUTH).where(result.imputed).mean() < 0.4


def test_cross_validation_uses_them_but_never_the_data_themselves():
    both = xr.Dataset({"ghi": DATA, "twin": TWIN})
    alone, helped = (
        both.ghi.ddwf.cross_validate(gaps="5D", predictors=given).rmse.sel(filler="xddwf").mean()
        for given in (None, both)
    )
    assert 0.25 < helped < 0.5 < 2 < alone


REFUSED = {
    "'twin' shares no time with the data": TWIN.assign_coords(
        time=TWIN.time + pd.Timedelta("900D")
    ),
    "'twin' has no entry for x=": TWIN.isel(x=[0, 1]),
    "'twin' has the dim 'lon'": TWIN.rename(x="lon"),
    "'twin' has no dim 'time'": TWIN.isel(time=0),
    "'twin' has dates of the noleap calendar": TWIN.convert_calendar("noleap"),
    "'twin' has numbers along 'time'": TWIN.assign_coords(time=np.arange(300)),
    "'twin' has 150 entries along 'time'": TWIN[::2].drop_vars("time"),
    "'twin', 'time' has the stamp .* more than once": xr.concat([TWIN, TWIN[-1:]], "time"),
    " holds no numbers along 'time'": TWIN.isel(time=0).to_dataset(),
    " holds no numbers along": (),
    " must be a DataArray": TWIN.values,
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_does_not_match_is_refused(message):
    with pytest.raises((TypeError, ValueError), match=f"predictors={message}"):
        DATA.ddwf.fill(predictors=REFUSED[message])


def test_they_do_not_combine_with_neighbors():
    with pytest.raises(ValueError, match="give the dims of neighbors= as panel="):
        DATA.ddwf.fill(predictors=TWIN, neighbors={"x": 3})
