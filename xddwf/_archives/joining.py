"""Joining the files that hold one variable into one lazy Dataset."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xddwf._archives.calendars import on_one_axis, without_stamps
from xddwf._archives.coordinates import joined_coords
from xddwf._archives.grids import reordered_like
from xddwf._archives.parts import MismatchError, Parts, first_few
from xddwf._archives.stamps import is_counter, sortable_stamps
from xddwf._archives.stations import Stations, stations_of, with_room_for_gaps, with_station_dim
from xddwf._archives.units import check_units
from xddwf._labelled.conventions.missing import MISSING, Missing
from xddwf._labelled.time.codes import refuse_days_of_year
from xddwf._labelled.warning import warn


def join(parts: Parts, name: Hashable, dim: Hashable) -> xr.Dataset:
    """Join files that follow each other in time, tile a grid, or hold different stations."""
    if len(parts) == 1:
        return next(iter(parts.values()))
    check_units(parts, name)
    parts = on_one_axis(_masked_alike(parts, name, dim), dim)
    parts = with_station_dim(_with_same_dims(parts, name, dim), name, dim)
    if stations := stations_of(parts, dim):
        return _join_stations(parts, stations, name, dim)
    return _join_tiles(parts, name, dim)


def _masked_alike(parts: Parts, name: Hashable, dim: Hashable) -> Parts:
    """Mask each file now where they differ in what is missing, since the whole has but one rule.

    A range that all share waits for the whole series, which shows whether it is stale.
    """
    rules = [part[name].attrs[MISSING] for part in parts.values()]
    if len(set(rules)) == 1:
        return parts
    ranges, shared = [rule.valid for rule in rules], Missing()
    if all(ranges) and np.allclose(ranges, ranges[0], rtol=0, atol=2 * max(r.step for r in rules)):
        shared = Missing(valid=(min(low for low, _ in ranges), max(high for _, high in ranges)))
    masked = {}
    for (path, part), rule in zip(parts.items(), rules, strict=True):
        own = Missing(rule.markers) if shared.valid else rule
        variable = part.variables[name].transpose(..., dim)
        variable = variable.copy(deep=False, data=own.masked(variable.data))
        variable.attrs[MISSING] = shared
        masked[path] = part.assign({name: variable.transpose(*part[name].dims)})
    return masked


def _with_same_dims(parts: Parts, name: Hashable, dim: Hashable) -> Parts:
    """Drop the dims of one entry that only some files have, and refuse any others."""
    shared = set.intersection(*(set(part[name].dims) for part in parts.values()))
    extra = {path: set(part[name].dims) - shared for path, part in parts.items()}
    for path, part in parts.items():
        for other in extra[path]:
            if part.sizes[other] != 1:
                lacking = next(key for key, rest in parts.items() if other not in rest[name].dims)
                raise MismatchError(other, path, lacking, "only the first has that dim")
    return {path: part.isel(dict.fromkeys(extra[path], 0)) for path, part in parts.items()}


def _join_tiles(parts: Parts, name: Hashable, dim: Hashable) -> xr.Dataset:
    """Join the files of each part of a grid, and put those parts side by side."""
    tiles = {next(iter(tile)): _in_sequence(tile, name, dim) for tile in _by_tile(parts, dim)}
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


def _by_tile(parts: Parts, dim: Hashable) -> list[Parts]:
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


def _join_stations(parts: Parts, stations: Stations, name: Hashable, dim: Hashable) -> xr.Dataset:
    """Join periods in which stations come and go, or else groups of stations side by side."""
    table = stations.table(parts)
    parts = {path: stations.numbered(path, part) for path, part in parts.items()}
    groups: dict[frozenset[int], Parts] = {}
    for path, part in parts.items():
        groups.setdefault(frozenset(stations.numbers[path]), {})[path] = part
    if len(groups) == 1 or sum(map(len, groups)) > stations.total:
        return _join_tiles({k: stations.complete(v, table) for k, v in parts.items()}, name, dim)

    first, second, *_ = (next(iter(group)) for group in groups.values())
    rows = [with_room_for_gaps(_join_tiles(group, name, dim)) for group in groups.values()]
    rules: dict[str, Any] = {"data_vars": "all", "coords": "different", "compat": "no_conflicts"}
    try:
        aligned = xr.align(*rows, join="exact", exclude=[dim, stations.dim])
        joined = xr.concat(aligned, stations.dim, join="outer", combine_attrs="override", **rules)
    except (KeyError, TypeError, ValueError) as error:
        raise MismatchError(stations.key, first, second, f"and {error}") from error
    if stations.total > len(rows) and joined.sizes[dim] == sum(row.sizes[dim] for row in rows):
        raise MismatchError(stations.key, first, second, "they share no station and no time")
    return stations.complete(joined, table)


def _in_sequence(parts: Parts, name: Hashable, dim: Hashable) -> xr.Dataset:
    """Join files of one grid, in the order of their stamps or else in the order given."""
    first, *others = parts
    for path in others:
        for other, size in parts[path][name].sizes.items():
            if other != dim and size != (ours := parts[first].sizes[other]):
                raise MismatchError(other, first, path, f"{ours} and {size} entries")
    if not others:
        return parts[first]
    parts, order = _in_order(parts, dim)
    first_part = next(iter(parts.values()))
    arrays = [part.variables[name].transpose(*first_part[name].dims) for part in parts.values()]
    joined = xr.Dataset(
        {name: xr.Variable.concat(arrays, dim)}, joined_coords(parts, dim), first_part.attrs
    )
    return joined if order is None else joined.isel({dim: order})


def _in_order(parts: Parts, dim: Hashable) -> tuple[Parts, Any]:
    """Sort files by their stamps, and return the order of their steps if that needs sorting too."""
    stamps: dict[str, Any] = {path: sortable_stamps(part, dim) for path, part in parts.items()}
    count = all(dim in part.indexes and is_counter(part.variables[dim]) for part in parts.values())
    if count and len({index[0] for index in stamps.values()}) == 1:
        return _in_order(without_stamps(parts, dim), dim)
    if any(index is None for index in stamps.values()):
        warn(
            f"The files have no stamps along {dim!r} to order them by, so they are joined as "
            f"given: {first_few(parts)}."
        )
        return parts, None

    first, *others = stamps.values()
    refuse_days_of_year(first.append(others), dim)
    paths = sorted(parts, key=lambda path: stamps[path].min())
    whole = stamps[paths[0]].append([stamps[path] for path in paths[1:]])
    if not whole.is_unique:
        stamp = whole[whole.duplicated()][0]
        holders = [path for path in paths if (stamps[path] == stamp).any()]
        raise ValueError(
            f"{dim!r} has the stamp {stamp} more than once, in {' and '.join(holders[:2])}. Leave "
            f"a file out, or join them in Python and use .groupby({dim!r}).mean()."
        )
    is_text = parts[paths[0]].indexes[dim].inferred_type in ("string", "bytes")
    order = whole.argsort() if is_text and not whole.is_monotonic_increasing else None
    return {path: parts[path] for path in paths}, order
