"""Print how fast xddwf is, as ratios from one run.

Each pair is timed in turns and the best time of each is kept, so both see the same machine.
"""

import functools
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from typing import Any

import dask.array
import numpy as np
import pandas as pd
import pywt
import xarray as xr
from cases import case
from peers import cycle_spun

import xddwf  # noqa: F401

SERIES, LENGTH = 2000, 2048
Task = Callable[[], Any]

START_UP = """
import time, numpy, xarray
start = time.perf_counter()
import xddwf
imported = time.perf_counter()
xarray.DataArray(numpy.random.default_rng(0).poisson(5, 2048), dims="time").ddwf.smooth()
print(imported - start, time.perf_counter() - imported)
"""


def seconds(task: Task) -> float:
    """Time one call."""
    start = time.perf_counter()
    task()
    return time.perf_counter() - start


def compare(label: str, task: Task, against: Task, turns: int = 5) -> None:
    """Print how many times as long `task` takes."""
    first, second = np.min([(seconds(task), seconds(against)) for _ in range(turns)], axis=0)
    print(f"| {label} | {first / second:.2f} | {first:.3f} s, {second:.3f} s |", flush=True)


def counts(series: int = SERIES, length: int = LENGTH) -> xr.DataArray:
    """Return Doppler signals with Poisson noise, as float64."""
    return xr.DataArray(case("Doppler", "pois", series, length).data, dims=["series", "time"])


def smoothing(data: xr.DataArray, method: str, threads: int = 1) -> Task:
    """Return the whole call, through the accessor."""
    return lambda: data.ddwf.smooth("time", method=method).compute(num_workers=threads)


def against_others(data: xr.DataArray) -> None:
    """Compare both methods with the FFT, and with other smoothers."""
    x, paper, adaptive = data.values, smoothing(data, "paper"), smoothing(data, "adaptive")
    for method, task in (("paper", paper), ("adaptive", adaptive)):
        compare(f"{method} / `irfft(rfft(x))`", task, lambda: np.fft.irfft(np.fft.rfft(x)), 9)
    compare(
        "`pywt.swt` and `iswt` / paper, 1,000 series",
        lambda: pywt.iswt(pywt.swt(x[:1000], "haar"), "haar"),
        smoothing(data[:1000], "paper"),
        turns=2,
    )
    compare(
        "scikit-image, 32 shifts / adaptive, 100 series",
        lambda: [cycle_spun(row) for row in x[:100]],
        smoothing(data[:100], "adaptive"),
        turns=2,
    )
    compare("paper / xarray's rolling mean of 65", paper, data.rolling(time=65, center=True).mean)


def against_itself(data: xr.DataArray, method: str) -> None:
    """Compare other shapes of input with the plain case."""
    gaps = np.random.default_rng(0).random(data.shape) < 0.1
    hours = pd.date_range("2001", periods=LENGTH, freq="h")
    daily = 1.2 + np.sin(np.arange(LENGTH) * 2 * np.pi / 24)
    variants: dict[str, Callable[[], xr.DataArray]] = {
        "time first": lambda: data.T.copy(data=np.ascontiguousarray(data.values.T)),
        "10% gaps": lambda: data.where(~gaps),
        "hourly stamps, no cycle": lambda: data.assign_coords(time=hours),
        "a daily cycle": lambda: (data * daily).assign_coords(time=hours),
        "length 2,049": functools.partial(counts, length=LENGTH + 1),
        "float32": lambda: data.astype("float32"),
        "10 times the series": functools.partial(counts, series=10 * SERIES),
        "10 times the length": functools.partial(counts, length=10 * LENGTH),
    }
    for name, make in variants.items():
        turns = 2 if method == "adaptive" else 5
        compare(
            f"{method}: {name} / plain", smoothing(make(), method), smoothing(data, method), turns
        )
    lazy = data.chunk(series=SERIES // 8)
    compare(f"{method}: one thread / two", smoothing(lazy, method), smoothing(lazy, method, 2), 9)


def long_series() -> None:
    """Print the throughput on forty years of hours."""
    data = counts(8, 350_640)
    for method in ("paper", "adaptive"):
        best = min(seconds(smoothing(data, method)) for _ in range(3))
        rate = data.size / best / 1e6
        print(f"| {method}: series of 350,640 points | | {rate:.1f} million points a second |")


def bursts() -> None:
    """Compare two bursts of seconds, twenty years apart, with as many in a row."""
    data = counts(20, 40_000)
    even = pd.date_range("2001", periods=40_000, freq="s")
    apart = even[:20_000].append(even[20_000:] + pd.Timedelta(days=7305))
    tasks = (smoothing(data.assign_coords(time=stamps), "adaptive") for stamps in (apart, even))
    compare("adaptive: two bursts / one", *tasks)


def together() -> None:
    """Compare the options under which cells help each other with the default on the same grid."""
    window = {"neighbors": {"y": 5, "x": 5}}
    choices = {
        "neighbors": window,
        "noise_from=neighbors": window | {"noise_from": "neighbors"},
        "panel": {"panel": ["y", "x"]},
    }
    for length in (64, 360, 2048):
        values = counts(24 * 24, length).values.reshape(24, 24, length)
        smooth = xr.DataArray(values, dims=["y", "x", "time"]).ddwf.smooth
        for name, options in choices.items():
            compare(
                f"{name} / default, {length} steps", functools.partial(smooth, **options), smooth, 3
            )


def start_up() -> None:
    """Time the import and the first call in new processes, and a large graph."""
    with tempfile.TemporaryDirectory() as cache:
        for state in ("cold", "warm"):
            command, env = [sys.executable, "-c", START_UP], os.environ | {"NUMBA_CACHE_DIR": cache}
            importing, calling = map(float, subprocess.check_output(command, env=env).split())
            print(f"| first call, {state} cache | | {calling:.2f} s |")
    print(f"| `import xddwf` after xarray | | {importing:.3f} s |")
    terabyte = dask.array.zeros((250_000, 1000, 1000), chunks=(-1, 10, 10), dtype="float32")
    lazy = xr.DataArray(terabyte, dims=["time", "y", "x"])
    building = seconds(lambda: dict(lazy.ddwf.smooth().__dask_graph__()))
    print(f"| the graph for 1 TB in 10,000 blocks | | {building:.2f} s |")


if __name__ == "__main__":
    plain = counts()
    print("| comparison | ratio | times |\n|---|--:|---|")
    against_others(plain)
    against_itself(plain, "paper")
    against_itself(plain, "adaptive")
    long_series()
    bursts()
    together()
    start_up()
