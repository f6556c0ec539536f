"""Choosing the chunks in which a variable on disk is read."""

import math
from collections.abc import Sequence

import xarray as xr

#: In bytes. A larger chunk or file is no faster to read or write.
USUAL_CHUNK = 32 * 2**20
# A chunk takes no more than this share of a memory budget.
_SHARE = 1 / 16


def chunked_for_reading(data: xr.DataArray, budget: int) -> xr.DataArray:
    """Chunk a variable that is still on disk along its first dims, as files lie."""
    if data.chunks is not None or not ({"source", "preferred_chunks"} & data.encoding.keys()):
        return data
    room = min(budget * _SHARE, USUAL_CHUNK) // data.dtype.itemsize
    stored = [data.encoding.get("preferred_chunks", {}).get(dim, 1) for dim in data.dims]
    chunks = grow(stored, data.shape, room)
    return data.chunk(dict(zip(data.dims, chunks, strict=True)))


def grow(unit: Sequence[int], shape: Sequence[int], room: float) -> tuple[int, ...]:
    """Repeat `unit` along each axis, from the last, as far as `room` values allow."""
    chunk = [max(min(step, size), 1) for step, size in zip(unit, shape, strict=True)]
    for axis in reversed(range(len(chunk))):
        repeats = max(int(room // math.prod(chunk)), 1)
        chunk[axis] = max(min(chunk[axis] * repeats, shape[axis]), 1)
    return tuple(chunk)


def count_chunks(shape: Sequence[int], chunk: Sequence[int]) -> int:
    """Return how many chunks of this size cover `shape`."""
    return math.prod(math.ceil(size / step) for size, step in zip(shape, chunk, strict=True))
