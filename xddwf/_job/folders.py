"""A folder of keys on any Zarr store: local, behind a URL, or given as an object."""

import contextlib
import os
from collections.abc import AsyncIterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from zarr.abc.store import Store
from zarr.core.buffer import default_buffer_prototype
from zarr.core.sync import sync
from zarr.storage import FsspecStore, LocalStore, StorePath


@dataclass(frozen=True)
class Folder:
    """The keys under `prefix` in `store`. Nothing is created until something is written."""

    store: Store
    prefix: str = ""

    @classmethod
    def at(cls, place: Any, storage_options: Mapping[str, Any] | None) -> "Folder":
        """Return the folder that a path, a URL or a store stands for."""
        if isinstance(place, Store):
            if place.read_only or not (place.supports_deletes and place.supports_listing):
                raise ValueError(
                    f"A job must write, list and delete, which this {type(place).__name__} "
                    "does not allow. Pass a writable store, a path or a URL."
                )
            if type(place) is not LocalStore:
                return cls(place)
            place = place.root
        if not isinstance(place, str | os.PathLike) or not str(place):
            raise TypeError(f"A store must be a path, a URL or a Zarr store, not {place!r}.")
        if is_url(place):
            options = dict(storage_options or {})
            return cls(FsspecStore.from_url(str(place).rstrip("/"), options))
        # Absolute, since workers may have another working directory.
        path = Path(str(place).removeprefix("file://")).expanduser().resolve()
        return cls(LocalStore(path))

    def __str__(self) -> str:
        return address(self.store) + (self.prefix and f"/{self.prefix}")

    def __truediv__(self, name: str) -> "Folder":
        if isinstance(self.store, LocalStore):
            return Folder(LocalStore(self.store.root / name))
        return Folder(self.store, self._key(name))

    @property
    def local(self) -> Path | None:
        """The directory, if this folder is on a mounted disk."""
        return self.store.root if isinstance(self.store, LocalStore) else None

    @property
    def zarr_path(self) -> StorePath:
        """The folder as Zarr's functions take it."""
        return StorePath(self.store, self.prefix)

    def beside(self, suffix: str) -> "Folder":
        """Return a neighbouring folder, or an inner one where a store has no outside."""
        if self.local:
            return Folder(LocalStore(f"{self.local}{suffix}"))
        if isinstance(self.store, FsspecStore) and "/" in self.store.path.strip("/"):
            return Folder(FsspecStore(self.store.fs, path=self.store.path.rstrip("/") + suffix))
        return self / suffix

    def read(self, key: str) -> bytes | None:
        """Return the value of `key`, if there is one."""
        if self.local and not self.local.is_dir():
            return None
        value = sync(self.store.get(self._key(key), default_buffer_prototype()))
        return None if value is None else value.to_bytes()

    def write(self, key: str, value: bytes) -> None:
        """Set `key` in one step."""
        sync(self.store.set(self._key(key), default_buffer_prototype().buffer.from_bytes(value)))

    def keys(self) -> list[str]:
        """Return all keys below this folder."""
        self._forget_listings()
        start = self._key("")
        found = sync(_gather(self.store.list_prefix(start)))
        return [key.removeprefix(start) for key in found]

    def is_empty(self) -> bool:
        """Say whether nothing is here, apart from files that a killed writer left."""
        if self.local:
            names = [path.name for path in self.local.iterdir()] if self.local.exists() else []
        else:
            self._forget_listings()
            names = sync(_gather(self.store.list_dir(self.prefix)))
        return all(not name or name.endswith(".partial") for name in names)

    def remove(self) -> None:
        """Delete this folder and all in it."""
        self._forget_listings()
        with contextlib.suppress(FileNotFoundError):
            sync(self.store.delete_dir(self.prefix))

    def _key(self, name: str) -> str:
        return f"{self.prefix}/{name}" if self.prefix else name

    def _forget_listings(self) -> None:
        if isinstance(self.store, FsspecStore):  # other processes write here too
            self.store.fs.invalidate_cache()


def is_url(place: Any) -> bool:
    """Say whether `place` needs fsspec."""
    return isinstance(place, str) and "://" in place and not place.startswith("file://")


def address(store: Store) -> str:
    """Return a text that is the same for all stores at one place."""
    if isinstance(store, LocalStore):
        return str(store.root.resolve())
    if isinstance(store, FsspecStore):
        return str(store.fs.unstrip_protocol(store.path)).removeprefix("file://").rstrip("/")
    return str(store)


async def _gather(keys: AsyncIterator[str]) -> list[str]:
    return [key async for key in keys]
