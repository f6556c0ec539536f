"""Grouping files by the part of a grid that they cover, and putting those parts side by side."""

from collections.abc import Hashable

import xarray as xr

from xddwf._archives.grids import reordered_like
from xddwf._archives.parts import MismatchError, Parts


def by_tile(parts: Parts, dim: Hashable) -> list[Parts]:
    """Group the files by the part of the grid that they cover, with one version of each axis."""
    versions: dict[Hashable, list[xr.Variable]] = {}
    for part in parts.values():
        for other in set(part.indexes) - {dim}:
            versions.setdefault(other, [part.variables[other]])
    tiles: dict[tuple[int, ...], Parts] = {}
    for path, part in parts.items():
        place = []
        for other, axes in versions.items():
            number, part = _on_a_known_axis(part, other, axes)
            place.append(number)
        tiles.setdefault(tuple(place), {})[path] = part
    return list(tiles.values())


def tiled(tiles: Parts, dim: Hashable) -> xr.Dataset:
    """Join tiles that have the same stamps, each under the path of one of its files."""
    (first, ours), *others = tiles.items()
    if not others:
        return ours

    def refuse(path: str, how: str) -> MismatchError:
        shared = [key for key in ours.indexes if key != dim and key in tiles[path].indexes]
        axis = next((k for k in shared if not ours.indexes[k].equals(tiles[path].indexes[k])), dim)
        return MismatchError(axis, first, path, how)

    for path, theirs in others:
        if not ours[dim].variable.equals(theirs[dim].variable):
            raise refuse(path, f"and they are no tiles of one grid, as {dim!r} differs too")
    try:
        joined = xr.combine_by_coords(
            list(tiles.values()),
            data_vars="all",
            coords="minimal",
            compat="override",
            join="exact",
            combine_attrs="override",
        )
    except (KeyError, TypeError, ValueError) as error:
        raise refuse(others[0][0], f"and the files do not tile a grid: {error}") from error
    if not all(index.is_unique for key, index in joined.indexes.items() if key != dim):
        raise refuse(others[0][0], "and the files overlap")
    return xr.Dataset(joined.data_vars, joined.coords, joined.attrs)


def _on_a_known_axis(
    dataset: xr.Dataset, dim: Hashable, axes: list[xr.Variable]
) -> tuple[int, xr.Dataset]:
    """Return which of `axes` the dataset has, and the dataset on it. A new one is added."""
    if dim not in dataset.indexes:
        return 0, dataset
    for number, axis in enumerate(axes):
        if (matched := reordered_like(axis, dataset)) is not None:
            return number, matched
    axes.append(dataset.variables[dim])
    return len(axes) - 1, dataset
