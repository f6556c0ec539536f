"""A NetCDF file as the result. The job builds a Zarr store beside it, and copies that over."""

import contextlib
from collections.abc import Collection, Hashable
from pathlib import Path

import dask.array
import netCDF4
import numpy as np
import xarray as xr

from xddwf._archives.files import is_url
from xddwf._job.storage import disks
from xddwf._job.storage.claim import Ticket
from xddwf._job.storage.folders import Folder
from xddwf._options.table import Settings


class NetcdfFile:
    """The file `name`, and the `folder` in which it is built. Making one only checks."""

    def __init__(self, name: str, settings: Settings) -> None:
        if is_url(name):
            raise ValueError(
                f"A NetCDF file must be on a disk, and {name} is not. Copy it there later."
            )
        if settings.update is not None:
            raise ValueError("update= needs a Zarr store, since a NetCDF file is written whole.")
        self.place, self._overwrite = Folder.at(name, None), settings.overwrite
        self._path, self.folder = Path(str(self.place)), self.place.aside("new")
        if self._path.is_dir():
            raise FileExistsError(f"{self._path} is a folder. Choose another name.")
        if self.folder == self.place.within("new"):
            raise ValueError(f"The name {self._path.name} is too long. Choose a shorter one.")

    def refuse_existing(self, read: Collection[Hashable] = ()) -> None:
        """Refuse a file that is there, unless it may be replaced and lacks the variables `read`."""
        if not self._path.exists():
            return
        held: set[Hashable] = set()
        with contextlib.suppress(OSError), netCDF4.Dataset(self._path) as file:
            held = set() if "xddwf_verb" in file.ncattrs() else set(read) & set(file.variables)
        if held:  # as the last file of a glob does, if OUTPUT was forgotten
            raise FileExistsError(
                f"OUTPUT is a Zarr store or a NetCDF file, but {self._path} holds {held.pop()!r} "
                "as an input does. End with another name, such as out.zarr or out.nc."
            )
        if not self._overwrite:
            raise FileExistsError(
                f"{self._path} is there already. Choose another name, or if its data may go, "
                "replace it with overwrite=True."
            )

    def deliver(self, built: Folder, template: xr.Dataset, ticket: Ticket) -> None:
        """Write the `template` with the arrays that were `built`, one file of those at a time."""
        result, partial = template.copy(), Path(str(built.within("result.nc")))
        for name, variable in result.variables.items():
            if variable.chunks is not None and variable.size:
                array = built.array(name)
                values = dask.array.from_zarr(array, chunks=array.shards or array.chunks)
                meta = np.empty((0,) * array.ndim, variable.dtype)  # Zarr's types name a byte order
                variable.data = values.map_blocks(np.asarray, meta.dtype, meta=meta)
                if variable.ndim:
                    variable.encoding |= {"zlib": True, "complevel": 1, "chunksizes": array.chunks}
        partial.unlink(missing_ok=True)
        cache = netCDF4.get_chunk_cache()
        netCDF4.set_chunk_cache(1)  # or it holds chunks of each variable, which are written whole
        try:
            writing = result.to_netcdf(partial, format="NETCDF4", engine="netcdf4", compute=False)
            writing.compute(scheduler="sync")
        finally:
            netCDF4.set_chunk_cache(*cache)
        disks.flush_file(partial)
        ticket.check()
        self.refuse_existing()
        partial.replace(self._path)
