"""Finding and opening the files that the command is given."""

import glob
import re
from collections.abc import Sequence
from pathlib import Path, PurePosixPath
from typing import Any

import xarray as xr
from zarr.storage import ZipStore

from xddwf._archives import stamps
from xddwf._archives.containers import is_zipped_store, what_it_is
from xddwf._archives.netcdf3 import refuse_truncated
from xddwf._labelled.metadata.provenance import check_readable

_UNREADABLE = OSError, KeyError, ValueError, TypeError, ImportError


def is_url(place: Any) -> bool:
    """Say whether `place` needs fsspec."""
    return isinstance(place, str) and "://" in place and not place.startswith("file://")


def expand(patterns: Sequence[str]) -> list[str]:
    """Return the files and stores that `patterns` name, each once, with part_9 before part_10."""
    paths: list[str] = []
    for pattern in (given.removeprefix("file://") for given in patterns):
        if is_url(pattern) or Path(pattern).exists():
            found = [pattern]
        else:
            found = glob.glob(str(Path(pattern).expanduser()), recursive=True)  # noqa: PTH207
        if not found:
            raise FileNotFoundError(f"No file matches {pattern}. Check the path.")
        found.sort(key=lambda path: re.sub(r"\d+", lambda digits: digits[0].zfill(20), path))
        paths += [path if is_url(path) else str(Path(path).resolve()) for path in found]
    return list(dict.fromkeys(paths))


def open_input(path: str, group: str | None) -> xr.Dataset:
    """Open a NetCDF file or a Zarr store lazily, or say in a sentence why that fails."""
    tables = ".csv", ".tsv", ".txt", ".xls", ".xlsx", ".parquet"
    if path.lower().removesuffix(".gz").endswith(tables):
        raise ValueError(
            f"{path} is a table, and the command reads NetCDF and Zarr. See the pandas recipe "
            "under 'CSV and other tables' in docs/inputs.md."
        )
    if Path(path).is_file():
        refuse_truncated(path)
    try:
        dataset = _open_with_ancestors(path, group)
    except _UNREADABLE as error:
        raise _explained(error, path, group) from error
    check_readable(dataset)
    return stamps.with_absolute_dates(stamps.without_unstamped_steps(dataset, path))


def other_groups(path: str, group: str | None) -> str:
    """Return a sentence that lists the groups with variables, if `path` has any but `group`."""
    source, engine = _source(path)
    try:
        groups = xr.open_groups(source, engine=engine, decode_cf=False)
    except _UNREADABLE:
        return ""
    names = [name.strip("/") or "/" for name, node in groups.items() if node.data_vars]
    for node in groups.values():
        node.close()
    if not set(names) - {(group or "").strip("/") or "/"}:
        return ""
    return f"Choose with --group from: {', '.join(names)}."


def _explained(error: Exception, path: str, group: str | None) -> Exception:
    if kind := what_it_is(path):
        return ValueError(f"{path} is {kind}.")
    if group and (choice := other_groups(path, group)):
        return ValueError(f"Cannot read the group {group!r} of {path}. {choice}")
    reason = str(getattr(error, "strerror", None) or error).rstrip(".")
    kind = "NetCDF" if _source(path)[1] == "netcdf4" else "a Zarr store"
    doubt = f"lack the group {group!r}" if group else "be truncated, or of another format"
    return OSError(f"Cannot read {path} as {kind}: {reason}. It may {doubt}.")


def _source(path: str) -> tuple[Any, str]:
    """Return what xarray opens for `path`, and with which engine."""
    if is_url(path) or Path(path).is_dir():
        return path, "zarr"
    return (ZipStore(path, mode="r"), "zarr") if is_zipped_store(path) else (path, "netcdf4")


def _open_with_ancestors(path: str, group: str | None) -> xr.Dataset:
    """Open `group`, with the coordinates that it inherits from the groups above it."""
    dataset = _open(path, group)
    for ancestor in PurePosixPath("/", group or "").parents:
        inherited = {
            name: coord.variable
            for name, coord in _open(path, str(ancestor)).coords.items()
            if name not in dataset.variables and coord.sizes.items() <= dataset.sizes.items()
        }
        dataset = dataset.assign_coords(inherited)
    return dataset


def _open(path: str, group: str | None) -> xr.Dataset:
    source, engine = _source(path)
    settings: dict[str, Any] = {"engine": engine, "group": group, "decode_timedelta": False}
    try:
        return xr.open_dataset(source, cache=False, **settings)
    except (OverflowError, ValueError):
        dataset = xr.open_dataset(source, cache=False, decode_times=False, **settings)
        return stamps.decoded_where_possible(stamps.without_unstamped_steps(dataset, path))
