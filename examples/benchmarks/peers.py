"""Other Python smoothers, each as its documentation suggests using it."""

from collections.abc import Callable

import numpy as np
import pywt
from cases import Case, Floats
from scipy.ndimage import uniform_filter1d
from scipy.signal import savgol_filter
from skimage.restoration import cycle_spin, denoise_wavelet
from whittaker_eilers import WhittakerSmoother

WINDOWS = np.unique(np.geomspace(5, 801, 30).astype(int) | 1)


def universal_threshold(x: Floats) -> Floats:
    """Threshold the stationary Haar transform, taking the noise to be of one size."""
    smooth, *details = pywt.swt(x, "haar", trim_approx=True)
    threshold = np.median(np.abs(details[-1])) / 0.6745 * np.sqrt(2 * np.log(x.size))
    return pywt.iswt([smooth, *(pywt.threshold(d, threshold, "hard") for d in details)], "haar")


def cycle_spun(x: Floats) -> Floats:
    """Average scikit-image's BayesShrink over 32 shifts."""
    return cycle_spin(x, denoise_wavelet, max_shifts=31, workers=1)


def whittaker(x: Floats) -> Floats:
    """Apply a second-order Whittaker smoother, tuned by cross-validation."""
    smoother = WhittakerSmoother(lmbda=1.0, order=2, data_length=x.size)
    found = smoother.smooth_optimal(x.tolist(), break_serial_correlation=False)
    return np.array(found.get_optimal().get_smoothed())


def _each(smoother: Callable[[Floats], Floats]) -> Callable[[Case], float]:
    return lambda case: case.error([smoother(x) for x in case.data])


def _best_window(smoother: Callable[[Floats, int], Floats]) -> Callable[[Case], float]:
    return lambda case: min(case.error(smoother(case.data, window)) for window in WINDOWS)


#: The error of each peer on a case. Those marked * choose their window with the truth.
PEERS = {
    "Whittaker": _each(whittaker),
    "PyWavelets": _each(universal_threshold),
    "scikit-image": _each(cycle_spun),
    "Savitzky-Golay*": _best_window(lambda x, window: savgol_filter(x, window, 2)),
    "rolling mean*": _best_window(uniform_filter1d),
}
