import signal
import subprocess
import sys
import time

import pytest
import xarray as xr

import xddwf
from tests.job.stores import contents
from tests.samples import grid


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    grid()[:90].to_netcdf("part_2.nc")  # the names are not in the order of time
    grid()[90:].to_netcdf("part_1.nc", format="NETCDF3_64BIT")
    xr.Dataset({"ghi": grid(), "dni": grid(seed=1)}).to_netcdf("both.nc")


def test_a_glob_with_options(command):
    flags = "--levels 10,20 --pool x,y --neighbors x=3 --neighbors y=3 --interval 0.8 --correlated"
    assert command(f"smooth part_*.nc out.zarr {flags}")[0] == 0
    expected = grid().ddwf.smooth(
        levels=[10, 20], pool=["x", "y"], neighbors={"x": 3, "y": 3}, interval=0.8, correlated=True
    )
    xr.testing.assert_allclose(xr.open_zarr("out.zarr"), expected)
    assert xr.open_zarr("out.zarr").attrs == expected.attrs


def test_weights_a_baseline_and_other_stamps(command):
    readings, area = grid(seed=1) // 10, 1 + grid().x + grid().y
    for name, part in (("a", slice(90)), ("b", slice(90, None))):
        xr.Dataset({"ghi": grid()[part], "readings": readings[part]}).to_netcdf(f"{name}.nc")
    area.rename("area").to_netcdf("area.nc")
    flags = "--weights readings --baseline area --cycle 75D,7D --at 10D --max-gap 2D"
    assert "staging weights" in command(f"smooth a.nc b.nc area.nc out.zarr {flags} --dry-run")[1]
    assert command(f"smooth a.nc b.nc area.nc out.zarr {flags}")[0] == 0
    expected = grid().ddwf.smooth(
        weights=readings, baseline=area, cycle=["75D", "7D"], at="10D", max_gap="2D"
    )
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), expected)
    assert "no variable 'q' for --weights" in command("smooth a.nc x.zarr --var ghi --weights q")[1]
    assert "needs --fill-gaps or --at" in command("smooth a.nc x.zarr --max-gap 2D")[1]


def test_cycles_can_be_turned_off(command):
    assert command("smooth part_*.nc out.zarr --no-cycle")[0] == 0
    assert "cycles_used" not in xr.open_zarr("out.zarr")
    assert command("smooth part_*.nc other.zarr --no-cycle --cycle 7D")[0] == 2


def test_tiles_of_the_grid(command):
    grid().isel(x=slice(2)).to_netcdf("west.nc")
    grid().isel(x=slice(2, None)).to_netcdf("east.nc")
    assert command("smooth east.nc west.nc out.zarr")[0] == 0
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), grid().ddwf.smooth())


def test_several_variables_from_a_group_of_a_store(command):
    dataset = xr.load_dataset("both.nc").rename(time="day")
    dataset.to_zarr("in.zarr", group="daily")
    flags = (
        "--dim day --var ghi --var dni --method paper --no-translation-invariant --zarr-format 2"
    )
    assert "--group" in command(f"smooth in.zarr out.zarr {flags}")[1]
    assert command(f"smooth in.zarr out.zarr --group daily {flags}")[0] == 0
    expected = dataset.ddwf.smooth("day", method="paper", translation_invariant=False)
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), expected)


def test_a_file_for_each_variable_and_step(command):
    dataset = xr.load_dataset("both.nc").isel(time=slice(9))
    for name in ("ghi", "dni"):
        for step in range(9):
            dataset[name].isel(time=step).to_netcdf(f"one_{name}_{step}.nc")
    assert command("smooth one_*.nc out.zarr --var ghi --var dni")[0] == 0
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), dataset.ddwf.smooth())


def test_a_group_inherits_its_coordinates(command):
    groups = {"/": xr.Dataset(coords=grid().coords), "/a/b": grid().to_dataset()}
    xr.DataTree.from_dict(groups).to_netcdf("tree.nc")
    assert command("smooth tree.nc out.zarr --group a/b")[0] == 0
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), grid().ddwf.smooth())


def test_stamps_that_no_calendar_can_decode(command):
    months = ("time", range(200), {"units": "months since 2000-01-01"})
    grid().assign_coords(time=months).to_netcdf("months.nc")
    assert command("smooth months.nc out.zarr")[0] == 0
    assert xr.open_zarr("out.zarr", decode_times=False).time.units == "months since 2000-01-01"


def test_a_dry_run_writes_nothing(command, tmp_path):
    before = contents(tmp_path)
    code, text = command("smooth part_*.nc out.zarr --dry-run --max-memory 600kB")
    assert code == 0
    assert all(word in text for word in ("slab", "blocks", "memory", "temporary disk"))
    assert contents(tmp_path) == before


