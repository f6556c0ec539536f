"""Emptying the caches of the NetCDF files that a job has read.

xarray keeps 128 files open, and each of their variables may cache 64 MiB of chunks. A job reads
every chunk once, so it has no use for those. Their size is a setting of the user's process.
"""

import contextlib
from collections.abc import Collection, Mapping
from typing import Any

import dask.array
import dask.core
from dask.highlevelgraph import HighLevelGraph
from dask.task_spec import Task, TaskRef
from xarray.backends import NetCDF4DataStore

from xddwf._contents import contents
from xddwf._labelled.blocks import AnyArray
from xddwf._numerics.core.arrays import Array

# A smaller variable is not worth the time.
_LEAST_VALUES = 2**15


def emptying_caches(array: AnyArray) -> AnyArray:
    """Return `array`, with each chunk followed by emptying the caches of the files that it read."""
    files = _files_by_key(dict(array.__dask_graph__()))
    if not any(files.values()):
        return array
    name = f"ddwf-read-{array.name}"
    layer: dict[Any, Task] = {}
    for source in dask.core.flatten(array.__dask_keys__()):
        key = (name, *source[1:])
        layer[key] = Task(key, _emptied, TaskRef(source), *files[source])
    graph = HighLevelGraph.from_collections(name, layer, [array])
    return dask.array.Array(graph, name, array.chunks, meta=array)


def _files_by_key(graph: Mapping[Any, Any]) -> dict[Any, Collection[NetCDF4DataStore]]:
    """Return the files that each key of a `graph` rests on, as far as they are few."""
    needs = {key: dask.core.get_dependencies(graph, key) for key in graph}
    files: dict[Any, Collection[NetCDF4DataStore]] = {}
    for key in dask.core.toposort(graph, dependencies=needs):
        found = {file for need in needs[key] for file in files[need]}
        if not needs[key]:
            with contextlib.suppress(Exception):  # what cannot be searched keeps its caches
                found = set(contents([graph[key]], NetCDF4DataStore))
        # Of more than xarray keeps open, some would be opened again for nothing.
        files[key] = found if len(found) <= 128 else ()
    return files


def _emptied(chunk: Array, *files: NetCDF4DataStore) -> Array:
    for file in files:
        variables = file.ds.variables.values()
        with file.lock, contextlib.suppress(RuntimeError):  # it has no caches, or was just closed
            for variable in variables:
                if variable.size >= _LEAST_VALUES:
                    variable.set_var_chunk_cache()  # which keeps the size
    return chunk
