"""Creating a key only if it is new, and deleting only that key. Not every store does so itself."""

import asyncio
import contextlib
import threading
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from zarr.abc.store import Store
from zarr.buffer import default_buffer_prototype
from zarr.storage import FsspecStore, LocalStore, MemoryStore, ObjectStore

from xddwf._job.storage.addresses import address, unwrapped
from xddwf._job.storage.event_loop import wait

_creating = threading.Lock()  # which makes creating one step for a file system in memory


def create(store: Store, key: str, value: bytes) -> bool:
    """Write `key` unless it is there, in one step. Say whether the `store` has such a write."""
    inner = unwrapped(store)
    if isinstance(inner, LocalStore | MemoryStore | ObjectStore):
        wait(store.set_if_not_exists(key, default_buffer_prototype().buffer.from_bytes(value)))
        return True
    # With fsspec's other file systems, as with Zarr's FsspecStore, it is a look and then a write.
    is_conditional = str(address(inner)).startswith(("s3://", "gs://", "az://", "memory://"))
    if isinstance(inner, FsspecStore) and is_conditional:
        with _creating, contextlib.suppress(FileExistsError):
            _blocking(inner.fs).pipe_file(_path(inner, key), value, mode="create")
        return True
    return False


async def delete(store: Store, key: str) -> None:
    """Delete `key`, even if fsspec would take it for a pattern or a folder."""
    inner = unwrapped(store)
    if isinstance(inner, FsspecStore) and (set("*?[") & set(inner.path + key) or key.endswith("/")):
        with contextlib.suppress(FileNotFoundError):
            await asyncio.to_thread(_blocking(inner.fs).rm_file, _path(inner, key))
    else:
        await store.delete(key)


def _path(store: FsspecStore, key: str) -> str:
    return f"{store.path.rstrip('/')}/{key}"


def _blocking(files: Any) -> Any:
    """Return the twin of an asynchronous file system, which has no public methods of its own."""
    if isinstance(files, AsyncFileSystemWrapper):
        return files.sync_fs
    if not (isinstance(files, AbstractFileSystem) and files.async_impl):
        return files
    options = {name: _blocking(value) for name, value in files.storage_options.items()}
    return type(files)(*map(_blocking, files.storage_args), **options | {"asynchronous": False})
