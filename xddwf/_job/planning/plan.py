"""Cutting one variable into tasks that fit a memory budget."""

import functools
import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.chunking import count_chunks, grow
from xddwf._labelled.blocks import shrink
from xddwf._labelled.calls import Call, Lengths
from xddwf._labelled.inputs.inputs import partner_count
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._numerics.blocks.memory import Load
from xddwf._numerics.core.arrays import result_dtype
from xddwf._numerics.sampling.grid import Halo

# Larger tasks are no faster, and they leave fewer threads at work...
_USUAL_TASK = 256 * 2**20
# ...but staging cuts the data into (slabs x blocks) pieces, which must not get tiny.
_LEAST_PIECE = 2**20
# Source chunks are merged until a block has so many points, or there are this few blocks.
_LEAST_BLOCK, _FEW_BLOCKS = 2**20, 12
# A source chunk of so many bytes is allowed under any budget.
_SMALL_CHUNK = 128 * 2**20
#: How often a task holds what it moves. An output is held as computed, in the store's order of
#: dims, and twice for compressing; a slab as stored chunks, decoded, as their union, and as pieces.
COPIES = 4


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
        return count_chunks(self.shape, self.block)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Plan":
        """Return the plan whose fields were stored so."""
        shapes = {key: tuple(value) for key, value in stored.items() if isinstance(value, list)}
        return cls(**{**stored, **shapes})


def task_size(nbytes: int, budget: int) -> float:
    """Return the memory that a task should take, for an array of so many bytes."""
    return min(budget / 2, max(_USUAL_TASK, 4 * math.sqrt(nbytes * _LEAST_PIECE)))


def make_plan(data: xr.DataArray, call: Call, halo: Halo, budget: int) -> Plan:
    """Plan the tasks for `data`, or refuse if one series is more than `budget` can hold."""
    dim, variable, length = call.dim, data.variable, data.sizes[call.dim]
    dims = [*(other for other in data.dims if other != dim), dim]
    shape = tuple(data.sizes[other] for other in dims)
    source, itemsize = _source_chunk(variable, dims), data.dtype.itemsize
    bytes_at = functools.partial(_block_bytes, data, call, halo)

    def one_series(slots: int, lengths: Lengths) -> int:
        if (needed := bytes_at(slots, lengths, [1] * len(halo))) > budget:
            raise _too_long(data, max(lengths), call, halo, needed, budget)
        return needed

    # A timeline is as long as a series, so what can be refused without one is refused first.
    one_series(length, Lengths(length, length if call.at is None else 0))
    timeline = Timeline(data, call, lambda reported: one_series(length, Lengths(length, reported)))
    least = one_series(timeline.most_slots, timeline.lengths)
    bytes_for = functools.partial(bytes_at, timeline.most_slots, timeline.lengths)
    chunk_bytes = math.prod(source) * itemsize
    if variable.chunks and chunk_bytes > max(budget, _SMALL_CHUNK):
        raise ValueError(
            f"A chunk of the input takes {format_bytes(chunk_bytes)}, is read whole, and "
            f"max_memory is {format_bytes(budget)}. Raise it, or open the input in smaller chunks, "
            "and leave out any .chunk() that joins them."
        )
    task = min(max(task_size(data.nbytes, budget), 2 * least), budget)
    source = (*_merged(source[:-1], shape, lambda cells: bytes_for(cells) <= task), source[-1])

    if not any(halo) and bytes_for(source[:-1]) <= task:
        return Plan(shape, (*source[:-1], length), None, bytes_for(source[:-1]), 0)

    staged = variable.chunks is not None and (source[-1] < length or any(halo)) and data.size > 0
    start = shape[:-1] if staged and any(halo) else source[:-1]
    most: float = math.prod(start)
    while bytes_for(cells := shrink(start, most)) > task:
        most = min(most - 1, math.prod(cells) * 0.9)
    if staged:
        return _staged(variable, dims, cells, bytes_for(cells), task)
    held = chunk_bytes if variable.chunks else 0
    return Plan(shape, (*cells, length), None, bytes_for(cells) + held, 0)


