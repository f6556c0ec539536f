"""Programs that run on the release that they are named for, and so must run on every later one."""

import runpy
import shutil
from pathlib import Path

import pytest
from matplotlib import pyplot

HERE = Path(__file__).parent


@pytest.mark.filterwarnings("ignore:.*hole")
@pytest.mark.parametrize("program", sorted(HERE.glob("programs/*.py")), ids=lambda path: path.stem)
def test_a_program_still_runs_on_its_stores(program, tmp_path, monkeypatch):
    shutil.unpack_archive(HERE / f"{program.stem}.zip", tmp_path)
    monkeypatch.chdir(tmp_path)
    runpy.run_path(program)
    pyplot.close("all")
