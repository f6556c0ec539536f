"""The wavelet steps of the adaptive method, on the ratios of a batch."""

import numpy as np

from xddwf._estimators.lattice import Lattice
from xddwf._estimators.ratios import Ratios
from xddwf._estimators.variance import Curves, capped_curves
from xddwf._estimators.wavelets import filter_bank
from xddwf._kernels.compiler import Floats, Integers
from xddwf._kernels.constants import Constants
from xddwf._kernels.lattice_rows import haar_rows, mix_rows, pilot_rows, wavelet_rows
from xddwf._kernels.smooth_wavelet import make_workspace
from xddwf._options import Options

FITTED = Constants()


def shrink(
    ratios: Ratios,
    curves: Curves,
    lengths: Integers,
    options: Options,
    constants: Constants = FITTED,
) -> tuple[Floats, Floats]:
    """Return the estimated means of the points, and the variances of their errors.

    Rows that have no length among `lengths`, or no noise, come back as they are.
    """
    lattice, periodic = (
        Lattice(ratios, capped_curves(ratios, curves, options), lengths),
        options.periodic,
    )
    series = lattice.values, lattice.weights, lattice.lengths
    noisy = *series, lattice.correlations
    count, width = lattice.values.shape

    # 1. A pilot, from the Fisz ratios of Haar details.
    pilots = np.empty((count, width))
    pilot_rows(*noisy, *lattice.curves, periodic, constants, pilots)
    variances = lattice.curves.at(pilots, lattice.lengths)

    # 2. Wiener gains from the pilot, in the Haar basis and a smooth one; and a low-pass filter.
    haar, smooth = np.empty((count, 2, width)), np.zeros((count, 4, width))
    haar_rows(*noisy, *lattice.curves, periodic, constants, pilots, haar)
    wavelet, work = filter_bank(options.wavelet), make_workspace(width)
    wavelet_rows(*noisy, pilots, variances, wavelet, periodic, constants, work, smooth)

    # 3. Their mixture, region by region.
    mix_rows(*series, variances, constants, haar, smooth)
    mixed, freedom = np.ascontiguousarray(smooth[:, 0]), smooth[:, 1]
    errors = lattice.gather(lattice.curves.at(mixed, lattice.lengths) * freedom, 0.0)

    # 4. What was taken off the tails; the same total as the data, and nothing below their least.
    estimate = lattice.gather(mixed + lattice.least, ratios.tails.capped)
    return ratios.finish(estimate, errors, lengths)
