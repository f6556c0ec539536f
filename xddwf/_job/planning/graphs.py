"""Input whose dask graph would have the job hold far more than its tasks read.

The usual cause is ``.chunk(time=-1)``. Each chunk then needs a part of every chunk before it, and
dask keeps the other parts until their turn comes.
"""

import collections
import math
from typing import Any

import dask.array
import numpy as np
import xarray as xr
from dask.highlevelgraph import HighLevelGraph

from xddwf._labelled.blocks import AnyArray, is_lazy


def without_rechunking(data: xr.DataArray, budget: int) -> xr.DataArray:
    """Return large `data` as they were before their chunks were merged, if that was done last."""
    if data.chunks is None or not is_lazy(array := data.data) or data.nbytes <= budget / 2:
        return data
    graph, name = array.__dask_graph__(), array.name
    dependencies = getattr(graph, "dependencies", {})
    while name.startswith("rechunk-") and len(dependencies.get(name, ())) == 1:
        (name,) = dependencies[name]
        if (earlier := _array_of(graph, name)) is None or earlier.shape != array.shape:
            continue
        was_finer = any(np.greater(earlier.numblocks, array.numblocks))
        if was_finer and _chunk_bytes(earlier) <= max(budget, _chunk_bytes(array)):
            data = data.copy(deep=False, data=earlier)
    return data


def is_entangled(array: AnyArray, budget: int) -> bool:
    """Say whether computing all of `array` at once would hold more than the `budget`."""
    graph, own = array.__dask_graph__(), _chunk_bytes(array)
    if array.nbytes <= budget or not isinstance(graph, HighLevelGraph):
        return False
    needed = graph.cull({(array.name, *[0] * array.ndim)})
    counts = collections.Counter(key[0] for key in needed if isinstance(key, tuple))
    for name, count in counts.items():
        if count > 2 and (earlier := _array_of(graph, name)) is not None:
            # Each chunk of `earlier` serves so many of `array`, which all wait for their turn.
            served = count * array.npartitions / earlier.npartitions
            if min(count * _chunk_bytes(earlier), served * own) > max(budget, 4 * own):
                return True
    return False


def _array_of(graph: HighLevelGraph, name: Any) -> AnyArray | None:
    """Return the array that a layer of `graph` makes, if dask has noted its chunks there."""
    noted = name in graph.layers and graph.layers[name].collection_annotations
    if not noted or "chunks" not in noted or math.isnan(sum(noted["shape"])):
        return None
    meta = np.empty((0,) * len(noted["shape"]), noted["dtype"])
    return dask.array.Array(graph.cull_layers([name]), name, noted["chunks"], meta=meta)


def _chunk_bytes(array: AnyArray) -> int:
    return int(math.prod(array.chunksize) * array.dtype.itemsize)
