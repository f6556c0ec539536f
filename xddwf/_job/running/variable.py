"""One variable of a job, and the arrays that are read for it."""

import copy
import dataclasses
import functools
import math
from collections.abc import Hashable, Mapping, Sequence

import dask.array
import dask.base
import numpy as np
import xarray as xr

from xddwf._archives.chunking import chunked_for_reading
from xddwf._job.planning.graphs import is_entangled, without_rechunking
from xddwf._job.planning.plan import Plan, companion_plan, make_plan
from xddwf._job.running.netcdf_caches import emptying_caches
from xddwf._job.running.runner import Runner, per_block
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.ledger import Ledger, checksum
from xddwf._job.storage.pieces import Pieces
from xddwf._labelled.blocks import AnyArray, is_lazy
from xddwf._labelled.calls import Call
from xddwf._labelled.inputs.companions import aligned, replace_companions
from xddwf._labelled.inputs.inputs import Inputs, halo_of
from xddwf._labelled.inputs.series import plain
from xddwf._labelled.warning import warn
from xddwf._numerics.core.arrays import Array

# The share of the budget that waits for its turn, where the input is entangled.
_WAITING = 1 / 3


def readable(data: xr.DataArray, budget: int) -> xr.DataArray:
    """Return `data` as real numbers, in the chunks in which they are best read."""
    data = plain(without_rechunking(data, budget))
    # Coordinates stay as they are, since a lazy one would pass for an output and not be written.
    return data.copy(deep=False, data=chunked_for_reading(data, budget).data)


@dataclasses.dataclass(frozen=True)
class Source:
    """A `variable`, and the `plan` for reading it with its dims in the order `dims`."""

    variable: xr.Variable
    dims: Sequence[Hashable]
    plan: Plan

    @property
    def axes(self) -> tuple[int, ...]:
        """For each of the variable's own dims, which is how it lies in memory, the plan's axis."""
        return tuple(self.dims.index(dim) for dim in self.variable.dims)

    @property
    def chunk(self) -> tuple[int, ...]:
        """The shape that one task reads, along the variable's own dims."""
        return tuple((self.plan.slab or self.plan.block)[axis] for axis in self.axes)

    @property
    def task_bytes(self) -> int:
        """The memory that such a task takes."""
        return self.plan.slab_bytes or self.plan.block_bytes

    @functools.cached_property
    def values(self) -> AnyArray:
        """The array with time last, in the plan's slabs, or else its blocks."""
        variable = self.variable
        if variable.chunks:
            # Optimised by itself, a read is not fused with a write, and its errors are its own.
            (array,) = dask.base.optimize(variable.data)
            variable = variable.copy(deep=False, data=emptying_caches(array))
        chunks = dict(zip(variable.dims, self.chunk, strict=True))
        return variable.chunk(chunks).transpose(*self.dims).data

    @functools.cached_property
    def checksums(self) -> AnyArray:
        """The checksum of each chunk of `values`, as one value."""
        meta = np.empty((0,) * len(self.dims), np.int64)
        return self.values.map_blocks(_checksum, self.axes, chunks=(1,) * meta.ndim, meta=meta)

    def stand_in(self) -> "Source":
        """Return a source of the same plan, whose graph is small however many files this has."""
        empty = dask.array.empty(self.variable.shape, chunks=self.chunk, dtype=self.variable.dtype)
        return Source(xr.Variable(self.variable.dims, empty), self.dims, self.plan)

    def matches(self, ledger: Ledger, runner: Runner, label: str) -> bool:
        """Read all that the tasks in `ledger` read, and say whether it is still the same."""
        if not (marks := ledger.marks()):
            return True
        tasks = per_block(np.sum, [self.checksums])
        chosen = sorted({mark.task for mark in marks if mark.task < len(tasks)})
        sums = runner.run([tasks[k] for k in chosen], self.task_bytes, label)
        found = dict(zip(chosen, sums, strict=True))
        return all(found.get(mark.task) == mark.read for mark in marks)


def _checksum(block: Array, axes: Sequence[int]) -> Array:
    return np.full((1,) * block.ndim, checksum(block.transpose(axes)))


