import warnings

import pytest
import xarray as xr

from xddwf._entry.command import main


@pytest.fixture(autouse=True)
def _in_a_folder_of_its_own(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def _write(files):
    for number, file in enumerate(files):
        file.to_netcdf(f"{'abcdefghij'[number]}.nc")
    return [f"{letter}.nc" for letter in "abcdefghij"[: len(files)]]


@pytest.fixture
def smoothed(capsys):
    """Write files as a.nc, b.nc and so on, and return what the command makes of them."""

    def run(*files, flags="", warning=None, **opening):
        with warnings.catch_warnings():
            warnings.simplefilter("always", UserWarning)
            main(["smooth", *_write(files), "out.zarr", "--overwrite", *flags.split()])
        said = capsys.readouterr().err
        assert warning in said if warning else not said
        return xr.open_zarr("out.zarr", **opening).load()

    return run


@pytest.fixture
def refusal(command, tmp_path):
    """Write files in the same way, and return the one line with which the command refuses them."""

    def run(*files, flags=""):
        code, text = command(f"smooth {' '.join(_write(files))} out.zarr {flags}")
        assert (code, text.count("\n")) == (1, 1)
        assert not (tmp_path / "out.zarr").exists()
        return text.replace(f"{tmp_path.resolve()}/", "")

    return run
