"""Compiling side by side, on kernels that take a moment each."""

import os
import subprocess
import sys

import distributed
import filelock
import psutil
import pytest

# The sender dawdles over its first kernel, until a helper has cached one or it has none.
KERNELS = """
import pathlib, time, psutil
from numba.core import event
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.crew import foreseen

class Sender(event.Listener):
    most = 0
    def on_start(self, _):
        self.most = max(self.most, len(helpers := psutil.Process().children()))
        while any(each.status() != "zombie" for each in helpers):
            if any(pathlib.Path(__file__).parent.rglob("*.nbc")):
                break
            time.sleep(0.01)
    def on_end(self, _): ...

def call():
    kernels = [globals()[f"times_{k}"] for k in range(8)]
    with event.install_listener("numba:compile", sender := Sender()):
        with foreseen(lambda: [each(1.0) for each in kernels]):
            assert [each(2.0) for each in kernels] == [2.0 * k for k in range(8)]
    assert not psutil.Process().children()
    return sender.most, sum(len(each.stats.cache_misses) for each in kernels)
""" + "".join(f"@kernel\ndef times_{k}(x):\n    return {k} * x\n" for k in range(8))


@pytest.fixture
def environment(tmp_path):
    (tmp_path / "multiples.py").write_text(KERNELS)
    return {"NUMBA_CACHE_DIR": str(tmp_path / "cache"), "NUMBA_NUM_THREADS": "2"}


@pytest.fixture
def call(tmp_path, environment):
    """A function that returns how many helpers a new process starts, and what it compiles."""

    def run(before="", **given):
        code = f"import multiples, sys\n{before}\nprint(multiples.call())"
        command, env = [sys.executable, "-W", "error", "-c", code], os.environ | environment | given
        return eval(subprocess.check_output(command, cwd=tmp_path, env=env))

    return run


def test_a_helper_takes_some_kernels_and_ends_with_the_call(call):
    helpers, compiled = call()
    assert helpers == 1
    assert 0 < compiled < 8
    assert call() == (0, 0)


def test_a_helper_writes_no_bytecode_if_its_sender_writes_none(call, tmp_path):
    before = "import shutil; shutil.rmtree('__pycache__'); sys.dont_write_bytecode = True"
    assert call(before, PYTHONDONTWRITEBYTECODE="", PYTHONPYCACHEPREFIX="")[0] == 1
    assert not list(tmp_path.rglob("*.pyc"))


def test_there_is_a_helper_for_each_spare_core_that_has_work(call):
    assert call(NUMBA_NUM_THREADS="64")[0] == 2


@pytest.mark.parametrize(
    "before",
    [
        "sys.executable += '-missing'",
        "sys.executable = '/opt/maps/viewer'",
        "import numba; numba.config.NUMBA_NUM_THREADS = 1",
        "import os; os.environ['PYTHONHOME'] = os.getcwd()",  # it starts, and fails
    ],
)
def test_without_a_helper_the_call_compiles_for_itself(before, call):
    assert call(before)[1] == 8


def test_one_process_of_a_cache_starts_helpers(call, tmp_path, environment):
    code = "from xddwf._numerics.core import cache; print(cache.lock_for_crew().lock_file)"
    path = subprocess.check_output([sys.executable, "-c", code], env=os.environ | environment)
    with filelock.FileLock(path.decode().strip()):
        assert call() == (0, 8)


def test_a_clusters_workers_start_none_and_share_the_kernels(tmp_path, environment):
    code = f"__import__('sys').path.append({str(tmp_path)!r}) or __import__('multiples').call()"
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with distributed.Client(n_workers=2, env=environment, **local) as client:
        helpers, compiled = zip(*client.run(eval, code, {}).values(), strict=True)
    assert (helpers, sum(compiled)) == ((0, 0), 8)


def test_a_helper_ends_if_its_sender_is_killed(tmp_path, environment):
    endless = "import sys, time\nif 'xarray' not in sys.modules:\n    time.sleep(600)\n"
    (tmp_path / "multiples.py").write_text(KERNELS + endless)
    command = [sys.executable, "-c", "import multiples; multiples.call()"]
    with subprocess.Popen(command, cwd=tmp_path, env=os.environ | environment) as sender:
        while (
            not (helpers := psutil.Process(sender.pid).children()) or helpers[0].num_threads() < 2
        ):
            assert sender.poll() is None
        sender.kill()
    assert all(each.status() == "zombie" for each in psutil.wait_procs(helpers, 5)[1])


FORESIGHT = """
import numpy as np, pandas as pd, xarray as xr, xddwf
from xddwf._numerics.core import crew
def instead(needs):
    print(*{need.name for need in needs})
    raise SystemExit
crew.compile_together = instead
hours, rng = np.arange(240), np.random.default_rng(0)
values = rng.gamma(20, np.maximum(np.sin(hours * np.pi / 12), 0))
data = xr.DataArray(values, {"time": pd.date_range("2020", periods=240, freq="h")})
call = lambda: data.where(rng.random(240) > 0.1).ddwf.smooth(fill_gaps=True, interval=0.9)
print(*{need.name for need in crew.needs_of(call)})
call()
"""


def test_a_miniature_foresees_the_kernels_of_a_call_that_fills_gaps(environment):
    said = subprocess.check_output([sys.executable, "-c", FORESIGHT], env=os.environ | environment)
    needed, foreseen = (set(line.split()) for line in said.splitlines())
    assert len(needed) > 30
    assert len(needed ^ foreseen) <= 2
