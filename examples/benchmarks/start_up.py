"""What a first call that fills gaps costs in a new process, with a cold cache and a warm one."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

FIRST_CALL = """
import time, numpy, real_data
ghi = real_data.irradiance()
ghi = ghi.where(numpy.random.default_rng(0).random(ghi.shape) > 0.1)
start = time.perf_counter()
import xddwf
imported = time.perf_counter()
ghi.ddwf.smooth(fill_gaps=True, interval=0.9)
print(imported - start, time.perf_counter() - imported)
"""


class StartUp(NamedTuple):
    """The seconds of the import, of the first call, cold and warm, and of `xddwf compile`."""

    importing: float
    cold: float
    warm: float
    compiling: float


def _python(cache: str, *arguments: str) -> list[bytes]:
    env, folder = os.environ | {"NUMBA_CACHE_DIR": cache}, Path(__file__).parents[1]
    command = [sys.executable, *arguments]
    return subprocess.check_output(command, env=env, cwd=folder, stderr=subprocess.DEVNULL).split()


def start_up() -> StartUp:
    """Time the installed package."""
    with tempfile.TemporaryDirectory() as cache:
        cold, warm = (_python(cache, "-c", FIRST_CALL) for _ in range(2))
    with tempfile.TemporaryDirectory() as cache:
        start = time.perf_counter()
        _python(cache, "-m", "xddwf", "compile")
        compiling = time.perf_counter() - start
    return StartUp(float(warm[0]), float(cold[1]), float(warm[1]), compiling)
