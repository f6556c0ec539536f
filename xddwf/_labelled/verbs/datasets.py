"""A verb on the variables of a Dataset, and on the nodes of a DataTree."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import Any

import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.stations import describes_stations, refuse_ragged
from xddwf._labelled.inputs.companions import with_baseline_rows, without_companions
from xddwf._labelled.inputs.series import refuse_clashes, with_coords
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.metadata import attributes
from xddwf._labelled.metadata.coordinates import with_storable_coords
from xddwf._labelled.metadata.decoding import as_numpy
from xddwf._labelled.metadata.provenance import provenance
from xddwf._labelled.time.axis import check_among, check_dim
from xddwf._labelled.variance.reading import LEVEL


def with_supporting_coords(dataset: xr.Dataset, dim: Hashable) -> xr.Dataset:
    """Make coordinates of the stations' labels, and of bounds and such that variables name."""
    named: set[Hashable] = {
        name
        for variable in dataset.variables.values()
        for key in ("grid_mapping", "bounds", "climatology", "cell_measures")
        for name in attributes.referenced(variable, key)
    }
    named |= {k for k, v in dataset.variables.items() if describes_stations(k, v, dim)}
    return dataset.set_coords([name for name in dataset.data_vars if name in named])


def series_in(dataset: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """Return the numeric data variables along `dim` that are neither bounds nor flags."""
    arrays = with_supporting_coords(dataset, dim).values()
    return [data.name for data in arrays if dim in data.dims and _is_measured(data, dataset)]


def _is_measured(data: xr.DataArray, dataset: xr.Dataset) -> bool:
    name = str(data.name)
    is_left_out = (
        {"flag_values", "flag_masks", "flag_meanings"} & data.attrs.keys()
        or str(data.attrs.get("standard_name")).endswith(("status_flag", "quality_flag"))
        or (name.startswith("qc_") and name.removeprefix("qc_") in dataset.variables)
        or any(name in (f"{dim}_bnds", f"{dim}_bounds") for dim in data.dims)
        or (data.dtype == object and "source" in data.encoding)  # text, which need not be read
    )
    return not is_left_out and as_numpy(data.variable).dtype.kind in "biufc"


def smoothable(dataset: xr.Dataset, dim: Hashable) -> list[Hashable]:
    """Return the variables to smooth, or say why there are none."""
    check_dim(dataset, dim)
    refuse_ragged(dataset, dim)
    if not (names := series_in(dataset, dim)):
        raise ValueError(
            f"No numeric data variable has the dim {dim!r}, among {list(dataset.data_vars)}. "
            "To smooth flags or bounds, select them as a DataArray."
        )
    return names


def members(dataset: xr.Dataset, call: Call) -> list[tuple[xr.DataArray, Call]]:
    """Return each variable to work on, with the options that name dims cut to its own."""
    dataset = with_supporting_coords(dataset, call.dim)
    variables = [dataset[name] for name in smoothable(dataset, call.dim)]
    return list(zip(variables, _shared_out(call, variables), strict=True))


def _shared_out(call: Call, parts: Sequence[xr.DataArray | xr.Dataset]) -> list[Call]:
    """Return the `call` for each of `parts`, naming only its own dims. Some part must have each."""
    options, dims = call.options, [dim for part in parts for dim in part.dims]
    named = {"pool": options.pool, "neighbors": dict(options.neighbors), "panel": options.panel}
    for option, others in named.items():
        for other in others:
            check_among(dims, other, option)
    calls = []
    for part in parts:
        pool, panel = (tuple(d for d in named[key] if d in part.dims) for key in ("pool", "panel"))
        neighbors = tuple(pair for pair in options.neighbors if pair[0] in part.dims)
        own = dataclasses.replace(options, pool=pool, panel=panel, neighbors=neighbors)
        calls.append(dataclasses.replace(call, options=own))
    return calls


def output_names(result: xr.Dataset) -> list[str]:
    """Return the names in the `result` for one variable that are that variable's own."""
    return [*map(str, result.data_vars), *([] if LEVEL in result.dims else [LEVEL])]


def result_of(data: xr.DataArray | xr.Dataset | xr.DataTree, call: Call) -> Any:
    """Return the result for an array, or for each variable that fits, with its name as a prefix."""
    if isinstance(data, xr.DataArray):
        return call.verb.compute(data, call)
    if isinstance(data, xr.DataTree):
        return _result_of_tree(data, call)
    dataset = with_supporting_coords(without_companions(data, call), call.dim)
    dataset, call = with_baseline_rows(dataset, call)
    variables: dict[str, xr.Variable] = {}
    coords: dict[str, xr.Variable] = {}
    for array, own in members(dataset, call):
        result = call.verb.compute(array, own)
        names = {name: f"{array.name}_{name}" for name in output_names(result)}
        refuse_clashes(names.values(), dataset)
        for name, new_name in names.items():
            if new_name in variables:
                raise ValueError(
                    f"Two variables would each give a {new_name!r}. Rename {array.name!r}."
                )
            (coords if name == LEVEL else variables)[new_name] = result[name].variable
            if flags := attributes.referenced(result[name].variable, "ancillary_variables"):
                variables[new_name].attrs["ancillary_variables"] = " ".join(names[f] for f in flags)
        if call.options.levels:  # one index serves all, so it has no one unit
            coords[LEVEL] = xr.Variable(LEVEL, result[LEVEL].values, {"long_name": "mean level"})

    chunks = {other: sizes for var in variables.values() for other, sizes in var.chunksizes.items()}
    result = with_coords(xr.Dataset(variables, coords), Timeline(dataset, call).frame(), chunks)
    return result.assign_attrs(_global_attrs(dataset) | provenance(dataset, call))


def nodes_with_series(tree: xr.DataTree, dim: Hashable) -> dict[str, xr.Dataset]:
    """Return each node that has series along `dim`, with the coordinates that it inherits."""
    datasets = {path: node.to_dataset() for path, node in tree.subtree_with_keys}
    check_among([other for node in datasets.values() for other in node.dims], dim, "dim")
    chosen = {path: dataset for path, dataset in datasets.items() if series_in(dataset, dim)}
    if not chosen:
        raise ValueError(f"No node has a numeric data variable with the dim {dim!r}.")
    return chosen


def _result_of_tree(tree: xr.DataTree, call: Call) -> xr.DataTree:
    """Return the result for each node that has series along the dim, and the others as they are."""
    chosen, dim = nodes_with_series(tree, call.dim), call.dim
    results = {path: node.to_dataset(inherit=node is tree) for path, node in tree.subtree_with_keys}
    if call.at is not None:  # a node's stamps would bind those below it
        for path, dataset in results.items():
            if any(path == "." or other.startswith(f"{path}/") for other in chosen):
                results[path] = dataset.drop_dims([dim], errors="ignore")
    series = [dataset[series_in(dataset, dim)] for dataset in chosen.values()]
    for (path, dataset), own in zip(chosen.items(), _shared_out(call, series), strict=True):
        try:
            results[path] = result_of(dataset, _with_own_variance(own, path))
        except (TypeError, ValueError) as error:
            error.add_note(f"That was in the node {path!r}.")
            raise
    return xr.DataTree.from_dict(results, name=tree.name)


def _with_own_variance(call: Call, path: str) -> Call:
    if not isinstance(earlier := call.arrays.get("variance"), xr.DataTree):
        return call
    if (node := dict(earlier.subtree_with_keys).get(path)) is None:
        raise ValueError("variance= has no such node. Pass the result of a tree like this one.")
    return call.with_arrays(variance=node.to_dataset())


def with_context(result: xr.Dataset, context: xr.Dataset, call: Call) -> xr.Dataset:
    """Give the `result` for one variable the bounds and the attributes of its Dataset."""
    if call.at is not None:
        context = context.drop_dims([call.dim], errors="ignore")
    if bounds := set(context.coords) - set(result.coords):
        refuse_clashes(result.data_vars, context[list(bounds)])
        result = with_storable_coords(result, context)
    return result.assign_attrs(_global_attrs(context) | result.attrs)


def _global_attrs(dataset: xr.Dataset) -> dict[str, Any]:
    attrs = attributes.storable(dataset.attrs)
    return {key: value for key, value in attrs.items() if key[:1] != "_" and key != "coordinates"}
