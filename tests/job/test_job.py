import json

import dask.array
import fsspec
import numpy as np
import obstore
import pandas as pd
import pytest
import xarray as xr
import zarr

from tests.job.stores import BUDGET, PAPER, archive, contents
from tests.samples import grid
from xddwf._job.planning.plan import make_plan
from xddwf._labelled.verbs.table import SMOOTH


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"method": "paper", "levels": [10, 20]},
        {"pool": ["x", "y"]},
        {"pool": "y", "levels": [20], "interval": 0.9},
        {"neighbors": {"x": 3, "y": 3}, "pool": "x", "correlated": True, "fill_gaps": True},
        {"variance": grid(100, 6, 5).ddwf.variance_function(), "neighbors": {"x": 3}},
    ],
    ids=lambda options: "+".join(options),
)
@pytest.mark.parametrize("chunks", [None, {"time": 37}, {"y": 4}, {"time": 50, "x": 3}], ids=str)
def test_it_stores_what_smooth_returns(chunks, options, tmp_path):
    data = grid(200, 6, 5).transpose("y", "time", "x").isel(time=slice(None, None, -1))
    data = data.where(data < 50).assign_coords(lat=data.y + data.x)
    source = data.chunk(chunks) if chunks else data
    budget = "420kB" if "method" in options else "2MB"
    stored = source.ddwf.smooth_to_zarr(tmp_path / "out.zarr", max_memory=budget, **options)
    expected = data.ddwf.smooth(**options)
    assert stored.smoothed.data.npartitions > 3
    assert stored.attrs == expected.attrs
    xr.testing.assert_allclose(stored, expected, rtol=1e-9)
    assert [path.name for path in tmp_path.iterdir()] == ["out.zarr"]


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_dataset_in_either_format(zarr_format, tmp_path):
    dataset = xr.Dataset({"ghi": archive(), "hits": (archive() > 20).sum(["x", "y"])})
    path = tmp_path / "out.zarr"
    stored = dataset.ddwf.smooth_to_zarr(path, zarr_format=zarr_format, max_memory=BUDGET)
    xr.testing.assert_equal(stored, dataset.compute().ddwf.smooth())
    assert stored.ghi_status.dtype == np.int8
    assert zarr.open_group(path).metadata.zarr_format == zarr_format


@pytest.mark.parametrize(
    "kind",
    [
        "memory",
        "local",
        "url",
        "relative",
        "wrapper",
        "obstore",
        "obstore on disk",
        "fsspec",
        "mapper",
    ],
)
def test_kinds_of_store(kind, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    store = {
        "memory": zarr.storage.MemoryStore(),
        "local": zarr.storage.LocalStore(tmp_path / "out"),
        "url": f"memory://{tmp_path.name}/out.zarr",
        "wrapper": zarr.storage.WrapperStore(zarr.storage.LocalStore(tmp_path / "out")),
        "obstore": zarr.storage.ObjectStore(obstore.store.MemoryStore()),
        "obstore on disk": zarr.storage.ObjectStore(obstore.store.LocalStore(tmp_path)),
        "fsspec": zarr.storage.FsspecStore.from_url(f"file://{tmp_path}/out"),
        "mapper": fsspec.get_mapper(f"memory://{tmp_path.name}/out.zarr"),
        "relative": "new/out.zarr/",
    }[kind]
    data = archive(4)
    expected = data.compute().ddwf.smooth(method="paper")
    for overwrite in (False, True):
        data.ddwf.smooth_to_zarr(store, overwrite=overwrite, **PAPER)
        xr.testing.assert_equal(xr.open_zarr(store), expected)
    assert not list(tmp_path.rglob("*xddwf*"))


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_the_metadata_are_strict_json(zarr_format, tmp_path):
    data = grid().assign_attrs(ceiling=np.inf, offsets=np.array([1, np.nan]))
    data = data.assign_coords(height=data.x.assign_attrs(unknown=np.float32("nan")))
    stored = data.ddwf.smooth_to_zarr(tmp_path, zarr_format=zarr_format, method="paper")
    documents = [*tmp_path.rglob("zarr.json"), *tmp_path.rglob(".z*")]
    assert all(json.loads(path.read_text(), parse_constant=pytest.fail) for path in documents)
    assert len(documents) > 5
    xr.testing.assert_identical(stored, data.ddwf.smooth(method="paper"))


def test_an_empty_dim(tmp_path):
    assert grid(rows=0).ddwf.smooth_to_zarr(tmp_path / "a.zarr").smoothed.shape == (200, 0, 5)
    with pytest.raises(ValueError, match="'time' is empty"):
        grid(steps=0).ddwf.smooth_to_zarr(tmp_path / "b.zarr")


@pytest.mark.parametrize("exists", [False, True])
def test_the_temp_store_is_left_as_it_was(exists, tmp_path):
    scratch = tmp_path / "scratch"
    if exists:
        scratch.mkdir()
        (scratch / "mine.txt").write_text("mine")
    archive(4).ddwf.smooth_to_zarr(tmp_path / "out.zarr", max_memory=BUDGET, temp_store=scratch)
    assert scratch.exists() == exists
    assert contents(scratch) == ({"mine.txt": b"mine"} if exists else {})


@pytest.mark.parametrize(("progress", "shown"), [(None, False), (True, True)])
def test_progress_is_quiet_in_logs(progress, shown, tmp_path, capsys):
    archive(4).ddwf.smooth_to_zarr(tmp_path / "out.zarr", max_memory=BUDGET, progress=progress)
    text = capsys.readouterr().err
    assert ("staging ghi: 100%" in text and "smoothing ghi: 100%" in text) if shown else not text


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"max_memory": "100kB"}, r"One series of 400 points needs .* at least 1MiB"),
        ({"max_memory": "plenty"}, "max_memory must be"),
        ({"zarr_format": 4}, "2 or 3"),
        ({"storage_options": {"anon": True}}, "URL"),
        ({"span": 0}, "span"),
        ({"dim": "t"}, "not a dim"),
    ],
)
def test_refusals_come_before_any_work(settings, message, tmp_path, no_compute):
    with no_compute(), pytest.raises(ValueError, match=message):
        archive().ddwf.smooth_to_zarr(tmp_path / "out.zarr", **settings)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (grid().to_dataset(name="EUR/USD"), "Rename"),
        (grid().to_dataset(name="日" * 90), "200 bytes"),
        (grid().assign_coords(time=pd.period_range("2000", periods=200, freq="M")), "timestamps"),
    ],
)
def test_what_zarr_cannot_hold_is_refused_before_any_work(data, message, tmp_path):
    with pytest.raises(ValueError, match=message):
        data.ddwf.smooth_to_zarr(tmp_path / "out.zarr")
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("seed", range(30))
def test_plans_fit_the_budget_and_never_share_a_chunk(seed):
    rng = np.random.default_rng(seed)
    shape = rng.integers([1000, 1, 1], [100_000, 800, 800]).tolist()
    chunks = [
        int(rng.choice([24, 240])),
        *(int(rng.integers(size // 3, size) + 1) for size in shape[1:]),
    ]
    data = xr.DataArray(dask.array.empty(shape, chunks=chunks, dtype="f4"), dims=["time", "y", "x"])
    budget = int(rng.choice([2**29, 2**32]))
    plan = make_plan(data, SMOOTH.call("time", {}), (0, 0), budget)
    assert plan.block[-1] == shape[0]
    assert plan.block_bytes <= budget / 2
    for slab, block, size in zip(plan.slab or plan.shape, plan.block, shape[1:], strict=False):
        assert slab % block == 0 or slab == size
