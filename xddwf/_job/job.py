"""The job as a whole: check everything, claim the store, begin or resume, and commit."""

import contextlib
import dataclasses
import functools
import hashlib
import uuid
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.files import is_url
from xddwf._job.describing import describe
from xddwf._job.planning.fingerprint import CUT, fingerprint
from xddwf._job.planning.origins import checked_origins
from xddwf._job.planning.plan import Plan
from xddwf._job.result.cut import length_or_stamp
from xddwf._job.result.destination import Destination
from xddwf._job.result.drafting import Draft, as_smoothed, first_draft, opened
from xddwf._job.result.netcdf import NetcdfFile
from xddwf._job.result.updating import Update
from xddwf._job.running import used_variances
from xddwf._job.running.runner import Runner
from xddwf._job.running.variable import Variable, readable
from xddwf._job.storage.claim import Claim
from xddwf._job.storage.failures import INPUT_CHANGED, DamagedError, is_disk_full
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.records import Record
from xddwf._job.storage.temporary import Temporary
from xddwf._job.variable_steps import VariableSteps
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs import companions
from xddwf._labelled.time.axis import check_dim, stamps_of
from xddwf._labelled.verbs.datasets import members, result_of, with_context, with_supporting_coords
from xddwf._options.table import Settings

# Coordinates are held in memory. So many bytes of them are allowed under any budget.
_SMALL_COORDS = 64 * 2**20


class Job:
    """A `call` on `data`, into a `store`. Making a Job checks and plans, and writes nothing.

    A DataArray's store also gets the attributes and the bounds of any `context`. The store may be
    a `NetcdfFile`.
    """

    def __init__(
        self,
        data: xr.DataArray | xr.Dataset,
        call: Call,
        store: Any,
        settings: Settings,
        context: xr.Dataset | None = None,
    ) -> None:
        check_dim(data, dim := call.dim)
        if not data.sizes[dim]:
            raise ValueError(
                f"There is nothing to store, as {dim!r} is empty. Check the selection."
            )
        self._settings, budget = settings, settings.max_memory
        self._file = store if isinstance(store, NetcdfFile) else None
        final, self._temporary_home = _folders(str(store.folder) if self._file else store, settings)
        self._origins = checked_origins(data, call, final, self._temporary_home)
        if self._file:
            self._origins.refuse_overlap([self._file.place])
            self._file.refuse_existing(list(data) if isinstance(data, xr.Dataset) else [data.name])
        self._runner = Runner(budget, settings.progress, frozenset(self._origins.places))
        self._destination = Destination(final, settings)
        if self._destination.replaces and settings.update is None:
            self._origins.refuse_blind_overwrite(final)

        if isinstance(data, xr.Dataset):
            data = with_supporting_coords(companions.without_companions(data, call), dim)
        call = companions.replace_companions(call, lambda _, array: readable(array, budget))
        data, call = companions.with_baseline_rows(data, call)
        self._call = call = companions.aligned(call, data)
        self._data = data = _with_plain_coords(data, budget)
        self._context = None if context is None else _with_plain_coords(context, budget)
        if isinstance(data, xr.Dataset):
            shares = members(data, call)
            self._variables = [Variable(v, own, budget, f"{v.name}_") for v, own in shares]
        else:
            self._variables = [Variable(data, call, budget, prefix="")]
        self._whole = template = self._template(self._variables)  # raises what smooth would
        self._update: Update | None = None
        arrays = [variable.data for variable in self._variables]
        self._fingerprint = fingerprint(arrays, data.coords, call, settings)
        if settings.update is not None:
            length_or_stamp(settings.update, template)
        if settings.update is not None and self._destination.replaces:
            read = stamps_of(data.isel({dim: slice(call.own_rows)}), dim)
            self._update = Update(final, template, call, read, settings)
            self._fingerprint |= {CUT: str(self._update.cut.stamp), "max_memory": budget}
        self._draft = self._drafted(template, budget)

    def describe(self) -> str:
        """Say what the job would do, and what memory, disk and files it needs."""
        record = self._destination.resumable(self._fingerprint)
        variables, draft = self._as_begun(record) if record else (self._variables, self._draft)
        places = self._destination.final, self._temporary_home
        text = describe(variables, draft, self._runner, *places)
        if self._update:
            text += f"\nThe store would be revised from {self._update.cut.stamp} on."
        if record:
            text += "\nAn unfinished run of this job is there, and would be resumed."
        return text

    def run(self) -> xr.Dataset:
        """Do what is missing, and return the finished store, opened lazily, or a file's layout."""
        before, final = self._destination, self._destination.final
        with contextlib.ExitStack() as on_failure, before.claim() as claim:
            on_failure.callback(before.tidy)
            # Another job may have come and gone before this one had the claim.
            destination = Destination(final, self._settings)
            is_current = not self._update or self._update.is_current()
            if destination.folder.address != before.folder.address or not is_current:
                raise FileExistsError(f"Another job has just written {final}. Run this again.")
            self._run(destination, claim)
            on_failure.pop_all()
        return self._whole if self._file else as_smoothed(opened(final, self._whole), self._whole)

    def _run(self, destination: Destination, claim: Claim) -> None:
        destination.prepare()
        state = self._origins.state()
        home = self._temporary_home
        temporary = Temporary(home, destination.progress, self._settings.storage_options)
        record = self._resumed(destination)
        temporary.clear_other_runs(record["run"] if record else None)
        if record is None:
            destination.clear()
            record = self._new_record()
        destination.begin(record, self._draft)

        run = record["run"]
        try:
            temporary.open(run)
            for i, variable in enumerate(self._variables):
                ledgers, copies = destination.ledgers(run, i), home / run / str(i)
                steps = VariableSteps(variable, self._draft, destination.folder, ledgers, copies)
                steps.run(claim.ticket, self._runner)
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
            raise ValueError(INPUT_CHANGED)
        temporary.remove(run)
        if self._update:
            self._update.deliver(destination.folder, claim.ticket, self._runner)
        elif self._file:
            self._file.deliver(destination.folder, self._whole, claim.ticket)
        else:
            destination.commit(self._draft, claim, self._runner)
            return
        destination.discard(claim)

    def _resumed(self, destination: Destination) -> Record | None:
        """Take up the plans of the unfinished store, if it was made from the same values."""
        if (record := destination.resumable(self._fingerprint)) is None:
            return None
        run = record["run"]
        variables, draft = self._as_begun(record)
        if not self._are_unchanged(variables, destination, run):
            destination.refuse_unless_overwriting("the input has other values now")
            return None
        try:
            is_same = all(
                used_variances.are_the_same(destination.ledgers(run, i), variable, self._runner)
                for i, variable in enumerate(variables)
            )
        except DamagedError:
            return None
        if not is_same:
            destination.refuse_unless_overwriting("variance= gives other values now")
            return None
        self._variables, self._draft = variables, draft
        return record

    def _as_begun(self, record: Record) -> tuple[list[Variable], Draft]:
        """Return the variables and the draft under the plans in the `record` of an earlier run."""
        plans = [{name: Plan.from_json(own[name]) for name in own} for own in record["plans"]]
        same_plans = plans == [variable.plans for variable in self._variables]
        if same_plans and record["budget"] == self._settings.max_memory:
            return self._variables, self._draft
        variables = [v.with_plans(own) for v, own in zip(self._variables, plans, strict=True)]
        return variables, self._drafted(self._template(variables), record["budget"])

    def _are_unchanged(self, variables: list[Variable], destination: Destination, run: str) -> bool:
        return all(
            variable.is_unchanged(destination.ledgers(run, i), self._runner)
            for i, variable in enumerate(variables)
        )

    def _new_record(self) -> Record:
        plans = [
            {name: dataclasses.asdict(plan) for name, plan in variable.plans.items()}
            for variable in self._variables
        ]
        record = {"fingerprint": self._fingerprint, "budget": self._settings.max_memory}
        return {"run": uuid.uuid4().hex, **record, "plans": plans}

    def _template(self, variables: list[Variable]) -> xr.Dataset:
        """Return the result of the verb for stand-ins of the `variables`."""
        stand_ins = {variable.data.name: variable.placeholder() for variable in variables}
        data: Any = next(iter(stand_ins.values()))
        if isinstance(self._data, xr.Dataset):
            data = self._data.assign({name: array.variable for name, array in stand_ins.items()})
        call = companions.replace_companions(self._call, functools.partial(_stand_in, self._call))
        template: xr.Dataset = result_of(data, call)
        return template if self._context is None else with_context(template, self._context, call)

    def _drafted(self, template: xr.Dataset, budget: int) -> Draft:
        if self._update:
            return self._update.drafted(template, budget)
        return first_draft(template, self._settings, budget)


