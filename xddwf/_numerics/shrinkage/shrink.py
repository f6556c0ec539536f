"""The wavelet steps of the adaptive method.

A pilot from one basis sets the Wiener gains in another, which is empirical Wiener filtering (Ghael,
Sayeed and Baraniuk, 1997). All transforms are averaged over shifts.
"""

import numpy as np

from xddwf._numerics.core.estimates import Estimate
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.shrinkage.constants import FITTED, Constants
from xddwf._numerics.shrinkage.lattice import Lattice
from xddwf._numerics.shrinkage.mixture import mix_rows
from xddwf._numerics.shrinkage.smoothers import Basis, Smoothers
from xddwf._numerics.variance.noise import Noise
from xddwf._numerics.variance.table import VarianceTables


def shrink(
    ratios: Ratios,
    noise: Noise,
    tables: VarianceTables,
    basis: Basis,
    constants: Constants = FITTED,
) -> Estimate:
    """Return the curve of the winsorised `ratios`. Rows without noise come back as they are."""
    lattice = Lattice(ratios, noise, tables, ratios.lengths)
    smoothers = Smoothers(lattice.series, basis, constants)
    pilots = smoothers.pilot()
    h = lattice.series.tables.at(pilots, lattice.series.lengths)
    haar = smoothers.haar_wiener(pilots, h)
    mixed, low_pass = smoothers.smooth_wavelet(pilots, h)
    mix_rows(lattice.series, h, haar, low_pass, constants, mixed)
    return lattice.to_curve(mixed, Estimate(noise.tails.winsorised, np.zeros((len(h), 1))))
