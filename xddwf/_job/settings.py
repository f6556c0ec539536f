"""How a job is to run, as opposed to what it computes."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real
from typing import Any

from dask.utils import parse_bytes

from xddwf._job.folders import Folder, is_url


@dataclass(frozen=True)
class Settings:
    """The arguments of `smooth_to_zarr` that are not options of `smooth`."""

    store: Any
    max_memory: int | str
    temp_store: Any
    overwrite: bool
    zarr_format: int
    storage_options: Mapping[str, Any] | None
    progress: bool | None

    def __post_init__(self) -> None:
        if self.zarr_format not in (2, 3):
            raise ValueError(f"zarr_format must be 2 or 3, not {self.zarr_format!r}.")
        if not isinstance(self.overwrite, bool):
            raise TypeError(f"overwrite must be True or False, not {self.overwrite!r}.")
        if self.storage_options and not (is_url(self.store) or is_url(self.temp_store)):
            raise ValueError("storage_options apply only to a store that is given as a URL.")

    @property
    def budget(self) -> int:
        """`max_memory` in bytes."""
        given = self.max_memory
        try:
            size = int(parse_bytes(given)) if isinstance(given, str | Real) else 0
        except (ValueError, OverflowError):
            size = 0
        if size <= 1:
            raise ValueError(
                f"max_memory must be a size such as '512MiB' or '8GB', or a number of bytes, "
                f"not {given!r}."
            )
        return size

    def folders(self) -> tuple[Folder, Folder]:
        """Return the folder of the result, and a temporary one that is this job's own."""
        final = Folder.at(self.store, self.storage_options)
        if self.temp_store is None:
            return final, final.beside(".xddwf-temp")
        name = "xddwf-temp-" + hashlib.sha256(str(final).encode()).hexdigest()[:12]
        return final, Folder.at(self.temp_store, self.storage_options) / name
