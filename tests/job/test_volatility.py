"""The job with the verb `volatility`."""

import numpy as np
import pytest
import xarray as xr

from tests.job.stores import Tripwire, mapped, marks
from tests.samples import returns


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ({"interval": 0.9}, {"zarr_format": 2}),
        ({"panel": "x", "at": "2D", "robust": True}, {"chunks": {"time": 50}}),
        ({"neighbors": {"y": 3}, "fill_gaps": True}, {}),
        ({"method": "paper", "variance": None, "levels": [1e-4]}, {}),
    ],
)
def test_the_store_holds_what_volatility_returns(options, settings, tmp_path):
    data, store = returns().astype("float32"), tmp_path / "out.zarr"
    budget = "200kB" if "method" in options else "1.5MB"
    stored = data.chunk(time=40).ddwf.volatility_to_zarr(
        store, max_memory=budget, **options, **settings
    )
    assert stored.status.data.npartitions > 1
    assert (stored.volatility.dtype, stored.smoothed.dtype) == (np.float32, np.float64)
    xr.testing.assert_identical(stored.load(), data.ddwf.volatility(**options))


@pytest.mark.parametrize("options", [{}, {"neighbors": {"x": 3}}])
def test_codes_are_masked_before_they_are_squared(options, tmp_path):
    returns().fillna(-9.0).assign_attrs(valid_range=[-1.0, 1.0]).to_netcdf(tmp_path / "in.nc")
    coded = xr.open_dataarray(tmp_path / "in.nc", chunks={"time": 40})
    stored = coded.ddwf.volatility_to_zarr(tmp_path / "out.zarr", max_memory="1.5MB", **options)
    xr.testing.assert_equal(stored, returns().ddwf.volatility(**options))


def test_it_resumes_and_is_not_taken_for_smoothing(tmp_path):
    store = tmp_path / "out.zarr"
    data = mapped(Tripwire(store, "blocks", 1), returns().chunk(x=1, y=1))
    with pytest.raises(RuntimeError, match="tripped"):
        data.ddwf.volatility_to_zarr(store, max_memory="1MB")
    assert marks(store, "blocks")
    with pytest.raises(ValueError, match="the verb was 'volatility'"):
        data.ddwf.smooth_to_zarr(store, variance="chi2")
    xr.testing.assert_identical(data.ddwf.volatility_to_zarr(store), returns().ddwf.volatility())


def test_a_dataset_prefixes_every_output(tmp_path):
    dataset = xr.Dataset({"a": returns(), "b": returns(seed=1)[:, 0]})
    stored = dataset.ddwf.volatility_to_zarr(tmp_path / "out.zarr", interval=0.9)
    xr.testing.assert_identical(stored, dataset.ddwf.volatility(interval=0.9))
    for name, alone in dataset.b.ddwf.volatility(interval=0.9).items():
        xr.testing.assert_identical(stored[f"b_{name}"].variable, alone.variable)


def test_names_that_would_meet_are_refused():
    dataset = xr.Dataset({"a": returns(), "a_volatility": returns()})
    with pytest.raises(ValueError, match=r"'a_volatility_lower'\. Rename 'a_volatility'"):
        dataset.ddwf.volatility(interval=0.9)
    assert "b_lower" in dataset.rename(a_volatility="b").ddwf.volatility(interval=0.9)


def test_the_command(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    returns().to_netcdf("in.nc")
    assert command("volatility in.nc out.zarr --panel x --interval 0.9")[0] == 0
    expected = returns().ddwf.volatility(panel="x", interval=0.9)
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), expected)
    assert command("volatility in.nc other.zarr --components")[0] == 2

    assert "or --variance none." in command("volatility in.nc other.zarr --span 2")[1]
    assert command("volatility in.nc other.zarr --span 2 --variance none")[0] == 0
    expected = returns().ddwf.volatility(span=2, variance=None)
    xr.testing.assert_equal(xr.open_zarr("other.zarr"), expected)
