"""What the root of a store says: whether it is one, and whether it is finished.

Until the end, the root lists no arrays and has the one attribute ``xddwf_unfinished``, which holds
the record of the job. Writing the real root is the last step, so no reader can take part of a
result for the whole.
"""

from collections.abc import Sequence

from xddwf._job.result.drafting import unfinished_root
from xddwf._job.storage.claim import Ticket
from xddwf._job.storage.disks import LOST_AND_FOUND
from xddwf._job.storage.folders import PROGRESS, Folder
from xddwf._job.storage.records import Record, parsed, unsealed
from xddwf._labelled.metadata.provenance import UNFINISHED

#: In the order of writing: readers of format 2 go by the consolidated metadata.
ROOT_KEYS = (".zattrs", ".zgroup", ".zmetadata", "zarr.json")
#: In the progress folder. The record outlasts the unfinished root, for a commit that is cut short.
CLAIMS, RECORD = "claims", "record"


def inspect(folder: Folder) -> tuple[bool, Record | None]:
    """Return whether `folder` is a Zarr store, and the record of its unfinished job.

    That is empty if it is damaged, or from a release that sealed none.
    """
    if record := unsealed((folder / PROGRESS).read(RECORD)):
        return True, record
    documents = {key: parsed(folder.read(key)) for key in (*ROOT_KEYS, ".zarray")}
    for attrs in (
        documents["zarr.json"].get("attributes", {}),
        documents[".zmetadata"].get("metadata", {}).get(".zattrs", {}),
        documents[".zattrs"],
    ):
        if UNFINISHED in attrs:
            return True, unsealed(attrs[UNFINISHED])
    return any("zarr_format" in document for document in documents.values()), None


def content(folder: Folder) -> set[str]:
    """Return the names in `folder` that are neither a job's progress nor the file system's."""
    return set(folder.names()) - {PROGRESS, LOST_AND_FOUND}


def read_root(folder: Folder) -> dict[str, bytes]:
    """Return the documents of the root of `folder`, in the order of writing."""
    return {key: value for key in ROOT_KEYS if (value := folder.read(key))}


def write_root(folder: Folder, draft: Folder) -> list[str]:
    """Give `folder` the root of `draft`, and return its keys."""
    values = read_root(draft)
    for key, value in values.items():
        folder.write(key, value)
    folder.flush(deep=False)
    return list(values)


def empty(folder: Folder, record: Record, zarr_format: int, but: Sequence[str]) -> None:
    """Delete all `but` some names. Before the first delete, readers see an unfinished store."""
    written = write_root(folder, unfinished_root(record, zarr_format))
    folder.delete([key for key in ROOT_KEYS if key not in written])
    folder.remove(but=[*written, *but, LOST_AND_FOUND])


def finish(folder: Folder, draft: Folder, ticket: Ticket) -> None:
    """Make `folder` a finished store, with the root of `draft`."""
    for name in content(folder):
        (folder / name).flush()
    ticket.check()
    write_root(folder, draft)
