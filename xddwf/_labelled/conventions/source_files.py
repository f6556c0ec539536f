"""Whether an array still holds what its file holds.

Arithmetic keeps attributes, so a valid range may be that of other units. It drops the encoding,
unless it is done in place. Then a dask graph shows it, or else the file does.
"""

import contextlib
import operator
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import xarray as xr
from xarray.backends import BackendArray

from xddwf._contents import contents
from xddwf._labelled.blocks import is_lazy
from xddwf._labelled.conventions.missing import MANY_VALUES, Missing
from xddwf._labelled.warning import ignoring

_ARITHMETIC = {*dir(operator), *(k for k, v in vars(np).items() if isinstance(v, np.ufunc))}
_ARITHMETIC -= {"getitem", "setitem", "concat"}


def is_as_read(data: xr.DataArray) -> bool:
    """Say whether `data` came from a file or a store, and show no sign of arithmetic."""
    if np.dtype(data.encoding.get("dtype", object)).kind not in "iuf":
        return False
    is_graph = data.chunks is not None and is_lazy(data.data)
    layers = getattr(data.data.__dask_graph__(), "layers", ()) if is_graph else ()
    steps = {str(layer).split("-")[0] for layer in layers}
    is_unread = "open_dataset" in steps if is_graph else not _is_loaded(data)
    has_source = bool({"source", "preferred_chunks", "chunks"} & data.encoding.keys())
    return (has_source or is_unread) and not steps & _ARITHMETIC


def has_changed(data: xr.DataArray, missing: Missing) -> bool:
    """Say whether most of the loaded values outside the valid range are not those of the file.

    Without a file to ask, they are taken to be new if they are too many to be codes.
    """
    if not _is_loaded(data) or not (rejected := missing.outside(data.values)).any():
        return False
    with file_of(data) as file:
        arrays = [] if file is None else sorted(file.values(), key=lambda a: a.name != data.name)
        shape = data.encoding.get("original_shape")
        alike = (a for a in arrays if a.shape == shape and str(a.attrs) == str(data.attrs))
        stored = arrays[0] if arrays and arrays[0].name == data.name else next(alike, None)
        if stored is None:
            return np.unique(data.values[rejected]).size >= MANY_VALUES
        for dim in stored.indexes.keys() & data.indexes.keys() & set(data.dims):
            ours, theirs = data.indexes[dim], stored.indexes[dim]
            data = data.isel({dim: ours.isin(theirs)})
            stored = stored.isel({dim: theirs.isin(ours)})
        doubtful = np.unique(data.values[missing.outside(data.values)])
        return bool(doubtful.size and np.isin(doubtful, stored.values).mean() < 0.5)


def _is_loaded(data: xr.DataArray) -> bool:
    return data.chunks is None and not contents(data.variable, BackendArray)


@contextlib.contextmanager
def file_of(data: xr.DataArray) -> Iterator[xr.Dataset | None]:
    """Open the local NetCDF file that `data` came from, if it is still there."""
    try:
        path = Path(data.encoding["source"]).resolve(strict=True)
        with ignoring():  # its first opening gave them
            file = xr.open_dataset(path, engine="netcdf4", decode_timedelta=False)
    except (OSError, LookupError, TypeError, ValueError):
        yield None
    else:
        with file:
            yield file
