"""The temporary store, in which each run has a folder of its own."""

import contextlib
from collections.abc import Mapping
from typing import Any

from xddwf._job.storage.folders import Folder
from xddwf._job.storage.records import Record, sealed, unsealed

# A run's folder has this key, which holds its name. That is how a later run knows it for a job's.
_OWNER = "xddwf-run"
# In the progress folder: where the last attempt kept its temporary store.
_NOTE = "temporary"


class Temporary:
    """The temporary `home` of the jobs on one store, whose `progress` notes where it was last."""

    def __init__(
        self, home: Folder, progress: Folder, storage_options: Mapping[str, Any] | None
    ) -> None:
        self._home, self._progress, self._storage_options = home, progress, storage_options
        self._made_parent = bool(home.directory and not home.directory.parent.exists())

    def clear_other_runs(self, run: str | None) -> None:
        """Remove what runs other than `run` left here, and any run at the place last noted."""
        note = unsealed(self._progress.read(_NOTE))
        if note and note["home"] == str(self._home):
            self._made_parent |= note["made_parent"]
            if note["run"] != run:
                self.remove(note["run"])
        else:
            if note and note["has_address"] and self._can_reach(note["home"]):
                options = self._storage_options if "://" in note["home"] else None
                _remove_run(Folder.at(note["home"], options), note["run"], note["made_parent"])
            if run:  # anything here is from before the run went on elsewhere
                self.remove(run)
        for name in self._home.names():
            if name != run and (self._home / name).read(_OWNER) == name.encode():
                _remove_run(self._home, name, made_parent=False)

    def open(self, run: str) -> None:
        """Note the folder of `run`, and mark it as a job's."""
        note: Record = {"home": str(self._home), "has_address": bool(self._home.address)}
        note |= {"run": run, "made_parent": self._made_parent}
        self._progress.write(_NOTE, sealed(note).encode())
        (self._home / run).write(_OWNER, run.encode())

    def remove(self, run: str) -> None:
        """Remove the folder of `run`, and any directories that were made for it."""
        _remove_run(self._home, run, self._made_parent)

    def _can_reach(self, address: str) -> bool:
        """Say whether an `address` is on a disk, or a URL that the job's own settings open."""
        scheme = address.partition("://")[0] + "://"
        own = (str(folder) for folder in (self._home, self._progress))
        return "://" not in address or any(place.startswith(scheme) for place in own)


def _remove_run(home: Folder, run: str, made_parent: bool) -> None:
    if not (len(run) == 32 and run.isalnum()):  # whatever a note says, it names no other folder
        return
    (home / run).remove(but=[_OWNER])
    (home / run).remove()
    if directory := home.directory:
        for empty in (directory, directory.parent)[: 1 + made_parent]:
            with contextlib.suppress(OSError):  # it holds something else
                empty.rmdir()
