"""Naming an input that is neither a NetCDF file nor a Zarr store, with the way to one."""

import contextlib
import zipfile
from pathlib import Path

import fsspec

from xddwf._archives.parts import first_few

_NETCDF = b"CDF", b"\x89HDF"
_ZARR_ROOTS = {"zarr.json", ".zgroup"}
_IN_PYTHON = "and call .ddwf.smooth_to_zarr()"
_HEAD = 512


def is_zipped_store(path: str) -> bool:
    """Say whether `path` is a zip archive with the root of a Zarr store at its top."""
    return bool(_ZARR_ROOTS.intersection(_members(path)))


def what_it_is(path: str) -> str | None:
    """Return what an unreadable input is and what to do with it, if that can be told."""
    if "://" in path:
        return _remote(path)
    if (folder := Path(path)).is_dir():
        if any((folder / key).exists() for key in _ZARR_ROOTS):
            return None
        suffix = next(folder.glob("*.nc*"), Path("any.nc")).suffix
        return f"a folder, and no Zarr store. Pass the files in it, as in '{folder}/*{suffix}'"
    if is_zipped_store(path):
        return None
    if members := _members(path):
        if roots := [Path(name).parent for name in members if Path(name).name in _ZARR_ROOTS]:
            return f"a zip archive around the Zarr store {min(roots)}. Unzip it, and pass that"
        return f"a zip archive of {first_few(members)}. Unzip it, and pass what it holds"
    with contextlib.suppress(OSError), Path(path).open("rb") as file:
        return _by_content(file.read(_HEAD))
    return None


def _members(path: str) -> list[str]:
    with contextlib.suppress(OSError, zipfile.BadZipFile), Path(path).open("rb") as file:
        if file.read(2) == b"PK":
            return zipfile.ZipFile(file).namelist()
    return []


def _remote(url: str) -> str | None:
    if "/dodsC/" in url or "/opendap/" in url.lower() or url.startswith("dap"):
        return f"an OPeNDAP address. Open it in Python with xarray.open_dataset, {_IN_PYTHON}"
    head = b""
    # Each file system has errors of its own, and the store's has been reported if this fails.
    with contextlib.suppress(Exception), fsspec.open(url, block_size=_HEAD) as file:
        head = file.read(_HEAD)
    is_named = url.split("?")[0].lower().endswith((".nc", ".nc4", ".cdf"))
    if head.startswith(_NETCDF) or (is_named and not head):
        return (
            "NetCDF behind a URL, where the command reads only Zarr. Download it, or open it in "
            f"Python with fsspec and h5netcdf, {_IN_PYTHON}"
        )
    if head.startswith(b"PK"):
        return "a zip archive behind a URL. Download it first"
    is_listing = head.lstrip().startswith(b"<") and not is_named
    return _by_content(head) if head and not is_listing else None


def _by_content(head: bytes) -> str | None:
    if not head:
        return "empty. Fetch it again"
    if head.startswith(_NETCDF):
        return None
    if head[257:262] == b"ustar":
        return "a tar archive. Unpack it, and pass what it holds"
    if b"GRIB" in head[:100]:  # a bulletin's header may come first
        return (
            f"GRIB. Convert it with grib_to_netcdf, or open it in Python with cfgrib, {_IN_PYTHON}"
        )
    by_first_bytes = {
        b"\x1f\x8b": "compressed with gzip. Unpack it with gunzip, or tar for a .tar.gz",
        b"BZh": "compressed with bzip2. Unpack it with bunzip2",
        b"\xfd7zXZ": "compressed with xz. Unpack it with unxz",
        b"\x0e\x03\x13\x01": "HDF4. Convert it with h4tonccf",
        b"version https://git-lfs": "a Git LFS pointer. Fetch its content with git lfs pull",
        b"PK\x03\x04": "a zip archive that ends early. Fetch it again",
    }
    if (head := head.lstrip()).startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")):
        return f"a TIFF. Stack such files in Python with rioxarray, {_IN_PYTHON}"
    if head.startswith((b"<!DOCTYPE", b"<!doctype", b"<html", b"<HTML", b"<?xml")):
        return "a web page, as a failed download leaves. Check the login and fetch it again"
    return next((kind for magic, kind in by_first_bytes.items() if head.startswith(magic)), None)
