"""`update=`: the past stays, and the tail is that of a fresh run."""

import contextlib
import itertools
import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
import zarr

from tests.job.stores import CROWDED, KilledError, Tripwire, contents, killed_after, mapped
from tests.samples import grid, returns

DATA = grid(200, 2, 3).where(grid(200, 2, 3, seed=1) % 1 > 0.1)
GROWING = {"time", "input_time", "period"}
PAPER = {"method": "paper"}


def run(data, store, verb="smooth", **options):
    return getattr(data.ddwf, f"{verb}_to_zarr")(store, **options).load()


def assert_is_joined(stored, before, fresh, cut):
    """Check that `stored` is what it was `before` up to the `cut`, and `fresh` from there on."""
    for name, variable in fresh.reset_coords().data_vars.items():
        ours = stored[name].variable
        for dim in GROWING.intersection(variable.dims):
            old = before[name].isel({dim: before[dim].values < cut}).variable
            new = variable.isel({dim: variable[dim].values >= cut}).variable
            assert ours.equals(xr.Variable.concat([old, new], dim)), name
        assert GROWING.intersection(variable.dims) or ours.equals(variable.variable), name
        assert ours.dtype == variable.dtype


@pytest.mark.parametrize(
    ("verb", "options", "settings"),
    [
        ("smooth", {"interval": 0.9}, {}),
        ("smooth", {"robust": True, "at": "2D"}, {"zarr_format": 2, "chunks": {"time": 7}}),
        ("smooth", {**PAPER, "pool": "y", "levels": [9, 20]}, {"chunks": {"time": 2, "x": 2}}),
        ("fill", {"totals": "MS", "interval": 0.9, "draws": 2}, {"chunks": {"time": 1}}),
        ("fill", {"totals": "W", "at": "complete", "panel": "x"}, {"zarr_format": 2}),
        ("volatility", {"causal": True}, {"chunks": {"time": 30}}),
    ],
    ids=str,
)
def test_an_archive_is_fed_a_month_at_a_time(verb, options, settings, tmp_path):
    data, out = returns(200, 2, 3) if verb == "volatility" else DATA, tmp_path / "out"
    stored = run(data[:80], out, verb, update="10D", **options, **settings)
    assert "xddwf_revised_from" not in stored.attrs
    layout = {name: array.metadata for name, array in zarr.open_group(out).arrays()}
    for end in (110, 140, 170):
        before, given = stored, data[end - 90 : end].chunk(time=25)
        stored = run(given, out, verb, update="10D", **options, **settings)
        cut = before.indexes["time"][-1] - pd.Timedelta("10D")
        fresh = getattr(given.compute().ddwf, verb)(**options)
        if totals := options.get("totals"):
            cut = cut.to_period(totals[0]).start_time
            np.testing.assert_allclose(
                stored.total[:-1],
                stored.filled.resample(time=totals)
                .sum(skipna=False)
                .where(stored.total.notnull().values)[:-1],
            )
        assert stored.xddwf_revised_from == cut.isoformat()
        assert_is_joined(stored, before, fresh, cut)
    xr.testing.assert_equal(run(given, out, verb, update="10D", **options, **settings), stored)
    xr.testing.assert_equal(xr.open_zarr(out, consolidated=False), stored)
    for name, array in zarr.open_group(out).arrays():
        assert array.metadata.update_shape(layout[name].shape).to_dict() | {
            "fill_value": 0
        } == layout[name].to_dict() | {"fill_value": 0}
    assert [path.name for path in tmp_path.iterdir()] == ["out"]
    assert not list(out.glob(".xddwf*"))


def test_only_chunks_after_the_cut_are_written(tmp_path):
    run(DATA[:150], out := tmp_path / "out", chunks={"time": 20}, zarr_format=2)
    files = {path: path.stat().st_ino for path in (out / "smoothed").glob("[0-9]*")}
    run(DATA[60:], out, update=DATA.time.values[125])
    written = {path.name for path, inode in files.items() if path.stat().st_ino != inode}
    assert written == {"6.0.0", "7.0.0"}


@pytest.mark.parametrize(("zarr_format", "name"), [(2, "out"), (3, CROWDED)], ids=["beside", "in"])
def test_an_update_may_be_stopped_at_each_write(zarr_format, name, tmp_path):
    options = {**PAPER, "zarr_format": zarr_format, "chunks": {"time": 25}}
    old, out = run(DATA[:60, 0], tmp_path / "old", **options), tmp_path / name
    shutil.copytree(tmp_path / "old", out)
    new = run(DATA[20:90, 0], out, update="15D", **options)
    for writes in itertools.count():
        shutil.rmtree(out)
        shutil.copytree(tmp_path / "old", out)
        with contextlib.suppress(KilledError, OSError), killed_after(writes):
            run(DATA[20:90, 0], out, update="15D", **options)
            break
        found = xr.open_zarr(out).smoothed.load().fillna(-1)
        either = (found == a.smoothed.fillna(-1).reindex_like(found) for a in (old, new))
        assert found.time.size in (60, 90)
        assert np.logical_or(*either).all()
        xr.testing.assert_equal(run(DATA[20:90, 0], out, update="15D", **options), new)
        assert not list(tmp_path.rglob("*xddwf*"))
    assert writes > 30


