"""Warnings of input that a verb accepts, and that may not be what it seems."""

import numpy as np
import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.angles import is_circular
from xddwf._labelled.conventions.missing import MANY_VALUES
from xddwf._labelled.conventions.no_data import doubtful_markers, missing_of
from xddwf._labelled.inputs.companions import without_companions
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.metadata.decoding import PACKING
from xddwf._labelled.time.axis import warn_of_holes
from xddwf._labelled.time.targets import is_frequency
from xddwf._labelled.verbs.datasets import series_in
from xddwf._labelled.warning import warn

# A valid range that rejects over this share of the data is worth a warning.
_MANY_REJECTED = 0.1

_Data = xr.DataArray | xr.Dataset


def caution(data: _Data, call: Call) -> None:
    """Warn the caller, once for each doubt that the verb has about the `data`."""
    for warn_if_in_doubt in call.verb.cautions:
        warn_if_in_doubt(data, call)


def holes(data: _Data, call: Call) -> None:
    """Warn of a long step, where all steps are taken as even."""
    warn_of_holes(data, call.dim)


def holes_in_paper(data: _Data, call: Call) -> None:
    """Do so under the paper's method."""
    if call.options.method == "paper":
        holes(data, call)


def absent_rows(data: _Data, call: Call) -> None:
    """Warn of gaps that have no stamps, and so are not filled."""
    if call.at is None:
        count, at = Timeline(data, call).at_for_absent_rows()
        if count:
            warn(
                f"{call.dim!r} lacks {count:,} of its steps, and those are not filled. To add "
                f"them, pass at={at}."
            )


def reach(data: _Data, call: Call) -> None:
    """Warn if no stamp that was asked for can get a value."""
    if call.at is not None and not is_frequency(call.at) and Timeline(data, call).out_of_reach:
        warn(
            f"All of at= lies beyond the ends of {call.dim!r}, so the result is NaN. To estimate "
            "there, give extrapolate= a length that reaches it."
        )


def values(data: _Data, call: Call) -> None:
    """Warn of angles, and of a no-data marker that counts as data."""
    for array in _arrays(data, call):
        _warn_of_values(array)


def rejected(data: _Data, call: Call) -> None:
    """Warn if many readings outside a valid range are filled, and are too varied to be codes."""
    for array in _arrays(data, call) if call.options.fill_gaps else ():
        _warn_of_rejected(array, call)


def _arrays(data: _Data, call: Call) -> list[xr.DataArray]:
    if isinstance(data, xr.DataArray):
        return [data]
    return [data[name] for name in series_in(without_companions(data, call), call.dim)]


def _warn_of_rejected(array: xr.DataArray, call: Call) -> None:
    if array.chunks or array.dtype.kind != "f" or PACKING & array.attrs.keys():
        return
    if not (missing := missing_of(array, array.dtype)).valid:
        return
    found = array.transpose(..., call.dim).values
    outside = found[missing.outside(found) & np.isnan(missing.masked(found))]
    if outside.size > _MANY_REJECTED * found.size and np.unique(outside).size >= MANY_VALUES:
        low, high = missing.valid
        warn(
            f"{_subject(array)} have the valid range {low:g} to {high:g}. The {outside.size:,} "
            "outside it count as gaps, and are replaced by predictions. If they are sound, as a "
            "sensor's offset at night is, delete the attributes of that range."
        )


def _subject(array: xr.DataArray) -> str:
    return "These data" if array.name is None else f"The values of {array.name!r}"


def _warn_of_values(array: xr.DataArray) -> None:
    subject = _subject(array)
    if is_circular(array):
        warn(
            f"{subject} seem to be directions or angles, and the mean of 350 and 10 degrees "
            "comes out as 180. If they wrap around, use their sine and cosine in turn, and "
            "join the results with np.arctan2."
        )
    for key, marker in doubtful_markers(array).items():
        if array.chunks or np.any(array.values == marker):
            warn(
                f"{subject} have the attribute {key}={marker:g}, but are not as they were "
                f"read from a file, as after .where or arithmetic. So {marker:g} counts as "
                f"data. If it marks gaps, mask it with .where(data != {marker:g}). Delete the "
                "attribute to end this warning."
            )
