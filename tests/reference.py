"""The paper's equations and moving sums, written plainly and slowly."""

import numpy as np
import pywt
from scipy.optimize import isotonic_regression


def running_mean(x, span):
    """Equation 10, and the squared residuals, where the span is complete."""
    times = range(span, len(x) - span)
    means = np.array([x[t - span : t + span + 1].mean() for t in times])
    return means, (x[times] - means) ** 2


def nadaraya_watson(means, squares, levels, bandwidth):
    """Equation 11 with Epanechnikov's kernel, and the isotonic correction of section 6."""
    weights = np.maximum(1 - (2 * (means - levels[:, None]) / bandwidth) ** 2, 0)
    return isotonic_regression(weights @ squares / weights.sum(1), weights=weights.sum(1)).x


def threshold(details, variances, n, skip_levels, rule):
    """Equations 6 to 8."""
    limit = np.sqrt(variances * 2 * np.log(n // 2**skip_levels - 1))
    if rule == "soft":
        return np.sign(details) * np.maximum(np.abs(details) - limit, 0)
    return details * (np.abs(details) >= limit)


def haar_fisz(x, h, skip_levels=2, rule="hard", boundary="periodic"):
    """Section 3 with Haar wavelets at every shift, for any length."""
    n = len(x)
    smooth = x if boundary == "periodic" else np.concatenate([x, x[::-1]])
    kept = []
    for level in range(int(np.log2(n))):
        later, norm = np.roll(smooth, -(2**level)), np.sqrt(2 ** (level + 1))
        smooth, detail = (smooth + later) / 2, (smooth - later) / 2
        detail = threshold(norm * detail, h(smooth), n, skip_levels, rule) / norm
        kept.append(detail * (level >= skip_levels))
    for level, detail in reversed(list(enumerate(kept))):
        smooth = (smooth + detail + np.roll(smooth - detail, 2**level)) / 2
    return smooth[:n]


def decimated_fisz(x, h, wavelet, skip_levels=2, rule="hard"):
    """Section 3 through PyWavelets, with each support found by transforming impulses."""

    def transform(values, bank):
        details = []
        while values.shape[-1] > 1:
            values, detail = pywt.dwt(values, bank, "periodization")
            details.append(detail)
        return values, details

    ones = np.ones(pywt.Wavelet(wavelet).dec_len)
    _, reaches = transform(np.eye(len(x)), pywt.Wavelet("ones", [ones] * 4))
    smooth, details = transform(x, wavelet)
    for level in reversed(range(len(details))):
        support = reaches[level] > 0
        kept = threshold(details[level], h(x @ support / support.sum(0)), len(x), skip_levels, rule)
        smooth = pywt.idwt(smooth, kept * (level >= skip_levels), wavelet, "periodization")
    return smooth


def moving_sums(x, width, prior=0.0):
    """Sums over `width` points that slide inward at the ends, plus a `prior` share of the whole."""
    firsts = np.clip(np.arange(x.size) - width // 2, 0, max(x.size - width, 0))
    sums = np.array([x[first : first + width].sum() for first in firsts])
    return sums + prior * width / max(x.size - 1, width) * x.sum()
