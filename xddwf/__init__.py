"""Data-driven wavelet-Fisz smoothing for xarray and dask.

Importing the package registers the ``.ddwf`` accessor on DataArray, Dataset and DataTree.
"""

from xddwf._entry.accessors import DataArrayAccessor, DatasetAccessor, DataTreeAccessor
from xddwf._entry.arrays import smooth
from xddwf._entry.result import Result
from xddwf._version import __version__

__all__ = [
    "DataArrayAccessor",
    "DataTreeAccessor",
    "DatasetAccessor",
    "Result",
    "__version__",
    "smooth",
]
