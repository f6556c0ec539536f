"""Telling whether files share a grid, up to rounding and the order of its cells."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from xddwf._archives.parts import MismatchError, Parts
from xddwf._estimators.batch import Array
from xddwf._labelled.metadata import as_text

# Rounding moves a label by less than this share of the way to the next, or than single precision.
_OF_A_STEP, SINGLE_PRECISION = 0.01, 2e-6


def labels(variable: xr.Variable) -> Array:
    """Return the values, with text of any type and padding made alike."""
    values = np.asarray(variable.values)
    is_text = values.dtype.kind in "USO"
    return np.asarray(np.strings.strip(as_text(values))) if is_text else values


def is_same(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Say whether two coordinates are equal but for rounding."""
    if dict(ours.sizes) != dict(theirs.sizes):
        return False
    return ours is theirs or _are_close(labels(ours), labels(theirs.transpose(*ours.dims)))


def reordered_like(axis: xr.Variable, dataset: xr.Dataset) -> xr.Dataset | None:
    """Return `dataset` on `axis`, if its own has the same labels in some order."""
    (dim,) = axis.dims
    ours, theirs = labels(axis), labels(dataset.variables[dim])
    if ours.size != theirs.size:
        return None
    if not _are_close(ours, theirs):
        order = theirs.argsort()[ours.argsort().argsort()]
        if not _are_close(ours, theirs[order]):
            return None
        is_flipped = (np.diff(order) == -1).all()
        dataset = dataset.isel({dim: slice(None, None, -1) if is_flipped else order})
    return dataset.assign_coords({dim: axis})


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


def _are_close(ours: Array, theirs: Array) -> bool:
    kinds = {ours.dtype.kind, theirs.dtype.kind}
    if "f" not in kinds or not kinds <= set("iuf"):
        alike = len(kinds) == 1 or kinds <= set("biu")
        return alike and np.array_equal(ours, theirs, equal_nan=kinds <= set("mM"))
    ours, theirs = ours.astype(float), theirs.astype(float)
    return np.array_equal(ours, theirs, equal_nan=True) or bool(
        np.isclose(ours, theirs, rtol=0, atol=_tolerance(ours), equal_nan=True).all()
    )


def _tolerance(values: Array) -> float:
    """Return how far rounding may have moved these labels."""
    known = np.unique(values[np.isfinite(values)])
    precision = SINGLE_PRECISION * float(np.abs(known).max(initial=0))
    if known.size < 2:
        return precision
    step = float(np.diff(known).min())
    if values.ndim > 1:  # a curvilinear grid has many labels close together, in cells far apart
        steps = [np.abs(np.diff(values, axis=axis)) for axis in range(values.ndim)]
        step = max(float(np.median(s[s > 0])) for s in steps if (s > 0).any())
    return max(_OF_A_STEP * step, min(precision, step / 4))
