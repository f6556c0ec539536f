"""The code in the README, the docs and the examples runs."""

import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import nbclient
import nbformat
import pytest
import xarray as xr
from matplotlib import pyplot

from tests.samples import grid
from xddwf._entry.command import main

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
BLOCK = re.compile(r"(<!-- needs [^>]*-->\n)?```(python|sh)\n(.*?)```", re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(EXAMPLES))
    yield
    pyplot.close("all")


def run_example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.check_output(command, text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    grid()[:100].to_netcdf("ghi_1.nc")
    grid()[100:].to_netcdf("ghi_2.nc")
    grid().isel(y=0).to_pandas().to_csv("counts.csv")
    names = {}
    for needs, language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            compiled = compile(code, page.name, "exec")
            if not needs:
                exec(compiled, names)
        for line in re.findall(r"^xddwf (.*)", code, re.MULTILINE):
            main(shlex.split(line))
    for store in Path().glob("*.zarr"):
        assert xr.open_zarr(store).smoothed.notnull().all()


def test_the_quickstart_runs_twice():
    for _ in range(2):
        written = re.findall(r"Wrote ([^:\n]+)", run_example("quickstart.py"))
        assert [Path(path).exists() for path in written] == [True] * 3
    assert (xr.open_zarr("output/stocks.zarr").smoothed.min("time") > 0).all()


def test_the_cluster_job():
    before, after = re.search(r"from (\S+) to (\S+)\.\n", run_example("cluster_job.py")).groups()
    assert float(after) < float(before) / 10


def test_the_picture_of_the_grid_options():
    runpy.run_path(EXAMPLES / "grid_options.py", run_name="__main__")
    assert Path("output/grid_options.png").exists()


def test_the_reproduction():
    assert "| Gao |" in run_example("reproduce_paper.py", "--replicates", "2")
    assert len(list(Path("output").glob("figure_*.png"))) == 3


@pytest.mark.parametrize("name", ["solar_irradiance", "volatility_panel"])
def test_notebooks_end_in_zarr(name):
    nbclient.NotebookClient(nbformat.read(EXAMPLES / f"{name}.ipynb", 4)).execute()
    (store,) = Path("output").glob("*.zarr")
    assert "variance_function" in xr.open_zarr(store)


def test_warming_the_cache_says_nothing():
    assert run_example("warm_cache.py") == ""
