"""The same calls as plain Python, from a zip, and on more threads of the linear algebra library."""

import os
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xddwf

ROOT = Path(__file__).parents[3]


def elsewhere(function, **environment):
    """Return what a `function` of this file returns in another process."""
    code = f"import pickle, sys, {__name__} as m;"
    code += f"pickle.dump(m.{function.__name__}(), sys.stdout.buffer)"
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", code]
    return pickle.loads(subprocess.check_output(command, env=os.environ | environment, cwd=ROOT))


def small_calls():
    rng, days = np.random.default_rng(0), pd.bdate_range("2020", periods=50)
    values = rng.lognormal(size=(3, 50)) ** [[0.1], [0.1], [2]] * (1 + days.day_of_week.values)
    values[rng.random(values.shape) < 0.1] = np.nan
    data = xr.DataArray(values, {"time": days}, ["x", "time"])
    window = {"neighbors": {"x": 3}, "fill_gaps": True, "interval": 0.9}
    return [
        data.ddwf.smooth(components=True, correlated=True, **window),
        data.ddwf.smooth(noise_from="neighbors", **window),
        data[0].ddwf.smooth(robust=True, monotone=False, boundary="periodic"),
        data.ddwf.volatility(panel="x"),
        data.ddwf.fill(panel="x", draws=2, interval=0.9),
        data.clip(data.median()).ddwf.fill(interval=0.9),
        data.ddwf.smooth(method="paper", fill_gaps=True),
        data[0].ddwf.smooth(method="paper", wavelet="db2", variance="poisson"),
    ]


def test_without_the_compiler_the_kernels_give_the_same_results():
    plain = elsewhere(small_calls, NUMBA_DISABLE_JIT="1")
    for found, expected in zip(plain, small_calls(), strict=True):
        xr.testing.assert_allclose(found, expected, rtol=1e-4)


def locals_in_a_kernel():
    seen = {}

    def trace(frame, event, _):
        if frame.f_code.co_name == "haar_rows" and event == "return":
            seen.update(n=frame.f_locals["n"], t=frame.f_locals["t"])
        return trace

    sys.settrace(trace)
    xddwf.smooth(np.arange(9.0) % 4)
    sys.settrace(None)
    return seen


def test_a_debugger_can_then_stop_in_one():
    assert elsewhere(locals_in_a_kernel, NUMBA_DISABLE_JIT="1") == {"n": 9, "t": 8}


def test_the_package_works_from_a_zip_and_caches_its_kernels(tmp_path):
    package = Path(xddwf.__file__).parent
    shutil.copytree(
        package, tmp_path / "in" / "xddwf", ignore=shutil.ignore_patterns("__pycache__")
    )
    zipped = shutil.make_archive(tmp_path / "sent", "zip", tmp_path / "in")
    code = (
        "import numpy as np, xddwf._labelled.verbs.table;"
        "from xddwf._numerics.core.rows import row_extremes as kernel;"
        "print(xddwf.__file__, *kernel(np.array([[2.0, 1]]), np.array([2]))[0],"
        " len(kernel.stats.cache_hits))"
    )
    env = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    env |= {"PYTHONPATH": zipped, "HOME": str(tmp_path), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    for hits in (0, 1):
        said = subprocess.check_output(
            [sys.executable, "-c", code], env=env, cwd=tmp_path, text=True
        )
        assert said.split() == [str(Path(zipped, "xddwf", "__init__.py")), "1.0", "2.0", str(hits)]


def a_wide_window():
    """Return the eigenvectors of 13 by 13 cells, from which on LAPACK's depend on the threads."""
    from xddwf._numerics.sampling.graph import Graph

    graph, rng = Graph((13, 13), np.ones(169, bool)), np.random.default_rng(0)
    return graph.eigenvectors(rng.random(len(graph.links)), 1 + rng.random(169))


def test_a_wide_window_gives_the_same_bits_on_any_number_of_threads():
    threads = dict.fromkeys(["OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"], "1")
    np.testing.assert_array_equal(elsewhere(a_wide_window, **threads), a_wide_window())
