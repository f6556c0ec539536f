"""Warnings of input that a verb accepts, and that may not be what it seems."""

import re

import numpy as np
import xarray as xr

from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.missing import MANY_VALUES
from xddwf._labelled.conventions.no_data import doubtful_markers, missing_of
from xddwf._labelled.inputs.companions import without_companions
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.metadata.decoding import PACKING
from xddwf._labelled.time.axis import HOLE, Labelled, distances, stamps_of
from xddwf._labelled.time.targets import COMPLETE, is_frequency
from xddwf._labelled.verbs.datasets import nodes_with_series, series_in
from xddwf._labelled.warning import warn

# A valid range that rejects over this share of the data is worth a warning.
_MANY_REJECTED = 0.1


def caution(data: Labelled | xr.DataTree, call: Call) -> None:
    """Warn the caller, once for each doubt that the verb has about the `data` or a node of them."""
    parts = nodes_with_series(data, call.dim).values() if isinstance(data, xr.DataTree) else [data]
    for part in parts:
        for warn_if_in_doubt in call.verb.cautions:
            warn_if_in_doubt(part, call)


def holes(data: Labelled, call: Call) -> None:
    """Warn of a step far longer than usual, where all steps are taken as even."""
    if (index := stamps_of(data, call.dim)) is None or len(index) < 3:
        return
    index = index.sort_values()
    steps = np.diff(distances(index, index))
    usual, longest = np.median(steps), steps.argmax()
    if steps[longest] > HOLE * usual > 0:
        others = (steps > HOLE * usual).sum() - 1
        warn(
            f"{call.dim!r} has a hole from {index[longest]} to {index[longest + 1]}, "
            f"{steps[longest] / usual:.0f} times the usual step"
            + (f", and {others} more" if others else "")
            + ". The samples on both sides are taken as consecutive. To make it a gap of NaN, "
            "put the data on a regular axis with .resample(...).asfreq() or .reindex(...)."
        )


def holes_in_paper(data: Labelled, call: Call) -> None:
    """Do so under the paper's method."""
    if call.options.method == "paper":
        holes(data, call)


def absent_rows(data: Labelled, call: Call) -> None:
    """Warn of gaps that have no stamps, and so are not filled."""
    if call.at is None and (count := (timeline := Timeline(data, call)).absent_rows()):
        convert = "convert its numbers with pd.to_datetime, and " * bool(timeline.code)
        warn(
            f"{call.dim!r} lacks {count:,} of its steps, and those are not filled. To add them, "
            f"{convert}pass at={COMPLETE!r}."
        )


def missed_rows(data: Labelled, call: Call) -> None:
    """Warn if a frequency, or any stamps that are summed to totals, miss most of the readings."""
    if is_frequency(call.at) or (call.at is not None and call.options.totals):
        timeline = Timeline(data, call)
        times, targets = timeline.times, np.asarray(timeline.targets)
        kept = np.isin(times, targets).sum()
        within = np.count_nonzero((targets.min() <= times) & (times <= targets.max()))
        if 2 * kept < within:
            warn(
                f"The stamps of at= meet only {kept:,} of the {within:,} that {call.dim!r} has "
                "in their span. So the other readings are not in the result, nor in any total of "
                f"it. To keep them all and add the absent rows, pass at={COMPLETE!r}."
            )


def dates_as_text(data: Labelled, call: Call) -> None:
    """Warn of labels that look like dates, and so have lost their order, steps and cycles."""
    labels = data.coords.variables.get(call.dim)
    if labels is None or labels.dtype.kind not in "OSUT" or call.options.method == "paper":
        return
    date = (  # as in 2024-01-31, 2024-01, 1/31/24, 31 Jan 2024 and 20240131T2300
        r"\d+([-/.])\d\d?\1\d\d?|\b(1[89]|2\d)\d\d([-/]?[01]\d\b|[01]\d[0-3]\d)"
        r"|(?i:\b(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\b.*\d\d)"
    )
    first = next(iter(labels.values), None)
    if isinstance(first, str | bytes) and re.search(date, str(first)):
        warn(
            f"The labels of {call.dim!r} look like dates, but are text. So they are taken as even "
            "steps without cycles, in the order given. Convert them with pd.to_datetime(labels, "
            "utc=True) and .assign_coords, and give that a format= if the day comes first."
        )


