"""Planning the chunks that readers of the store see, where they are not the job's blocks.

Such a variable goes to the temporary store first, and a last step arranges it.
"""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.chunking import count_chunks, grow
from xddwf._job.planning import OUTPUT_COPIES, task_size
from xddwf._labelled.blocks import shrink

# Small chunks share a file, until there are this few files or they are of about this size...
_FEW_FILES, _USUAL_FILE = 32, 32 * 2**20
# ...but a shard's index is read whole, and each of its chunks takes time to write.
_MOST_IN_SHARD = 4096
# Past so many files, those that hold less than this on average are a flood.
_MANY_FILES, _LEAST_FILE = 20_000, 2**18


@dataclass(frozen=True)
class Arrangement:
    """The shapes of a variable's `chunk`, of a `shard`, which is a file, and of a task's region."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]
    shard: tuple[int, ...]
    region: tuple[int, ...]
    task_bytes: int

    @property
    def files(self) -> int:
        """The number of files."""
        return count_chunks(self.shape, self.shard)

    @property
    def encoding(self) -> dict[str, Any]:
        """What xarray needs to lay the variable out so."""
        return {"chunks": self.chunk} | ({"shards": self.shard} if self.shard != self.chunk else {})


def plan_arrangements(
    result: xr.Dataset, chunks: Mapping[Hashable, int], budget: int, zarr_format: int
) -> dict[Hashable, Arrangement]:
    """Return the arrangement of each lazy variable in `result` that has a dim among `chunks`."""
    if unknown := [dim for dim in chunks if dim not in result.dims]:
        raise ValueError(
            f"chunks= names {unknown[0]!r}, and the result has the dims {tuple(result.dims)}."
        )
    return {
        name: _arrangement(variable, chunks, budget, zarr_format)
        for name, variable in result.variables.items()
        if variable.chunks and variable.size and chunks.keys() & set(variable.dims)
    }


def _arrangement(
    variable: xr.Variable, given: Mapping[Hashable, int], budget: int, zarr_format: int
) -> Arrangement:
    sizes, itemsize = variable.sizes, 8 if variable.dtype == "i1" else variable.dtype.itemsize
    room = task_size(variable.nbytes, budget) / (OUTPUT_COPIES * itemsize)
    named = {
        dim: n if given[dim] == -1 else min(given[dim], n)
        for dim, n in sizes.items()
        if dim in given
    }
    if (needed := OUTPUT_COPIES * itemsize * math.prod(named.values())) > budget:
        raise ValueError(
            f"Writing chunks of {named} needs {format_bytes(needed)}, and max_memory is "
            f"{format_bytes(budget)}. Raise it, or ask for smaller chunks."
        )
    others = [dim for dim in sizes if dim not in named]
    free = shrink([sizes[dim] for dim in others], room / math.prod(named.values()))
    chunk = tuple((named | dict(zip(others, free, strict=True)))[dim] for dim in sizes)

    # A shard holds whole chunks, so it may reach past the end.
    counts = [math.ceil(size / step) for size, step in zip(variable.shape, chunk, strict=True)]
    wanted = min(variable.size / _FEW_FILES, _USUAL_FILE / itemsize, room) / math.prod(chunk)
    wanted = min(
        math.ceil(wanted) if wanted * math.prod(chunk) * 2 < room else wanted, _MOST_IN_SHARD
    )
    backward = range(variable.ndim - 1, -1, -1)
    repeats = grow([1] * len(chunk), counts, wanted if zarr_format == 3 else 1, backward)
    shard = tuple(step * repeat for step, repeat in zip(chunk, repeats, strict=True))
    if (files := count_chunks(variable.shape, shard)) > max(
        _MANY_FILES, variable.nbytes / _LEAST_FILE
    ):
        remedy = "Ask for larger chunks" + ", or use zarr_format=3, whose chunks share files" * (
            zarr_format == 2
        )
        raise ValueError(
            f"Chunks of {dict(zip(sizes, chunk, strict=True))} would make {files:,} small files. "
            f"{remedy}."
        )
    region = grow(shard, variable.shape, room, backward)
    return Arrangement(
        variable.shape, chunk, shard, region, OUTPUT_COPIES * itemsize * math.prod(region)
    )