def test_the_next_update_takes_over_from_one_that_was_stopped(tmp_path):
    before = run(DATA[:100], out := tmp_path / "out", **PAPER)
    with pytest.raises(KilledError, match="updated in part"), killed_after(1, "smoothed/zarr.json"):
        run(DATA[:180], out, update="10D", **PAPER)
    stored = run(DATA[:130], out, update="10D", **PAPER)
    assert_is_joined(stored, before, DATA[:130].ddwf.smooth(**PAPER), DATA.time.values[89])


def test_two_updates_cannot_both_write(tmp_path):
    run(DATA[:100], out := tmp_path / "out", **PAPER)
    refusals, once = [], threading.Lock()

    def with_a_rival(values):
        if once.acquire(blocking=False):
            with pytest.raises(FileExistsError, match="Another job is writing") as refusal:
                run(DATA[:120], out, update="10D", **PAPER)
            refusals.append(refusal)
        return values

    assert run(mapped(with_a_rival, DATA.chunk()), out, update="10D", **PAPER).time.size == 200
    assert refusals


def test_an_update_leaves_an_unfinished_replacement_alone(tmp_path):
    run(DATA[:100], out := tmp_path / "out", **PAPER)
    wire = Tripwire(tmp_path / "out.xddwf-new", "blocks", 0)
    with pytest.raises(RuntimeError, match="tripped"):
        run(mapped(wire, DATA.chunk()), out, overwrite=True, **PAPER)
    with pytest.raises(FileExistsError, match=r"to replace .* unfinished"):
        run(DATA, out, update="10D", **PAPER)
    shutil.rmtree(tmp_path / "out.xddwf-new")
    assert run(DATA, out, update="10D", **PAPER).time.size == 200


def _later(data, length):
    return data.assign_coords(time=data.time + pd.Timedelta(length))


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda a: a, {"verb": "fill"}, "the verb was 'smooth' and is now 'fill'"),
        (lambda a: a, {"interval": 0.9}, "interval was None and is now 0.9"),
        (lambda a: a[:, :1], {}, r"'smoothed' was \(time, y: 2, x: 3\) and is now \(time, y: 1"),
        (lambda a: a[:, ::-1], {}, "the coordinate 'y' has other values"),
        (lambda a: a.astype("f4"), {}, "was float64 and is now float32"),
        (lambda a: a.assign_attrs(units="kW m-2"), {}, "was in 'W m-2' and is now in 'kW m-2'"),
        (lambda a: a.assign_attrs(long_name="rain"), {}, "long_name was 'irradiance' and is now"),
        (lambda a: _later(a, "-9D"), {"update": "2019"}, "cannot grow before its start"),
        (lambda a: a, {"update": "2020-04-01T00:00Z"}, "have a time zone, and the data have none"),
        (lambda a: a.to_dataset(), {}, "the store has no 'ghi_smoothed'"),
        (lambda a: a[95:], {}, "must reach back to the cut at 2020-03-30"),
        (lambda a: a[95:], {"at": None, "update": "2019-01-01"}, "must reach back"),
        (lambda a: a[:95], {}, "The store has time=2020-04-05 .* goes on to the store's end"),
        (lambda a: _later(a, "12h"), {}, "The store has time=2020-03-30"),
        (lambda a: a.resample(time="12h").ffill(), {}, "a finer step along 'time'"),
        (lambda a: a[::-1], {}, "needs rising times"),
        (lambda a: a.convert_calendar("noleap"), {}, "the input dates of the noleap calendar"),
        (lambda a: a, {"update": "2031-01-01"}, None),
        (lambda a: a[:100], {"update": "2031-01-01"}, "Neither the store nor the input reaches"),
        (lambda a: a, {"update": "soon"}, "must be a length of time"),
        (lambda a: a, {"update": True}, "must be a length of time"),
        (lambda a: a, {"update": 30}, "has no unit"),
        (lambda a: a, {"overwrite": True}, "Pass one of them"),
    ],
)
def test_what_does_not_fit_is_refused_and_nothing_changes(change, options, message, tmp_path):
    before = run(DATA[:100].drop_isel(time=50), out := tmp_path / "out")
    files, options = contents(tmp_path), {"update": "10D"} | options
    if message is None:  # a cut beyond the store's end only appends
        with pytest.warns(UserWarning, match="lacks 1 of the input's timestamps"):
            stored = run(DATA, out, **options)
        assert_is_joined(stored, before, DATA.ddwf.smooth(), DATA.time.values[100])
        return
    with pytest.raises(ValueError, match=message):
        run(change(DATA), out, **options)
    assert contents(tmp_path) == files


