"""A verb on the nodes of a DataTree."""

import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.time.axis import check_among
from xddwf._labelled.verbs.cautions import caution
from xddwf._labelled.verbs.datasets import result_of, series_in, shared_out


def result_of_tree(tree: xr.DataTree, call: Call) -> xr.DataTree:
    """Return the result for each node that has series along the dim, and the others as they are."""
    chosen, dim = _nodes_with_series(tree, call), call.dim
    results = {path: node.to_dataset(inherit=node is tree) for path, node in tree.subtree_with_keys}
    if call.at is not None:  # a node's stamps would bind those below it
        for path, dataset in results.items():
            if any(path == "." or other.startswith(f"{path}/") for other in chosen):
                results[path] = dataset.drop_dims([dim], errors="ignore")
    series = [dataset[series_in(dataset, dim)] for dataset in chosen.values()]
    for (path, dataset), own in zip(chosen.items(), shared_out(call, series), strict=True):
        try:
            results[path] = result_of(dataset, _with_own_variance(own, path))
        except (TypeError, ValueError) as error:
            error.add_note(f"That was in the node {path!r}.")
            raise
        caution(dataset, own)
    return xr.DataTree.from_dict(results, name=tree.name)


def _nodes_with_series(tree: xr.DataTree, call: Call) -> dict[str, xr.Dataset]:
    """Return each such node, with the coordinates that it inherits."""
    datasets = {path: node.to_dataset() for path, node in tree.subtree_with_keys}
    dims = tuple(dict.fromkeys(dim for node in datasets.values() for dim in node.dims))
    check_among(dims, call.dim, "dim")
    chosen = {path: dataset for path, dataset in datasets.items() if series_in(dataset, call.dim)}
    if not chosen:
        raise ValueError(f"No node has a numeric data variable with the dim {call.dim!r}.")
    return chosen


def _with_own_variance(call: Call, path: str) -> Call:
    if not isinstance(earlier := call.arrays.get("variance"), xr.DataTree):
        return call
    if (node := dict(earlier.subtree_with_keys).get(path)) is None:
        raise ValueError("variance= has no such node. Pass the result of a tree like this one.")
    return call.with_arrays(variance=node.to_dataset())
