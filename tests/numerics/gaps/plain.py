"""The model of the gaps in dense NumPy, as a textbook has it."""

import numpy as np
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from xddwf._numerics.gaps.lattice import Timetable, lattice_of


def covariance_of(taps, length):
    """That of an autoregression whose innovations have variance one."""
    response = lfilter([1], taps, np.arange(3000) == 0)
    return toeplitz(np.correlate(response, response, "full")[2999:][:length])


def conditional(covariance, values, unknown):
    """The mean and the covariance of the unknown values, and their kriging weights."""
    across = covariance[unknown][:, ~unknown]
    weights = np.linalg.solve(covariance[~unknown][:, ~unknown], across.T).T
    return weights @ values[~unknown], covariance[unknown][:, unknown] - weights @ across.T, weights


def on_lattice(values, unknown=False, censored=False):
    """One even series, as the kernels take it."""
    lengths, nothing = np.array([values.size]), np.empty(0, np.int64)
    gaps = nothing, nothing, nothing * 1.0, nothing * 1.0, nothing, nothing * 1.0
    timetable = Timetable(np.arange(values.size)[None], lengths, lengths, *gaps)
    scores, ones = np.where(unknown, np.nan, values)[None], np.ones((1, values.size))
    return lattice_of(scores, ones, ones * censored > 0, timetable)
