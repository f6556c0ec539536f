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

from tests import write_reference
from tests.samples import grid
from xddwf._entry.command import main

ROOT = Path(__file__).parents[1]
EXAMPLES = ROOT / "examples"
BLOCK = re.compile(r"```(python|sh)\n(.*?)```", re.DOTALL)
PAGES = [
    page
    for page in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
    if BLOCK.search(page.read_text("utf-8"))
]


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(EXAMPLES))
    monkeypatch.syspath_prepend(EXAMPLES)
    yield
    pyplot.close("all")


def run_example(name, *arguments):
    command = [sys.executable, EXAMPLES / name, *arguments]
    return subprocess.check_output(command, text=True)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_pages(page):
    if page.name == "README.md":  # its code starts from the files of its first command
        runpy.run_path(EXAMPLES / "quickstart.py")["write_inputs"](Path("output"))
    grid()[:100].to_netcdf("ghi_1.nc")
    grid()[100:].to_netcdf("ghi_2.nc")
    table = grid().isel(y=0).to_pandas()
    table.tz_localize("Europe/Vienna").to_csv("counts.csv")  # its offset changes in March
    names = {}
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall(r"^xddwf (.*)", code, re.MULTILINE):
            main(shlex.split(line))
    for store in Path().glob("**/*.zarr"):
        assert xr.open_zarr(store).smoothed.notnull().all()


def test_the_reference_is_that_of_the_code():
    written = write_reference.TARGET.read_text("utf-8")
    assert written == write_reference.source(), "Run python -m tests.write_reference"


def test_the_quickstart_runs_twice():
    runpy.run_path(EXAMPLES / "quickstart.py")["main"](Path("output"))
    written = re.findall(r"Wrote (.+)", run_example("quickstart.py"))
    assert [Path(path).exists() for path in written] == [True] * 5
    assert (xr.open_zarr("output/irradiance.zarr").smoothed >= 0).all()


def test_the_cluster_job():
    before, after = re.search(r"from (\S+) to (\S+)\.\n", run_example("cluster_job.py")).groups()
    assert float(after) < float(before) / 10


def test_the_pictures_are_those_of_the_manual():
    for script in "pictures.py", "grid_options.py":
        runpy.run_path(EXAMPLES / script, run_name="__main__")
    drawn = {path.name for path in Path("output").glob("*.png")}
    stored = {path.name for path in ROOT.glob("docs/pictures/*.png")}
    assert drawn == stored - {"quickstart.png", "real_jobs.png"}


def test_the_reproduction():
    assert "| Gao |" in run_example("reproduce_paper.py", "--replicates", "2")
    assert len(list(Path("output").glob("figure_*.png"))) == 3


def figures(notebook):
    return [
        sum("image/png" in output.get("data", ()) for output in cell.get("outputs", ()))
        for cell in notebook.cells
    ]


@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.ipynb")), ids=lambda path: path.stem)
def test_notebooks_show_each_figure_once_and_end_in_zarr(path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(path, 4)
    stored = figures(notebook)
    assert max(stored) == 1
    assert path.stat().st_size < 300_000
    assert figures(nbclient.NotebookClient(notebook).execute()) == stored
    (store,) = Path("output").glob("*.zarr")
    assert "variance_function" in xr.open_zarr(store)
