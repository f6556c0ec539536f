"""Whether a finished store holds the same kind of result as a new one, and can take that in."""

import json
from collections.abc import Hashable, Iterator

import xarray as xr

from xddwf._archives.grids import is_same
from xddwf._archives.units import powers, unit_of
from xddwf._job.planning.fingerprint import differences
from xddwf._labelled.calls import Call
from xddwf._labelled.metadata.provenance import growing_dims


def mismatches(stored: xr.Dataset, new: xr.Dataset, call: Call) -> list[str]:
    """Say how the `new` result of a `call` differs from the `stored` one, its stamps aside."""
    ours, theirs = (
        {"the verb": each.attrs["xddwf_verb"], "dim": each.attrs["xddwf_dim"]}
        for each in (stored, new)
    )
    names = {**new.variables, **stored.variables}
    return (
        differences(ours, theirs)
        or _of_options(stored, call)
        or _of_quantities(stored, new, call.outputs[0].name)
        or [text for name in names for text in _of(name, stored, new)]
    )


def _of_options(stored: xr.Dataset, call: Call) -> list[str]:
    """Compare the options. One that an earlier release did not have was at its default."""
    now, then = json.loads(json.dumps(call.recorded())), json.loads(stored.attrs["xddwf_options"])
    defaults = call.verb.call(call.dim, {"method": call.options.method} if "method" in now else {})
    then = json.loads(json.dumps(defaults.recorded())) | then
    return differences({name: then.get(name) for name in now}, now)


def _of_quantities(stored: xr.Dataset, new: xr.Dataset, main: str) -> list[str]:
    """Compare what the `main` outputs measure. One with a standard name may be worded anew."""
    found = []
    for name in (key for key in new if key in stored and str(key).endswith(main)):
        ours, theirs = stored[name].attrs, new[name].attrs
        keys = ["standard_name"] if "standard_name" in ours.keys() & theirs.keys() else []
        if not keys or ours.get("cell_methods") != theirs.get("cell_methods"):
            keys += ours.keys() & theirs.keys() & {"long_name"}
        found += differences(*({key: attrs[key] for key in keys} for attrs in (ours, theirs)))
    return found


def _of(name: Hashable, stored: xr.Dataset, new: xr.Dataset) -> Iterator[str]:
    ours, theirs = stored.variables.get(name), new.variables.get(name)
    growing = set(growing_dims(new))
    if theirs is None:
        if ours is not None and (name in stored.dims or growing & set(ours.dims)):
            yield f"only the store has {name!r}"
    elif ours is None:
        if name in new.dims or theirs.chunks is not None:
            yield f"the store has no {name!r}"
    elif (then := _layout(ours, growing)) != (now := _layout(theirs, growing)):
        yield f"{name!r} was {then} and is now {now}"
    elif powers(then := unit_of(ours)) != powers(now := unit_of(theirs)) and then and now:
        yield f"{name!r} was in {then!r} and is now in {now!r}"
    elif theirs.chunks is not None:
        then, now = str(ours.encoding["dtype"]), str(theirs.dtype)
        if then != now and theirs.dtype.kind == "f":
            yield f"{name!r} was {then} and is now {now}"
    elif not growing & set(ours.dims) and not is_same(ours, theirs):
        yield f"the coordinate {name!r} has other values"


def _layout(variable: xr.Variable, growing: set[str]) -> str:
    sizes = (str(d) if d in growing else f"{d}: {n}" for d, n in variable.sizes.items())
    return f"({', '.join(sizes)})"