def _too_long(
    data: xr.DataArray, length: int, call: Call, halo: Halo, needed: int, budget: int
) -> ValueError:
    extras = {
        " with its neighbors": any(halo),
        " with its panel": partner_count(data, call),
        " and its predictors": call.predictors,
        " and its levels": call.options.levels,
        " and its draws": call.options.draws,
    }
    return ValueError(
        f"One series of {length:,} points{''.join(k for k, v in extras.items() if v)} needs "
        f"{format_bytes(needed)}, and max_memory is {format_bytes(budget)}. Raise it to at "
        f"least {math.ceil(needed / 2**20)}MiB, or smooth a shorter stretch."
    )


def _merged(
    cells: tuple[int, ...], shape: tuple[int, ...], fits: Callable[[Sequence[int]], bool]
) -> tuple[int, ...]:
    """Merge source chunks of so few `cells` that each would not be worth its files."""
    while (
        count_chunks(shape[:-1], cells) > _FEW_BLOCKS
        and math.prod(cells) * shape[-1] < _LEAST_BLOCK
    ):
        axis = max(axis for axis, size in enumerate(cells) if size < shape[axis])
        larger = (*cells[:axis], min(2 * cells[axis], shape[axis]), *cells[axis + 1 :])
        if not fits(larger):
            break
        cells = larger
    return cells


def companion_plan(variable: xr.Variable, dims: Sequence[Hashable], data: Plan) -> Plan:
    """Plan the staging of a companion, to be read in the blocks of the `data`."""
    cells = [min(variable.sizes[dim], n) for dim, n in zip(dims, data.block[:-1], strict=False)]
    return _staged(variable, dims, cells, data.block_bytes, max(data.block_bytes, data.slab_bytes))


def _source_chunk(variable: xr.Variable, dims: Sequence[Hashable]) -> tuple[int, ...]:
    return tuple(max(*variable.chunksizes.get(dim, [variable.sizes[dim]]), 1) for dim in dims)


def _staged(
    variable: xr.Variable, dims: Sequence[Hashable], cells: Sequence[int], each: int, task: float
) -> Plan:
    """Plan blocks of so many bytes `each`, in slabs that hold a source chunk and grow in time."""
    shape, source = tuple(variable.sizes[dim] for dim in dims), _source_chunk(variable, dims)
    unit = [math.ceil(size / step) * step for size, step in zip(source, cells, strict=False)]
    copies = COPIES * variable.dtype.itemsize
    slab = grow([*unit, source[-1]], shape, task / copies)
    return Plan(shape, (*cells, shape[-1]), slab, each, copies * math.prod(slab))


def _block_bytes(
    data: xr.DataArray, call: Call, halo: Halo, slots: int, lengths: Lengths, cells: Sequence[int]
) -> int:
    """Return the peak memory of the task that computes and writes a block of so many `cells`."""
    options, series, length = call.options, math.prod(cells), lengths.input
    read = math.prod(size + 2 * depth for size, depth in zip(cells, halo, strict=True))
    sizes = zip((dim for dim in data.dims if dim != call.dim), cells, strict=True)
    panels = math.prod(size for dim, size in sizes if dim not in options.panel)
    load = Load(
        series,
        read,
        length,
        slots,
        lengths.reported,
        lengths.periods,
        companions=len(call.companions) - len(call.predictors),
        window=math.prod(width for _, width in options.neighbors) if options.neighbors else 0,
        panels=panels if options.panel else 0,
        partners=partner_count(data, call),
        predictors=tuple(given.sizes[call.dim] for given in call.predictors.values()),
    )
    layout = call.layout(lengths, data.dtype).values()
    output: int = sum(math.prod(shape) * np.dtype(kind).itemsize for shape, kind in layout)
    output += 8 * len(options.levels or ())
    point = max(data.dtype.itemsize, result_dtype(data.dtype).itemsize) + 8 * load.companions
    held = read * (length * point + 8 * sum(load.predictors)) + COPIES * series * output
    return held + call.verb.working_bytes(call, load)
