"""The temporary store, where input is staged so that whole series can be read."""

import functools
import uuid
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np
import zarr

from xddwf._estimators.batch import Array, result_dtype
from xddwf._job.folders import Folder
from xddwf._job.ledger import Ledger
from xddwf._job.running import Runner
from xddwf._job.writing import Target, write_tasks
from xddwf._labelled.blocks import AnyArray


@dataclass(frozen=True)
class Scratch:
    """Named arrays in a temporary `folder`, each with a ledger so that copying resumes."""

    folder: Folder
    runner: Runner

    def copy(
        self,
        name: str,
        array: AnyArray,
        chunks: Sequence[int],
        task_bytes: int,
        label: str,
        checksums: Sequence[Ledger] = (),
        axes: Sequence[int] | None = None,
    ) -> Target:
        """Copy the missing blocks of `array`, and note what they held in `checksums`.

        The copy has its `axes` in the given order, which best is that of the memory.
        """
        axes = tuple(range(array.ndim) if axes is None else axes)
        ledger, path = Ledger(self.folder / f"{name}-done"), (self.folder / name).zarr_path
        finished = ledger.finished()
        if not finished:
            zarr.create_array(
                path,
                shape=[array.shape[axis] for axis in axes],
                chunks=tuple(chunks[axis] for axis in axes),
                dtype=array.dtype.newbyteorder("="),
                compressors=None,  # it is read once, and noisy floats barely shrink
                zarr_format=3,
                overwrite=True,
            )
        target = Target(zarr.open_array(path), axes)
        tasks = write_tasks([array], [target], [*checksums, ledger], array if checksums else None)
        self.runner.finish(tasks, ledger, task_bytes, label)
        return target


def read_blocks(source: Target, block: Sequence[int], halo: Sequence[int] = ()) -> AnyArray:
    """Return `source` in the given blocks, each of which one task reads with its `halo`."""
    shape = [source.array.shape[source.axes.index(axis)] for axis in range(len(block))]
    chunks = dask.array.core.normalize_chunks(tuple(block), tuple(shape))
    depths = [*halo, *[0] * (len(block) - len(halo))]
    dtype = result_dtype(source.array.dtype) if any(halo) else source.array.dtype
    return dask.array.map_blocks(
        functools.partial(_read, source, chunks, depths, dtype),
        chunks=[
            tuple(size + 2 * depth for size in sizes)
            for sizes, depth in zip(chunks, depths, strict=True)
        ],
        meta=np.empty((0,) * len(block), dtype),
        name=f"ddwf-read-{uuid.uuid4().hex}",
    )


def _read(
    source: Target,
    chunks: Sequence[Sequence[int]],
    depths: Sequence[int],
    dtype: Any,
    block_id: tuple[int, ...],
) -> Array:
    region, margins = [], []
    for sizes, position, depth in zip(chunks, block_id, depths, strict=True):
        start, stop = sum(sizes[:position]) - depth, sum(sizes[: position + 1]) + depth
        region.append(slice(max(start, 0), stop))
        margins.append((max(-start, 0), max(stop - sum(sizes), 0)))
    stored = np.asarray(source.array[tuple(region[axis] for axis in source.axes)], dtype)
    values = stored.transpose(np.argsort(source.axes))
    return np.pad(values, margins, constant_values=np.nan) if any(map(any, margins)) else values
