"""Running a function of NumPy blocks over an array of whole series, lazily if it is lazy.

Arrays here have the axes of the cells first, and one last axis that is never split.
"""

import math
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from xddwf._numerics.core.arrays import Array
from xddwf._numerics.variance.table import KNOTS

#: A NumPy or a dask array.
AnyArray = Any
#: Returns its outputs by name. If it has only one, it may return that array.
BlockFunction = Callable[..., Any]
#: The length or the shape of what each output holds for one series, and its dtype.
Outputs = Mapping[str, tuple[int | tuple[int, ...], Any]]


def is_lazy(array: AnyArray) -> bool:
    """Say whether `array` is a dask array, without importing dask's slow array module."""
    module = sys.modules.get("dask.array")
    return module is not None and isinstance(array, module.Array)


def shrink(sizes: Sequence[int], most: float) -> tuple[int, ...]:
    """Cut the longest of `sizes` into even parts, until a block has at `most` cells."""
    parts = [1] * len(sizes)
    block = [max(size, 1) for size in sizes]
    while math.prod(block) > max(most, 1):
        axis = block.index(max(block))
        parts[axis] = max(parts[axis] + 1, math.ceil(sizes[axis] / (block[axis] - 1)))
        block[axis] = math.ceil(sizes[axis] / parts[axis])
    return tuple(block)


def whole_series(array: AnyArray) -> AnyArray:
    """Rechunk so that blocks hold whole series, and are as regular as Zarr needs."""
    if not is_lazy(array):
        return array
    import dask  # noqa: PLC0415

    cells = array.chunksize[:-1]
    if array.numblocks[-1] > 1:
        limit = dask.utils.parse_bytes(dask.config.get("array.chunk-size"))
        series_bytes = 8 * (array.shape[-1] + 2 * KNOTS)  # with its h and its mean levels
        cells = shrink(cells, limit / series_bytes)
    return array.rechunk((*cells, -1))


def chunked_like(other: AnyArray, array: AnyArray) -> AnyArray:
    """Return `other` in the blocks of `array`. Axes of length one are left to broadcast."""
    if not is_lazy(array):
        return np.asarray(other)
    import dask.array  # noqa: PLC0415

    chunks = [
        -1 if size == 1 else own for size, own in zip(other.shape, array.chunks[:-1], strict=False)
    ]
    if is_lazy(other):
        return other.rechunk((*chunks, -1))
    return dask.array.from_array(other, (*chunks, -1))


def with_halo(array: AnyArray, halo: Sequence[int]) -> AnyArray:
    """Widen each block by `halo` cells at both ends of each axis, with NaN off the grid."""
    for axis, depth in enumerate(halo):
        if depth == 0 or array.shape[axis] == 1:
            continue
        before = (slice(None),) * axis
        border = np.full_like(array[(*before, slice(1))], np.nan).repeat(depth, axis)
        padded: AnyArray = np.concatenate([border, array, border], axis)
        if is_lazy(array):
            stops = np.cumsum(array.chunks[axis])
            spans = (
                slice(stop - size, stop + 2 * depth)
                for size, stop in zip(array.chunks[axis], stops, strict=True)
            )
            padded = np.concatenate(
                [padded[(*before, span)].rechunk({axis: -1}) for span in spans], axis
            )
        array = padded
    return array


def map_series(
    function: BlockFunction,
    arrays: Sequence[AnyArray],
    outputs: Outputs,
    halo: Sequence[int] = (),
) -> dict[str, AnyArray]:
    """Call `function` once per block of `arrays`, and gather the arrays that it names.

    The blocks of the first array include `halo`, which the `outputs` do not.
    """
    first, *others = arrays
    if not is_lazy(first):
        found = function(*arrays)
        return {name: _pick(found, name) for name in outputs}
    import dask.array  # noqa: PLC0415

    depths = halo or [0] * (first.ndim - 1)
    cells = [
        tuple(size - 2 * depth for size in sizes)
        for sizes, depth in zip(first.chunks, depths, strict=False)
    ]
    meta = np.empty((0,) * first.ndim, object)
    results = dask.array.map_blocks(function, first, *others, chunks=(*cells, 1), meta=meta)
    picked = {}
    for name, (size, dtype) in outputs.items():
        chunks = (*cells, *(size if isinstance(size, tuple) else (size,)))
        new, meta = [*range(first.ndim, len(chunks))] or None, np.empty((0,) * len(chunks), dtype)
        picked[name] = results.map_blocks(_pick, name, chunks=chunks, new_axis=new, meta=meta)
    return picked


def _pick(results: Mapping[str, Array] | Array, name: str) -> Array:
    return results[name] if isinstance(results, Mapping) else results