def test_another_zarr_store_is_not_updated(tmp_path):
    DATA.to_zarr(tmp_path / "out")
    with pytest.raises(ValueError, match="no result of xddwf"):
        run(DATA, tmp_path / "out", update="10D")


@pytest.mark.parametrize("calendar", ["standard", "noleap"])
def test_a_late_file_before_the_cut_gets_a_warning_whose_advice_puts_it_in(calendar, tmp_path):
    data, out = DATA.convert_calendar(calendar), tmp_path / "out"
    run(data.sel(time=data.time.dt.month != 3), out)
    with pytest.warns(UserWarning, match="lacks 31 of the input's timestamps") as caught:
        assert run(data, out, update="30D").sizes["time"] == data.sizes["time"] - 31
    (warning,) = caught
    assert warning.filename == __file__
    advised = str(warning.message).rpartition("back to ")[2].rstrip(".")
    assert run(data, out, update=advised).time.equals(data.time)


def test_a_late_file_fills_the_rows_that_were_kept_for_it(tmp_path):
    data, options = DATA.fillna(9), {"verb": "fill", "at": "complete"}
    run(data.drop_isel(time=range(120, 130)), tmp_path / "out", **options)
    stored = run(data[60:], tmp_path / "out", update="2020-04-30", **options)
    assert not stored.imputed.any()


@pytest.mark.parametrize("update", ["2020-04-25", "34D"])
@pytest.mark.parametrize(
    "stop", [(0, "nowhere"), (1, "out/.xddwf-progress/writing"), (9, "out/.xddwf-progress/writing")]
)
def test_a_late_file_gets_rows_of_its_own(update, stop, tmp_path):
    options = {**PAPER, "chunks": {"time": 20}, "update": update}
    before = run(DATA[:150].drop_isel(time=range(120, 130)), out := tmp_path / "out", **options)
    fresh = DATA[60:].ddwf.smooth(**PAPER)
    with contextlib.suppress(KilledError), killed_after(*stop):
        run(DATA[60:], out, **options)
    found = xr.open_zarr(out).smoothed.load().fillna(-1)
    either = (found == a.smoothed.fillna(-1).reindex_like(found) for a in (before, fresh))
    assert np.logical_or(*either).all()
    if stop[0] == 9:
        assert found.time.size == 120
        with pytest.raises(ValueError, match="goes on to the store's end"):
            run(DATA[60:140], out, **options)
    stored = run(DATA[60:], out, **options)
    assert_is_joined(stored, before, fresh, np.datetime64("2020-04-25"))
    assert "xddwf_hidden_up_to" not in stored.attrs


@pytest.mark.parametrize("zarr_format", [2, 3])
def test_a_short_first_run_gets_the_chunks_that_were_asked_for(zarr_format, tmp_path):
    options = {"update": "9D", "chunks": {"time": 64}, "zarr_format": zarr_format}
    before = run(DATA[:1, 0, 0], tmp_path / "out", **options)
    stored = run(DATA[:, 0, 0], tmp_path / "out", **options)
    assert_is_joined(stored, before, DATA[:, 0, 0].ddwf.smooth(), DATA.time.values[0])
    assert [len(list(tmp_path.glob(f"out/{a}/**/[0-9]"))) for a in ("smoothed", "time")] == [4, 1]


def test_periods_that_count_from_the_first_day(tmp_path):
    before = run(DATA[:100], out := tmp_path / "out", "fill", totals="7D")
    with pytest.raises(ValueError, match="a whole number of their steps later"):
        run(DATA[30:], out, "fill", totals="7D", update="9D")
    stored = run(DATA[28:], out, "fill", totals="7D", update="9D")
    assert_is_joined(stored, before, DATA[28:].ddwf.fill(totals="7D"), DATA.time.values[84])


def test_coordinates_of_a_file_that_was_opened_without_dask(tmp_path):
    places = {"lat": (("y", "x"), np.arange(6.0).reshape(2, 3)), "hour": ("time", np.arange(200))}
    DATA.assign_coords(places).to_netcdf(tmp_path / "in.nc")
    with xr.open_dataarray(tmp_path / "in.nc") as data:
        for given in (data[:100], data):
            stored = run(given, tmp_path / "out", update="9D")
            for name in places:
                xr.testing.assert_equal(stored[name], given[name])


