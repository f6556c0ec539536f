"""What makes two jobs the same job, in terms that hold across processes and machines."""

import contextlib
import hashlib
import json
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xddwf._archives.chunking import USUAL_CHUNK
from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.missing import MISSING
from xddwf._labelled.conventions.no_data import declared_range
from xddwf._labelled.time.axis import without_zone
from xddwf._labelled.variance.reading import function_names, levels_and_variances
from xddwf._labelled.warning import ignoring
from xddwf._options.table import Settings
from xddwf._version import __version__

#: What only the fingerprint of an update has.
CUT = "the cut"


def fingerprint(
    variables: list[xr.DataArray], coords: Mapping[Hashable, Any], call: Call, settings: Settings
) -> dict[str, Any]:
    """Describe a job by its options and the layout of its input.

    The values of the input are compared apart from this, through the ledger's checksums.
    """
    companions, dim = call.companions, call.dim
    variance = call.arrays.get("variance", call.options.variance)
    described = {
        "the xddwf version": __version__,
        "zarr_format": settings.zarr_format,
        "chunks": {str(name): size for name, size in (settings.chunks or {}).items()},
        "dim": str(dim),
        "the verb": call.verb.name,
        **call.recorded(),
        "the values of variance": _variance_digest(variance),
        "the variables": [str(data.name) for data in variables],
        "the sizes": [[f"{k}: {size}" for k, size in data.sizes.items()] for data in variables],
        "the dtypes": [data.dtype.name for data in variables],
        "what is missing": [data.attrs[MISSING] for data in (*variables, *companions.values())],
        "the valid ranges": [str(declared_range(data)) for data in variables],
        "the units": [str(data.attrs.get("units")) for data in variables],
    }
    if call.at is not None:
        described["the checksum of at"] = _digest(call.at)
    for option, given in companions.items():  # lazy ones have checksums in the ledger
        content = "lazy" if given.chunks else _digest(given.values)
        described[f"the layout of {option}"] = f"{dict(given.sizes)}, {content}"
        if dim in given.indexes:
            stamps = without_zone(given.indexes[dim])
            described[f"the checksum of the stamps of {option}"] = _digest(stamps)
    if dim in coords:  # cycles may follow its clock
        described["the time zone"] = str(getattr(coords[dim].to_index(), "tz", None))
    for name, coord in coords.items():
        values = without_zone(coord.to_index()) if coord.ndim == 1 else coord.values
        described[f"the checksum of the coordinate {name}"] = _digest(values)
    return dict(json.loads(json.dumps(described)))


def differences(stored: Mapping[str, Any], current: Mapping[str, Any]) -> list[str]:
    """Say how the `current` job differs from the `stored` one."""
    return [
        f"{key} was {stored.get(key)!r} and is now {current.get(key)!r}"
        for key in {**stored, **current}
        if stored.get(key) != current.get(key)
    ]


def _digest(values: Any) -> str:
    values = np.asarray(values)
    if values.dtype.kind == "M":
        values = values.astype("datetime64[us]")
    if values.dtype.kind == "f":  # NaN has many bit patterns
        values = np.where(np.isnan(values), np.inf, values)
    numeric = values.dtype.kind in "biufmM"
    content = values.tobytes() if numeric else repr(list(map(str, values.ravel()))).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _digests(variable: xr.Variable) -> list[str]:
    """Return the digests of all of a `variable`, which is read a part at a time."""
    held = 2 * variable.nbytes  # as read, and as its digest copies it
    step = max(USUAL_CHUNK * len(variable) // max(held, 1), 1)
    return [_digest(variable[k : k + step].values) for k in range(0, len(variable), step)]


def _variance_digest(variance: Any) -> str | None:
    """Identify a function by what it returns, and an earlier result by its values."""
    if isinstance(variance, xr.Dataset):
        return "".join(str(_variance_digest(variance[name])) for name in function_names(variance))
    if isinstance(variance, xr.DataArray):
        parts = levels_and_variances(variance)
        labels = [_digest(without_zone(index)) for index in variance.indexes.values()]
        return _digest([*labels, *(digest for part in parts for digest in _digests(part))])
    if not callable(variance):
        return None
    levels = np.logspace(-30, 30, 241)  # four to a decade
    answers = np.full(levels.size, np.nan, np.float32)
    with ignoring():
        for i in range(answers.size):
            with contextlib.suppress(Exception):  # it need only be defined on the data's range
                answers[i : i + 1] = variance(levels[i : i + 1])
    return _digest(answers)
