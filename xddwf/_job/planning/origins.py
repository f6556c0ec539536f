"""Where a lazy input is read from, so that a job never writes there, and can name it."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import xarray as xr
from fsspec.core import OpenFile
from fsspec.spec import AbstractBufferedFile
from zarr.abc.store import Store

from xddwf._archives.netcdf3 import refuse_truncated
from xddwf._contents import contents
from xddwf._job.storage.addresses import address, is_within, path_address
from xddwf._job.storage.folders import Folder
from xddwf._labelled.calls import Call

# No more of a store's files are watched for changes, as it may hold far more than the input.
_MOST_WATCHED = 50_000


class Origins:
    """The `stores` and `files` within some objects, and whether any place stayed `unknown`.

    They are searched for, since arithmetic drops the encoding that names a source.
    """

    def __init__(self, items: Iterable[Any]) -> None:
        self.stores: set[str] = set()
        self.files: set[str] = set()
        self.unknown = False
        self._mentioned: set[str] = set()
        try:
            found = contents(list(items), Store | OpenFile | AbstractBufferedFile | str | Path)
        except Exception:  # nested too deeply, or pickled by a name that is not its own
            found, self.unknown = [], True
        for item in found:
            self._note(item)

    @property
    def places(self) -> list[str]:
        """The addresses of all stores and files."""
        return sorted(self.files | self.stores)

    def _note(self, item: Any) -> None:
        if isinstance(item, str | Path):
            if os.path.isabs(item) and os.path.exists(item):  # noqa: PTH110, PTH117
                known = self.files if Path(item).is_file() else self._mentioned
                known.add(os.path.realpath(item))
        elif isinstance(item, Store) and (place := address(item)):
            self.stores.add(place)
        elif not isinstance(item, Store) and (place := path_address(item.fs, item.path)):
            self.files.add(place)
        else:
            self.unknown = True

    def refuse_overlap(self, folders: Iterable[Folder]) -> None:
        """Refuse `folders` that are, hold or lie within a place that the input comes from."""
        for place in filter(None, (folder.address for folder in folders)):
            held = [source for source in self.places if is_within(source, place)]
            if found := held or [store for store in self.stores if is_within(place, store)]:
                raise ValueError(
                    f"Writing to {place} would damage the input at {min(found)}. "
                    "Choose a place apart from it."
                )

    def refuse_blind_overwrite(self, folder: Folder) -> None:
        """Refuse to replace a finished store that may be the input, for all that can be known."""
        place = folder.address
        mentioned = place and any(is_within(source, place) for source in self._mentioned)
        if self.unknown or mentioned or (self.places and not place):
            raise ValueError(
                f"It cannot be told whether the input lies in {folder}, so overwriting may damage "
                "the input. Choose another place, or delete that store yourself."
            )

    def state(self) -> int:
        """Return a number that changes when a local file of the input does."""
        files = [Path(place) for place in self.places if "://" not in place]
        inner = (path for folder in files if folder.is_dir() for path in folder.rglob("*"))
        files = files + list(itertools.islice(inner, _MOST_WATCHED))
        found = (path.stat() for path in files if path.is_file())
        # Under Windows, the time of the last change of status is that of the file's creation.
        return hash(frozenset((s.st_ino, s.st_size, s.st_mtime_ns, s.st_ctime_ns) for s in found))


def checked_origins(
    data: xr.DataArray | xr.Dataset, call: Call, final: Folder, temporary: Folder
) -> Origins:
    """Return where all the input is read from, or refuse it if the job would write there."""
    inputs, items = [data, *call.companions.values()], []
    for given in [*inputs, call.arrays.get("variance")]:
        if isinstance(given, xr.DataArray | xr.Dataset):
            own = given.variables.values() if isinstance(given, xr.Dataset) else [given.variable]
            items += [given.encoding, *own, *given.coords.variables.values()]
    origins = Origins(items)
    origins.refuse_overlap([final, temporary, final.aside("new")])
    for file in sorted(origins.files):
        if "://" not in file:
            refuse_truncated(file)
    for given in inputs:
        _refuse_loaded_source(final, given)
    return origins


def _refuse_loaded_source(folder: Folder, data: xr.DataArray | xr.Dataset) -> None:
    """Refuse a store that looks like the one from which `data` were loaded or persisted.

    Such data no longer say where they came from. Their encodings only say that it was Zarr.
    """
    arrays = list(data.data_vars.values()) if isinstance(data, xr.Dataset) else [data]
    for array in arrays:
        from_zarr = any("compressors" in item.encoding for item in (array, *array.coords.values()))
        keys = (f"{array.name}/zarr.json", f"{array.name}/.zarray")
        if from_zarr and any(map(folder.read, keys)) and not Origins([array.variable]).stores:
            raise ValueError(
                f"{folder} holds a variable {array.name!r}, so writing there may damage the "
                "input. Choose another place, or delete that store yourself."
            )
