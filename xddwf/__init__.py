"""Data-driven wavelet-Fisz smoothing for xarray and dask.

Importing the package registers the ``.ddwf`` accessor on DataArray and Dataset.
"""

from xddwf._entry.accessors import DataArrayAccessor, DatasetAccessor
from xddwf._entry.arrays import Result, smooth
from xddwf._version import __version__

__all__ = ["DataArrayAccessor", "DatasetAccessor", "Result", "__version__", "smooth"]
