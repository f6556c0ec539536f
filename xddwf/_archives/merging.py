"""Putting variables side by side that may come from different files."""

from collections.abc import Hashable

import xarray as xr

from xddwf._archives.calendars import on_one_axis
from xddwf._archives.grids import is_same, reordered_like
from xddwf._archives.parts import MismatchError, Parts
from xddwf._archives.stations import stations_of, with_room_for_gaps
from xddwf._labelled.conventions.stations import is_identifier, is_position
from xddwf._labelled.warning import warn


def merged(variables: Parts, dim: Hashable) -> xr.Dataset:
    """Merge variables of one grid. One that covers less time than the others gets gaps."""
    if all(dim in dataset.indexes for dataset in variables.values()):
        stamped = on_one_axis(variables, dim)
        variables = stamped if dim in next(iter(stamped.values())).indexes else variables
    (first, whole), *others = variables.items()
    for origin, other in others:
        other = on_grid_of((first, whole), (origin, other), dim)
        for axis in [axis for axis in whole.dims if _differ(whole, other, axis)]:
            if axis != dim or not _are_nested(whole, other, dim):
                raise MismatchError(axis, first, origin)
            warn(f"{first} and {origin} differ in {dim!r}. Each has gaps at the other's steps.")
            whole, other = with_room_for_gaps(whole), with_room_for_gaps(other)
        _check_scalars((first, whole), (origin, other))
        whole = xr.merge([whole, other], compat="override", join="outer", combine_attrs="override")
    return whole


def on_grid_of(
    model: tuple[str, xr.Dataset], given: tuple[str, xr.Dataset], dim: Hashable
) -> xr.Dataset:
    """Return the `given` dataset with its places as the `model` has them, if they are the same.

    Each comes after its name. Places that differ are refused, unless an index tells them apart.
    """
    (first, ours), (second, theirs) = model, given
    stations = stations_of({"ours": ours, "theirs": theirs}, dim)
    if stations and all(own.size == stations.total for own in stations.numbers.values()):
        theirs = theirs.isel({stations.dim: stations.numbers["theirs"].argsort()})
        if stations.dim in ours.indexes:
            theirs = theirs.assign_coords({stations.dim: ours.variables[stations.dim]})
    apart = {dim}
    for axis in (ours.indexes.keys() & theirs.indexes.keys()) - {dim}:
        if (matched := reordered_like(ours.variables[axis], theirs)) is None:
            apart.add(axis)
        else:
            theirs = matched
    for name in ours.coords.keys() & theirs.coords.keys():
        coord, other = ours.variables[name], theirs.variables[name]
        if coord.ndim and apart.isdisjoint(coord.dims) and not is_same(coord, other):
            raise MismatchError(name, first, second)
    return theirs


def _check_scalars(model: tuple[str, xr.Dataset], given: tuple[str, xr.Dataset]) -> None:
    """Refuse variables of different places, and tell of other scalars that only one can keep."""
    (first, ours), (second, theirs) = model, given
    for name in ours.coords.keys() & theirs.coords.keys():
        coord = ours.variables[name]
        if not coord.ndim and not is_same(coord, theirs.variables[name]):
            if is_identifier(name, coord) or is_position(name, coord):
                raise MismatchError(name, first, second)
            warn(f"{first} and {second} differ in {name!r}. The result has that of the first.")


def _differ(ours: xr.Dataset, theirs: xr.Dataset, dim: Hashable) -> bool:
    if dim in ours.indexes and dim in theirs.indexes:
        return not ours.indexes[dim].equals(theirs.indexes[dim])
    return theirs.sizes.get(dim, ours.sizes[dim]) != ours.sizes[dim]


def _are_nested(ours: xr.Dataset, theirs: xr.Dataset, dim: Hashable) -> bool:
    """Say whether one dataset has all the stamps of the other."""
    if dim not in ours.indexes or dim not in theirs.indexes:
        return False
    a, b = ours.indexes[dim], theirs.indexes[dim]
    return bool(a.isin(b).all() or b.isin(a).all())
