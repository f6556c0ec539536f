"""Stores that earlier releases wrote. All wrote format 1."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib import pyplot

import xddwf
from tests.plot.artists import drawn

RELEASES = ["0.1.0", "0.2.0", "0.3.0", "0.4.0"]


@pytest.fixture(params=RELEASES)
def release(request):
    return request.param


@pytest.fixture
def stored(release, tmp_path):
    shutil.unpack_archive(Path(__file__).with_name(f"{release}.zip"), tmp_path)
    return lambda name: xr.open_zarr(tmp_path / name).load()


def test_a_result_opens_and_serves_again(stored):
    result, data = stored("adaptive"), stored("input").ghi
    assert set(result.data_vars) - {"cycles_used"} == {
        "smoothed",
        "lower",
        "upper",
        "status",
        "variance_function",
    }
    np.testing.assert_array_equal(result.smoothed.isnull(), data.isnull())
    expected = np.interp(15, result.mean_level[0], result.variance_function[0])
    assert result.ddwf.variance_at(15)[0, 0] == pytest.approx(expected)
    again = data.ddwf.smooth(variance=result, levels=15).variance_function
    assert again[0, 0] == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("name", ["adaptive", "paper", "stabilized"])
def test_a_result_is_drawn_with_its_scatter(stored, name):
    figure = stored(name).ddwf.plot(stored("input").ghi, x=0)
    assert drawn(figure.axes[-1])["binned scatter"].get_xdata().size > 2
    pyplot.close(figure)


def test_the_papers_method_has_not_changed(stored):
    with pytest.warns(UserWarning, match="hole"):
        found = stored("input").ghi.ddwf.smooth(method="paper", fill_gaps=True)
    xr.testing.assert_allclose(found, stored("paper"), rtol=1e-9)
    assert found.xddwf_options == stored("paper").xddwf_options


@pytest.mark.filterwarnings("ignore:.*hole")
@pytest.mark.parametrize("name", ["adaptive", "paper"])
def test_the_recorded_options_are_still_accepted(stored, name):
    options = json.loads(stored(name).xddwf_options)
    again = stored("input").ghi.ddwf.smooth(**options)
    assert json.loads(again.xddwf_options).items() >= options.items()


def test_the_transform_inverts_and_has_not_changed(stored):
    result, data = stored("stabilized"), stored("input").ghi
    np.testing.assert_allclose(result.ddwf.unstabilize(), data)
    with pytest.warns(UserWarning, match="hole"):
        xr.testing.assert_allclose(data.ddwf.stabilize(), result, rtol=1e-9)


@pytest.mark.parametrize("release", RELEASES[3:])
def test_totals_open_with_their_periods(stored):
    result = stored("totals")
    np.testing.assert_allclose(result.total[:, :3], result.filled.resample(time="MS").sum()[:, :3])
    assert result.period.dt.month.values.tolist() == [1, 2, 3, 4]
    assert result.imputed.dtype == bool


@pytest.mark.parametrize("release", [each for each in RELEASES if each != xddwf.__version__])
def test_an_unfinished_store_says_what_to_do(stored, release, tmp_path):
    data, path = stored("input").ghi.drop_encoding(), tmp_path / "unfinished"
    with pytest.raises(ValueError, match=f"{release}.*overwrite=True"):
        data.ddwf.smooth_to_zarr(path)
    xr.testing.assert_equal(data.ddwf.smooth_to_zarr(path, overwrite=True), data.ddwf.smooth())
    assert not list(path.glob(".xddwf*"))
