"""Arranging the chunks that readers of the store see, where they are not the job's blocks.

Such a variable goes to the temporary store first, and a last step copies it over.
"""

import math
from collections.abc import Collection, Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.chunking import USUAL_CHUNK, count_chunks, grow
from xddwf._job.planning.plan import COPIES, task_size
from xddwf._labelled.blocks import shrink

# Small chunks share a file, until there are this few files or they are of the usual size...
_FEW_FILES = 32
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
        if self.shard == self.chunk:
            return {"chunks": self.chunk}
        # The index comes first, since Azure's file system reads no range from a file's end.
        return {"chunks": self.chunk, "shards": {"shape": self.shard, "index_location": "start"}}


def arrangement_of(
    variable: xr.Variable,
    given: Mapping[Hashable, int],
    budget: int,
    zarr_format: int,
    growing: Collection[Hashable] = (),
) -> Arrangement:
    """Return the arrangement of a `variable` in the chunks that were `given`.

    Along the dims that are `growing`, a chunk may be longer than the variable is yet.
    """
    sizes = {d: max(n, given.get(d, n)) if d in growing else n for d, n in variable.sizes.items()}
    shape = tuple(sizes.values())
    itemsize = 8 if variable.dtype == "i1" else variable.dtype.itemsize  # flags are stored wide
    copies = COPIES * itemsize
    room = task_size(variable.nbytes, budget) / copies
    named = {d: n if given[d] == -1 else min(given[d], n) for d, n in sizes.items() if d in given}
    if (needed := copies * math.prod(named.values())) > budget:
        raise ValueError(
            f"Writing chunks of {named} needs {format_bytes(needed)}, and max_memory is "
            f"{format_bytes(budget)}. Raise it, or ask for smaller chunks."
        )
    others = [dim for dim in sizes if dim not in named]
    free = shrink([sizes[dim] for dim in others], room / math.prod(named.values()))
    chunk = tuple((named | dict(zip(others, free, strict=True)))[dim] for dim in sizes)

    shard = _shard(shape, chunk, itemsize, room) if zarr_format == 3 else chunk
    if (files := count_chunks(shape, shard)) > max(_MANY_FILES, variable.nbytes / _LEAST_FILE):
        shards = ", or use zarr_format=3, whose chunks share files" if zarr_format == 2 else ""
        raise ValueError(
            f"Chunks of {dict(zip(sizes, chunk, strict=True))} would make {files:,} small files. "
            f"Ask for larger chunks{shards}."
        )
    region = grow(shard, shape, room)
    return Arrangement(shape, chunk, shard, region, copies * math.prod(region))


def _shard(
    shape: tuple[int, ...], chunk: tuple[int, ...], itemsize: int, room: float
) -> tuple[int, ...]:
    """Return the shape of a file. It holds whole chunks, so it may reach past the end."""
    counts = [math.ceil(size / step) for size, step in zip(shape, chunk, strict=True)]
    wanted = min(math.prod(shape) / _FEW_FILES, USUAL_CHUNK / itemsize, room) / math.prod(chunk)
    if 2 * wanted * math.prod(chunk) < room:
        wanted = math.ceil(wanted)
    repeats = grow([1] * len(shape), counts, min(wanted, _MOST_IN_SHARD))
    return tuple(step * repeat for step, repeat in zip(chunk, repeats, strict=True))
