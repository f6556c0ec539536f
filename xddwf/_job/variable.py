"""The share of a job that falls to one variable: stage, pool, smooth and write."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import dask.array
import xarray as xr
import zarr

from xddwf._job.folders import Folder
from xddwf._job.ledger import Ledger
from xddwf._job.plan import Plan, companion_plan, make_plan, readable
from xddwf._job.running import Runner
from xddwf._job.scratch import Scratch, read_blocks
from xddwf._job.source import Source
from xddwf._job.writing import Target, write_tasks
from xddwf._labelled.blocks import AnyArray, is_lazy
from xddwf._labelled.companions import aligned, replace_companions
from xddwf._labelled.datasets import output_names
from xddwf._labelled.inputs import halo_of, widen_lazily
from xddwf._labelled.reading import LEVEL, NAME
from xddwf._labelled.series import plain
from xddwf._labelled.smoothing import smooth
from xddwf._options import Options


class VariableJob:
    """The tasks for `data`, whose ledgers are kept in the folder `progress`.

    `sources` holds the data, and the weights and the baseline if they are lazy.
    """

    def __init__(
        self, data: xr.DataArray, dim: Hashable, options: Options, runner: Runner, progress: Folder
    ) -> None:
        self.data, self.dim = plain(readable(data, runner.budget)), dim
        self.options = aligned(options, data)
        self._runner = runner
        self._dims = (*(other for other in data.dims if other != dim), dim)
        self._blocks, self._shared = Ledger(progress / "blocks"), Ledger(progress / "shared")
        plan = make_plan(self.data, dim, options, halo_of(data, dim, options), runner.budget)
        self.sources = {
            "values": Source(
                self.data.variable, self._dims, plan, Ledger(progress / "slabs"), self._blocks
            )
        }
        for name, given in self.options.companions.items():
            if is_lazy(given.data) and data.size:
                missing = [other for other in self._dims if other not in given.dims]
                variable = given.variable.set_dims([*missing, *given.dims])
                own_plan = companion_plan(variable, self._dims, plan)
                ledger = Ledger(progress / f"{name}-slabs")
                self.sources[name] = Source(variable, self._dims, own_plan, ledger, self._blocks)

    @property
    def plan(self) -> Plan:
        """The plan for the data, whose blocks are those of the result."""
        return self.sources["values"].plan

    def placeholder(self) -> xr.DataArray:
        """Return a stand-in for the data, in the planned blocks, that costs nothing."""
        return self._labelled(
            dask.array.empty(self.plan.shape, chunks=self.plan.block, dtype=self.data.dtype)
        )

    def run(self, store: Folder, prefix: str, temporary: Folder) -> None:
        """Write what is missing of the result's variables to `store`, their names prefixed."""
        if len(self._blocks.finished()) < self.plan.blocks:
            source = None if self.plan.slab else self.sources["values"].read()
            result = self._result(Scratch(temporary, self._runner), source)
            outputs = {
                prefix + name: result[name].variable for name in output_names(result, self.options)
            }
            pooled = [prefix + name for name in (NAME, LEVEL) if self.options.pool]
            shared = {name: outputs.pop(name) for name in pooled if name in outputs}
            self._write(store, shared, self._shared, None)
            self._write(store, outputs, self._blocks, source)
        temporary.remove()

    def _result(self, scratch: Scratch, values: AnyArray | None) -> xr.Dataset:
        """Stage the sources that need it, and return the lazy result of smoothing them."""
        staged = {
            name: source.stage(
                scratch, name, self.label("staging" if name == "values" else f"staging {name} of")
            )
            for name, source in self.sources.items()
            if source.plan.slab
        }

        def read(name: str, halo: Sequence[int] = ()) -> AnyArray:
            plan = self.sources[name].plan
            depths = [depth * (size > 1) for depth, size in zip(halo, plan.shape, strict=False)]
            return read_blocks(staged[name], plan.block, depths)

        def companion(name: str, given: xr.DataArray) -> xr.DataArray:
            if name not in staged:
                return given
            added = [dim for dim in self._dims if dim not in given.dims]
            return xr.DataArray(read(name), dims=self._dims).squeeze(added)

        def widen(name: str, array: AnyArray, halo: Sequence[int]) -> AnyArray:
            return read(name, halo) if name in staged else widen_lazily(name, array, halo)

        def settle(name: str, array: AnyArray) -> AnyArray:
            size, label = (
                self.plan.block_bytes,
                self.label("summing" if name.startswith("panel") else "pooling"),
            )
            return read_blocks(
                scratch.copy(name, array, array.chunksize, size, label), array.chunksize
            )

        data = self._labelled(read("values") if values is None else values)
        options = replace_companions(self.options, companion)
        return smooth(data, self.dim, options, settle=settle, widen=widen)

    def _write(
        self, store: Folder, outputs: Mapping[str, xr.Variable], ledger: Ledger, source: Any
    ) -> None:
        if not outputs:
            return
        cells = [dim for dim in self._dims[:-1] if all(dim in out.dims for out in outputs.values())]
        arrays, targets = [], []
        for name, variable in outputs.items():
            laid_out = variable.transpose(*cells, ...)
            arrays.append(laid_out.data if laid_out.ndim > len(cells) else laid_out.data[..., None])
            axes = tuple(laid_out.dims.index(dim) for dim in variable.dims)
            targets.append(Target(zarr.open_array((store / name).zarr_path, mode="r+"), axes))
        tasks = write_tasks(arrays, targets, [ledger], source)
        self._runner.finish(tasks, ledger, self.plan.block_bytes, self.label("smoothing"))

    def _labelled(self, values: AnyArray) -> xr.DataArray:
        return self.data.copy(
            deep=False, data=xr.Variable(self._dims, values).transpose(*self.data.dims).data
        )

    def label(self, step: str) -> str:
        """Return what the progress bar calls a `step` of this variable."""
        return step if self.data.name is None else f"{step} {self.data.name}"
