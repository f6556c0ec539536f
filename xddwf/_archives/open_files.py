"""Limiting the memory of open NetCDF files.

xarray keeps 128 files open, and each of their variables may cache 64 MiB of chunks. A job reads
every chunk once, so it needs few of either.
"""

import contextlib
from collections.abc import Iterator

import netCDF4
import xarray as xr

# The share of a memory budget that the caches of all open files may take.
_CACHE_SHARE = 1 / 16
_FEWEST_FILES = 8


@contextlib.contextmanager
def few_open_files(budget: int, threads: int = 1) -> Iterator[None]:
    """Keep few files open in this process, with small caches. Others reopen when they are read."""
    files, before = max(_FEWEST_FILES, 2 * threads), netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(min(int(budget * _CACHE_SHARE / files), before[0]))
    try:
        with xr.set_options(file_cache_maxsize=1):
            pass  # a file that is open keeps the cache that it was opened with
        with xr.set_options(file_cache_maxsize=files):
            yield
    finally:
        netCDF4.set_chunk_cache(*before)