def test_a_library_that_is_cut_short_is_not_called_an_interruption(tmp_path):
    (tmp_path / "distributed.py").write_text("raise EOFError('marshal data too short')")
    line = [sys.executable, "-m", "xddwf", "smooth", "both.nc", "out.zarr", "--var", "ghi"]
    failed = subprocess.run([*line, "--scheduler", "127.0.0.1:1"], capture_output=True, text=True)
    assert failed.returncode == 1
    assert failed.stderr.strip().startswith("Error: A file is cut short (marshal data too short)")


def test_version():
    text = subprocess.check_output([sys.executable, "-m", "xddwf", "--version"], text=True)
    assert xddwf.__version__ in text


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("nothing*.nc out.zarr", "No file matches"),
        ("both.nc out.zarr", "--var from: ghi, dni"),
        ("both.nc out.zarr --var dhi", "--var from: ghi, dni"),
        ("both.nc out.zarr --var ghi --dim t", "'time', 'y', 'x'"),
        ("both.nc out.zarr --var ghi --group g", "group 'g'"),
        ("both.nc part_1.nc out.zarr --var ghi", "more than once"),
        ("part_1.nc part_2.nc", "OUTPUT is a Zarr store"),
        ("part_1.nc notes.md", "is a file"),
        ("here.nc there.nc out.zarr", "differ in 'x'"),
        ("part_1.nc out.zarr --threshold soft", "--threshold needs --method paper"),
        ("part_1.nc out.zarr --neighbors 5", "lat=5,lon=5"),
        ("part_1.nc out.zarr --max-memory 1kB", "--max-memory is"),
        ("part_1.nc out.zarr --max-memory lots", "512MiB"),
        ("part_1.nc out.zarr --colour", "No such option"),
        ("prices.csv out.zarr", "pandas recipe"),
        ("notes.md out.zarr", "Cannot read"),
        ("cut_4.nc out.zarr", "truncated"),
        ("cut_3.nc out.zarr", "truncated"),
        ("part_2.nc kilo.nc out.zarr", "different units"),
    ],
)
def test_user_errors_are_one_line(line, message, command, tmp_path):
    (tmp_path / "prices.csv").write_text("a,b\n1,2\n")
    (tmp_path / "notes.md").write_text("notes")
    (tmp_path / "cut_4.nc").write_bytes((tmp_path / "part_2.nc").read_bytes()[:-2000])
    (tmp_path / "cut_3.nc").write_bytes((tmp_path / "part_1.nc").read_bytes()[:-8])
    grid()[90:].assign_attrs(units="kW m-2").to_netcdf("kilo.nc")
    grid()[:90, :, 0].to_netcdf("here.nc")
    grid()[90:, :, 1].to_netcdf("there.nc")
    code, text = command(f"smooth {line}")
    assert code != 0
    assert message in text
    assert text.count("\n") == 1
    assert not (tmp_path / "out.zarr").exists()


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX limits")
def test_a_disk_that_refuses_the_data_can_be_resumed(command):
    limited = "import resource as r; r.setrlimit(r.RLIMIT_FSIZE, (20_000, 20_000));"
    code = limited + "from xddwf._entry.command import main; main()"
    line = "smooth both.nc out.zarr --var ghi"
    expected = grid().ddwf.smooth()  # which also fills numba's cache
    # Without -B, Python would leave bytecode that the limit cut short, and later imports fail.
    stopped = subprocess.run(
        [sys.executable, "-B", "-c", code, *line.split()], capture_output=True, text=True
    )
    assert stopped.returncode == 1
    assert stopped.stderr.startswith("Error: The disk is full")
    assert stopped.stderr.count("\n") == 1
    assert command(line)[0] == 0
    xr.testing.assert_equal(xr.open_zarr("out.zarr"), expected)


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_says_how_to_resume(command, tmp_path):
    grid(2000, 20, 20).to_netcdf("large.nc")
    line = "smooth large.nc out.zarr --max-memory 3MiB"
    listening = "import signal as s; s.signal(s.SIGINT, s.default_int_handler);"
    code = listening + "from xddwf._entry.command import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", code, *line.split()], stderr=subprocess.PIPE, text=True
    ) as job:
        while job.poll() is None and not (tmp_path / "out.zarr" / "smoothed" / "c").exists():
            time.sleep(0.01)
        job.send_signal(signal.SIGINT)
        assert job.stderr.read().strip() == "Interrupted. Run the same command again to resume."
    assert job.returncode == 130
    assert command(line)[0] == 0
    assert not xr.open_zarr("out.zarr").smoothed.isnull().any()
