"""Jobs are interrupted at random, something is damaged or changed, and they are run again.

For more than a few runs: ``XDDWF_MISHAPS=300 pytest tests/job/test_mishaps.py``.
"""

import contextlib
import os
import shutil

import numpy as np
import pytest
import xarray as xr
import zarr

from tests.job.stores import CROWDED, KilledError, killed_after
from tests.samples import grid, returns

CALLS = [
    ("smooth", {"method": "paper"}),
    ("smooth", {"method": "paper", "pool": "y", "levels": [10, 20]}),
    ("smooth", {"panel": ["y", "x"], "cycle": False}),
    ("smooth", {"neighbors": {"x": 3}, "weights": "lazy", "cycle": False}),
    ("fill", {"draws": 2, "weights": "lazy", "cycle": False}),
    ("fill", {"panel": "x", "interval": 0.9, "cycle": False}),
    ("volatility", {"method": "paper"}),
    ("volatility", {"panel": "x", "interval": 0.9, "cycle": False}),
]


def damage_files(folder, rng):
    files = sorted(
        path for path in folder.rglob("*") if path.is_file() and "in.zarr" not in path.parts
    )
    for path in rng.permutation(files)[: rng.choice([1, 3, len(files) // 2])]:
        content = bytearray(path.read_bytes())
        kind = rng.integers(4) if content else 0
        if kind == 0:
            path.unlink()
        elif kind == 1:
            path.write_bytes(content[: rng.integers(len(content))])
        elif kind == 2:
            path.write_bytes(bytes(len(content)))
        else:
            content[rng.integers(len(content))] ^= 1
            path.write_bytes(content)


def edit_input(folder, rng):
    array = zarr.open_array(folder / "in.zarr" / rng.choice(["ghi", "weights"]))
    array[tuple(rng.integers(array.shape))] += 30


def purge_scratch(folder, rng):
    shutil.rmtree(folder / rng.choice(["out.zarr.xddwf-temp", "scratch"]), ignore_errors=True)


@pytest.mark.parametrize("seed", range(int(os.environ.get("XDDWF_MISHAPS", "8"))))
def test_it_ends_in_the_right_store_or_a_clear_refusal(seed, tmp_path):
    rng, out = np.random.default_rng(seed), tmp_path / (CROWDED if seed % 3 == 2 else "out.zarr")
    chunks = {"time": 16} if rng.random() < 0.6 else {"y": 2, "x": 4}
    verb, options = CALLS[seed % len(CALLS)]
    values = (returns if verb == "volatility" else grid)(96, 8, 8, seed)
    values = values.where(rng.random(values.shape) > 0.05)
    source = xr.Dataset({"ghi": values, "weights": grid(96, 8, 8) / 10})
    source.chunk(chunks).to_zarr(tmp_path / "in.zarr")
    settings = {
        "zarr_format": int(rng.choice([2, 3])),
        "chunks": {"time": int(rng.choice([1, 20]))} if rng.random() < 0.3 else None,
        "overwrite": bool(rng.random() < 0.4),
    }
    if settings["overwrite"]:
        grid().to_zarr(out)

    def inputs():
        opened = xr.open_zarr(tmp_path / "in.zarr")
        return opened.ghi, options | ({"weights": opened.weights} if "weights" in options else {})

    def job(**changes):
        data, given = inputs()
        varying = {
            "max_memory": rng.choice([150_000, 400_000]) * (1 if "method" in options else 3),
            "temp_store": tmp_path / "scratch" if rng.random() < 0.25 else None,
        }
        return getattr(data.ddwf, f"{verb}_to_zarr")(out, **given, **settings | varying | changes)

    for _ in range(rng.integers(1, 3)):
        with contextlib.suppress(KilledError, ValueError, OSError), killed_after(rng.integers(90)):
            job()
        unfinished = any(tmp_path.rglob(".xddwf*/record"))
        for mishap in (damage_files, edit_input, purge_scratch):
            if unfinished and rng.random() < 0.45:
                mishap(tmp_path, rng)

    try:
        job()
    except (ValueError, FileExistsError) as error:
        refusal = str(error)
        assert any(remedy in refusal for remedy in ("overwrite=True", "Choose a new", "Move that"))
        if "overwrite=True" not in refusal:
            return
        job(overwrite=True)
    data, given = inputs()
    expected = getattr(data.compute().ddwf, verb)(**given)
    xr.testing.assert_allclose(xr.open_zarr(out), expected, rtol=1e-9, atol=0)
    assert not list(out.rglob("*xddwf*")) + list(out.rglob("*.partial"))
