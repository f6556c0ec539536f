"""What tells stations apart, and the ragged arrays in which they share one dim."""

import re
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._labelled.conventions.source_files import file_of
from xddwf._labelled.metadata.coordinates import as_text

_SITE = "(station|stn|site|platform|gau?ge|buoy|location)s?"
# Larger positions would count against the memory of a job.
_LARGEST_MAP = 16 * 2**20


def is_identifier(name: Hashable, variable: xr.Variable) -> bool:
    """Say whether a variable names stations. A scalar `id` may as well name a scene or a run."""
    station = rf"(?i){_SITE}|({_SITE}|wmo|wban)_?((name|id|code|number)s?|no)"
    words = [str(name), str(variable.attrs.get("standard_name"))]
    if "cf_role" in variable.attrs or any(re.fullmatch(station, word) for word in words):
        return True
    label = r"(?i)(?!.*(valid|grid)$).*(name|id|code|number)s?|.*\b(id|identifier)\b.*"
    words.append(str(variable.attrs.get("long_name")))
    return variable.ndim == 1 and any(re.fullmatch(label, word) for word in words)


def identifiers(data: xr.DataArray | xr.Dataset, dim: Hashable) -> dict[Hashable, "pd.Index[Any]"]:
    """Return the coordinates that name each station along `dim`, unless they are lazy."""
    named = {
        name: pd.Index(as_text(coord.values))
        for name, coord in data.coords.variables.items()
        if coord.dims == (dim,) and not coord.chunks and is_identifier(name, coord)
    }
    return {name: index for name, index in named.items() if index.is_unique}


def is_position(name: Hashable, variable: xr.Variable) -> bool:
    """Say whether a variable says where something is."""
    position = (
        rf"(?i)({_SITE}_?|nav_|x)?(lat|latitude|lon|long|longitude|alt|altitude|elev|elevation)s?"
        "|x|y|easting|northing|surface_altitude|projection_[xy]_coordinate"
    )
    words = str(name), str(variable.attrs.get("standard_name"))
    in_degrees = re.fullmatch(r"(?i)degrees?_?(north|east|n|e)", str(variable.attrs.get("units")))
    return bool(in_degrees) or any(re.fullmatch(position, word) for word in words)


def describes_stations(name: Hashable, variable: xr.Variable, dim: Hashable) -> bool:
    """Say whether a variable is a label or a position of series along `dim`."""
    # As a coordinate, such a name would clash with the result's, or be lost in a store.
    if dim in variable.dims or re.search(r"^status$|\s", str(name)):
        return False
    if variable.ndim > 1:
        return is_position(name, variable) and variable.nbytes <= _LARGEST_MAP
    is_label = variable.ndim == 1 and variable.dtype.kind in "USO"
    return is_label or is_identifier(name, variable) or is_position(name, variable)


def refuse_ragged(data: xr.DataArray | xr.Dataset, dim: Hashable) -> None:
    """Refuse a `dim` that holds the readings of several stations."""
    if _is_ragged(data, dim) if isinstance(data, xr.Dataset) else _was_ragged(data, dim):
        raise ValueError(
            f"This is a CF ragged array: {dim!r} holds the readings of several stations, so it is "
            "no one series. Give it a dim of stations first, as under 'Ragged arrays' in "
            "docs/inputs.md."
        )


def _is_ragged(dataset: xr.Dataset, dim: Hashable) -> bool:
    """Say whether a count or an index deals `dim` out to several stations."""
    for variable in dataset.variables.values():
        counted = variable.attrs.get("sample_dimension") if variable.size > 1 else None
        if counted == dim:
            return True
        if counted and counted not in dataset.dims and not variable.chunks:  # it was renamed
            return bool(variable.values.sum() == dataset.sizes.get(dim))
        if "instance_dimension" in variable.attrs and variable.dims == (dim,):
            if variable.chunks:  # a selection of one station is shorter than the file
                return variable.encoding.get("original_shape") in (None, variable.shape)
            return np.unique(variable.values).size > 1
    return False


def _was_ragged(data: xr.DataArray, dim: Hashable) -> bool:
    """Say so of an array that has left its stations behind, from its file and its stamps."""
    if _is_ragged(data.coords.to_dataset(), dim):
        return True
    stamps = data.coords.variables.get("time") if dim != "time" else None
    stamps = stamps if stamps is not None and stamps.dims == (dim,) else None
    is_ragged = str(dim).lower() in ("obs", "nobs", "observation", "observations")  # CF's names
    if is_ragged or stamps is not None:
        with file_of(data) as file:
            if file is not None and dim in file.dims:
                is_ragged = _is_ragged(file, dim)
                if is_ragged and file.sizes[dim] == data.sizes[dim]:
                    return True
    if not is_ragged or stamps is None or stamps.chunks:
        return False
    index = pd.Index(stamps.values).dropna()
    is_monotonic = index.is_monotonic_increasing or index.is_monotonic_decreasing
    return not (index.is_unique and is_monotonic)
