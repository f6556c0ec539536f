"""Opening the files that the command is given, as one lazy Dataset."""

import glob
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

import xarray as xr

from xddwf._job.folders import is_url
from xddwf._job.netcdf3 import expected_size
from xddwf._job.plan import readable
from xddwf._labelled.datasets import smoothable, with_supporting_coords
from xddwf._labelled.metadata import check_readable
from xddwf._labelled.time_axis import check_dim

_TABLES = (".csv", ".tsv", ".txt", ".xls", ".xlsx", ".parquet")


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


def open_inputs(
    paths: Sequence[str], names: Sequence[str], dim: str, group: str | None, budget: int
) -> xr.DataArray | xr.Dataset:
    """Return the variables `names` of all `paths`: a DataArray for one, else a Dataset."""
    datasets = [_open(path, group) for path in paths]
    names = list(dict.fromkeys(names)) or [_only_variable(datasets[0], dim)]
    parts = [
        _select(dataset, path, names, dim, budget)
        for dataset, path in zip(datasets, paths, strict=True)
    ]
    dataset = parts[0] if len(parts) == 1 else _combine(parts, names, dim)
    if len(names) > 1:
        if unfit := set(names) - set(smoothable(dataset, dim)):
            raise ValueError(
                f"{min(unfit)} holds flags or no numbers. Leave it out, or give it alone."
            )
        return dataset
    data = dataset[names[0]]
    if "history" in dataset.attrs:
        data.attrs.setdefault("history", dataset.attrs["history"])
    return data


def _open(path: str, group: str | None) -> xr.Dataset:
    if path.lower().removesuffix(".gz").endswith(_TABLES):
        raise ValueError(
            f"{path} is a table, and the command reads NetCDF and Zarr. See the pandas recipe "
            "under 'CSV and other tables' in docs/inputs.md."
        )
    is_store = is_url(path) or Path(path).is_dir()
    if not is_store and (needed := expected_size(path)) > (size := Path(path).stat().st_size):
        raise OSError(f"{path} is truncated: it has {size:,} of {needed:,} bytes. Fetch it again.")
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Failed to open Zarr store with consolidated")
            engine = "zarr" if is_store else "netcdf4"
            dataset = xr.open_dataset(path, engine=engine, group=group, decode_timedelta=False)
    except (OSError, KeyError, ValueError) as error:
        kind, doubt = (
            ("a Zarr store", "")
            if is_store
            else ("NetCDF", " It may be truncated, or of another format.")
        )
        reason = getattr(error, "strerror", None) or error
        doubt = f" Check that it has the group {group!r}." if group else doubt
        raise OSError(f"Cannot read {path} as {kind}: {str(reason).rstrip('.')}.{doubt}") from error
    check_readable(dataset)
    if not dataset.data_vars:
        raise ValueError(
            f"{path} has no variables there. If they are in a group, name it with --group."
        )
    return dataset


def _only_variable(dataset: xr.Dataset, dim: str) -> str:
    names = [str(name) for name in smoothable(dataset, dim)]
    if len(names) > 1:
        raise ValueError(
            f"Several variables run along {dim!r}. Choose with --var from: {', '.join(names)}."
        )
    return names[0]


def _select(
    dataset: xr.Dataset, path: str, names: Sequence[str], dim: str, budget: int
) -> xr.Dataset:
    """Keep the variables `names` and what describes them, in chunks that suit `budget`."""
    for name in names:
        if name not in dataset.data_vars:
            choices = ", ".join(map(str, dataset.data_vars))
            raise ValueError(f"{path} has no variable {name!r}. Choose with --var from: {choices}.")
        if dim not in dataset.coords or dataset[dim].ndim:
            check_dim(dataset[name], dim)
    chosen = {name: readable(dataset[name], budget).variable for name in names}
    dataset = with_supporting_coords(dataset).drop_vars(names)
    return dataset.drop_vars(dataset.data_vars).assign(chosen)


def _combine(parts: Sequence[xr.Dataset], names: Sequence[str], dim: str) -> xr.Dataset:
    """Join files that follow each other in time, or that tile the grid."""
    for name in names:
        if len(units := {str(part[name].attrs.get("units")) for part in parts}) > 1:
            raise ValueError(
                f"The files give {name} in different units, {sorted(units)}. Convert them first."
            )
    parts = [part if dim in part.dims else part.expand_dims(dim) for part in parts]
    if dim not in parts[0].indexes:
        raise ValueError(
            f"The files have no {dim!r} coordinate to order them by. Join them in Python."
        )
    rules: dict[str, Any] = {
        "data_vars": "all",
        "coords": "minimal",
        "compat": "override",
        "join": "exact",
        "combine_attrs": "override",
    }
    grid = [other for other in parts[0].indexes if other != dim]
    try:
        if all(
            part.indexes[other].equals(parts[0].indexes[other]) for part in parts for other in grid
        ):
            return xr.concat(sorted(parts, key=lambda part: part.indexes[dim].min()), dim, **rules)
        return cast("xr.Dataset", xr.combine_by_coords(parts, **rules))
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"The files do not fit together; check their grids and calendars. ({error})"
        ) from error
