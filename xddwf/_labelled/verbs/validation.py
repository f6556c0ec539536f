"""Cross-validating `fill` on one labelled array."""

import functools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._durations import Duration
from xddwf._labelled.blocks import AnyArray, chunked_like
from xddwf._labelled.calls import Call
from xddwf._labelled.conventions.missing import MISSING, Missing
from xddwf._labelled.conventions.no_data import declared_range
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._labelled.inputs.timeline import Timeline
from xddwf._labelled.metadata import attributes
from xddwf._labelled.metadata.provenance import provenance
from xddwf._labelled.time.axis import coords_along
from xddwf._labelled.verbs.mapping import map_array
from xddwf._numerics.applications import cross_validation as scoring
from xddwf._numerics.applications.cross_validation import FILLERS, OCTAVES, SUMS, round_count
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.sampling.block import Block
from xddwf._numerics.sampling.readings import Screening
from xddwf._numerics.sampling.repeats import without_instants

GAP_LENGTH, FILLER = "gap_length", "filler"
# A run may hide this share of the time.
_LONGEST = 0.5
# By default there are at most so many lengths, each that of at least this share of what is missing.
_MOST_LENGTHS, _LEAST_SHARE = 4, 0.05
# In steps: the lengths for data without gaps.
_USUAL_LENGTHS = (1, 6, 24)


def cross_validate(data: xr.DataArray, call: Call) -> xr.Dataset:
    """Hide readings in runs of each length among the option `gaps`, fill them, and score that."""
    # The data may be one of a Dataset of predictors, and would then give the hidden readings away.
    given = call.predictors.values()
    others = [array for array in given if getattr(array, "variable", None) is not data.variable]
    call = call.with_arrays(predictors=tuple(others) or None)
    inputs, dim, gaps = Inputs(data, call), call.dim, call.options.gaps
    series, timeline = inputs.series, inputs.timeline
    if timeline.times.size < (needed := 2 * call.method.screening.shortest):
        raise ValueError(
            f"Cross-validation needs {needed} steps along {dim!r}, and there are "
            f"{timeline.times.size}. Use a longer stretch."
        )
    lengths = _lengths_like_the_gaps(inputs) if gaps is None else _given_lengths(gaps, timeline)
    sums = np.stack([_summed(inputs, length) for length in lengths], axis=-3)

    dims, units = (*series.cell_dims, GAP_LENGTH, FILLER), attributes.units_of(series.data)
    count, errors, squares, covered = (sums[..., k] for k in range(len(SUMS)))
    scored = np.where(count > 0, count, np.nan)
    scores = {
        "rmse": (np.sqrt(squares / scored), "root mean squared error in filling {it}", units),
        "bias": (errors / scored, "mean error in filling {it}", units),
        "coverage": (covered / scored, "share of {it} within the interval", "1"),
        "count": (count.astype(np.int64), "number of hidden readings of {it}", "1"),
    }
    variables = {
        name: xr.Variable(dims, values, attributes.derived_attrs(series.data, long_name, unit))
        for name, (values, long_name, unit) in scores.items()
    }
    along = coords_along(series.data, dim)
    labels = {GAP_LENGTH: _labels(lengths, timeline, data[dim]), FILLER: np.array(FILLERS, object)}
    result = series.dataset(variables, series.data.drop_vars(along).isel({dim: 0}))
    return result.assign_coords(labels).assign_attrs(provenance(data, call))


def _summed(inputs: Inputs, length: float) -> AnyArray:
    """Return the sums of all the rounds for runs of one `length`."""
    series, call, size = inputs.series, inputs.call, inputs.timeline.times.size
    screening, sums = call.method.screening, []
    for turn in range(round_count(np.ptp(inputs.timeline.times), length)):
        hide = functools.partial(scoring.hidden_runs, screening, call.options.seed, length, turn)
        hidden = inputs.map(hide, {"hidden": (size, np.bool_)}, timed=["hidden"])["hidden"]
        left = series.over_time(np.where(hidden, np.nan, series.values), {}).data
        gappy = series.data.copy(deep=False, data=left)
        low, high = declared_range(series.data)  # which still limits what is filled
        gappy.attrs = {MISSING: Missing(), "valid_min": low, "valid_max": high}
        result = map_array(gappy, call)
        ours = [
            result[name].variable.transpose(*series.cell_dims, ...).data
            for name in ("filled", "lower", "upper")
        ]
        others = [chunked_like(array, series.values) for array in (hidden, *ours)]
        layout = {"sums": ((len(FILLERS), len(SUMS)), np.float64)}
        score = functools.partial(_score, screening, series.order)
        sums.append(inputs.map(score, layout, others)["sums"])
    return sum(sums)


def _given_lengths(given: Sequence[Duration], timeline: Timeline) -> list[float]:
    """Return the lengths of time that the user gave, or refuse those that cannot be hidden."""
    if not given:
        raise ValueError("gaps= must hold at least one length, as in gaps=['1h', '1D'].")
    step, span = _step(timeline), np.ptp(timeline.times)
    lengths = [timeline.calendar.length("gaps", duration) for duration in given]
    for duration, length in zip(given, lengths, strict=True):
        if length > _LONGEST * span:
            raise ValueError(
                f"gaps= holds {duration.text}, which is {length / span:.0%} of the series, and a "
                f"gap may be {_LONGEST:.0%}. Use a shorter one, or a longer stretch of data."
            )
        if length < step / 2:
            raise ValueError(
                f"gaps= holds {duration.text}, which is {length / step:.2g} of the usual step, and "
                "so would hide no reading. Use a longer one."
            )
    return list(dict.fromkeys(lengths))


def _lengths_like_the_gaps(inputs: Inputs) -> Sequence[float]:
    """Read the data, and return the lengths of the gaps that hold most of what is missing."""
    step = _step(inputs.timeline)
    function = functools.partial(scoring.gap_counts, inputs.call.method.screening, step)
    found = inputs.map(function, {"gaps": (2 * OCTAVES, np.float64)})["gaps"]
    counts, missed = np.split(np.asarray(found.sum(tuple(range(found.ndim - 1)))), 2)
    octaves = np.argsort(-missed, kind="stable")[:_MOST_LENGTHS]
    octaves = octaves[missed[octaves] > _LEAST_SHARE * missed.sum()]
    steps = np.rint(missed[octaves] / counts[octaves]) if octaves.size else _USUAL_LENGTHS
    longest = max(_LONGEST / 2 * np.ptp(inputs.timeline.times) // step, 1)
    return list(step * np.unique(np.minimum(steps, longest)))


def _step(timeline: Timeline) -> float:
    return float(np.median(np.diff(without_instants(timeline.times))))


def _labels(lengths: Sequence[float], timeline: Timeline, stamps: xr.DataArray) -> xr.Variable:
    attrs = {"long_name": "length of the gap"}
    if timeline.calendar.dates:
        microseconds = np.rint(np.multiply(lengths, 1e6))
        return xr.Variable(GAP_LENGTH, pd.to_timedelta(microseconds, "us"), attrs)
    if units := attributes.units_of(stamps):
        attrs["units"] = units.split(" since ")[0]
    return xr.Variable(GAP_LENGTH, np.array(lengths), attrs)


def _score(screening: Screening, order: Array | None, block: Block, *arrays: Array) -> Array:
    in_order = arrays if order is None else (array[..., order] for array in arrays)
    return scoring.score_sums(screening, block, *in_order)
