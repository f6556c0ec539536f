"""The claim by which one job at a time has a store.

It is a key that names the job's process, and that the job rewrites every second. On the
same machine, a second job sees whether that process lives. From another, it watches for the next
rewrite. A claim that is dead is taken over under the next number, which only one job can create.
"""

import contextlib
import socket
import threading
import time
import uuid
from dataclasses import dataclass
from pathlib import Path

import psutil

from xddwf._job.storage.failures import LostClaimError
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.records import Record, sealed, unsealed

#: In seconds: between rewrites; the silence that ends a claim; and an age no clock is wrong by.
BEAT, SILENCE, LONG_DEAD = 1.0, 10.0, 600.0

_held_here: set[str] = set()


@dataclass(frozen=True)
class Ticket:
    """What a task needs to see that its job still has the store."""

    folder: Folder
    number: int
    token: str

    def check(self) -> None:
        """Raise unless the claim is still this one, and has no successor."""
        own, later = (_holder(self.folder, self.number + k) for k in (0, 1))
        if later or own.get("token") != self.token:
            raise LostClaimError(
                f"This job's claim in {self.folder} is gone. Another job took the store, or it was "
                "deleted, or it is not on a disk or an object store that all workers share."
            )


class Claim:
    """A context in which this job holds the claim in `folder`, for the store called `name`."""

    def __init__(self, folder: Folder, name: str) -> None:
        self._folder, self._name, self._stop = folder, name, threading.Event()
        #: While this is held the claim is not rewritten, so that its folder can be moved.
        self.pause = threading.Lock()
        self._beating = threading.Thread(target=self._beat, name="xddwf claim", daemon=True)

    def __enter__(self) -> "Claim":
        earlier = [key for key in self._folder.keys() if key.isdigit()]  # noqa: SIM118
        number = max(map(int, earlier), default=0)
        if number and self._is_alive(number):
            raise self._taken(number)
        self.ticket = Ticket(self._folder, number + 1, uuid.uuid4().hex)
        _held_here.add(self.ticket.token)
        try:
            self._folder.create(str(self.ticket.number), self._statement())
            if _holder(self._folder, number + 1).get("token") != self.ticket.token:
                raise self._taken(number + 1)
            self._folder.delete(earlier)
        except BaseException:
            _held_here.discard(self.ticket.token)
            raise
        self._beating.start()
        return self

    def __exit__(self, kind: type[BaseException] | None, *_: object) -> None:
        self.stop_beating()
        _held_here.discard(self.ticket.token)
        if kind is not None:  # a job that succeeds removes the claim with the rest of its progress
            with contextlib.suppress(OSError):  # a dead claim is in no one's way
                self.ticket.check()
                self._folder.remove()

    def stop_beating(self) -> None:
        """Rewrite the claim no more, so that its folder can be removed."""
        self._stop.set()
        self._beating.join()

    def _beat(self) -> None:
        while not self._stop.wait(BEAT):
            # The tasks' own checks stop a job that has lost its claim.
            with self.pause, contextlib.suppress(Exception):
                self.ticket.check()
                self._folder.write(str(self.ticket.number), self._statement())

    def _statement(self) -> bytes:
        process = psutil.Process()
        holder = {
            "token": self.ticket.token,
            "host": socket.gethostname(),
            "machine": _machine(),
            "process": process.pid,
            "started": process.create_time(),
            "time": time.time(),
        }
        return sealed(holder).encode()

    def _is_alive(self, number: int) -> bool:
        holder = _holder(self._folder, number)
        if holder.get("machine") == _machine():
            return _runs_here(holder)
        if time.time() - holder.get("time", 0) > LONG_DEAD:
            return False
        end = time.monotonic() + SILENCE
        while time.monotonic() < end and (now := _holder(self._folder, number)):
            if now != holder:
                return True
            time.sleep(BEAT / 4)
        return False

    def _taken(self, number: int) -> FileExistsError:
        holder = _holder(self._folder, number)
        return FileExistsError(
            f"Another job is writing {self._name}: process {holder.get('process')} on "
            f"{holder.get('host')}. Wait for it, or stop it and run this again."
        )


def _holder(folder: Folder, number: int) -> Record:
    """Return what a claim says, which is nothing if it is gone or damaged."""
    return unsealed(folder.read(str(number)))


def _machine() -> str:
    """Name the processes that this one sees. Containers may share a host's name, but not those."""
    try:
        boot = Path("/proc/sys/kernel/random/boot_id").read_text("ascii").strip()
        return f"{boot} {Path('/proc/self/ns/pid').readlink()}"
    except OSError:
        return f"{socket.gethostname()} {uuid.getnode()}"


def _runs_here(holder: Record) -> bool:
    if holder["process"] == psutil.Process().pid:
        return holder["token"] in _held_here
    try:
        process = psutil.Process(holder["process"])
        same = abs(process.create_time() - holder["started"]) < 2
        return bool(same and process.status() != psutil.STATUS_ZOMBIE)
    except psutil.Error:
        return False
