"""Finding the dim of time in a file, and the stamps along it."""

from collections.abc import Hashable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._archives.parts import Parts, first_few
from xddwf._archives.stamps import as_dates, holds_dates, is_counter, is_time
from xddwf._labelled.verbs.datasets import with_supporting_coords

# In lower case, and the surest first. WRF's text is exact, where its XTIME is rounded.
_TIME_NAMES = ("valid_time", "time", "times", "xtime", "time_counter", "datetime", "date", "t")


def with_scalar_stamp(dataset: xr.Dataset) -> xr.Dataset:
    """Give a file of one step a scalar stamp, from a dim that no data have or an attribute."""
    used = {dim for data in with_supporting_coords(dataset, None).values() for dim in data.dims}
    idle = [dim for dim in dataset.indexes if dim not in used and dataset.sizes[dim] == 1]
    dataset = dataset.isel({dim: 0 for dim in idle if is_time(dataset.variables[dim])})
    start = dataset.attrs.get("time_coverage_start")
    if isinstance(start, str) and not (_time_dims(dataset, ()) or _stamps_on(dataset, ())):
        dates = as_dates(xr.Variable((), start))
        return dataset if dates is None else dataset.assign_coords(time=dates.values[0])
    return dataset


def chosen_time_dim(files: Parts, names: Sequence[str]) -> Hashable:
    """Return the dim of time, by the first file that has one for the variables `names`."""
    holders = [file for file in files.values() if not names or file.data_vars.keys() & set(names)]
    found = next(filter(None, (_time_dims(file, names) for file in holders)), [])
    # A scalar stamp that changes most from file to file. One called time leads other dims.
    scalars = sorted(_stamps_on(holders[0], ()), key=lambda name: name != "time")
    counts = {k: len({str(f[k].values) for f in holders if k in f.variables}) for k in scalars}
    best = max(counts, key=counts.__getitem__, default=None)
    if best is not None and counts[best] > 1 and (best == "time" or not found):
        return best
    if len(found) == 1:
        return found[0]
    dims = found or dict.fromkeys(dim for file in holders for dim in file.dims)
    raise ValueError(
        f"It is not plain which dim is time. Choose with --dim from: {first_few(dims)}."
    )


def with_time_dim(dataset: xr.Dataset, dim: Hashable, names: Sequence[str]) -> xr.Dataset:
    """Return a file of an archive with its time called `dim`, as it is in the others."""
    if dim in dataset.dims or dim in dataset.variables:
        return dataset
    own = _time_dims(dataset, names) or _stamps_on(dataset, ())[:1]
    return dataset.rename({own[0]: dim}) if len(own) == 1 else dataset


def as_dim(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Make `dim` a dim of a file that holds a single step, with a scalar stamp."""
    if dim not in dataset.coords or dataset[dim].ndim:
        return dataset
    lazy = {name: data.variable.chunk() for name, data in dataset.items() if data.dtype != object}
    return dataset.assign(lazy).expand_dims([dim])


def with_stamps(dataset: xr.Dataset, dim: Hashable, among_others: bool) -> xr.Dataset:
    """Index `dim` by the dates that another variable holds, if it has no stamps of its own.

    A file `among_others` that only numbers its steps has none.
    """
    if dim not in dataset.dims:
        dataset = dataset.set_coords([dim]) if dim in dataset.data_vars else dataset
        along = dataset[dim].dims if dim in dataset.coords else ()
        return dataset.swap_dims({along[0]: dim}) if len(along) == 1 else dataset
    if dim in dataset.variables and not (among_others and is_counter(dataset.variables[dim])):
        return dataset
    for name in _stamps_on(dataset, (dim,)):
        stamps = dataset.variables[name]
        dates = as_dates(stamps)
        index = pd.Index(stamps.values) if dates is None else dates
        if index.is_unique and not index.hasnans:
            said = {key: stamps.attrs[key] for key in ("units", "calendar") if key in stamps.attrs}
            attrs = said if dates is None else {}
            return dataset.assign_coords({dim: (dim, np.asarray(index), attrs)})
    return dataset


def _time_dims(dataset: xr.Dataset, names: Sequence[str]) -> list[Hashable]:
    """Return the dims of the variables `names`, or of any, that are most plainly time."""
    variables = [dataset[name] for name in names if name in dataset.data_vars]
    dims = list(dict.fromkeys(d for data in variables or dataset.values() for d in data.dims))
    if "time" in dims:
        return ["time"]
    for found in (
        [dim for dim in dims if dim in dataset.indexes and _is_time_axis(dataset.variables[dim])],
        [dim for dim in dims if str(dim).lower() in _TIME_NAMES],
        [dim for dim in dims if _stamps_on(dataset, (dim,))],
    ):
        if found:
            return [dim for dim in found if dataset.sizes[dim] != 1] or found
    return []


def _is_time_axis(variable: xr.Variable) -> bool:
    said = variable.attrs.get("axis"), variable.attrs.get("standard_name")
    return is_time(variable) or "T" in said or "time" in said or as_dates(variable) is not None


def _stamps_on(dataset: xr.Dataset, dims: tuple[Hashable, ...]) -> list[Hashable]:
    """Return the variables on `dims` that hold stamps, the surest first."""
    ranks = {}
    for name, variable in dataset.variables.items():
        word = "time" if variable.attrs.get("standard_name") == "time" else str(name).lower()
        # Only a name makes stamps of a data variable.
        if variable.dims != dims or not (word in _TIME_NAMES or name in dataset.coords):
            continue
        if (as_text := as_dates(variable) is not None) or is_time(variable):
            rank = _TIME_NAMES.index(word) if word in _TIME_NAMES else len(_TIME_NAMES)
            ranks[name] = not (as_text or holds_dates(variable)), rank
    return sorted(ranks, key=ranks.__getitem__)
