"""The record of finished tasks.

An all-NaN chunk writes no file, so the data cannot say what is finished. Each task ends
by writing an empty key instead, named for its number and the checksum of its input.
"""

import re
import zlib
from dataclasses import dataclass
from typing import Any

import numpy as np

from xddwf._estimators.batch import Array
from xddwf._job.folders import Folder


@dataclass(frozen=True)
class Ledger:
    """The finished tasks of one step of a job."""

    folder: Folder

    def mark(self, task: int, checksum: int = 0) -> None:
        """Record that `task` has written all of its output."""
        self.folder.write(f"{task}-{checksum}", b"")

    def finished(self) -> dict[int, int]:
        """Return the checksum of each finished task."""
        marks = (re.fullmatch(r"(\d+)-(\d+)", key) for key in self.folder.keys())  # noqa: SIM118
        return {int(mark[1]): int(mark[2]) for mark in marks if mark}


def checksum(values: Array) -> int:
    """Return a checksum of `values` that ignores their layout in memory."""
    result = 0
    runs: Any = np.nditer(
        np.ma.filled(values, 0),
        ["external_loop", "buffered", "zerosize_ok"],
        order="C",
        buffersize=1 << 16,
    )
    for run in runs:
        result = zlib.crc32(run.tobytes(), result)
    return result
