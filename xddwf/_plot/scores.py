"""The figure of a cross-validation: each filler's error by gap length, and the coverage."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib import ticker
from matplotlib.figure import Figure

from xddwf._labelled.metadata.provenance import check_readable
from xddwf._labelled.verbs.validation import FILLER, GAP_LENGTH
from xddwf._plot.canvas import label, new_figure, place, set_title
from xddwf._plot.picking import nearest_cell


def plot_scores(result: xr.Dataset, where: Mapping[str, Any]) -> Figure:
    """Draw the scores of the series nearest to `where`. Those that it leaves open are pooled."""
    check_readable(result)
    if missing := {"rmse", "coverage", "count"} - result.keys():
        raise ValueError(f"This result has no {' or '.join(sorted(missing))} to draw. Keep it in.")
    choices = {*result.coords, *result.dims} - {GAP_LENGTH, FILLER}
    scores = result.isel(nearest_cell(result, choices, where)).compute()
    scores = scores.expand_dims([dim for dim in (GAP_LENGTH, FILLER) if dim not in scores.dims])
    others = [dim for dim in scores["count"].dims if dim not in (GAP_LENGTH, FILLER)]
    weighted = scores[["coverage"]].assign(squares=scores.rmse**2).weighted(scores["count"])
    pooled = weighted.mean(others).sortby(GAP_LENGTH).transpose(FILLER, GAP_LENGTH)

    figure, places = new_figure(9, 3.6), np.arange(pooled.sizes[GAP_LENGTH])
    left, right = figure.subplots(1, 2, width_ratios=[3, 2])
    curves = pooled[FILLER].values, pooled.squares.values, pooled.coverage.values
    for filler, squares, coverage in zip(*curves, strict=True):
        (line,) = left.plot(places, np.sqrt(squares), "o-", label=str(filler).replace("_", " "))
        right.plot(places, coverage, "o-", color=line.get_color())
    left.set_ylim(bottom=0)
    left.set_ylabel(label(result.rmse, "root mean squared error"), parse_math=False)
    left.legend(frameon=False)
    count = scores["count"].size // pooled.squares.size
    titles = place(scores, where), f"{count:,} series" * (count != 1)
    set_title(left, ", ".join(filter(None, titles)))

    if aim := json.loads(result.attrs.get("xddwf_options", "{}")).get("interval"):
        right.axhline(aim, color="0.5", linestyle="--", label="aim")
        right.legend(frameon=False, loc="lower right")
    right.set(ylim=(0, 1.02), ylabel="readings within the interval")
    right.yaxis.set_major_formatter(ticker.PercentFormatter(1))
    for axes in (left, right):
        axes.set_xticks(places, [_spelled(length) for length in pooled.indexes[GAP_LENGTH]])
        axes.set_xlabel(label(result[GAP_LENGTH]), parse_math=False)
    return figure


def _spelled(length: Any) -> str:
    """Return a length in the largest unit that it has at least one of."""
    if not isinstance(length, pd.Timedelta):
        return f"{length:g}"
    unit = next((unit for unit in ("D", "h", "min") if length >= pd.Timedelta(1, unit)), "s")
    return f"{length / pd.Timedelta(1, unit):.3g} {unit.lower()}"
