"""Inputs that fail on cue, and ways to look at what a job left behind."""

import contextlib
import os
import signal
from pathlib import Path

import numpy as np
import pytest
from zarr.storage import LocalStore

from tests.samples import grid

#: Small enough to stage `archive` in several slabs and smooth it in several blocks.
BUDGET = "600kB"


def archive():
    """A grid in chunks of ten days, with whole blocks of NaN."""
    data = grid(400, 12, 12).astype("float32")
    return data.where(data.y > 40).chunk(time=10)


def contents(folder):
    files = (path for path in Path(folder).rglob("*") if path.is_file())
    return {str(path.relative_to(folder)): path.read_bytes() for path in files}


def marks(store, step):
    return list(Path(store).glob(f".xddwf-progress/*/{step}/*"))


class Tripwire:
    """Passes values through until `store` has `count` marks for `step`; then acts, once.

    It serves as a variance function, and as a function to map over the input.
    """

    def __init__(self, store, step, count, action="raise"):
        self.store, self.step, self.count, self.action = Path(store), step, count, action

    @property
    def tripped(self):
        return self.store.with_suffix(".tripped")

    def __call__(self, values):
        if len(marks(self.store, self.step)) >= self.count and not self.tripped.exists():
            self.tripped.touch()
            if self.action == "kill":
                os.kill(os.getpid(), signal.SIGKILL)
            raise RuntimeError("tripped")
        return np.abs(values)


class KilledError(Exception):
    pass


@contextlib.contextmanager
def killed_after(count, where=""):
    """Let so many writes and deletes of local keys that hold `where` happen, and none after."""
    seen = []

    def guarded(real):
        async def call(self, key, *args, **kwargs):
            if len(seen) > count or where in f"{self.root}/{key}":
                seen.append(key)
            if len(seen) > count:
                raise KilledError
            return await real(self, key, *args, **kwargs)

        return call

    with pytest.MonkeyPatch.context() as patch:
        for name in ("set", "delete"):
            patch.setattr(LocalStore, name, guarded(getattr(LocalStore, name)))
        yield
