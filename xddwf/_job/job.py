"""The job as a whole: check everything, claim the store, begin or resume, and commit."""

import contextlib
import dataclasses
import uuid
import warnings
from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr
from dask.utils import format_bytes
from zarr.storage import LocalStore

from xddwf._archives.chunking import chunked_for_reading
from xddwf._job.arranging import Arrangement, arrange
from xddwf._job.claim import Claim
from xddwf._job.describing import describe
from xddwf._job.destination import Destination
from xddwf._job.drafting import as_smoothed, make_draft
from xddwf._job.failures import is_disk_full
from xddwf._job.fingerprint import fingerprint
from xddwf._job.folders import Folder
from xddwf._job.origins import Origins, refuse_loaded_source
from xddwf._job.planning import Plan
from xddwf._job.records import Record
from xddwf._job.runner import Runner
from xddwf._job.settings import Settings
from xddwf._job.temporary import Temporary
from xddwf._job.variable import Variable
from xddwf._job.variable_steps import VariableSteps, Workplace
from xddwf._labelled.companions import (
    aligned,
    replace_companions,
    with_baseline_rows,
    without_companions,
)
from xddwf._labelled.datasets import members, smooth_any, with_context, with_supporting_coords
from xddwf._labelled.series import plain
from xddwf._labelled.time_axis import check_dim
from xddwf._options import Options

# Coordinates are held in memory. So many bytes of them are allowed under any budget.
_SMALL_COORDS = 64 * 2**20


