"""Whether an array still holds what its file holds.

Arithmetic keeps attributes, so a valid range may be that of other units. It drops the encoding,
unless it is done in place. Then a dask graph shows it, or else the file does.
"""

import contextlib
import operator
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import xarray as xr

from xddwf._estimators.batch import Array
from xddwf._labelled.blocks import is_lazy

_ARITHMETIC = {*dir(operator), *(k for k, v in vars(np).items() if isinstance(v, np.ufunc))}
_ARITHMETIC -= {"getitem", "setitem", "concat"}


def is_as_read(data: xr.DataArray) -> bool:
    """Say whether `data` came from a file or a store, and show no sign of arithmetic."""
    if np.dtype(data.encoding.get("dtype", object)).kind not in "iuf":
        return False
    if not {"source", "preferred_chunks", "chunks"} & data.encoding.keys():
        return False
    is_graph = data.chunks is not None and is_lazy(data.data)
    layers = getattr(data.data.__dask_graph__(), "layers", ()) if is_graph else ()
    return not any(str(layer).split("-")[0] in _ARITHMETIC for layer in layers)


def is_netcdf(data: xr.DataArray) -> bool:
    """Say whether `data` were read from NetCDF, and not from Zarr or a raster."""
    return "source" in data.encoding and not {"chunks", "rasterio_dtype"} & data.encoding.keys()


def is_prefilled(data: xr.DataArray) -> bool:
    """Say whether NetCDF filled this variable before it was written, as it does by default."""
    import netCDF4  # noqa: PLC0415

    with contextlib.suppress(OSError, LookupError), netCDF4.Dataset(_local_file(data)) as file:
        return file[str(data.name)].get_fill_value() is not None
    return True


def differs_from_file(data: xr.DataArray, doubtful: Callable[[Array], Array]) -> bool:
    """Say whether the first `doubtful` value of loaded `data` is not the one in their file."""
    if not getattr(data.variable, "_in_memory", False):  # no public name says so without reading
        return False
    if not (chosen := doubtful(data.values)).any():
        return False
    point = data[np.unravel_index(chosen.argmax(), chosen.shape)]
    with file_of(data) as file, contextlib.suppress(LookupError, TypeError, ValueError):
        if file is not None:
            stored = file[data.name]
            labels = {dim: point[dim].values[()] for dim in stored.indexes if dim in point.coords}
            return not np.isin(point.values, stored.sel(labels).values)
    return False


@contextlib.contextmanager
def file_of(data: xr.DataArray) -> Iterator[xr.Dataset | None]:
    """Open the local NetCDF file that `data` came from, if it is still there."""
    try:
        with warnings.catch_warnings(action="ignore"):  # its first opening gave them
            file = xr.open_dataset(_local_file(data), engine="netcdf4", decode_timedelta=False)
    except (OSError, LookupError, TypeError, ValueError):
        yield None
    else:
        with file:
            yield file


def _local_file(data: xr.DataArray) -> Path:
    return Path(data.encoding["source"]).resolve(strict=True)
