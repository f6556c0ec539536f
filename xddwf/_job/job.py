"""The job as a whole: check everything, then begin or resume, and commit."""

import contextlib
import dataclasses
from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from xddwf._job.destination import Destination, make_draft
from xddwf._job.fingerprint import fingerprint
from xddwf._job.folders import Folder
from xddwf._job.overlap import refuse_loaded_source, refuse_overlap
from xddwf._job.plan import Plan, readable
from xddwf._job.running import Runner
from xddwf._job.settings import Settings
from xddwf._job.variable import VariableJob
from xddwf._labelled.companions import (
    aligned,
    replace_companions,
    with_baseline_rows,
    without_companions,
)
from xddwf._labelled.datasets import members, smooth_any, with_supporting_coords
from xddwf._labelled.time_axis import check_dim
from xddwf._options import Options


class Job:
    """Smoothing `data` into a store. Making a Job checks and plans, and writes nothing."""

    def __init__(
        self, data: xr.DataArray | xr.Dataset, dim: Hashable, options: Options, settings: Settings
    ) -> None:
        check_dim(data, dim)
        if not data.sizes[dim]:
            raise ValueError(
                f"There is nothing to store, as {dim!r} is empty. Check the selection."
            )
        inputs = [data, *options.companions.values()]
        if isinstance(data, xr.Dataset):
            data = without_companions(data, options)
        options = replace_companions(options, lambda _, array: readable(array, settings.budget))
        data, options = with_baseline_rows(data, dim, options)
        options = aligned(options, data)
        self._data, self._dim, self._options = _with_plain_coords(data), dim, options
        self._zarr_format = settings.zarr_format
        self._runner = Runner(settings.budget, settings.progress)
        final, self._temporary = settings.folders()
        earlier = [options.variance] if hasattr(options.variance, "coords") else []
        refuse_overlap([*Destination.touched(final), self._temporary], inputs + earlier)
        for array in inputs:
            refuse_loaded_source(final, array)
        self._destination = Destination(final, settings.overwrite)

        data = self._data
        shares = members(data, dim, options) if isinstance(data, xr.Dataset) else [(data, options)]
        self._parts = [
            VariableJob(
                variable, dim, own_options, self._runner, self._destination.progress / str(i)
            )
            for i, (variable, own_options) in enumerate(shares)
        ]
        self._sources = [(part, source) for part in self._parts for source in part.sources.values()]
        self._draft()  # raises whatever smooth or Zarr would
        self._fingerprint = fingerprint(
            [part.data for part in self._parts],
            data.coords,
            dim,
            options,
            settings.zarr_format,
        )
        self._record = self._destination.resumable(self._fingerprint)

    def run(self) -> xr.Dataset:
        """Do what is missing, and return the finished store, opened lazily."""
        record = self._resume() or self._begin()
        draft = self._draft()  # anew, since resuming may have changed the blocks
        self._destination.lay_out(draft)
        for i, part in enumerate(self._parts):
            prefix = f"{part.data.name}_" if isinstance(self._data, xr.Dataset) else ""
            part.run(self._destination.folder, prefix, self._temporary / str(i))
        self._temporary.remove()
        if self._temporary.local and record["made_temp_store"]:
            with contextlib.suppress(OSError):  # another job may be using it
                self._temporary.local.parent.rmdir()
        self._destination.commit(draft)
        # Stamps that came in as numbers, as those that no calendar knows must, stay numbers.
        raw = any(
            " since " in str(coord.attrs.get("units")) for coord in self._data.coords.values()
        )
        store = self._destination.final.store
        result: xr.Dataset = xr.open_zarr(store, consolidated=True, decode_times=not raw)
        return result

    def describe(self) -> str:
        """Say what the job would do, and what memory and disk it needs."""
        lines, staged = [], 0
        for part in self._parts:
            plan, data = part.plan, part.data
            sizes = ", ".join(f"{dim}: {size}" for dim, size in data.sizes.items())
            lines.append(f"{data.name} ({sizes}), {format_bytes(data.nbytes)}")
            copied = {name: source for name, source in part.sources.items() if source.plan.slab}
            for name, source in copied.items():
                step, own = "staging" if name == "values" else f"staging {name}", source.plan
                lines.append(self._describe_step(step, own.slabs, "slab", own.slab_bytes))
            staged = max(staged, sum(source.variable.nbytes for source in copied.values()))
            lines.append(self._describe_step("smoothing", plan.blocks, "block", plan.block_bytes))
        lines.append(
            f"disk: up to {format_bytes(self._template().nbytes)} in {self._destination.final}"
        )
        if staged:
            lines.append(f"temporary disk: {format_bytes(staged)} in {self._temporary}")
        if self._record:
            lines.append("An unfinished run of this job is there, and would be resumed.")
        return "\n".join(lines)

    def _describe_step(self, step: str, count: int, unit: str, task_bytes: int) -> str:
        threads = min(self._runner.threads(task_bytes), max(count, 1))
        return (
            f"  {step}: {count:,} {unit}{'s' * (count != 1)}; memory: "
            f"{format_bytes(task_bytes)} each, {format_bytes(threads * task_bytes)} "
            f"on {threads} thread{'s' * (threads != 1)}"
        )

    def _draft(self) -> Folder:
        return make_draft(self._template(), self._zarr_format)

    def _template(self) -> xr.Dataset:
        """Return the lazy result of stand-ins for the data, which has the store's layout."""
        stand_ins = {part.data.name: part.placeholder() for part in self._parts}
        if isinstance(self._data, xr.Dataset):
            data: Any = self._data.assign(
                {name: stand_in.variable for name, stand_in in stand_ins.items()}
            )
        else:
            data = stand_ins[self._data.name]
        options = replace_companions(self._options, lambda _, real: xr.DataArray(1, name=real.name))
        return smooth_any(data, self._dim, options)

    def _resume(self) -> dict[str, Any] | None:
        """Take up the plan of the unfinished store, if it was made for the same values."""
        if self._record is None:
            return None
        plans = [source.plan for _, source in self._sources]
        for (part, source), stored in zip(self._sources, self._record["variables"], strict=True):
            shapes = {
                key: tuple(value)
                for key, value in stored["plan"].items()
                if isinstance(value, list)
            }
            source.plan = Plan(**stored["plan"] | shapes)
            if not source.matches_ledger(stored["token"], self._runner, part.label("checking")):
                self._destination.refuse_unless_overwriting("the input has other values now")
                for (_, other), plan in zip(self._sources, plans, strict=True):
                    other.plan = plan
                return None
        return self._record

    def _begin(self) -> dict[str, Any]:
        temporary = self._temporary.local
        record = {
            "fingerprint": self._fingerprint,
            "variables": [
                {"plan": dataclasses.asdict(source.plan), "token": source.token}
                for _, source in self._sources
            ],
            "made_temp_store": bool(temporary and not temporary.parent.exists()),
        }
        self._temporary.remove()
        self._destination.begin(record, self._zarr_format)
        return record


def _with_plain_coords(data: xr.DataArray | xr.Dataset) -> xr.DataArray | xr.Dataset:
    """Load the coordinates, and take each MultiIndex apart, since Zarr cannot store one."""
    if isinstance(data, xr.Dataset):
        data = with_supporting_coords(data)
    lazy = {
        name: coord for name, coord in data.coords.variables.items() if name not in data.xindexes
    }
    data = data.assign_coords(
        xr.Coordinates({name: coord.compute() for name, coord in lazy.items()}, indexes={})
    )
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    return data.reset_index(stacked) if stacked else data
