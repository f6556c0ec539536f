"""Choosing the chunks in which a variable on disk is read."""

import math
from collections.abc import Iterable, Sequence

import xarray as xr

# A chunk takes this share of a memory budget, but a larger one than this is no faster.
_SHARE, _LARGEST = 1 / 16, 32 * 2**20


def chunked_for_reading(data: xr.DataArray, budget: int) -> xr.DataArray:
    """Chunk a variable that is still on disk along its first dims, as files lie."""
    if data.chunks is not None or not ({"source", "preferred_chunks"} & data.encoding.keys()):
        return data
    room = min(budget * _SHARE, _LARGEST) // data.dtype.itemsize
    stored = [data.encoding.get("preferred_chunks", {}).get(dim, 1) for dim in data.dims]
    chunks = grow(stored, data.shape, room, order=reversed(range(data.ndim)))
    return data.chunk(dict(zip(data.dims, chunks, strict=True)))


def grow(
    unit: Sequence[int], shape: Sequence[int], room: float, order: Iterable[int]
) -> tuple[int, ...]:
    """Repeat `unit` along the axes in `order`, as far as `room` values allow."""
    chunk = [max(min(step, size), 1) for step, size in zip(unit, shape, strict=True)]
    for axis in order:
        repeats = max(int(room // math.prod(chunk)), 1)
        chunk[axis] = max(min(chunk[axis] * repeats, shape[axis]), 1)
    return tuple(chunk)


def count_chunks(shape: Sequence[int], chunk: Sequence[int]) -> int:
    """Return how many chunks of this size cover `shape`."""
    return math.prod(math.ceil(size / step) for size, step in zip(shape, chunk, strict=True))
