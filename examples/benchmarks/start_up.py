"""What the first call costs in a new process, now and in release 0.1.0."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

FIRST_RELEASE = "2d79a09"
FIRST_CALL = """
import time, numpy, xarray
start = time.perf_counter()
import xddwf
imported = time.perf_counter()
xarray.DataArray(numpy.random.default_rng(0).poisson(5, 2048), dims="time").ddwf.smooth()
print(imported - start, time.perf_counter() - imported)
"""


class StartUp(NamedTuple):
    """The seconds of the import, and of the first call with a cold and a warm cache."""

    importing: float
    cold: float
    warm: float


def start_up(source: str | None = None) -> StartUp:
    """Time the installed package, or the one in the folder `source`."""
    with tempfile.TemporaryDirectory() as cache:
        command, env = [sys.executable, "-c", FIRST_CALL], os.environ | {"NUMBA_CACHE_DIR": cache}
        cold, warm = (
            subprocess.check_output(command, env=env, cwd=source or cache).split() for _ in range(2)
        )
    return StartUp(float(warm[0]), float(cold[1]), float(warm[1]))


def start_up_of_first_release() -> StartUp | None:
    """Time release 0.1.0, if this is a clone whose history has it."""
    with tempfile.TemporaryDirectory() as folder:
        packed = Path(folder) / "release.zip"
        command = ["git", "archive", "-o", str(packed), FIRST_RELEASE, "xddwf"]
        try:
            subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
        except (OSError, subprocess.CalledProcessError):
            return None
        shutil.unpack_archive(packed, folder)
        return start_up(folder)
