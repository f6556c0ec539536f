"""Where a store's keys lie, whatever object reaches them."""

import os
from pathlib import Path, PurePosixPath
from typing import Any

from fsspec import AbstractFileSystem
from fsspec.implementations.asyn_wrapper import AsyncFileSystemWrapper
from fsspec.implementations.cached import CachingFileSystem
from fsspec.implementations.dirfs import DirFileSystem
from zarr.abc.store import Store
from zarr.storage import FsspecStore, LocalStore, MemoryStore, ObjectStore, WrapperStore, ZipStore

from xddwf._contents import contents


def address(store: Store) -> str | None:
    """Return a path or a URL that all stores at one place share, if that can be known."""
    store = unwrapped(store)
    if isinstance(store, LocalStore):
        return str(store.root.resolve())
    if isinstance(store, ZipStore):
        return str(Path(store.path).resolve())
    if isinstance(store, MemoryStore):
        return str(store)
    if isinstance(store, FsspecStore):
        return path_address(store.fs, store.path)
    if isinstance(store, ObjectStore):
        return _obstore_address(store.store)
    return None


def path_address(files: AbstractFileSystem, path: str) -> str | None:
    """Return the address of a `path` in one of fsspec's file systems."""
    if isinstance(files, DirFileSystem):
        return path_address(files.fs, f"{files.path}/{path}")
    if isinstance(files, CachingFileSystem):
        return path_address(files.fs, path)
    if isinstance(files, AsyncFileSystemWrapper):
        return path_address(files.sync_fs, path)
    protocol = files.protocol if isinstance(files.protocol, str) else files.protocol[0]
    synonyms = {"local": "file", "s3a": "s3", "gcs": "gs", "abfs": "az", "abfss": "az"}
    if (scheme := synonyms.get(protocol, protocol)) == "file":
        return str(Path(path.removeprefix("file://")).resolve())
    if scheme in ("memory", "s3", "gs", "az", "http", "https"):  # their paths say where a key is
        return f"{scheme}://{path.split('://')[-1].strip('/')}"
    return None


def is_within(inner: str, outer: str) -> bool:
    """Say whether the address `inner` is `outer`, or lies below it."""
    if "://" in inner or "://" in outer:
        return PurePosixPath(inner).is_relative_to(outer)
    path = Path(inner)
    if os.path.exists(outer):  # noqa: PTH110  A disk may know it under other spellings too.
        return any(os.path.exists(p) and p.samefile(outer) for p in (path, *path.parents))  # noqa: PTH110
    return path.is_relative_to(outer)


def _obstore_address(store: Any) -> str | None:
    kind = type(store).__name__
    if kind == "LocalStore":
        return str(Path(store.prefix or "/").resolve())
    if kind == "MemoryStore":
        return f"obstore://{id(store)}"
    if not (scheme := {"S3Store": "s3", "GCSStore": "gs", "AzureStore": "az"}.get(kind)):
        return None
    bucket = store.config.get("bucket") or store.config.get("container_name")
    return bucket and f"{scheme}://{bucket}/{store.prefix or ''}".rstrip("/")


def unwrapped(store: Store) -> Store:
    """Return the store within any wrappers."""
    inner = contents(store, Store) if isinstance(store, WrapperStore) else []
    return unwrapped(inner[0]) if inner else store
