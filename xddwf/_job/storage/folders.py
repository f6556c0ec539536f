"""A folder of keys on any Zarr store: local, behind a URL, or given as an object."""

import contextlib
import functools
import os
import threading
import time
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import zarr
from fsspec import FSMap
from zarr.abc.store import RangeByteRequest, Store
from zarr.buffer import default_buffer_prototype
from zarr.storage import FsspecStore, LocalStore, StorePath

from xddwf._archives.files import is_url
from xddwf._job.storage import disks, exact
from xddwf._job.storage.addresses import address, unwrapped
from xddwf._job.storage.event_loop import wait, wait_for_all

ZarrArray: TypeAlias = "zarr.Array[Any]"

#: The folder in an unfinished store that holds all that is no part of the result.
PROGRESS = ".xddwf-progress"
#: In that, where files are written before they are moved to their place.
SPOOL = "writing"
#: No more than so many keys are read or deleted at once.
REQUESTS_AT_ONCE = 32
#: The least seconds in which a rival's write is taken to have landed.
SETTLING = 1.0


class SpooledStore(LocalStore):
    """A local store whose keys are written in its progress folder, and then moved.

    So a killed writer leaves no half-written file among those of the result.
    """

    async def set(self, key: str, value: Any) -> None:
        await super().set(spooled := self._spool(key), value)
        self._move(spooled, key)

    def set_sync(self, key: str, value: Any) -> None:
        super().set_sync(spooled := self._spool(key), value)
        self._move(spooled, key)

    def _spool(self, key: str) -> str:
        own = f"{PROGRESS}/{SPOOL}/{os.getpid()}-{threading.get_ident()}/{key}"
        return key if key.startswith(PROGRESS) else own

    def _move(self, spooled: str, key: str) -> None:
        if spooled != key:
            if (target := self.root / key).exists():  # a power cut must leave one of the two
                disks.flush_file(self.root / spooled)
            target.parent.mkdir(parents=True, exist_ok=True)
            (self.root / spooled).replace(target)


