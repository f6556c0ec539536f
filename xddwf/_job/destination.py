"""The store of a result, from its first key to the one that makes it finished.

Until the end, the root of the store lists no arrays and has the one attribute
``xddwf_unfinished``, which holds the record of the job. Writing the real root is the
last step, so no reader can take part of a result for the whole.
"""

import contextlib
import json
import shutil
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

import xarray as xr
import zarr
from zarr.storage import MemoryStore

from xddwf._job.fingerprint import differences
from xddwf._job.folders import Folder
from xddwf._labelled.metadata import UNFINISHED

_PROGRESS = ".xddwf-progress"
# In the order of writing: readers of format 2 go by the consolidated metadata.
_ROOT_KEYS = (".zattrs", ".zgroup", ".zmetadata", "zarr.json")


class Destination:
    """The place `final`, and the folder in which its result is built.

    Those are the same, unless a finished store on a local disk is being replaced. That
    one stays where it is until its successor is whole. Making a Destination only reads.
    """

    def __init__(self, final: Folder, overwrite: bool) -> None:
        self.final, successor, self._replaced = self.touched(final)
        self._overwrite = overwrite
        if final.local and final.local.is_file():
            raise FileExistsError(f"{final} is a file, not a Zarr store. Choose another place.")
        is_store, record = _inspect(final)
        if not is_store and not final.is_empty():
            raise FileExistsError(
                f"{final} holds files but is not a Zarr store, so it is never overwritten. "
                "Choose a new or an empty folder."
            )
        finished = (is_store and record is None) or self._swap_was_cut_short()
        if finished and not overwrite:
            holder = self._replaced if self._swap_was_cut_short() else final
            raise FileExistsError(
                f"{holder} already holds a finished Zarr store. Choose another place, or if "
                "its data may go, replace it with overwrite=True."
            )
        self.folder = successor if finished and final.local else final
        self._record = _inspect(self.folder)[1]

    @property
    def progress(self) -> Folder:
        """The folder of the ledgers."""
        return self.folder / _PROGRESS

    @staticmethod
    def touched(final: Folder) -> tuple[Folder, Folder, Folder]:
        """Return all that may be written or removed: `final`, its successor, its forerunner."""
        return final, final.beside(".xddwf-new"), final.beside(".xddwf-old")

    def resumable(self, fingerprint: Mapping[str, Any]) -> dict[str, Any] | None:
        """Return the record of the unfinished job here, if it is the same job."""
        if self._record is None:
            return None
        if found := differences(self._record["fingerprint"], fingerprint):
            self.refuse_unless_overwriting("; ".join(found))
            return None
        return self._record

    def refuse_unless_overwriting(self, difference: str) -> None:
        """Raise for a job that differs from the unfinished one, unless that may go."""
        if not self._overwrite:
            raise ValueError(
                f"{self.folder} was begun by a different job: {difference}. Run that job to "
                "finish it, or start again with overwrite=True."
            )

    def begin(self, record: Mapping[str, Any], zarr_format: Any) -> None:
        """Clear the folder, and mark it as the unfinished store of a job."""
        if self._swap_was_cut_short():
            self._replaced.local.rename(self.final.local)  # type: ignore[union-attr, arg-type]
        if not self.folder.is_empty():
            self.folder.remove()
        root = MemoryStore()
        zarr.create_group(
            root, zarr_format=zarr_format, attributes={UNFINISHED: json.dumps(record)}
        )
        with _quietly():
            zarr.consolidate_metadata(root)
        self._write_root(Folder(root))

    def lay_out(self, draft: Folder) -> None:
        """Write the coordinates and the empty arrays of `draft`, but hold back its root."""
        for key in sorted(set(draft.keys()) - set(_ROOT_KEYS)):
            if self.folder.read(key) != (value := draft.read(key)) and value is not None:
                self.folder.write(key, value)

    def commit(self, draft: Folder) -> None:
        """Make the store finished, and put it in its final place."""
        if built := self.folder.local:
            for leftover in built.rglob("*.partial"):
                leftover.unlink()
        self._write_root(draft)
        self.progress.remove()
        final, replaced = self.final.local, self._replaced.local
        if built and final and replaced and built != final:
            if final.exists():
                shutil.rmtree(replaced, ignore_errors=True)
                final.rename(replaced)
            built.rename(final)
            shutil.rmtree(replaced)

    def _write_root(self, draft: Folder) -> None:
        for key in _ROOT_KEYS:
            if (value := draft.read(key)) is not None:
                self.folder.write(key, value)

    def _swap_was_cut_short(self) -> bool:
        final, replaced = self.final.local, self._replaced.local
        return bool(final and replaced and replaced.exists() and not final.exists())


def make_draft(template: xr.Dataset, zarr_format: int) -> Folder:
    """Return a store in memory with all of `template` but the values of its lazy arrays."""
    if nested := [name for name in template.variables if "/" in str(name)]:
        raise ValueError(f"Zarr takes the / in {nested[0]!r} for a group. Rename the variable.")
    draft = Folder(MemoryStore())
    try:
        with _quietly():
            template.to_zarr(draft.store, compute=False, consolidated=True, zarr_format=zarr_format)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Zarr cannot hold a coordinate of these data ({error}). Convert periods, dates, "
            "intervals and categories to timestamps, numbers or text."
        ) from error
    return draft


def _inspect(folder: Folder) -> tuple[bool, dict[str, Any] | None]:
    """Return whether `folder` is a Zarr store, and the record of its unfinished job."""
    documents = {}
    for key in (*_ROOT_KEYS, ".zarray"):
        try:
            documents[key] = dict(json.loads(folder.read(key) or "{}"))
        except (ValueError, TypeError):
            documents[key] = {}
    for attrs in (
        documents["zarr.json"].get("attributes", {}),
        documents[".zmetadata"].get("metadata", {}).get(".zattrs", {}),
        documents[".zattrs"],
    ):
        if UNFINISHED in attrs:
            return True, json.loads(attrs[UNFINISHED])
    return any("zarr_format" in document for document in documents.values()), None


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Hide Zarr's note that format 3 has not yet standardised consolidated metadata."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Consolidated metadata is currently not part")
        yield
