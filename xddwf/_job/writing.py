"""Writing the blocks of dask arrays to Zarr, each followed by its mark in a ledger."""

import functools
import uuid
from collections.abc import Sequence
from typing import Any, NamedTuple

import dask.array
import numpy as np
import zarr

from xddwf._estimators.batch import Array
from xddwf._job.ledger import Ledger, checksum
from xddwf._labelled.blocks import AnyArray


class Target(NamedTuple):
    """A Zarr array, and for each of its axes the axis of the blocks that fill it."""

    array: "zarr.Array[Any]"
    axes: tuple[int, ...]


def write_tasks(
    arrays: Sequence[AnyArray],
    targets: Sequence[Target],
    ledgers: Sequence[Ledger],
    source: AnyArray | None = None,
) -> list[Any]:
    """Return a delayed task for each block, which writes that block of all `arrays`.

    The arrays share their chunks, unless an axis is whole in all. A task's mark holds
    the checksum of its block of `source`, if that is given.
    """
    first = arrays[0]
    write = functools.partial(_write, targets, ledgers, first.chunks)
    inputs = [*arrays, *([] if source is None else [source])]
    return _per_block(write, inputs)


def checksum_tasks(source: AnyArray) -> list[Any]:
    """Return a delayed checksum for each block of `source`."""
    return _per_block(_checksum, [source])


def _per_block(function: Any, arrays: Sequence[AnyArray]) -> list[Any]:
    first = arrays[0]
    results = dask.array.map_blocks(
        function,
        *arrays,
        chunks=(1,) * first.ndim,
        meta=np.empty((0,) * first.ndim, np.int64),
        name=f"ddwf-write-{uuid.uuid4().hex}",  # a task that writes is never a repeat
    )
    return list(results.to_delayed().ravel())


def _checksum(block: Array) -> int:
    return checksum(block)


def _write(
    targets: Sequence[Target],
    ledgers: Sequence[Ledger],
    chunks: Sequence[Sequence[int]],
    *blocks: Array,
    block_id: tuple[int, ...],
) -> None:
    starts = [sum(sizes[:position]) for sizes, position in zip(chunks, block_id, strict=True)]
    for (array, axes), block in zip(targets, blocks, strict=False):
        region = tuple(slice(starts[axis], starts[axis] + block.shape[axis]) for axis in axes)
        whole = [axis for axis in range(block.ndim) if axis not in axes]
        values = block.transpose(*axes, *whole).reshape([block.shape[axis] for axis in axes])
        array[region] = np.ma.filled(values, np.nan) if values.dtype.kind == "f" else values
    task = int(np.ravel_multi_index(block_id, [len(sizes) for sizes in chunks]))
    mark = checksum(blocks[-1]) if len(blocks) > len(targets) else 0
    for ledger in ledgers:
        ledger.mark(task, mark)
