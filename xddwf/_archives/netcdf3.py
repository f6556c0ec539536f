"""The size that a classic NetCDF file should have.

The NetCDF library reads the missing end of such a file as zeros, without complaint, and
does not expose the offsets that would give it away. They are in the file's header.
"""

import math
from pathlib import Path
from typing import BinaryIO


class _Header:
    def __init__(self, file: BinaryIO, version: int) -> None:
        self._file = file
        self._count_bytes = 8 if version == 5 else 4

    def number(self, size: int = 0) -> int:
        size = size or self._count_bytes
        if len(raw := self._file.read(size)) < size:
            raise EOFError
        return int.from_bytes(raw, "big")

    def value_bytes(self) -> int:
        """Read the number of a type, and return the size of one of its values."""
        return {1: 1, 2: 1, 3: 2, 4: 4, 5: 4, 6: 8, 7: 1, 8: 2, 9: 4, 10: 8, 11: 8}[self.number(4)]

    def entries(self) -> range:
        self.number(4)  # the list's tag
        return range(self.number())

    def skip_values(self, size: int = 1) -> None:
        self._file.seek(_padded(self.number() * size), 1)

    def skip_attributes(self) -> None:
        for _ in self.entries():
            self.skip_values()
            self.skip_values(self.value_bytes())


def _padded(size: int) -> int:
    return size + -size % 4


def expected_size(path: str) -> int:
    """Return where the last value ends, or zero if this is no readable classic header."""
    with Path(path).open("rb") as file:
        magic = file.read(4)
        if magic not in (b"CDF\x01", b"CDF\x02", b"CDF\x05"):
            return 0
        try:
            return _last_byte(_Header(file, magic[3]), offset_bytes=4 if magic[3] == 1 else 8)
        except EOFError:
            return file.tell() + 4
        except (LookupError, OSError, ValueError):
            return 0


def _last_byte(header: _Header, offset_bytes: int) -> int:
    records, lengths = header.number(), []
    for _ in header.entries():
        header.skip_values()
        lengths.append(header.number())
    header.skip_attributes()

    ends, per_record = [0], []
    for _ in header.entries():
        header.skip_values()
        shape = [lengths[header.number()] for _ in range(header.number())]
        header.skip_attributes()
        size = header.value_bytes() * math.prod(filter(None, shape))
        header.number()  # the size again, but capped for large variables
        start = header.number(offset_bytes)
        if shape[:1] == [0]:
            per_record.append((start, size))
        else:
            ends.append(start + size)

    if records not in (0, 2**32 - 1, 2**64 - 1):  # the latter say that nobody counted
        sizes = [size for _, size in per_record]
        stride = sizes[0] if len(sizes) == 1 else sum(map(_padded, sizes))
        ends += [start + (records - 1) * stride + size for start, size in per_record]
    return max(ends)


def refuse_truncated(path: str) -> None:
    """Refuse a classic NetCDF file that is shorter than its header says."""
    if (needed := expected_size(path)) > (size := Path(path).stat().st_size):
        raise OSError(f"{path} is truncated: it has {size:,} of {needed:,} bytes. Fetch it again.")
