import contextlib
import functools
import gzip
import http.server
import shutil
import tarfile
import threading
import zipfile
from pathlib import Path

import pytest
import xarray as xr

from tests.archives.samples import DATA


@pytest.fixture(scope="module")
def _downloaded(tmp_path_factory):
    with contextlib.chdir(folder := tmp_path_factory.mktemp("downloads")):
        _write_downloads()
    return folder


@pytest.fixture
def downloads(_downloaded, tmp_path):
    shutil.copytree(_downloaded, tmp_path, dirs_exist_ok=True)


def _write_downloads():
    DATA.to_netcdf("data_0.nc")
    DATA.to_zarr("in.zarr")
    with zipfile.ZipFile("download.nc", "w") as archive:
        archive.write("data_0.nc")
    with tarfile.open("all.tar", "w") as archive:
        archive.add("data_0.nc")
    shutil.make_archive("store", "zip", "in.zarr")
    shutil.make_archive("nested", "zip", ".", "in.zarr")
    Path("cut.zip").write_bytes(Path("download.nc").read_bytes()[:900])
    Path("data.nc.gz").write_bytes(gzip.compress(Path("data_0.nc").read_bytes()))
    Path("era5.nc").write_bytes(b"GRIB\0\0\0\2" + bytes(900) + b"7777")
    Path("login.nc").write_text("\n<!DOCTYPE html><title>Log in</title>")
    Path("empty.nc").touch()


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("download.nc", "a zip archive of data_0.nc. Unzip"),
        ("nested.zip", "around the Zarr store in.zarr"),
        ("cut.zip", "a zip archive that ends early"),
        ("all.tar", "a tar archive"),
        ("data.nc.gz", "gunzip"),
        ("era5.nc", "GRIB. Convert it"),
        ("login.nc", "a web page"),
        ("empty.nc", "is empty"),
        (".", "/*.nc'"),
    ],
)
def test_a_container_is_named_with_the_remedy(name, words, command, downloads):
    code, text = command(f"smooth {name} out.zarr")
    assert code == 1
    assert words in text


def test_a_zipped_store_and_a_file_url_are_read(command, downloads, tmp_path):
    for name in ("store.zip", f"file://{tmp_path}/data_0.nc"):
        assert command(f"smooth {name} out.zarr --overwrite")[0] == 0
        xr.testing.assert_equal(xr.open_zarr("out.zarr"), DATA.ddwf.smooth())


class QuietHandler(http.server.SimpleHTTPRequestHandler):
    def log_message(self, *_):
        pass


def test_netcdf_behind_a_url(command, downloads, tmp_path):
    shutil.copy("data_0.nc", "latest")
    handler = functools.partial(QuietHandler, directory=tmp_path)
    with http.server.ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        texts = [
            command(f"smooth http://127.0.0.1:{server.server_port}/{name} out.zarr")[1]
            for name in ("data_0.nc", "latest", "era5.nc", "in.zarr")
        ]
        server.shutdown()
    assert all("NetCDF behind a URL" in text for text in texts[:2])
    assert "GRIB" in texts[2]
    assert texts[3].startswith("Wrote")


@pytest.mark.parametrize("name", ["tree.nc", "tree.zarr"])
@pytest.mark.parametrize("root", [{}, {"version": 3}])
@pytest.mark.parametrize("flags", ["", "--var ghi", "--group dayly", "--group by"])
def test_a_wrong_or_missing_group_lists_the_groups(flags, root, name, command):
    groups = {"/": xr.Dataset(root), "by/day": DATA.to_dataset(), "raw": DATA.to_dataset()}
    tree = xr.DataTree.from_dict(groups)
    tree.to_netcdf(name) if name.endswith("nc") else tree.to_zarr(name)
    code, text = command(f"smooth {name} out.zarr {flags}")
    assert code == 1
    assert all(word in text.split("--group from: ")[1] for word in ("by/day", "raw"))
