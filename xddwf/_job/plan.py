"""Cutting one variable into tasks that fit a memory budget."""

import math
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from xddwf._estimators.batch import result_dtype
from xddwf._estimators.memory import working_bytes
from xddwf._estimators.smoothing import output_layout
from xddwf._labelled.blocks import shrink
from xddwf._labelled.timeline import Timeline
from xddwf._options import Options

# Larger tasks are no faster, and they leave fewer threads at work...
_USUAL_TASK = 256 * 2**20
# ...but staging cuts the data into (slabs x blocks) pieces, which must not get tiny.
_LEAST_PIECE = 2**20
# A slab is held as its source chunks, stored and decoded, as their union, and as pieces.
_SLAB_COPIES = 4
# An output is held as computed, in the store's order of dims, and twice for compressing.
_OUTPUT_COPIES = 4


@dataclass(frozen=True)
class Plan:
    """The shapes that tasks read, with time last, and the memory that they take.

    A `block` holds whole series, and is one chunk of the result. If the source cannot
    be read that way, it is first copied to a temporary store, one `slab` at a time.
    """

    shape: tuple[int, ...]
    block: tuple[int, ...]
    slab: tuple[int, ...] | None
    block_bytes: int
    slab_bytes: int

    @property
    def blocks(self) -> int:
        """The number of blocks."""
        return _count(self.shape, self.block)

    @property
    def slabs(self) -> int:
        """The number of slabs."""
        return _count(self.shape, self.slab) if self.slab else 0

    @property
    def piece(self) -> tuple[int, ...]:
        """The chunks of the temporary store: where a slab and a block meet."""
        return (*self.block[:-1], (self.slab or self.block)[-1])


def _count(shape: tuple[int, ...], chunk: tuple[int, ...]) -> int:
    return math.prod(math.ceil(size / step) for size, step in zip(shape, chunk, strict=True))


def readable(data: xr.DataArray, budget: int) -> xr.DataArray:
    """Chunk a variable that is still on disk along its first dims, as files lie."""
    if data.chunks is not None or not ({"source", "preferred_chunks"} & data.encoding.keys()):
        return data
    room = min(budget // 2, _USUAL_TASK) // (2 * _SLAB_COPIES * data.dtype.itemsize)
    stored = [data.encoding.get("preferred_chunks", {}).get(dim, 1) for dim in data.dims]
    chunks = _grow(stored, data.shape, room, order=range(data.ndim - 1, -1, -1))
    return data.chunk(dict(zip(data.dims, chunks, strict=True)))


def _grow(
    unit: Sequence[int], shape: Sequence[int], room: float, order: Iterable[int]
) -> tuple[int, ...]:
    """Repeat `unit` along the axes in `order`, as far as `room` values allow."""
    chunk = [max(min(step, size), 1) for step, size in zip(unit, shape, strict=True)]
    for axis in order:
        repeats = max(int(room // math.prod(chunk)), 1)
        chunk[axis] = max(min(chunk[axis] * repeats, shape[axis]), 1)
    return tuple(chunk)


def make_plan(
    data: xr.DataArray, dim: Hashable, options: Options, halo: tuple[int, ...], budget: int
) -> Plan:
    """Plan the tasks for `data`, or refuse if one series is more than `budget` can hold."""
    variable, length = data.variable, data.sizes[dim]
    dims = [*(other for other in data.dims if other != dim), dim]
    shape = tuple(data.sizes[other] for other in dims)
    source, itemsize = _source_chunk(variable, dims), data.dtype.itemsize
    timeline = Timeline(data, dim, options)
    lengths = length, timeline.most_slots, timeline.reported

    def bytes_for(cells: Sequence[int]) -> int:
        return _block_bytes(cells, lengths, data.dtype, options, halo)

    least = bytes_for([1] * len(halo))
    if least > budget:
        raise ValueError(
            f"One series of {length:,} points needs {format_bytes(least)}, and max_memory is "
            f"{format_bytes(budget)}. Raise it to at least {math.ceil(least / 2**20)}MiB, or "
            "smooth a shorter stretch."
        )
    wanted = max(_USUAL_TASK, 4 * math.sqrt(data.nbytes * _LEAST_PIECE))
    task = min(max(min(budget / 2, wanted), 2 * least), budget)

    split_in_time = source[-1] < length
    if not any(halo) and bytes_for(source[:-1]) <= task:
        block = (*source[:-1], max(length, 1))
        return Plan(shape, block, None, bytes_for(source[:-1]), 0)

    staged = variable.chunks is not None and (split_in_time or any(halo)) and data.size > 0
    start = shape[:-1] if staged and any(halo) else source[:-1]
    most: float = math.prod(start)
    while bytes_for(cells := shrink(start, most)) > task:
        most = min(most - 1, math.prod(cells) * 0.9)
    block = (*cells, max(length, 1))
    if not staged:
        held = math.prod(source) * itemsize if variable.chunks else 0
        return Plan(shape, block, None, bytes_for(cells) + held, 0)

    return _staged(variable, dims, cells, bytes_for(cells), task)


def companion_plan(variable: xr.Variable, dims: Sequence[Hashable], data: Plan) -> Plan:
    """Plan the staging of weights or a baseline, to be read in the blocks of the `data`."""
    cells = [
        min(step, variable.sizes[dim]) for step, dim in zip(data.block[:-1], dims, strict=False)
    ]
    return _staged(variable, dims, cells, data.block_bytes, max(data.block_bytes, data.slab_bytes))


def _source_chunk(variable: xr.Variable, dims: Sequence[Hashable]) -> tuple[int, ...]:
    return tuple(max(*variable.chunksizes.get(dim, [variable.sizes[dim]]), 1) for dim in dims)


def _staged(
    variable: xr.Variable,
    dims: Sequence[Hashable],
    cells: Sequence[int],
    block_bytes: int,
    task: float,
) -> Plan:
    """Plan slabs that cover whole blocks and at least a source chunk, and grow along time."""
    shape, source = tuple(variable.sizes[dim] for dim in dims), _source_chunk(variable, dims)
    unit = [math.ceil(size / step) * step for size, step in zip(source, cells, strict=False)]
    copies = _SLAB_COPIES * variable.dtype.itemsize
    slab = _grow([*unit, source[-1]], shape, task / copies, order=[len(cells)])
    return Plan(shape, (*cells, max(shape[-1], 1)), slab, block_bytes, copies * math.prod(slab))


def _block_bytes(
    cells: Sequence[int],
    lengths: tuple[int, int, int],
    dtype: np.dtype[Any],
    options: Options,
    halo: Sequence[int],
) -> int:
    """Return the peak memory of the task that smooths and writes one block."""
    series, (length, _, reported) = math.prod(cells), lengths
    read = math.prod(size + 2 * depth for size, depth in zip(cells, halo, strict=True))
    layout = output_layout(length, reported, dtype, options).values()
    output: int = sum(size * np.dtype(kind).itemsize for size, kind in layout)
    point = max(dtype.itemsize, result_dtype(dtype).itemsize) + 8 * len(options.companions)
    working = working_bytes(series, read, *lengths, options)
    return read * length * point + _OUTPUT_COPIES * series * output + working
