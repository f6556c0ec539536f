"""Joining the coordinates of files that follow each other in time."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import xarray as xr

from xddwf._archives.grids import is_same, labels
from xddwf._archives.parts import MismatchError, Parts
from xddwf._archives.stamps import holds_dates, is_time
from xddwf._labelled.conventions.stations import is_identifier, is_position


def with_fixed_positions(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Keep one copy of the positions of a grid that repeats them at every step, as WRF does."""
    fixed = {
        name: coord.isel({dim: 0})
        for name, coord in dataset.coords.variables.items()
        if dim in coord.dims and coord.ndim > 2 and coord.size and is_position(name, coord)
        if is_same(coord.isel({dim: 0}), coord.isel({dim: -1}))
    }
    return dataset.assign_coords(fixed)


def joined_coords(parts: Parts, dim: Hashable) -> dict[Hashable, xr.Variable]:
    """Return each coordinate of any file: as it is if it never changes, or else for every step."""
    coords, are_scenes = {}, all(part.sizes[dim] == 1 for part in parts.values())
    for name in dict.fromkeys(name for part in parts.values() for name in part.coords):
        held = {path: part.variables[name] for path, part in parts.items() if name in part.coords}
        (first, ours), *others = held.items()
        if any(dim in variable.dims for variable in held.values()):
            coords[name] = _for_every_step(name, held, parts, dim)
            continue
        other = next((path for path, theirs in others if not _agree(ours, theirs)), None)
        if _may_change(name, ours, are_scenes) and (other or len(held) < len(parts)):
            coords[name] = _for_every_step(name, held, parts, dim)
        elif other:
            raise MismatchError(name, first, other)
        else:
            coords[name] = ours
    return coords


def _agree(ours: xr.Variable, theirs: xr.Variable) -> bool:
    """Compare coordinates. A grid mapping has no value, and says all in its attributes."""
    if not {"grid_mapping_name", "crs_wkt", "spatial_ref"} & ours.attrs.keys():
        return is_same(ours, theirs)
    said = [
        [xr.Variable("item", np.ravel(variable.attrs[key])) for variable in (ours, theirs)]
        for key in ours.attrs.keys() & theirs.attrs.keys()
        if key == "grid_mapping_name" or not isinstance(ours.attrs[key], str)
    ]
    return all(is_same(*pair) for pair in said)


def _may_change(name: Hashable, coord: xr.Variable, are_scenes: bool) -> bool:
    """Say whether files of one series may differ in it: a time or a label, but not a place.

    Files that `are_scenes` have one step each, which any other number may describe.
    """
    if is_time(coord) or coord.dtype.kind == "m":
        return True
    if coord.ndim or is_identifier(name, coord) or "grid_mapping_name" in coord.attrs:
        return False
    levels = "z|height|depth|p?lev(el)?|band|number|member|realization"
    is_level = {"axis", "positive"} & coord.attrs.keys() or re.fullmatch(levels, str(name), re.I)
    if coord.dtype.kind in "USO" or (are_scenes and not (is_level or is_position(name, coord))):
        return True
    of_time = (  # numbers that say when a file was made or what it covers, and not where
        "(expver|version|step|lead_?time|forecast_period|doy|day_?of_?year"
        "|s|sec|second|minute|h|hour|day|week|month|season|year)s?"
    )
    return any(re.fullmatch(of_time, str(word), re.I) for word in (name, coord.attrs.get("units")))


def _for_every_step(
    name: Hashable, held: dict[str, xr.Variable], parts: Parts, dim: Hashable
) -> xr.Variable:
    """Join a coordinate along `dim`, with blanks where a file lacks it."""
    first, model = max(held.items(), key=lambda item: item[1].ndim)
    shape = {dim: 0, **model.sizes} if dim not in model.dims else dict(model.sizes)
    is_text = any(v.dtype.kind in "USO" and not holds_dates(v) for v in held.values())
    blank = np.array("NaT", model.dtype) if model.dtype.kind in "mM" else np.float32(np.nan)
    pieces = []
    for path, part in parts.items():
        piece = held.get(path, xr.Variable((), "" if is_text else blank))
        if any(shape.get(other) != size for other, size in piece.sizes.items() if other != dim):
            raise MismatchError(name, first, path, "its shape")
        if is_text:
            piece = xr.Variable(piece.dims, labels(piece).astype(str))
        piece = piece.to_base_variable()
        piece = piece.chunk() if piece.ndim > 2 else piece  # the job says if it is too large
        pieces.append(piece.set_dims({**shape, dim: part.sizes[dim]}))
    joined: xr.Variable = xr.Variable.concat(pieces, dim)
    joined.attrs, joined.encoding = model.attrs, {}
    if holds_dates(model):
        if len(held) < len(parts) and joined.dtype == object:  # cftime has no blank
            raise MismatchError(name, first, min(parts.keys() - held.keys()), "one lacks it")
        joined.encoding = _time_encoding([piece.encoding for piece in pieces])
    return joined


def _time_encoding(encodings: list[dict[Any, Any]]) -> dict[Any, Any]:
    """Keep the first unit, in which the stamps of the other files need not be whole numbers."""
    first = next((encoding for encoding in encodings if encoding), {})
    alike = all(e.get(key) == first.get(key) for e in encodings for key in ("units", "dtype"))
    return first if alike else first | {"dtype": np.dtype(float)}
