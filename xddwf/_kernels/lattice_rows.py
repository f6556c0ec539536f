"""The steps of the adaptive estimator, each run over the rows of a batch as in `rows`."""

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.constants import Constants
from xddwf._kernels.correlation import detail_variances
from xddwf._kernels.curve import Curve
from xddwf._kernels.filters import Wavelet
from xddwf._kernels.mixing import (
    Estimate,
    allow_for_bias,
    keep_near,
    keep_total,
    mix_bases,
    mix_linear,
)
from xddwf._kernels.series import copy, extremes
from xddwf._kernels.shrinkage import fisz_pilot, haar_wiener
from xddwf._kernels.smooth_wavelet import Workspace, wavelet_smoothers
from xddwf._kernels.spacing import gather, join_slots, scatter


@kernel
def extreme_rows(rows: Floats, lengths: Integers, ends: Floats) -> None:
    """Fill in each row's least and greatest value."""
    for i in range(len(rows)):
        if lengths[i]:
            ends[i, 0], ends[i, 1] = extremes(rows[i, : lengths[i]])


@kernel
def scatter_rows(rows: Floats, steps: Integers, lengths: Integers, lattices: Floats) -> None:
    """Put each row's values in their slots."""
    for i in range(len(rows)):
        scatter(rows[i, : lengths[i]], steps[i], lattices[i])


@kernel
def gather_rows(lattices: Floats, steps: Integers, lengths: Integers, rows: Floats) -> None:
    """Take each row's values from their slots."""
    for i in range(len(rows)):
        gather(lattices[i], steps[i], rows[i, : lengths[i]])


@kernel
def pilot_rows(
    rows: Floats,
    weights: Floats,
    lengths: Integers,
    correlations: Floats,
    ranges: Floats,
    tables: Floats,
    periodic: bool,
    constants: Constants,
    pilots: Floats,
) -> None:
    """Fill in each row's pilot, with straight lines through its gaps."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            x, w, scales = rows[i, :n], weights[i, :n], detail_variances(correlations[i], n)
            curve = Curve(ranges[i, 0], ranges[i, 1], tables[i])
            pilot, _ = fisz_pilot(x, x[:0], w, curve, scales, periodic, constants)
            join_slots(pilot, w)
            copy(pilot, pilots[i, :n])


@kernel
def haar_rows(
    rows: Floats,
    weights: Floats,
    lengths: Integers,
    correlations: Floats,
    ranges: Floats,
    tables: Floats,
    periodic: bool,
    constants: Constants,
    pilots: Floats,
    out: Floats,
) -> None:
    """Fill ``out[i]`` with row i's Haar estimate and its freedom."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            x, w, scales = rows[i, :n], weights[i, :n], detail_variances(correlations[i], n)
            curve, midpoint = Curve(ranges[i, 0], ranges[i, 1], tables[i]), constants.haar_midpoint
            estimate, freedom = haar_wiener(x, pilots[i, :n], w, curve, scales, periodic, midpoint)
            copy(estimate, out[i, 0, :n])
            copy(freedom, out[i, 1, :n])


@kernel
def wavelet_rows(
    rows: Floats,
    weights: Floats,
    lengths: Integers,
    correlations: Floats,
    pilots: Floats,
    variances: Floats,
    wavelet: Wavelet,
    periodic: bool,
    constants: Constants,
    work: Workspace,
    out: Floats,
) -> None:
    """Fill ``out[i]`` with row i's two smooth estimates, each followed by its freedom."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            x, pilot, h, w = rows[i, :n], pilots[i, :n], variances[i, :n], weights[i, :n]
            scales = detail_variances(correlations[i], n)
            wavelet_smoothers(x, pilot, h, w, scales, wavelet, periodic, constants, work, out[i])


@kernel
def mix_rows(
    rows: Floats,
    weights: Floats,
    lengths: Integers,
    variances: Floats,
    constants: Constants,
    haars: Floats,
    smooths: Floats,
) -> None:
    """Mix the three estimates into the first of `smooths`, and its freedom into the second."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            h, w = variances[i, :n], weights[i, :n]
            haar = Estimate(haars[i, 0, :n], haars[i, 1, :n])
            mixed = Estimate(smooths[i, 0, :n], smooths[i, 1, :n])
            linear = Estimate(smooths[i, 2, :n], smooths[i, 3, :n])
            keep_near(mixed.values, haar.values)
            keep_near(linear.values, haar.values)
            mix_bases(mixed, haar, h, w, constants)
            mix_linear(mixed, linear, rows[i, :n], h, w, constants)
            allow_for_bias(mixed.freedom, w, constants.bias_share)


@kernel
def keep_total_rows(
    estimates: Floats, errors: Floats, rows: Floats, weights: Floats, lengths: Integers
) -> None:
    """Give each estimate the weighted total of its row, and no value below the row's least."""
    for i in range(len(rows)):
        n = lengths[i]
        if n:
            keep_total(estimates[i, :n], errors[i, :n], rows[i, :n], weights[i, :n])