class Variable:
    """One variable of a `call`. `sources` holds its data, and any lazy companions.

    The names of its outputs in the store have the `prefix`.
    """

    def __init__(self, data: xr.DataArray, call: Call, budget: int, prefix: str) -> None:
        self.data, self.call, self.prefix = readable(data, budget), aligned(call, data), prefix
        self.dims = (*(dim for dim in data.dims if dim != call.dim), call.dim)
        self.halo = halo_of(data, call)
        plan = make_plan(self.data, self.call, self.halo, budget)
        self.sources = {"values": Source(self.data.variable, self.dims, plan)}
        for name, given in self.call.companions.items():
            if is_lazy(given.data) and data.size:
                missing = [other for other in self.dims if other not in given.dims]
                variable = given.variable.set_dims([*missing, *given.dims])
                own = companion_plan(variable, self.dims, plan)
                self.sources[name] = Source(variable, self.dims, own)
        self._entangled = []
        for name, source in self.sources.items():
            if source.variable.chunks and is_entangled(source.variable.data, budget):
                self._entangled.append(name)
                _warn_of_entanglement(self.label("the", name), source, budget)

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
        other.sources = {k: Source(s.variable, s.dims, plans[k]) for k, s in self.sources.items()}
        return other

    def unread(self) -> "Variable":
        """Return the variable with a stand-in for each source, for steps that will not run."""
        other = copy.copy(self)
        other.sources = {name: source.stand_in() for name, source in self.sources.items()}
        return other

    def placeholder(self) -> xr.DataArray:
        """Return a stand-in for the data, in the planned blocks, that costs nothing."""
        empty = dask.array.empty(self.plan.shape, chunks=self.plan.block, dtype=self.data.dtype)
        return self._with_values(empty)

    def copies_in(self, temporary: Folder) -> dict[str, Pieces]:
        """Return the copy of each source that is staged: written in slabs, and read in blocks."""
        copies = {}
        for name, source in self.sources.items():
            if source.plan.slab:
                folder = temporary / ("data" if name == "values" else name)
                shape, dtype = source.variable.shape, source.variable.dtype.newbyteorder("=")
                block = tuple(source.plan.block[axis] for axis in source.axes)
                copies[name] = Pieces(folder, shape, dtype, source.chunk, block)
        return copies

    def inputs(self, copies: Mapping[str, Pieces]) -> Inputs:
        """Return inputs that read the `copies` of the sources, where there are any."""

        def read(name: str, halo: tuple[int, ...] = ()) -> AnyArray:
            axes = self.sources[name].axes
            depths = [(*halo, 0)[axis] for axis in axes] if halo else []
            return copies[name].lazily(depths).transpose(np.argsort(axes).tolist())

        def companion(name: str, given: xr.DataArray) -> xr.DataArray:
            if name not in copies:
                return given
            staged = xr.DataArray(read(name), given.coords, self.dims, attrs=given.attrs)
            return staged.squeeze([dim for dim in self.dims if dim not in given.dims])

        values = read("values") if "values" in copies else self.sources["values"].values
        haloed = {name: read(name, self.halo) for name in copies if any(self.halo)}
        return Inputs(self._with_values(values), replace_companions(self.call, companion), haloed)

    def _with_values(self, values: AnyArray) -> xr.DataArray:
        """Return the data with other `values`, which have time last."""
        values = xr.Variable(self.dims, values).transpose(*self.data.dims).data
        return self.data.copy(deep=False, data=values)

    def label(self, verb: str, part: str = "") -> str:
        """Return what users see of a step, such as "staging ghi" or "staging weights of ghi"."""
        name = "" if self.data.name is None else str(self.data.name)
        return f"{verb} {' of '.join(filter(None, [part, name]))}".rstrip()

    def paced(self, runner: Runner) -> Runner:
        """Return a runner that keeps its budget while it reads this variable's sources."""
        sources = (self.sources[name] for name in self._entangled)
        sizes = (math.prod(source.chunk) * source.variable.dtype.itemsize for source in sources)
        counts = [max(int(_WAITING * runner.budget / size), 1) for size in sizes]
        return dataclasses.replace(runner, at_once=min(counts, default=None))

    def is_unchanged(self, ledgers: Folder, runner: Runner) -> bool:
        """Say whether the input is what the tasks that are marked in `ledgers` read."""
        runner = self.paced(runner)
        label = self.label("checking")
        return all(
            source.matches(Ledger(ledgers / self.first_reading(name)), runner, label)
            for name, source in self.sources.items()
        )

    def first_reading(self, name: str) -> str:
        """Return the name of the step whose marks hold the checksums of the source `name`.

        Sums hold all of the input, so its checksums are then taken first, staged or not.
        """
        if name != "values":
            return f"{name}-slabs"
        options = self.call.options
        return "slabs" if self.plan.slab or options.pool or options.panel else "blocks"


def _warn_of_entanglement(subject: str, source: Source, budget: int) -> None:
    times = math.ceil(source.variable.nbytes / (_WAITING * budget))
    warn(
        f"Each chunk of {subject} needs more of the input than max_memory holds, so the job may "
        f"read the input up to {times:,} times, or a cluster spill it to disk. Leave out any "
        ".chunk() that joins chunks, such as .chunk(time=-1): the job does that itself. Call "
        ".compute() on what is taken over all times, such as a climatology, before it is used."
    )
