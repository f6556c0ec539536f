"""The store of a result, from its first key to the one that makes it finished.

A finished store is replaced by a whole successor. On a disk, two renames swap them. Where the store
cannot be renamed, as on a bucket or at a mount point, it is emptied and the successor is copied in.
At any time, one of the two is whole.
"""

import contextlib
import functools
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from zarr.storage import LocalStore

from xddwf._job.planning.fingerprint import CUT, differences
from xddwf._job.planning.plan import COPIES
from xddwf._job.result import roots
from xddwf._job.result.drafting import Draft, unfinished_root, unwritten
from xddwf._job.result.roots import CLAIMS, RECORD, ROOT_KEYS
from xddwf._job.running.runner import Runner
from xddwf._job.storage.claim import Claim, Ticket
from xddwf._job.storage.disks import is_writable
from xddwf._job.storage.folders import PROGRESS, Folder
from xddwf._job.storage.records import Record, sealed
from xddwf._options.table import Settings

# The records of a store that is being emptied: for another job, and for its successor.
_CLEARING, _REPLACING = {"clearing": True}, {"replacing": True}
# In the successor's progress folder.
_REPLACED = "replaced"


class Destination:
    """The place `final`, and the `folder` in which its result is built.

    Those are the same, unless a finished store is being replaced. That one stays where it is
    until its successor is whole. Making a Destination only reads.
    """

    def __init__(self, final: Folder, settings: Settings) -> None:
        self.final, self._overwrite, self._format = final, settings.overwrite, settings.zarr_format
        self._updates = settings.update is not None
        if _is_file(final):
            raise FileExistsError(f"{final} is a file, not a Zarr store. Choose another place.")
        content = roots.content(final)  # first, as a job that is starting leaves its record first
        is_store, self.record = roots.inspect(final)
        if content and not is_store:
            raise FileExistsError(
                f"{final} holds files but is not a Zarr store, so it is never overwritten. "
                "Choose a new or an empty folder."
            )
        # The earlier result of a swap that was cut short, wherever a release puts it.
        places = [] if is_store else [final.aside("new").within(_REPLACED), final.aside("old")]
        self._set_aside = next((place for place in places if roots.inspect(place)[0]), None)
        #: Whether a finished store is there.
        self.replaces = bool(self._set_aside) or (is_store and self.record in (None, _REPLACING))
        building = self._successor() if self.replaces else final
        self.folder, self.progress = building.spooled(), building / PROGRESS
        # The outermost folder that the job writes in, where a rival will look too.
        self._outer = final if building == final.within("new") else building
        self._was_there = bool(self._outer.directory and self._outer.directory.exists())

    def _successor(self) -> Folder:
        """Return where the finished store's successor is built, and take up its record."""
        final, inner = self.final, self.final.within("new")
        successor = inner if inner.names() else final.aside("new")  # one begun within stays there
        if self._updates and (self._set_aside or self.record):
            raise FileExistsError(
                f"{final} is half replaced by a job that was stopped. Run that job to finish it."
            )
        if not (self._overwrite or self._updates):
            holder = successor if self.record else self._set_aside or final
            raise FileExistsError(
                f"{holder} already holds a finished Zarr store. Choose another place, or if its "
                "data may go, replace it with overwrite=True. To extend it, pass update='30D'."
            )
        is_used = successor != inner and (_is_file(successor) or roots.content(successor))
        self.record = None if _is_file(successor) else roots.inspect(successor)[1]
        if is_used and self.record is None:
            raise FileExistsError(
                f"The successor of {final} is built in {successor}, which holds something "
                "else. Move that away."
            )
        if self._updates and self.record and CUT not in self.record.get("fingerprint", [CUT]):
            raise FileExistsError(
                f"A job that was to replace {final} is unfinished. Run that job to finish it, or "
                f"delete {successor}."
            )
        self._overwrite = True  # what another update left is of no use
        return successor

    def claim(self) -> Claim:
        """Return a context in which no other job has the store."""
        return Claim(self._outer / PROGRESS / CLAIMS, str(self.final))

    def prepare(self) -> None:
        """Undo a swap that was killed halfway, and raise now for what cannot be deleted later."""
        if self._set_aside:
            Path(str(self._set_aside)).replace(str(self.final))
        self.progress.write("trial", b"")
        self.progress.delete(["trial"])
        if self.replaces and (root := self.final.directory):
            walks = (os.walk(root / name) for name in roots.content(self.final))
            directories = [root, *(Path(path) for walk in walks for path, *_ in walk)]
            if locked := next((path for path in directories if not is_writable(path)), None):
                raise PermissionError(
                    f"{self.final} cannot be replaced, as {locked} is not writable. Change that, "
                    "or choose another place."
                )

    def ledgers(self, run: str, number: int) -> Folder:
        """Return the folder of the marks that a `run` leaves for its variable of this `number`."""
        return self.progress / f"{run}-{number}"

    def resumable(self, fingerprint: Mapping[str, Any]) -> Record | None:
        """Return the record of the unfinished job here, if it is the same job."""
        if self.record is None or self.record == _CLEARING:
            return None
        if not self.record:
            if not self._overwrite:
                raise ValueError(
                    f"{self.folder} is unfinished, but was left by xddwf 0.1.0 or has a damaged "
                    "record, so this release cannot resume it. Finish it with 0.1.0; or start "
                    f"again with overwrite=True, and delete any {self.final}.xddwf-temp yourself."
                )
        elif found := differences(self.record["fingerprint"], fingerprint):
            self.refuse_unless_overwriting("; ".join(found))
        else:
            return self.record
        return None

    def refuse_unless_overwriting(self, difference: str) -> None:
        """Raise for a job that differs from the unfinished one, unless that may go."""
        if not self._overwrite:
            raise ValueError(
                f"{self.folder} was begun by a different job: {difference}. Run that job to "
                "finish it, or start again with overwrite=True."
            )

    def clear(self) -> None:
        """Delete all but the claim."""
        if roots.content(self.folder):
            self.progress.write(RECORD, sealed(_CLEARING).encode())
            kept = [f"{PROGRESS}/{CLAIMS}", f"{PROGRESS}/{RECORD}"]
            roots.empty(self.folder, _CLEARING, self._format, but=kept)

    def begin(self, record: Record, draft: Draft) -> None:
        """Make the folder a job's unfinished store, with all of its `draft` but the root."""
        self.progress.write(RECORD, sealed(record).encode())
        roots.write_root(self.folder, unfinished_root(record, self._format))
        for_now = unwritten(draft)
        for key in sorted(set(draft.store.keys()) - set(ROOT_KEYS)):
            value = for_now.get(key) or draft.store.read(key)
            if self.folder.read(key) != value and value is not None:
                self.folder.write(key, value)

    def commit(self, draft: Draft, claim: Claim, runner: Runner) -> None:
        """Make the store finished, and put it in its final place."""
        for key in unwritten(draft):
            draft.store.copy(key, self.folder)
        roots.finish(self.folder, draft.store, claim.ticket)
        is_swapped = self.replaces and self._swap(claim)
        if self.replaces and not is_swapped:
            self._copy_in(claim.ticket, runner)
        _remove_progress(self.final if is_swapped else self._outer, claim)

    def _swap(self, claim: Claim) -> bool:
        """Move the final store into its successor's progress, and that in its place, if one can."""
        if not (isinstance(self.final.store, LocalStore) and self.final.directory):
            return False
        with claim.pause:
            try:
                self.final.directory.rename(str(self.folder.within(_REPLACED)))
            except OSError:  # it holds its successor, is another user's, or lies in an image
                return False
            Path(str(self.folder)).rename(self.final.directory)
        return True

    def _copy_in(self, ticket: Ticket, runner: Runner) -> None:
        """Give the final store the keys of its successor, which is then removed but for a claim."""
        final, keys = self.final.spooled(), set(self.folder.keys()) - set(ROOT_KEYS)
        files = sorted(key for key in keys if not (key.startswith(PROGRESS) or key.endswith("/")))
        try:
            roots.empty(final, _REPLACING, self._format, but=[PROGRESS])
            copy = functools.partial(_copy, self.folder, final, ticket)
            runner.map(copy, files, runner.budget // COPIES, "replacing")
            roots.finish(final, self.folder, ticket)
        except BaseException as error:
            error.add_note(
                f"The new result is whole in {self.folder}. The same call puts it in place."
            )
            raise
        self.folder.remove(but=[PROGRESS])
        self.progress.remove(but=[CLAIMS])

    def discard(self, claim: Claim) -> None:
        """Remove the folder, once what was built there has been delivered."""
        self.folder.remove(but=[PROGRESS])
        self.progress.remove(but=[RECORD, CLAIMS])
        _remove_progress(self._outer, claim)
        for folder in (self.folder, self.final / PROGRESS):
            folder.prune()

    def tidy(self) -> None:
        """Remove the directories that only a claim has made."""
        with contextlib.suppress(OSError):  # they hold more
            (self._outer / PROGRESS).prune()
            if self._outer.directory and not self._was_there:
                self._outer.directory.rmdir()


def _copy(successor: Folder, final: Folder, ticket: Ticket, key: str) -> None:
    ticket.check()
    successor.copy(key, final)


def _remove_progress(home: Folder, claim: Claim) -> None:
    claim.stop_beating()
    for kept in ([RECORD, CLAIMS], [CLAIMS], []):
        (home / PROGRESS).remove(but=kept)


def _is_file(folder: Folder) -> bool:
    return bool(folder.directory and folder.directory.is_file())
