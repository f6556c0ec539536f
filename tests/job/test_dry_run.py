import re

import dask.array
import pytest
import xarray as xr
from dask.utils import parse_bytes

from tests.job.stores import PAPER, KilledError, archive, contents, killed_after
from xddwf._job.job import Job
from xddwf._labelled.verbs.table import SMOOTH
from xddwf._options.parsing import parse_settings


def job(data, store, max_memory, chunks=None, **options):
    settings = parse_settings({"max_memory": max_memory, "progress": True, "chunks": chunks})
    return Job(data, SMOOTH.call("time", options), store, settings)


@pytest.mark.parametrize(
    ("name", "chunks", "first"),
    [("ghi", {}, "staging ghi"), (None, {"time": -1, "y": 2}, "reading")],
)
def test_it_names_the_steps_that_then_run(name, chunks, first, tmp_path, capsys, no_compute):
    data = archive(4).chunk(chunks)
    data.name = name
    options = {"pool": "x", "panel": "y", "weights": data.fillna(1), "chunks": {"time": 100}}
    with no_compute():
        planned = job(data, tmp_path / "out", "2MB", **options)
        steps = re.findall(r"^  ([^:]+):", planned.describe(), re.M)
    assert not list(tmp_path.iterdir())
    planned.run()
    assert steps == list(dict.fromkeys(re.findall(r"\r([^:]+): 100%", capsys.readouterr().err)))
    assert steps[0] == first
    assert sum(step.startswith("summing") for step in steps) == 4
    assert not any(step.endswith(" of") for step in steps)


def test_the_temporary_disk_is_what_the_job_takes(tmp_path):
    data = xr.Dataset({"ghi": archive(4), "dni": archive(4)})
    planned = job(data, tmp_path / "out", **PAPER, pool="x", chunks={"time": 100})
    said = parse_bytes(re.search(r"temporary disk: (.*) in", planned.describe())[1])
    with pytest.raises(KilledError), killed_after(0, "ghi_smoothed/c"):
        planned.run()
    taken = sum(map(len, contents(tmp_path / "out.xddwf-temp").values()))
    assert said == pytest.approx(taken, rel=0.01)


def test_a_job_that_would_resume_is_shown_with_its_first_plan(tmp_path):
    begun = job(archive(), tmp_path / "out", **PAPER)
    assert "9 blocks" in begun.describe()
    with pytest.raises(KilledError), killed_after(0, "smoothed/c"):
        begun.run()
    text = job(archive(), tmp_path / "out", "1GiB", method="paper").describe()
    assert "9 blocks" in text
    assert text.endswith("would be resumed.")


def test_forty_years_of_global_hours_plan_few_files(tmp_path):
    values = dask.array.empty((350_640, 721, 1440), chunks=(24, -1, -1), dtype="f4")
    plan = job(xr.DataArray(values, dims=["time", "y", "x"]), tmp_path / "out", "2GiB").describe()
    counts = [int(count.replace(",", "")) for count in re.findall(r"about ([\d,]+)", plan)]
    assert len(counts) == 2
    assert sum(counts) < 100_000
