"""Where a lazy input is read from, so that a job never writes there."""

import contextlib
import os
import pickle
from collections.abc import Iterable
from pathlib import Path, PurePath
from typing import Any

import cloudpickle
import numpy as np
import xarray as xr
from zarr.abc.store import Store

from xddwf._job.folders import Folder, address


class _Finder(cloudpickle.Pickler):  # type: ignore[misc]
    """Collects the stores and files within an object.

    Arithmetic drops the encoding that names a source, and where backends keep their
    paths is private. But pickling visits all that a task needs to read its file.
    """

    def __init__(self, sink: Any) -> None:
        super().__init__(sink)
        self.stores: set[str] = set()
        self.files: set[str] = set()

    def persistent_id(self, item: Any) -> int | None:
        if isinstance(item, Store):
            self.stores.add(address(item))
        elif isinstance(item, str | Path) and os.path.isabs(item) and os.path.isfile(item):  # noqa: PTH113, PTH117
            self.files.add(os.path.realpath(item))
        return 0 if isinstance(item, np.ndarray) else None


def refuse_overlap(folders: Iterable[Folder], inputs: Iterable[xr.DataArray | xr.Dataset]) -> None:
    """Refuse `folders` that are, hold or lie within a place that the `inputs` come from."""
    with Path(os.devnull).open("wb") as sink:
        finder = _Finder(sink)
        for data in inputs:
            variables = (
                data.variables
                if isinstance(data, xr.Dataset)
                else {None: data.variable, **data.coords.variables}
            )
            for item in (data.encoding, *variables.values()):
                with contextlib.suppress(TypeError, pickle.PicklingError):  # an open lock, say
                    finder.dump(item)
    for folder in folders:
        place = str(folder)
        held = [source for source in finder.files | finder.stores if _within(source, place)]
        if found := held or [store for store in finder.stores if _within(place, store)]:
            raise ValueError(
                f"Writing to {place} would damage the input at {min(found)}. "
                "Choose a place apart from it."
            )


def refuse_loaded_source(folder: Folder, data: xr.DataArray | xr.Dataset) -> None:
    """Refuse a store that looks like the one from which `data` were loaded into memory.

    Such data no longer say where they came from. Their encodings only say that it was Zarr.
    """
    arrays = list(data.data_vars.values()) if isinstance(data, xr.Dataset) else [data]
    for array in arrays:
        from_zarr = any("compressors" in item.encoding for item in (array, *array.coords.values()))
        keys = (f"{array.name}/zarr.json", f"{array.name}/.zarray")
        if from_zarr and array.chunks is None and any(map(folder.read, keys)):
            raise ValueError(
                f"{folder} holds a variable {array.name!r}, so writing there may damage the "
                "input. Choose another place, or delete that store yourself."
            )


def _within(inner: str, outer: str) -> bool:
    return PurePath(inner).is_relative_to(outer)
