"""One array that a job reads: the data of a variable, or lazy weights or a baseline."""

import functools
from collections.abc import Hashable, Sequence
from dataclasses import dataclass

import dask.base
import xarray as xr

from xddwf._job.ledger import Ledger
from xddwf._job.plan import Plan
from xddwf._job.running import Runner
from xddwf._job.scratch import Scratch
from xddwf._job.writing import Target, checksum_tasks
from xddwf._labelled.blocks import AnyArray


@dataclass
class Source:
    """A `variable`, the `plan` for reading it in the order `dims`, and its checksums.

    Those are kept by the `slabs` that stage it, or else by the `blocks` that smooth it.
    """

    variable: xr.Variable
    dims: Sequence[Hashable]
    plan: Plan
    slabs: Ledger
    blocks: Ledger

    @functools.cached_property
    def token(self) -> str:
        """The name that dask gives the input, which is equal only for equal input."""
        return dask.base.tokenize(self.variable.data)

    def read(self) -> AnyArray:
        """Return the array with time last, in the shapes that the first tasks read."""
        chunks = dict(zip(self.dims, self.plan.slab or self.plan.block, strict=True))
        return self.variable.chunk(chunks).transpose(*self.dims).data

    def stage(self, scratch: Scratch, name: str, label: str) -> Target:
        """Copy what is missing of the array to `scratch`."""
        plan, axes = self.plan, [self.dims.index(dim) for dim in self.variable.dims]
        return scratch.copy(
            name, self.read(), plan.piece, plan.slab_bytes, label, [self.slabs], axes
        )

    def matches_ledger(self, token: str, runner: Runner, label: str) -> bool:
        """Say whether the input still has the checksums that finished tasks recorded.

        If dask's `token` for it has not changed, one task is checked. If it has, as after
        copying or rechunking the files, all of them are.
        """
        recorded = (self.slabs if self.plan.slab else self.blocks).finished()
        chosen = sorted(recorded)[: 1 if token == self.token else None]
        tasks = checksum_tasks(self.read())
        size = self.plan.slab_bytes or self.plan.block_bytes
        return runner.run([tasks[i] for i in chosen], size, label) == [recorded[i] for i in chosen]
