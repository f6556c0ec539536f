import functools
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import xddwf
from xddwf._numerics.core.compiler import kernel


def test_a_kernel_that_cannot_be_cached_still_compiles():
    namespace = {}
    exec("def double(x): return 2 * x", namespace)  # no file, so no folder to cache in
    compiled = kernel(namespace["double"])
    assert compiled(21) == 42
    assert compiled.targetoptions["nogil"]


def test_a_cached_caller_follows_an_edit_to_its_callee_in_another_file(tmp_path):
    package = shutil.copytree(
        Path(xddwf.__file__).parent,
        tmp_path / "xddwf",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    code = (
        "import numpy as np; from xddwf._numerics.core.rows import row_sums;"
        "print(row_sums(np.ones((1, 3)), np.array([3])).item())"
    )
    env = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
    run = functools.partial(
        subprocess.check_output, [sys.executable, "-c", code], cwd=tmp_path, env=env
    )
    assert float(run()) == 3
    with (package / "_numerics/core/lanes.py").open("a") as file:
        file.write("\nsummed = greatest\n")
    assert float(run()) == 1


EVERY_OPTION = """
import numpy as np, pandas as pd, xarray as xr, xddwf
from numba.core import event
stamps = {"time": pd.date_range("2020-03-01", periods=99, freq="D", tz="CET")}
values = np.random.default_rng(0).lognormal(size=(3, 3, 99)) * (1 + np.arange(99) % 7)
whole = xr.DataArray(values, stamps, ["y", "x", "time"])
window = {"neighbors": {"y": 3, "x": 3}}
with event.install_recorder("numba:compile") as recorder:
    for data in (whole, whole.where(whole < 15).astype("f4").T):
        for more in ({"robust": True, "panel": "x"}, window, window | {"noise_from": "neighbors"}):
            data.ddwf.smooth(fill_gaps=True, interval=0.9, correlated=True, **more)
        earlier = data.ddwf.smooth(weights=whole, baseline=whole, pool="x", monotone=False)
        data.ddwf.smooth(variance=earlier, at="12h", boundary="periodic", components=True)
        data.ddwf.smooth(method="paper", fill_gaps=True, variance=earlier)
        data.ddwf.fill(draws=2, interval=0.9, **window)
        data.ddwf.fill(panel="x", extrapolate="2D")
        data.clip(2).ddwf.fill(totals="MS", interval=0.9)
        data.cumsum("time").where(data.notnull()).ddwf.fill(draws=2, interval=0.9)
        data.ddwf.volatility()
        data.ddwf.cross_validate()
        data.ddwf.stabilize().ddwf.unstabilize()
print(*{found.data["dispatcher"].py_func.__name__ for _, found in recorder.buffer})
"""


def test_after_the_command_no_call_compiles():
    done = subprocess.run(
        [sys.executable, "-m", "xddwf", "compile"], capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, "The kernels are cached.\n")
    assert "100%" in done.stderr
    assert "Warning" not in done.stderr
    assert subprocess.check_output([sys.executable, "-c", EVERY_OPTION], text=True).split() == []


FINGERPRINT = """
import gc, numpy, xddwf, zlib
result = xddwf.smooth(numpy.random.default_rng(0).exponential(numpy.arange(300), (20, 300)))
assert gc.isenabled()
print(zlib.crc32(result.smoothed.tobytes() + result.variance_function.tobytes()))
"""


def on_a_terminal(code, cache):
    """Return what `code` prints, and what it says on a terminal."""
    screen, terminal = os.openpty()
    env = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}  # as users compile
    env["NUMBA_CACHE_DIR"] = str(cache)
    printed = subprocess.check_output([sys.executable, "-c", code], env=env, stderr=terminal)
    os.write(terminal, b".")
    said = os.read(screen, 4096).decode()
    os.close(terminal)
    os.close(screen)
    return printed, said


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX terminal")
def test_fresh_kernels_are_announced_and_give_the_bytes_of_cached_ones(tmp_path):
    (fresh, first), (cached, second) = (on_a_terminal(FINGERPRINT, tmp_path) for _ in range(2))
    assert list(tmp_path.rglob("*.nbi"))
    assert fresh == cached
    assert "xddwf compile" in first
    assert "compiling" not in second
