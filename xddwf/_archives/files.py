"""Finding and opening the files that the command is given."""

import functools
import glob
import warnings
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr

from xddwf._archives.netcdf3 import refuse_truncated
from xddwf._labelled.metadata import check_readable

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".parquet")


def is_url(place: Any) -> bool:
    """Say whether `place` needs fsspec."""
    return isinstance(place, str) and "://" in place and not place.startswith("file://")


def expand(patterns: Sequence[str]) -> list[str]:
    """Return the files and stores that `patterns` name, each once."""
    paths: list[str] = []
    for pattern in patterns:
        if is_url(pattern) or Path(pattern).exists():
            found = [pattern]
        else:
            found = sorted(glob.glob(str(Path(pattern).expanduser()), recursive=True))  # noqa: PTH207
        if not found:
            raise FileNotFoundError(f"No file matches {pattern}. Check the path.")
        paths += [path if is_url(path) else str(Path(path).resolve()) for path in found]
    return list(dict.fromkeys(paths))


def open_input(path: str, group: str | None) -> xr.Dataset:
    """Open a NetCDF file or a Zarr store lazily, or say in a sentence why that fails."""
    if path.lower().removesuffix(".gz").endswith(_TABLES):
        raise ValueError(
            f"{path} is a table, and the command reads NetCDF and Zarr. See the pandas recipe "
            "under 'CSV and other tables' in docs/inputs.md."
        )
    is_store = is_url(path) or Path(path).is_dir()
    if not is_store:
        refuse_truncated(path)
    try:
        dataset = _open_with_ancestors(path, "zarr" if is_store else "netcdf4", group)
    except (OSError, KeyError, ValueError) as error:
        reason = str(getattr(error, "strerror", None) or error).rstrip(".")
        kind = "a Zarr store" if is_store else "NetCDF"
        doubt = f"lack the group {group!r}" if group else "be truncated, or of another format"
        raise OSError(f"Cannot read {path} as {kind}: {reason}. It may {doubt}.") from error
    check_readable(dataset)
    if not dataset.data_vars:
        raise ValueError(
            f"{path} has no variables there. If they are in a group, name it with --group."
        )
    return dataset


def _open_with_ancestors(path: str, engine: str, group: str | None) -> xr.Dataset:
    """Open `group`, with the coordinates that it inherits from the groups above it."""
    dataset = _open(path, engine, group)
    for ancestor in PurePosixPath("/", group or "").parents:
        inherited = {
            name: coord.variable
            for name, coord in _open(path, engine, str(ancestor)).coords.items()
            if name not in dataset.variables and coord.sizes.items() <= dataset.sizes.items()
        }
        dataset = dataset.assign_coords(inherited)
    return dataset


def _open(path: str, engine: str, group: str | None) -> xr.Dataset:
    read = functools.partial(
        xr.open_dataset, path, engine=engine, group=group, decode_timedelta=False, cache=False
    )
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
        try:
            return read()
        except ValueError:  # stamps such as "months since 2000" still serve as numbers
            return read(decode_times=False)
