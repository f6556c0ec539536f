"""The files of an archive, and how to speak of them."""

from collections.abc import Hashable, Iterable

import xarray as xr

#: The content of each file under its path, in the order given.
Parts = dict[str, xr.Dataset]


class MismatchError(ValueError):
    """Two files are not parts of the same series."""

    def __init__(self, key: Hashable, first: str, second: str, how: str = "") -> None:
        super().__init__(
            f"{first} and {second} differ in {key!r}{how and f' ({how})'}, so they are not parts "
            "of the same series. Smooth each alone, or join them in Python."
        )


def first_few(names: Iterable[Hashable]) -> str:
    """Return `names` for a message, or the first eight of many."""
    words = [str(name) for name in names]
    listed, rest = ", ".join(words[:8]), words[8:]
    return f"{listed} and {len(rest):,} more" if rest else listed