def reach(data: Labelled, call: Call) -> None:
    """Warn if no stamp that was asked for can get a value."""
    if call.at is None or is_frequency(call.at):
        return
    timeline = Timeline(data, call)
    times, targets = timeline.times, np.asarray(timeline.targets)
    if np.maximum(times[0] - targets, targets - times[-1]).min() > timeline.clock.extrapolate:
        warn(
            f"All of at= lies beyond the ends of {call.dim!r}, so the result is NaN. To estimate "
            "there, give extrapolate= a length that reaches it."
        )


def angles(data: Labelled, call: Call) -> None:
    """Warn of directions and other angles, of which 359 degrees lies next to 0."""
    of_angles = r"(?i)(arc_?|angular_)?deg(rees?)?[_ ]?(t|true|mag|magnetic|east)?|°|rad(ians?)?"
    direction = r"(?i)(\b|_)(w?dir|direction|azimuth|heading|bearing)(\b|_|\d)"
    # These are in degrees too, and do not come full circle.
    other = r"(?i)zenith|elevation|altitude|incidence|slope|tilt|lat|temp|spread|std|deviation"
    for subject, array in _arrays(data, call):
        words = f"{array.name} {array.attrs.get('standard_name')} {array.attrs.get('long_name')}"
        units = str(array.attrs.get("units") or "").strip()
        is_angle = re.fullmatch(of_angles, units) if units else re.search(direction, words)
        if is_angle and not re.search(other, words):
            warn(
                f"{subject} seem to be directions or angles, and the mean of 350 and 10 degrees "
                "comes out as 180. If they wrap around, use their sine and cosine in turn, and "
                "join the results with np.arctan2."
            )


def codes(data: Labelled, call: Call) -> None:
    """Warn of class codes, and of a no-data marker that counts as data."""
    for subject, array in _arrays(data, call):
        flags = sorted({"flag_values", "flag_masks"} & array.attrs.keys())
        if flags and array.dtype != bool:
            warn(
                f"{subject} have {flags[0]}, so they are codes, and a mean of codes is none of "
                "them. For the chance of one class, use "
                "(data == code).where(data.notnull()).drop_attrs(). If only a few values are "
                "codes, mask those and delete the attribute."
            )
        for key, marker in doubtful_markers(array).items():
            if array.chunks or np.any(array.values == marker):
                warn(
                    f"{subject} have the attribute {key}={marker:g}, but are not as they were "
                    f"read from a file, as after .where or arithmetic. So {marker:g} counts as "
                    f"data. If it marks gaps, mask it with .where(data != {marker:g}). Delete the "
                    "attribute to end this warning."
                )


def rejected(data: Labelled, call: Call) -> None:
    """Warn if many readings outside a valid range are filled, and are too varied to be codes."""
    for subject, array in _arrays(data, call) if call.options.fill_gaps else ():
        if array.chunks or array.dtype.kind != "f" or PACKING & array.attrs.keys():
            continue
        if not (missing := missing_of(array, array.dtype)).valid:
            continue
        found = array.transpose(..., call.dim).values
        outside = found[missing.outside(found) & np.isnan(missing.masked(found))]
        if outside.size > _MANY_REJECTED * found.size and np.unique(outside).size >= MANY_VALUES:
            low, high = missing.valid
            warn(
                f"{subject} have the valid range {low:g} to {high:g}. The {outside.size:,} "
                "outside it count as gaps, and are replaced by predictions. If they are sound, as "
                "a sensor's offset at night is, delete the attributes of that range."
            )


def _arrays(data: Labelled, call: Call) -> list[tuple[str, xr.DataArray]]:
    """Return each array that is worked on, after the words for it."""
    if isinstance(data, xr.DataArray):
        arrays = [data]
    else:
        arrays = [data[name] for name in series_in(without_companions(data, call), call.dim)]
    return [("These data" if a.name is None else f"The values of {a.name!r}", a) for a in arrays]