AXES = {
    "zoned": (pd.date_range("2021-03-20", periods=200, freq="3h", tz="CET"), "2021-03-31", 88),
    "360 days": (xr.date_range("0001", periods=200, calendar="360_day"), "0001-03-30", 89),
    "past 2262": (xr.date_range("2262", periods=200, use_cftime=True), "10D", 89),
    "months": (pd.date_range("2000", periods=200, freq="MS"), "2007", 84),
    "other hours": (DATA.indexes["time"] + pd.to_timedelta(np.repeat([0, 7], 100), "m"), "5D", 94),
    "durations": (pd.timedelta_range(0, periods=200, freq="h"), "10h", 89),
    "numbers": (np.arange(200) / 2, 5, 89),
    "spelled dates": (DATA.time.dt.strftime("%Y%m%d").astype(int).values, "10D", 89),
}  # fmt: skip


@pytest.mark.filterwarnings("ignore:Unable to decode time")
@pytest.mark.parametrize("axis", AXES)
def test_any_time_axis(axis, tmp_path):
    stamps, update, kept = AXES[axis]
    data = DATA.fillna(9).assign_coords(time=stamps)
    before = run(data[:100], tmp_path / "out", update=update)
    stored, fresh = run(data[40:], tmp_path / "out", update=update), data[40:].ddwf.smooth()
    np.testing.assert_array_equal(stored.smoothed[:kept], before.smoothed[:kept])
    np.testing.assert_array_equal(stored.smoothed[kept:], fresh.smoothed[kept - 40 :])
    xr.testing.assert_equal(stored.time, run(data, tmp_path / "whole").time)


def test_stamps_that_the_stored_unit_cannot_hold_are_refused(tmp_path):
    run(DATA[:100], tmp_path / "out")
    jittered = xr.concat([DATA[:100], _later(DATA[100:], "1ms")], "time")
    with pytest.raises(ValueError, match=r"'time' as seconds since .* cannot hold"):
        run(jittered, tmp_path / "out", update="10D")


@pytest.mark.parametrize("zarr_format", ["2", "3"])
def test_the_command_extends_bounds_and_labels(zarr_format, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bounds = (("time", "ends"), np.stack([DATA.time, DATA.time + pd.Timedelta("1D")], 1))
    whole = xr.Dataset({"ghi": DATA, "time_bnds": bounds}, {"kind": ("time", ["final"] * 200)})
    whole.time.attrs["bounds"], whole.time.encoding = (
        "time_bnds",
        {"units": "hours since 2020-01-01", "dtype": "f8"},
    )
    whole.isel(time=slice(100)).assign_coords(kind=("time", ["draft"] * 100)).to_netcdf("a.nc")
    whole.isel(time=slice(50, None)).to_netcdf("b.nc")
    assert command(f"fill a.nc out.zarr --update 10D --zarr-format {zarr_format}")[0] == 0
    assert "revised from 2020-03-30" in command("fill b.nc out.zarr --update 10D --dry-run")[1]
    assert command("fill b.nc out.zarr --update 10D")[0] == 0
    stored = xr.open_zarr("out.zarr").load()
    np.testing.assert_array_equal(stored.time_bnds, whole.time_bnds)
    assert stored.kind.values.tolist() == ["draft"] * 89 + ["final"] * 111
    assert "--update" in command("fill b.nc out.zarr")[1]


@pytest.mark.filterwarnings("ignore:.*hole")
@pytest.mark.parametrize("release", ["0.1.0", "0.2.0", "0.3.0"])
@pytest.mark.parametrize(
    ("name", "options"), [("adaptive", {"interval": 0.9}), ("paper", {**PAPER, "fill_gaps": True})]
)
def test_stores_of_earlier_releases(release, name, options, tmp_path):
    shutil.unpack_archive(Path(__file__).parents[1] / "released" / f"{release}.zip", tmp_path)
    data, before = xr.open_zarr(tmp_path / "input").ghi.load(), xr.open_zarr(tmp_path / name).load()
    data = xr.concat([data, _later(data, "110D")], "time").drop_encoding()
    if (release, name) == ("0.1.0", "adaptive"):
        with pytest.raises(ValueError, match="the store has no 'cycles_used'"):
            run(data, tmp_path / name, update="10D", **options)
        return
    stored = run(data, tmp_path / name, update="10D", **options)
    assert_is_joined(stored, before, data.ddwf.smooth(**options), np.datetime64("2020-04-09"))
    assert stored.history.splitlines()[-2].startswith(f"xddwf {release}")
