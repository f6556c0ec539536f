"""Joining the files of an archive into one lazy Dataset."""

from collections.abc import Sequence
from typing import Any, cast

import xarray as xr

from xddwf._archives.chunking import readable
from xddwf._labelled.datasets import smoothable, with_supporting_coords
from xddwf._labelled.time_axis import check_dim

_RULES: dict[str, Any] = {"compat": "override", "join": "exact", "combine_attrs": "override"}


def join(
    datasets: Sequence[xr.Dataset],
    names: Sequence[str],
    dim: str,
    budget: int,
    spared: Sequence[str] = (),
) -> tuple[xr.DataArray | xr.Dataset, xr.Dataset | None]:
    """Return the variables `names`: a Dataset, or for one a DataArray and the rest of its Dataset.

    Without `names` it is the only one there is, the `spared` ones aside.
    """
    names = list(dict.fromkeys(names)) or [_only_variable(datasets, dim, spared)]
    variables = []
    for name in names:
        parts = [
            _select(dataset, name, dim, budget) for dataset in datasets if name in dataset.data_vars
        ]
        if not parts:
            raise ValueError(
                f"There is no variable {name!r}. Choose with --var from: {_listed(datasets)}."
            )
        variables.append(parts[0] if len(parts) == 1 else _combine(parts, name, dim))

    if len(names) == 1:
        data = variables[0][names[0]]
        if "history" in variables[0].attrs:
            data.attrs.setdefault("history", variables[0].attrs["history"])
        return data, variables[0].drop_vars(names)
    try:
        joined = xr.merge(variables, **_RULES)
    except ValueError as error:
        raise ValueError(
            f"{names} differ in their coordinates. Smooth each alone. ({error})"
        ) from error
    if unfit := set(names) - set(smoothable(joined, dim)):
        raise ValueError(f"{min(unfit)} holds flags or no numbers. Leave it out, or give it alone.")
    return joined, None


def join_companion(
    datasets: Sequence[xr.Dataset], flag: str, name: str, dim: str, budget: int
) -> xr.DataArray:
    """Return the variable or coordinate `name`, which need not run along `dim`."""
    holders = [dataset for dataset in datasets if name in dataset.variables]
    if not holders:
        raise ValueError(
            f"There is no variable {name!r} for --{flag}. Choose from: {_listed(datasets)}."
        )
    holders = [
        d.reset_coords(name) if name in d.coords and name not in d.xindexes else d for d in holders
    ]
    if any(dim in _along(holder, dim)[name].dims for holder in holders) and name != dim:
        return cast("xr.DataArray", join(holders, [name], dim, budget)[0])
    try:  # files that follow each other repeat it, and tiles each hold a part
        parts = [
            holder[name].reset_coords(drop=True).to_dataset(name="values") for holder in holders
        ]
        return xr.merge(parts, compat="no_conflicts", join="outer")["values"].rename(name)
    except ValueError as error:
        raise ValueError(
            f"The files differ in {name!r}, which has no dim {dim!r}. Join them in Python."
        ) from error


def _listed(datasets: Sequence[xr.Dataset]) -> str:
    return ", ".join(dict.fromkeys(str(key) for dataset in datasets for key in dataset.data_vars))


def _only_variable(datasets: Sequence[xr.Dataset], dim: str, spared: Sequence[str]) -> str:
    rests = [dataset.drop_vars(set(spared) & set(dataset.data_vars)) for dataset in datasets]
    rests = [rest for rest in rests if with_supporting_coords(rest).data_vars] or rests
    candidates = (smoothable(_along(dataset, dim), dim) for dataset in rests)
    names = list(dict.fromkeys(str(name) for found in candidates for name in found))
    if len(names) > 1:
        raise ValueError(
            f"Several variables run along {dim!r}. Choose with --var from: {', '.join(names)}."
        )
    return names[0]


def _along(dataset: xr.Dataset, dim: str) -> xr.Dataset:
    """Make `dim` a dim of a file that holds a single step, with a scalar stamp."""
    if dim in dataset.coords and not dataset[dim].ndim:
        return with_supporting_coords(dataset).chunk().expand_dims(dim)
    return dataset


def _select(dataset: xr.Dataset, name: str, dim: str, budget: int) -> xr.Dataset:
    """Keep the variable `name` and what describes it, in chunks that suit `budget`."""
    chosen = readable(dataset[name], budget).variable
    dataset = with_supporting_coords(dataset).drop_vars(name)
    dataset = _along(dataset.drop_vars(dataset.data_vars).assign({name: chosen}), dim)
    check_dim(dataset[name], dim)
    return dataset


def _combine(parts: Sequence[xr.Dataset], name: str, dim: str) -> xr.Dataset:
    """Join files that follow each other in time, or that tile the grid."""
    if len(units := {str(part[name].attrs.get("units")) for part in parts}) > 1:
        raise ValueError(
            f"The files give {name} in different units, {sorted(units)}. Convert them first."
        )
    if any(
        dim not in part.indexes or " since " in part[dim].attrs.get("units", "") for part in parts
    ):
        raise ValueError(
            f"The files have no stamps along {dim!r} to order them by. Join them in Python."
        )
    first = parts[0]
    fixed = {
        key: coord.variable.compute()
        for key, coord in first.coords.items()
        if dim not in coord.dims
    }
    differing = [
        key
        for key, coord in fixed.items()
        if not all(key in part.variables and coord.equals(part.variables[key]) for part in parts)
    ]
    tiled = any(key in first.indexes for key in differing)
    # A stamp such as a forecast's reference time may change from file to file. A place may not.
    if not tiled and (places := [key for key in differing if fixed[key].dtype.kind not in "mM"]):
        raise ValueError(
            f"The files differ in {places[0]!r}, so they are not parts of the same series. "
            "Smooth each alone, or join them in Python."
        )
    try:
        if tiled:
            return cast(
                "xr.Dataset",
                xr.combine_by_coords(parts, data_vars="all", coords="minimal", **_RULES),
            )
        ordered = sorted(parts, key=lambda part: part.indexes[dim].min())
        return xr.concat(ordered, dim, data_vars="all", coords=differing, **_RULES)
    except (KeyError, TypeError, ValueError) as error:
        raise ValueError(
            f"The files do not fit together; check their grids and calendars. ({error})"
        ) from error
