"""The three smoothers of the adaptive method, and their pilot."""

from typing import NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Floats
from xddwf._numerics.core.compiler import kernel
from xddwf._numerics.core.estimates import Estimate, unset
from xddwf._numerics.core.lanes import inside, lanes, summed, where
from xddwf._numerics.core.vectors import interpolate_gaps
from xddwf._numerics.shrinkage.constants import FITTED, Constants
from xddwf._numerics.shrinkage.filter_bank import filter_bank
from xddwf._numerics.shrinkage.haar import HaarRule, haar_buffers, haar_rows
from xddwf._numerics.shrinkage.lattice import Series
from xddwf._numerics.shrinkage.smooth_wavelet import wavelet_buffers, wavelet_rows


class Basis(NamedTuple):
    """The smooth `wavelet` that is used beside Haar, and whether series wrap around."""

    wavelet: str = "sym4"
    periodic: bool = False


class Smoothers:
    """The smoothers of some `series`.

    Those that return an `Estimate` take `h`, the variance function's value at each slot.
    """

    def __init__(self, series: Series, basis: Basis, constants: Constants = FITTED) -> None:
        self._series, self._basis, self._constants = series, basis, constants

    def pilot(self) -> Floats:
        """Shrink Haar details by their Fisz ratios, and draw straight lines through the gaps."""
        pilots = self._haar(self._series.values, None, is_pilot=True).values
        _bridge_rows(self._series, pilots)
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


@kernel
def _bridge_rows(series: Series, estimates: Floats) -> None:
    for i in range(len(estimates)):
        n, gaps = series.lengths[i], 0.0
        for t in lanes(n):
            is_gap = (series.weights[i, t] <= 0.0) & inside(t)
            estimates[i, t], gaps = where(is_gap, np.nan, estimates[i, t]), gaps + is_gap
        if summed(gaps):
            interpolate_gaps(estimates[i, :n])
