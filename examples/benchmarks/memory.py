"""Print the peak memory and the time of the command on archives that are chunked by day.

It writes 0.8 GiB and 8 GiB of float32 data, and needs 25 GiB of disk. Linux and macOS only.
"""

import argparse
import math
import os
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

import dask.array
import numpy as np
import xarray as xr

GIB = 2**30


def write_archive(path: Path, steps: int, side: int) -> None:
    """Write a daily cycle with exponential noise, in chunks of 24 steps by the whole grid."""
    rng = dask.array.random.default_rng(0)
    noise = rng.standard_exponential((steps, side, side), chunks=(24, -1, -1), dtype="float32")
    cycle = (10 + 8 * np.sin(2 * np.pi * np.arange(steps) / 240)).astype("float32")
    data = xr.DataArray(noise, dims=["time", "y", "x"]) * xr.DataArray(cycle, dims="time")
    with warnings.catch_warnings(action="ignore"):
        data.to_dataset(name="flux").to_zarr(path)


def run(steps: int, side: int, folder: Path | None) -> float:
    """Smooth one archive in a new process; print its figures, and return the seconds."""
    with tempfile.TemporaryDirectory(dir=folder) as temporary:
        source, output = Path(temporary, "in.zarr"), Path(temporary, "out.zarr")
        write_archive(source, steps, side)
        os.sync()
        options = ["--method", "paper", "--max-memory", "512MiB"]
        start = time.perf_counter()
        process = subprocess.Popen(
            [sys.executable, "-m", "xddwf", "smooth", source, output, *options],
            stdout=subprocess.DEVNULL,
        )
        _, status, usage = os.wait4(process.pid, 0)
        seconds = time.perf_counter() - start
    if status:
        sys.exit("The job failed.")
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    size = 4 * steps * side**2 / GIB
    print(
        f"| {steps} x {side} x {side} | {size:.1f} GiB | {peak / GIB:.2f} GiB | {seconds:.0f} s |",
        flush=True,
    )
    return seconds


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--folder", type=Path, help="where to write, if not in the temporary folder"
    )
    folder = parser.parse_args().folder
    year, side = 8760, round(math.sqrt(0.8 * GIB / 4 / 8760))
    print("| shape | data | peak memory | time |\n|---|--:|--:|--:|")
    small = run(year, side, folder)
    wider, longer = run(year, round(side * math.sqrt(10)), folder), run(10 * year, side, folder)
    print(f"\nTen times the cells take {wider / small:.1f} times as long,")
    print(f"and ten times the steps {longer / small:.1f} times.")