def _stand_in(call: Call, name: str, real: xr.DataArray) -> xr.DataArray:
    """Return a companion that costs nothing. A predictor still needs its stamps."""
    sizes = {call.dim: real.sizes[call.dim]} if name in call.predictors else {}
    return xr.DataArray(np.ones([*sizes.values()]), real.coords, [*sizes], real.name)


def _folders(store: Any, settings: Settings) -> tuple[Folder, Folder]:
    """Return the folder of the result, and a temporary one that is this job's own."""
    if settings.storage_options and not (is_url(store) or is_url(settings.temp_store)):
        raise ValueError("storage_options apply only to a store that is given as a URL.")
    final = Folder.at(store, settings.storage_options)
    if settings.temp_store is None:
        return final, final.aside("temp")
    name = "xddwf-temp-" + hashlib.sha256(str(final).encode()).hexdigest()[:12]
    return final, Folder.at(settings.temp_store, settings.storage_options) / name


def _with_plain_coords(data: Any, budget: int) -> Any:
    """Load the coordinates, and take each MultiIndex apart, since Zarr cannot store one."""
    others = {name: v for name, v in data.coords.variables.items() if name not in data.xindexes}
    if (size := sum(coord.nbytes for coord in others.values())) > max(budget / 4, _SMALL_COORDS):
        largest = max(others, key=lambda name: others[name].nbytes)
        raise ValueError(
            f"The coordinates take {format_bytes(size)}, and may take a quarter of max_memory. "
            f"Raise it, or drop {largest!r}."
        )
    loaded = {name: coord.compute() for name, coord in others.items()}
    data = data.assign_coords(xr.Coordinates(loaded, indexes={}))
    stacked = [dim for dim in data.dims if isinstance(data.indexes.get(dim), pd.MultiIndex)]
    return data.reset_index(stacked) if stacked else data