class Job:
    """Smoothing `data` into a store. Making a Job checks and plans, and writes nothing.

    A DataArray's store also gets the attributes and the bounds of any `context`.
    """

    def __init__(
        self,
        data: xr.DataArray | xr.Dataset,
        dim: Hashable,
        options: Options,
        settings: Settings,
        context: xr.Dataset | None = None,
    ) -> None:
        check_dim(data, dim)
        if not data.sizes[dim]:
            raise ValueError(
                f"There is nothing to store, as {dim!r} is empty. Check the selection."
            )
        self._dim, self._settings, budget = dim, settings, settings.budget
        self._runner = Runner(budget, settings.progress)
        self._final, self._home = settings.folders()
        self._check_inputs([data, *options.companions.values()], options)

        if isinstance(data, xr.Dataset):
            data = with_supporting_coords(without_companions(data, options), dim)
        options = replace_companions(
            options, lambda _, array: chunked_for_reading(plain(array), budget)
        )
        data, options = with_baseline_rows(data, dim, options)
        self._options = options = aligned(options, data)
        self._data = data = _with_plain_coords(data, budget)
        self._context = None if context is None else _with_plain_coords(context, budget)
        shares = members(data, dim, options) if isinstance(data, xr.Dataset) else [(data, options)]
        self._variables = [Variable(array, dim, own, budget) for array, own in shares]
        self._lay_out(budget)  # raises whatever smooth or Zarr would
        arrays = [variable.data for variable in self._variables]
        self._fingerprint = fingerprint(arrays, data.coords, dim, options, settings)

    def _check_inputs(self, inputs: list[xr.DataArray | xr.Dataset], options: Options) -> None:
        earlier = [options.variance] if hasattr(options.variance, "coords") else []
        self._origins, successor = Origins.of(inputs + earlier), Destination.successor(self._final)
        self._origins.refuse_overlap([self._final, self._home, *([successor] if successor else [])])
        self._origins.refuse_truncated()
        for array in inputs:
            refuse_loaded_source(self._final, array)
        if self._look().replaces:
            self._origins.refuse_blind_overwrite(self._final)

    def describe(self) -> str:
        """Say what the job would do, and what memory, disk and files it needs."""
        destination = self._look()
        places = destination.final, self._home
        text = describe(self._variables, self._template, self._arrangements, self._runner, *places)
        resumable = destination.resumable(self._fingerprint)
        return text + "\nAn unfinished run of this job is there, and would be resumed." * bool(
            resumable
        )

    def run(self) -> xr.Dataset:
        """Do what is missing, and return the finished store, opened lazily."""
        first = self._look()
        try:
            with first.claim() as claim, self._runner.limits():
                destination = self._look()  # again, as another job may have ended meanwhile
                if destination.folder.address != first.folder.address:
                    raise FileExistsError(
                        f"Another job has just written {self._final}. Run this again."
                    )
                self._run(destination, claim)
        except BaseException:
            with contextlib.suppress(OSError):
                first.tidy()
            raise
        return self._opened()

    def _look(self) -> Destination:
        return Destination(self._final, self._settings.overwrite)

    def _run(self, destination: Destination, claim: Claim) -> None:
        destination.undo_half_swap()
        state, zarr_format = self._origins.state(), self._settings.zarr_format
        temporary = Temporary(self._home, destination.progress, self._settings.storage_options)
        record = self._resumed(destination)
        temporary.clear_other_runs(record["run"] if record else None)
        if record is None:
            destination.clear(zarr_format)
            record = self._new_record()
        destination.mark_unfinished(record, zarr_format)
        destination.lay_out(self._draft)

        run = record["run"]
        try:
            temporary.open(run)
            for i, variable in enumerate(self._variables):
                prefix = f"{variable.data.name}_" if isinstance(self._data, xr.Dataset) else ""
                folders = destination.progress / f"{run}-{i}", temporary.folder(run) / str(i)
                place = Workplace(
                    destination.folder, prefix, self._arrangements, *folders, claim.ticket
                )
                VariableSteps(variable, place, self._runner).run()
        except OSError as error:
            if not is_disk_full(error):
                raise
            temporary.remove(run)
            raise OSError(
                error.errno,
                f"The disk is full ({error.strerror}), so the temporary copy was removed. Free "
                "some space or choose another temp_store, and run this again to resume.",
            ) from error
        touched = self._origins.state() != state
        if touched and not self._are_unchanged(self._variables, destination, run):
            raise ValueError(
                "The input changed while the job ran. Start again with overwrite=True."
            )
        temporary.remove(run)
        destination.commit(self._draft, claim)

    def _resumed(self, destination: Destination) -> Record | None:
        """Take up the plans of the unfinished store, if it was made from the same values."""
        if (record := destination.resumable(self._fingerprint)) is None:
            return None
        planned = [
            variable.with_plans({name: Plan.from_json(plan) for name, plan in plans.items()})
            for variable, plans in zip(self._variables, record["plans"], strict=True)
        ]
        if not self._are_unchanged(planned, destination, record["run"]):
            destination.refuse_unless_overwriting("the input has other values now")
            return None
        self._variables = planned
        self._lay_out(record["budget"])
        return record

    def _are_unchanged(self, variables: list[Variable], destination: Destination, run: str) -> bool:
        return all(
            variable.is_unchanged(destination.progress / f"{run}-{i}", self._runner)
            for i, variable in enumerate(variables)
        )

    def _new_record(self) -> Record:
        plans = [
            {name: dataclasses.asdict(source.plan) for name, source in variable.sources.items()}
            for variable in self._variables
        ]
        record = {"fingerprint": self._fingerprint, "budget": self._settings.budget, "plans": plans}
        return {"run": uuid.uuid4().hex, **record}

    def _lay_out(self, budget: int) -> None:
        """Make the lazy result of stand-ins for the data, and from that the draft of the store."""
        stand_ins = {variable.data.name: variable.placeholder() for variable in self._variables}
        data: Any = next(iter(stand_ins.values()))
        if isinstance(self._data, xr.Dataset):
            data = self._data.assign({name: array.variable for name, array in stand_ins.items()})
        options = replace_companions(self._options, lambda _, real: xr.DataArray(1, name=real.name))
        self._template, settings = smooth_any(data, self._dim, options), self._settings
        if self._context is not None:
            self._template = with_context(self._template, self._context, self._dim, options)
        self._arrangements: dict[Hashable, Arrangement] = arrange(
            self._template, settings.chunks or {}, budget, settings.zarr_format
        )
        self._draft: Folder = make_draft(self._template, self._arrangements, settings.zarr_format)

    def _opened(self) -> xr.Dataset:
        # Stamps that came in as numbers, as those that no calendar knows must, stay numbers.
        raw = any(
            " since " in str(coord.attrs.get("units")) for coord in self._data.coords.values()
        )
        store: Any = self._final.store
        store = LocalStore(store.root, read_only=True) if type(store) is LocalStore else store
        with warnings.catch_warnings():  # of dates past 2262, which came in as they come out
            warnings.filterwarnings("ignore", "Unable to decode time axis")
            stored = xr.open_zarr(store, consolidated=True, decode_times=not raw)
        return as_smoothed(stored, self._template)


def _with_plain_coords(data: Any, budget: int) -> Any:
    """Load the coordinates, and take each MultiIndex apart, since Zarr cannot store one."""
    lazy = {
        name: coord for name, coord in data.coords.variables.items() if name not in data.xindexes
    }
    if (size := sum(coord.nbytes for coord in lazy.values())) > max(budget / 4, _SMALL_COORDS):
        largest = max(lazy, key=lambda name: lazy[name].nbytes)
        raise ValueError(
            f"The coordinates take {format_bytes(size)}, and may take a quarter of max_memory. "
            f"Raise it, or drop {largest!r}."
        )
    data = data.assign_coords(
        xr.Coordinates({name: coord.compute() for name, coord in lazy.items()}, indexes={})
    )
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    return data.reset_index(stacked) if stacked else data
