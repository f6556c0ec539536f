"""The wavelet steps of the adaptive method: a pilot, three smoothers, and their average.

A pilot from one basis sets the Wiener gains in another, which is empirical Wiener filtering (Ghael,
Sayeed and Baraniuk, 1997). All transforms are averaged over shifts.
"""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.estimates import Estimate, unset
from xddwf._numerics.core.rows import interpolate_gaps_rows, row_minima
from xddwf._numerics.sampling.ratios import Ratios
from xddwf._numerics.shrinkage.constants import FITTED, Constants
from xddwf._numerics.shrinkage.filter_bank import filter_bank
from xddwf._numerics.shrinkage.haar import HaarRule, haar_buffers, haar_rows
from xddwf._numerics.shrinkage.lattice import Lattice, Series
from xddwf._numerics.shrinkage.mixture import mix_rows
from xddwf._numerics.shrinkage.smooth_wavelet import wavelet_buffers, wavelet_rows
from xddwf._numerics.variance.noise import Noise
from xddwf._numerics.variance.table import VarianceTables


class Basis(NamedTuple):
    """The smooth `wavelet` that is used beside Haar, and whether series wrap around."""

    wavelet: str = "sym4"
    periodic: bool = False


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


class Smoothers:
    """The smoothers of some `series`.

    Those that return an `Estimate` take `h`, the variance function's value at each slot.
    """

    def __init__(self, series: Series, basis: Basis, constants: Constants = FITTED) -> None:
        self._series, self._basis, self._constants = series, basis, constants

    def pilot(self) -> Floats:
        """Shrink Haar details by their Fisz ratios, and draw straight lines through the gaps."""
        values, weights, lengths, *_ = self._series
        pilots = self._haar(values, None, is_pilot=True).values
        if (row_minima(weights, lengths)[lengths > 0] == 0).any():
            np.putmask(pilots, weights == 0, np.nan)
            interpolate_gaps_rows(pilots)
        return pilots

    def pilot_at(self, mean_levels: Floats, h: Floats) -> Estimate:
        """Shrink as `pilot` does, with h read at other `mean_levels` than the series' own."""
        return self._haar(mean_levels, h, is_pilot=True)

    def haar_wiener(self, pilots: Floats, h: Floats) -> Estimate:
        """Shrink Haar details by the signal-to-noise ratios of the `pilots`."""
        return self._haar(pilots, h, is_pilot=False)

    def smooth_wavelet(self, pilots: Floats, h: Floats) -> tuple[Estimate, Estimate]:
        """Return the smooth wavelet's Wiener estimate, and that of its low-pass filter."""
        wavelet, out = filter_bank(self._basis.wavelet), (unset(h.shape), unset(h.shape))
        work = wavelet_buffers(wavelet, self._basis.periodic, self._constants, h.shape[1])
        wavelet_rows(self._series, pilots, h, work, out)
        return out

    def _haar(self, pilots: Floats, h: Floats | None, *, is_pilot: bool) -> Estimate:
        rule = HaarRule(is_pilot, h is not None, self._basis.periodic, self._constants)
        out, work = unset(pilots.shape), haar_buffers(pilots.shape[1])
        # With None for an array that it does not read, the kernel would be compiled once more.
        haar_rows(self._series, pilots, pilots if h is None else h, rule, work, out)
        return out
