"""The share of a job that falls to one variable: stage, pool, smooth and write."""

import functools
from collections.abc import Hashable, Mapping
from typing import Any

import dask.array
import dask.base
import xarray as xr
import zarr

from xddwf._job.folders import Folder
from xddwf._job.ledger import Ledger
from xddwf._job.plan import make_plan, readable
from xddwf._job.running import Runner
from xddwf._job.scratch import Scratch, read_blocks
from xddwf._job.writing import Target, checksum_tasks, write_tasks
from xddwf._labelled.blocks import AnyArray, with_halo
from xddwf._labelled.reading import LEVEL, NAME
from xddwf._labelled.series import plain
from xddwf._labelled.smoothing import Widen, halo_of, smooth
from xddwf._options import Options


class VariableJob:
    """The tasks for `data`, whose ledgers are kept in the folder `progress`."""

    def __init__(
        self, data: xr.DataArray, dim: Hashable, options: Options, runner: Runner, progress: Folder
    ) -> None:
        self.data, self.dim, self.options = plain(readable(data, runner.budget)), dim, options
        self._runner = runner
        self._dims = (*(other for other in data.dims if other != dim), dim)
        self.plan = make_plan(self.data, dim, options, halo_of(data, dim, options), runner.budget)
        self._slabs, self._blocks, self._shared = (
            Ledger(progress / step) for step in ("slabs", "blocks", "shared")
        )

    @functools.cached_property
    def token(self) -> str:
        """The name that dask gives the input, which is equal only for equal input."""
        return dask.base.tokenize(self.data.data)

    def placeholder(self) -> xr.DataArray:
        """Return a stand-in for the data, in the planned blocks, that costs nothing."""
        return self._labelled(
            dask.array.empty(self.plan.shape, chunks=self.plan.block, dtype=self.data.dtype)
        )

    def matches_ledger(self, token: str) -> bool:
        """Say whether the input still has the checksums that finished tasks recorded.

        If dask's `token` for it has not changed, one task is checked. If it has, as after
        copying or rechunking the files, all of them are.
        """
        recorded = (self._slabs if self.plan.slab else self._blocks).finished()
        chosen = sorted(recorded)[: 1 if token == self.token else None]
        tasks = checksum_tasks(self._source())
        size = self.plan.slab_bytes or self.plan.block_bytes
        found = self._runner.run([tasks[i] for i in chosen], size, self._label("checking"))
        return found == [recorded[i] for i in chosen]

    def run(self, store: Folder, names: Mapping[str, str], temporary: Folder) -> None:
        """Write what is missing of the result's variables, under their `names` in `store`."""
        plan = self.plan
        if len(self._blocks.finished()) < plan.blocks:
            scratch, source = Scratch(temporary, self._runner), self._source()
            values = source
            widen: Widen = with_halo
            if plan.slab:
                axes = [self._dims.index(dim) for dim in self.data.dims]
                label = self._label("staging")
                staged = scratch.copy(
                    "data", source, plan.piece, plan.slab_bytes, label, [self._slabs], axes
                )
                values = read_blocks(staged, plan.block)
                widen = lambda _, halo: read_blocks(staged, plan.block, halo)  # noqa: E731

            def settle(name: str, array: AnyArray) -> AnyArray:
                copy = scratch.copy(
                    name, array, array.chunksize, plan.block_bytes, self._label("pooling")
                )
                return read_blocks(copy, array.chunksize)

            result = smooth(
                self._labelled(values), self.dim, self.options, settle=settle, widen=widen
            )
            outputs = {names[name]: result[name].variable for name in names}
            shared = [names[name] for name in (NAME, LEVEL) if self.options.pool and name in names]
            self._write(store, {name: outputs.pop(name) for name in shared}, self._shared, None)
            self._write(store, outputs, self._blocks, None if plan.slab else source)
        temporary.remove()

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
        self._runner.finish(tasks, ledger, self.plan.block_bytes, self._label("smoothing"))

    def _source(self) -> AnyArray:
        """Return the input with time last, in the shapes that the first tasks read."""
        chunks = dict(zip(self._dims, self.plan.slab or self.plan.block, strict=True))
        return self.data.variable.chunk(chunks).transpose(*self._dims).data

    def _labelled(self, values: AnyArray) -> xr.DataArray:
        return self.data.copy(
            deep=False, data=xr.Variable(self._dims, values).transpose(*self.data.dims).data
        )

    def _label(self, step: str) -> str:
        return step if self.data.name is None else f"{step} {self.data.name}"
