"""The kernels for heavy tails and outliers, each run over the rows of a batch as in `rows`."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.curve import KNOTS
from xddwf._kernels.outliers import outlier_margins
from xddwf._kernels.residuals import tally, uneven_residuals
from xddwf._kernels.series import dot, extremes, shifted, total
from xddwf._kernels.tails import FEATURE, NEIGHBOURS, is_skewed, local_levels, tame


@kernel
def suspect_rows(
    rows: Floats,
    ends: Floats,
    weights: Floats,
    quanta: Floats,
    presumed: bool,
    levels: Floats,
    lengths: Integers,
) -> None:
    """Fill in each row's local `levels` above the least of its two `ends`.

    Its length becomes zero, unless its noise is skewed or `presumed` so, or it has a high peak.
    """
    for i in range(len(rows)):
        heights, extent = np.empty(lengths[i]), ends[i, 1] - ends[i, 0]
        for t in range(heights.size):  # not by `shifted`, which plain data then need not compile
            heights[t] = rows[i, t] - ends[i, 0]
        is_suspect = False
        if extent > 0.0:
            has_peak = extent > FEATURE / 2 * local_levels(heights, weights[i], 1.0, levels[i])
            is_suspect = (
                presumed or has_peak or is_skewed(heights, levels[i], quanta[i], weights[i])
            )
        lengths[i] *= is_suspect


@kernel
def tame_rows(
    rows: Floats,
    weights: Floats,
    quanta: Floats,
    levels: Floats,
    lengths: Integers,
    presumed: bool,
    out: Floats,
    kinds: NDArray[Any],
) -> None:
    """Fill ``out[i]`` as `tame` does, and ``kinds[i]`` with what it returns."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            x, w = rows[i, :n], weights[i, :n]
            kinds[i, 0], kinds[i, 1], kinds[i, 2] = tame(
                x, w, quanta[i, :n], levels[i, :n], presumed, out[i]
            )


@kernel
def tally_heavy_rows(
    capped: Floats,
    whole: Floats,
    levels: Floats,
    weights: Floats,
    baseline: Floats,
    steps: Integers,
    floors: Floats,
    lengths: Integers,
    span: int,
    shares: Floats,
    ranges: Floats,
    tallies: Floats,
) -> None:
    """Do as `tally_uneven_rows` against the wide local `levels`.

    A three-point pilot follows a huge value, and so hides its size. The `capped` series gives
    the shape of h, and the `whole` one its height and its mean levels.
    """
    for i in range(len(whole)):
        n = lengths[i]
        if not n:
            continue
        w, b, least = weights[i, :n], baseline[i], extremes(whole[i, :n])[0]
        near, squares, _ = uneven_residuals(capped[i, :n], w, b, steps[i], span)
        _, whole_squares, _ = uneven_residuals(whole[i, :n], w, b, steps[i], span)
        usual = dot(shifted(capped[i, :n], -least), w) / total(w) + 1e-100
        rise = dot(shifted(whole[i, :n], -least), w) / total(w) / usual
        pilot, per_square = np.empty(squares.size), np.empty(squares.size)
        for t in range(squares.size):
            height = b[t + span] * (levels[i, t + span] - least)
            pilot[t] = floors[i] + b[t + span] * least + rise * height
            per_square[t] = 1.0 / (height + b[t + span] * usual) ** 2
        if np.isnan(ranges[i, 0]):
            # Fine details are judged at the means of a few points, which range further.
            (low, high), (lowest, highest) = extremes(pilot), extremes(shifted(near, floors[i]))
            ranges[i, 0], ranges[i, 1] = min(low, lowest), max(high, highest)
        factor = (dot(whole_squares, per_square) + 1e-300) / (dot(squares, per_square) + 1e-300)
        factor /= shares[i]
        tally(pilot, squares, factor, ranges[i, 0], ranges[i, 1], tallies[i])
        tallies[i, KNOTS, 0] = pilot.size * ((2 * span + 1) / (2 * NEIGHBOURS + 1) - 1)


@kernel
def outlier_rows(rows: Floats, weights: Floats, lengths: Integers, margins: Floats) -> None:
    """Fill in how far each row's outliers lie from the signal around them."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            outlier_margins(rows[i, :n], weights[i, :n], margins[i, :n])
