"""One variable of a job, with the arrays that are read for it."""

import copy
import dataclasses
from collections.abc import Hashable, Mapping

import dask.array
import xarray as xr

from xddwf._archives.chunking import chunked_for_reading
from xddwf._job.folders import Folder
from xddwf._job.ledger import Ledger
from xddwf._job.planning import Plan, companion_plan, make_plan
from xddwf._job.reading import Source
from xddwf._job.runner import Runner
from xddwf._labelled.blocks import AnyArray, is_lazy
from xddwf._labelled.companions import aligned
from xddwf._labelled.inputs import halo_of
from xddwf._labelled.series import plain
from xddwf._options import Options


class Variable:
    """One variable to smooth. `sources` holds its data, and any lazy weights and baseline."""

    def __init__(self, data: xr.DataArray, dim: Hashable, options: Options, budget: int) -> None:
        self.data, self.dim = chunked_for_reading(plain(data), budget), dim
        self.options = aligned(options, data)
        self.dims = (*(other for other in data.dims if other != dim), dim)
        self.halo = halo_of(data, dim, options)
        plan = make_plan(self.data, dim, options, self.halo, budget)
        self.sources = {"values": Source(self.data.variable, self.dims, plan)}
        for name, given in self.options.companions.items():
            if is_lazy(given.data) and data.size:
                missing = [other for other in self.dims if other not in given.dims]
                variable = given.variable.set_dims([*missing, *given.dims])
                self.sources[name] = Source(
                    variable, self.dims, companion_plan(variable, self.dims, plan)
                )

    @property
    def plan(self) -> Plan:
        """The plan for the data, whose blocks are those of the result."""
        return self.sources["values"].plan

    @property
    def plans(self) -> dict[str, Plan]:
        """The plan of each source."""
        return {name: source.plan for name, source in self.sources.items()}

    def with_plans(self, plans: Mapping[str, Plan]) -> "Variable":
        """Return the variable with other `plans` for its sources."""
        other = copy.copy(self)
        other.sources = {
            name: dataclasses.replace(source, plan=plans[name])
            for name, source in self.sources.items()
        }
        return other

    def placeholder(self) -> xr.DataArray:
        """Return a stand-in for the data, in the planned blocks, that costs nothing."""
        return self.labelled(
            dask.array.empty(self.plan.shape, chunks=self.plan.block, dtype=self.data.dtype)
        )

    def labelled(self, values: AnyArray) -> xr.DataArray:
        """Return the data with other `values`, which have time last."""
        return self.data.copy(
            deep=False, data=xr.Variable(self.dims, values).transpose(*self.data.dims).data
        )

    def label(self, step: str) -> str:
        """Return what the progress bar calls a `step` of this variable."""
        return step if self.data.name is None else f"{step} {self.data.name}"

    def is_unchanged(self, progress: Folder, runner: Runner) -> bool:
        """Say whether the input is what the tasks that are marked in `progress` read."""
        return all(
            source.matches(
                Ledger(progress / self.first_reading(name)), runner, self.label("checking")
            )
            for name, source in self.sources.items()
        )

    def first_reading(self, name: str) -> str:
        """Return the name of the step whose marks hold the checksums of the source `name`.

        Sums hold all of the input, so its checksums are then taken first, staged or not.
        """
        if name != "values":
            return f"{name}-slabs"
        return "slabs" if self.plan.slab or self.options.pool or self.options.panel else "blocks"
