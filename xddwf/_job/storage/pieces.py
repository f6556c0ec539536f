"""An array in the temporary store, written in one kind of chunk and read in another.

Each chunk that is written is one file. Within it lie its pieces, one for each chunk to be read
that it meets, each followed by a checksum. Zarr's shards would do the same, but every read would
fetch a shard's whole index, and a missing shard would pass for fill values.
"""

import functools
import itertools
import math
import uuid
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import dask.array
import numpy as np

from xddwf._job.storage.failures import DamagedError
from xddwf._job.storage.folders import REQUESTS_AT_ONCE, Folder
from xddwf._labelled.blocks import AnyArray
from xddwf._numerics.core.arrays import Array, result_dtype

Region = tuple[slice, ...]
_CHECKSUM_BYTES = 8
# No more than so many bytes are fetched at once.
_MOST_BYTES = 4 * 2**20


@dataclass(frozen=True)
class Pieces:
    """An array in `folder`: files of the shape `written`, cut along chunks of the shape `read`."""

    folder: Folder
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    written: tuple[int, ...]
    read: tuple[int, ...]

    def key(self, region: Region) -> str:
        """Return the key of the file that holds `region`."""
        return "c/" + ".".join(
            str(part.start // step) for part, step in zip(region, self.written, strict=True)
        )

    def write(self, region: Region, values: Array) -> None:
        """Store the `values` of the file at `region`."""
        pieces, key = list(cut(region, self.read, region)), self.key(region)
        size = values.size * self.dtype.itemsize + len(pieces) * _CHECKSUM_BYTES
        content = np.empty(size, np.uint8)
        for piece in pieces:
            start, stop = self._place(region, piece)
            body = content[start : stop - _CHECKSUM_BYTES]
            body.view(self.dtype).reshape(_shape(piece))[...] = values[within(piece, region)]
            content[stop - _CHECKSUM_BYTES : stop] = _checksum(body, key, start)
        self.folder.write(key, content.data)

    def read_region(self, region: Region) -> Array:
        """Return the values in `region`, or raise a `DamagedError`."""
        out, whole = np.empty(_shape(region), self.dtype), tuple(slice(0, n) for n in self.shape)
        wanted = [
            (file, piece)
            for file in cut(region, self.written, whole)
            for piece in cut(_overlap(region, file), self.read, file)
        ]
        largest = math.prod(map(min, self.written, self.read)) * self.dtype.itemsize
        step = min(max(_MOST_BYTES // largest, 1), REQUESTS_AT_ONCE)
        for batch in (wanted[first : first + step] for first in range(0, len(wanted), step)):
            ranges = [(self.key(file), *self._place(file, piece)) for file, piece in batch]
            for (_, piece), place, content in zip(batch, ranges, self._fetch(ranges), strict=True):
                values = self._verified(content, *place).view(self.dtype).reshape(_shape(piece))
                shared = _overlap(piece, region)
                out[within(shared, region)] = values[within(shared, piece)]
        return out

    def lazily(self, halo: Sequence[int] = ()) -> AnyArray:
        """Return the array in the chunks to be read, with a `halo` that is NaN off the grid."""
        chunks = dask.array.empty(self.shape, chunks=self.read).chunks
        depths = [depth * (size > 1) for depth, size in zip(halo, self.shape, strict=False)]
        depths = depths or [0] * len(chunks)
        dtype = result_dtype(self.dtype) if any(halo) else self.dtype
        chunks = [tuple(n + 2 * d for n in sizes) for sizes, d in zip(chunks, depths, strict=True)]
        return dask.array.map_blocks(
            functools.partial(self._read_chunk, depths, dtype),
            chunks=chunks,
            meta=np.empty((0,) * len(chunks), dtype),
            name=f"ddwf-read-{uuid.uuid4().hex}",
        )

    def is_sound(self, region: Region) -> bool:
        """Say whether all of `region` is there, as it was written."""
        try:
            self.read_region(region)
        except DamagedError:
            return False
        return True

    def _read_chunk(self, depths: Sequence[int], dtype: Any, block_id: tuple[int, ...]) -> Array:
        wanted = tuple(
            slice(k * step - depth, min((k + 1) * step, size) + depth)
            for k, step, size, depth in zip(block_id, self.read, self.shape, depths, strict=True)
        )
        region = _overlap(wanted, tuple(slice(0, size) for size in self.shape))
        values = np.asarray(self.read_region(region), dtype)
        if region == wanted:
            return values
        padded = np.full(_shape(wanted), np.nan, dtype)
        padded[within(region, wanted)] = values
        return padded

    def _place(self, file: Region, piece: Region) -> tuple[int, int]:
        """Return where a `piece` starts and stops in its `file`, whose pieces lie in C order."""
        before = number = 0
        for axis, (whole, part, step) in enumerate(zip(file, piece, self.read, strict=True)):
            slice_size = math.prod(_shape(piece[:axis] + file[axis + 1 :]))
            before += (part.start - whole.start) * slice_size
            count = (whole.stop - 1) // step - whole.start // step + 1
            number = number * count + part.start // step - whole.start // step
        start = before * self.dtype.itemsize + number * _CHECKSUM_BYTES
        return start, start + math.prod(_shape(piece)) * self.dtype.itemsize + _CHECKSUM_BYTES

    def _fetch(self, ranges: list[tuple[str, int, int]]) -> list[Any]:
        try:
            return self.folder.read_ranges(ranges)
        except Exception as error:  # some stores refuse a range past the end of a short file
            raise DamagedError(f"Cannot read {self.folder}: {error}") from error

    def _verified(self, content: Array | None, key: str, start: int, stop: int) -> Array:
        if content is not None and content.size == stop - start:
            body, stored = np.split(content.view(np.uint8), [-_CHECKSUM_BYTES])
            if np.array_equal(stored, _checksum(body, key, start)):
                return body
        raise DamagedError(
            f"{self.folder}/{key} keeps getting lost or damaged. Choose another temp_store, "
            "which all workers share."
        )


def _checksum(body: Array, key: str, start: int) -> Array:
    """Return the bytes of a checksum that also says where the piece belongs."""
    sums = [zlib.crc32(body.data), zlib.crc32(f"{key} {start}".encode())]
    return np.array(sums, "<u4").view(np.uint8)


def cut(region: Region, steps: Sequence[int], bounds: Region) -> Iterator[Region]:
    """Yield the chunks of a grid that meet `region`, cut off at `bounds`."""
    along = [
        [
            slice(max(k, bound.start), min(k + step, bound.stop))
            for k in range(part.start // step * step, part.stop, step)
        ]
        for part, step, bound in zip(region, steps, bounds, strict=True)
    ]
    return itertools.product(*along)


def _shape(region: Region) -> tuple[int, ...]:
    return tuple(part.stop - part.start for part in region)


def _overlap(one: Region, other: Region) -> Region:
    return tuple(
        slice(max(a.start, b.start), min(a.stop, b.stop)) for a, b in zip(one, other, strict=True)
    )


def within(inner: Region, outer: Region) -> Region:
    """Return the region `inner`, counted from the start of `outer`."""
    return tuple(
        slice(a.start - b.start, a.stop - b.start) for a, b in zip(inner, outer, strict=True)
    )
