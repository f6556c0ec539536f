"""Sums, extremes, h and the paper's estimate, each run over the rows of a batch.

Row i holds a series in its first ``lengths[i]`` places. Rows of length zero are skipped.
`ranges` and `tables` hold a `Curve` for each row.
"""

import numpy as np

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.correlation import lag_one_correlation, white_share
from xddwf._kernels.curve import KNOTS, Curve, locate, read_table
from xddwf._kernels.paper import Law, haar_fisz, nadaraya_watson
from xddwf._kernels.residuals import (
    discount_steps,
    noise_share,
    pilot_residuals,
    tally,
    uneven_residuals,
)
from xddwf._kernels.series import extremes, product, shifted, total
from xddwf._kernels.variance import fit_variance


@kernel
def dot_rows(a: Floats, b: Floats, lengths: Integers, sums: Floats) -> None:
    """Fill in each row's sum of `a` times any `b`, which does not depend on the padding.

    It does without `dot`, which plain data then need not compile. The two round differently.
    """
    for i in range(len(a)):
        terms = a[i, : lengths[i]]
        sums[i] = total(product(terms, b[i]) if b.size else terms)


@kernel
def extreme_rows(rows: Floats, lengths: Integers, ends: Floats) -> None:
    """Fill in each row's least and greatest value."""
    for i in range(len(rows)):
        if lengths[i]:
            ends[i, 0], ends[i, 1] = extremes(rows[i, : lengths[i]])


@kernel
def look_up_rows(
    levels: Floats, lengths: Integers, ranges: Floats, tables: Floats, variances: Floats
) -> None:
    """Fill in each row's h at its `levels`.

    It restates `look_up`, which plain data then need not compile, and reuses one array of knots.
    """
    knots = np.empty(levels.shape[1], np.uint32)
    for i in range(len(levels)):
        out = variances[i, : lengths[i]]
        locate(levels[i, : lengths[i]], ranges[i, 0], ranges[i, 1], knots, out)
        read_table(tables[i], knots, out)


@kernel
def correlation_rows(
    rows: Floats, weights: Floats, lengths: Integers, correlations: Floats
) -> None:
    """Fill in the lag-one correlation of each row's noise."""
    for i in range(len(rows)):
        if lengths[i]:
            correlations[i] = lag_one_correlation(rows[i, : lengths[i]], weights[i, : lengths[i]])


@kernel
def white_share_rows(rows: Floats, weights: Floats, lengths: Integers, shares: Floats) -> None:
    """Fill in how much of each row's roughness is noise."""
    for i in range(len(rows)):
        if lengths[i]:
            shares[i] = white_share(rows[i, : lengths[i]], weights[i, : lengths[i]])


@kernel
def range_rows(rows: Floats, lengths: Integers, span: int, ranges: Floats) -> None:
    """Fill in the lowest and the highest mean level that each row's pilot visits."""
    for i in range(len(rows)):
        if lengths[i]:
            pilot, _ = pilot_residuals(rows[i, : lengths[i]], span)
            ranges[i, 0], ranges[i, 1] = extremes(pilot)


@kernel
def tally_rows(
    rows: Floats,
    lengths: Integers,
    span: int,
    shares: Floats,
    ranges: Floats,
    tallies: Floats,
) -> None:
    """Tally each row's squared residuals on the knots of its range, or of its own if NaN.

    Correlation leaves such `shares` of the noise in them.
    """
    for i in range(len(rows)):
        if lengths[i]:
            x = rows[i, : lengths[i]]
            pilot, squares = pilot_residuals(x, span)
            if np.isnan(ranges[i, 0]):
                ranges[i, 0], ranges[i, 1] = extremes(pilot)
            discount_steps(x, span, squares)
            factor = noise_share(x) / shares[i]
            tally(pilot, squares, factor, ranges[i, 0], ranges[i, 1], tallies[i])


@kernel
def tally_uneven_rows(
    rows: Floats,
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
    """Do as `tally_rows` for ratios, whose data are `floors` plus `baseline` times `rows`."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            x = rows[i, :n]
            pilot, squares, excess = uneven_residuals(x, weights[i], baseline[i], steps[i], span)
            pilot = shifted(pilot, floors[i])
            if np.isnan(ranges[i, 0]):
                ranges[i, 0], ranges[i, 1] = extremes(pilot)
            factor = noise_share(x) / shares[i]
            tally(pilot, squares, factor, ranges[i, 0], ranges[i, 1], tallies[i])
            tallies[i, KNOTS, 0] = excess


@kernel
def fit_rows(tallies: Floats, ranges: Floats, span: int, bandwidth: float, tables: Floats) -> None:
    """Fit a variance function to each row's tallies."""
    for i in range(len(tallies)):
        fit_variance(tallies[i], ranges[i, 1] - ranges[i, 0], span, bandwidth, tables[i])


@kernel
def paper_rows(
    rows: Floats,
    lengths: Integers,
    span: int,
    bandwidth: float,
    skip_levels: int,
    soft: bool,
    periodic: bool,
) -> None:
    """Replace each row by the paper's estimate of section 7."""
    for i in range(len(rows)):
        if lengths[i]:
            x = rows[i, : lengths[i]]
            haar_fisz(x, nadaraya_watson(x, span, bandwidth), None, skip_levels, soft, periodic)


@kernel
def known_paper_rows(
    rows: Floats,
    lengths: Integers,
    ranges: Floats,
    tables: Floats,
    law: Law,
    skip_levels: int,
    soft: bool,
    periodic: bool,
) -> None:
    """Do as `paper_rows` with a known h."""
    for i in range(len(rows)):
        if lengths[i]:
            curve = Curve(ranges[i, 0], ranges[i, 1], tables[i])
            haar_fisz(rows[i, : lengths[i]], curve, law, skip_levels, soft, periodic)