@dataclass(frozen=True)
class Folder:
    """The keys under `prefix` in `store`. Nothing is created until something is written."""

    store: Store
    prefix: str = ""

    @classmethod
    def at(cls, place: Any, storage_options: Mapping[str, Any] | None) -> "Folder":
        """Return the folder that a path, a URL or a store stands for."""
        if is_url(place):
            place = FsspecStore.from_url(place.rstrip("/"), dict(storage_options or {}))
        if isinstance(place, FSMap):
            place = FsspecStore.from_mapper(place)
        if isinstance(place, Store):
            _check_store(place)
            if type(place) not in (LocalStore, FsspecStore) or not cls(place).directory:
                return cls(place)
            place = cls(place).directory
        if not isinstance(place, str | os.PathLike) or not str(place):
            raise TypeError(f"A store must be a path, a URL or a Zarr store, not {place!r}.")
        # Absolute, since workers may have another working directory.
        return cls(LocalStore(Path(str(place).removeprefix("file://")).expanduser().resolve()))

    def __str__(self) -> str:
        return self.address or f"{self.store}/{self.prefix}".rstrip("/")

    def __truediv__(self, name: str) -> "Folder":
        return Folder(self.store, self._key(name))

    @functools.cached_property
    def address(self) -> str | None:
        """The folder's path or URL, if that can be known."""
        root = address(self.store)
        return root and root + (self.prefix and f"/{self.prefix}")

    @property
    def directory(self) -> Path | None:
        """The directory, if this folder is on a mounted disk."""
        return Path(self.address) if self.address and "://" not in self.address else None

    def aside(self, purpose: str) -> "Folder":
        """Return a neighbor of this folder on a disk, and otherwise its folder `within`.

        Nothing says whether a bucket's other keys are ours to write.
        """
        on_disk = self.directory if isinstance(self.store, LocalStore) else None
        neighbor = on_disk and disks.neighbor(on_disk, f".xddwf-{purpose}")
        return Folder(LocalStore(neighbor)) if neighbor else self.within(purpose)

    def within(self, purpose: str) -> "Folder":
        """Return a folder in this one that is no part of its result."""
        return self / PROGRESS / purpose

    def array(self, name: Hashable, document: dict[str, Any] | None = None) -> ZarrArray:
        """Open an array, as its `document` describes it if one is given.

        All chunks that are written get a file: none is undefined, and a loss is noticed.
        """
        path = StorePath(self.store, self._key(str(name)))
        config: Any = {"write_empty_chunks": True}
        if document:
            return zarr.Array.from_dict(path, document).with_config(config)
        return zarr.open_array(path, mode="r+").with_config(config)

    def read(self, key: str) -> bytes | None:
        """Return the value of `key`, if there is one."""
        if self._is_absent():
            return None
        self.forget_listings()
        value = wait(self.store.get(self._key(key), default_buffer_prototype()))
        return None if value is None else value.to_bytes()

    def read_ranges(self, ranges: Iterable[tuple[str, int, int]]) -> list[Any]:
        """Return an array of the bytes from a start to a stop in each key, or else None."""
        values = wait_for_all(
            self.store.get(self._key(key), default_buffer_prototype(), RangeByteRequest(*ends))
            for key, *ends in ranges
        )
        return [None if value is None else value.as_numpy_array() for value in values]

    def write(self, key: str, value: Any) -> None:
        """Set `key` to the bytes of `value`, in one step."""
        wait(self.store.set(self._key(key), default_buffer_prototype().buffer.from_bytes(value)))

    def create(self, key: str, value: bytes) -> None:
        """Write `key` unless it is there. Rivals that try at once then all read the same value."""
        try:
            if exact.create(self.store, self._key(key), value):
                return
        except Exception:  # the disk or the server refuses the condition, or a rival is writing
            time.sleep(SETTLING)
        start = time.monotonic()
        if self.read(key) is None:
            self.write(key, value)
            time.sleep(max(SETTLING, 2 * (time.monotonic() - start)))

    def copy(self, key: str, target: "Folder") -> None:
        """Give `target` this folder's `key`, which on one disk takes no space."""
        if self.directory and target.directory:
            (link := target.directory / key).parent.mkdir(parents=True, exist_ok=True)
            with contextlib.suppress(OSError):  # not every disk can do that
                link.hardlink_to(self.directory / key)
                return
        if (value := self.read(key)) is None:
            raise FileNotFoundError(f"{self}/{key} is gone. Run the job again, to make it anew.")
        target.write(key, value)

    def keys(self) -> list[str]:
        """Return all keys below this folder."""
        if self._is_absent():
            return []
        found = self._listed(self.store.list_prefix, start := self._key(""))
        return [key.removeprefix(start) for key in found if key.startswith(start)]

    def names(self) -> list[str]:
        """Return the names of what lies directly in this folder."""
        if directory := self.directory:
            return [path.name for path in directory.iterdir()] if directory.is_dir() else []
        return [name.strip("/") for name in self._listed(self.store.list_dir, self.prefix) if name]

    def delete(self, keys: Sequence[str]) -> None:
        """Delete exactly these `keys`, and see that they are gone."""
        try:
            for start in range(0, len(keys), REQUESTS_AT_ONCE):
                some = keys[start : start + REQUESTS_AT_ONCE]
                wait_for_all(exact.delete(self.store, self._key(key)) for key in some)
            reason = "the store kept it"
        except Exception as error:  # each kind of store has its own
            reason = str(error)
        listed = sorted(set(keys) & set(self.keys())) if keys else []
        if left := next(filter(self._holds_a_value, listed), None):
            raise OSError(
                f"Cannot delete {self}/{left} ({reason}). A job needs the right to delete "
                "in the store and the temporary store."
            )

    def remove(self, but: Sequence[str] = ()) -> None:
        """Delete this folder and all in it, `but` for these keys and the folders of these names."""
        folders = tuple(f"{name}/" for name in but)
        kept = {*but, *([] if self.prefix else [""])}  # the marker of the store's own folder
        self.delete([key for key in self.keys() if key not in kept and not key.startswith(folders)])
        self.prune(but)

    def prune(self, but: Sequence[str] = ()) -> None:
        """Remove this folder's empty directories, and its links that are no keys."""
        if not (root := self.directory):
            return
        for parent, names, others in os.walk(root, topdown=False):
            if not any(Path(parent).is_relative_to(root / name) for name in but):
                for path in (Path(parent, name) for name in names + others):
                    if path.is_symlink() and not path.is_file():
                        path.unlink()
                with contextlib.suppress(OSError):
                    Path(parent).rmdir()

    def flush(self, *, deep: bool = True) -> None:
        """Have a folder on a disk written out, so that it survives a power cut."""
        if self.directory:
            disks.flush(self.directory, deep=deep)

    def forget_listings(self) -> None:
        """Empty fsspec's cache, by which even a read would miss what others have written since."""
        if isinstance(store := unwrapped(self.store), FsspecStore):
            store.fs.invalidate_cache()

    def spooled(self) -> "Folder":
        """Return the folder as a job writes a result to it."""
        is_plain = type(self.store) is LocalStore
        return Folder(SpooledStore(str(self.directory))) if is_plain else self

    def _listed(self, listing: Callable[[str], Any], prefix: str) -> list[str]:
        async def collect() -> list[str]:
            return [key async for key in listing(prefix)]  # obstore begins one only on a loop

        self.forget_listings()
        try:
            return wait(collect())
        except FileNotFoundError:
            return []
        finally:
            self.forget_listings()

    def _holds_a_value(self, key: str) -> bool:
        """Say whether a listed `key` is more than a folder's marker, whose slash obstore drops."""
        return bool(key) and not key.endswith("/") and self.read(key) is not None

    def _key(self, name: str) -> str:
        return f"{self.prefix}/{name}" if self.prefix else name

    def _is_absent(self) -> bool:
        """Even reading would create a local store's directory."""
        return bool(self.directory and not self.directory.is_dir())


def _check_store(store: Store) -> None:
    kind = type(unwrapped(store)).__name__
    if not store.supports_consolidated_metadata:
        raise ValueError(
            f"A job cannot commit to this {kind}, so write to a path or a URL, and copy the "
            "result over with to_zarr."
        )
    if store.read_only or not (store.supports_deletes and store.supports_listing):
        raise ValueError(
            f"A job must write, list and delete, which this {kind} does not allow. Pass a "
            "writable store, a path or a URL."
        )
