"""The shrinkage of ``docs/method.md``, written plainly and slowly for one series."""

import numpy as np
import pywt

from xddwf._numerics.shrinkage.constants import FITTED as C


def gain(score):
    return score**2 / (1 + score**2)


def stride_of(level):
    """The three finest levels have every shift, and the others eight for each wavelet."""
    return 2 ** max(level - 2, 0)


def levels_of(x):
    return range(int(np.log2(x.size)))


def regional(values, weights, n, width=0):
    """Return means over about 2,048 points, or 24 supports, at seven segments for each of those."""
    region = max(2048, 24 * width)
    count = 1 if n <= region else int(np.ceil(7 * n / region))
    edges = np.arange(count + 1) * values.size // count
    firsts = np.clip(np.arange(count) - 3, 0, max(count - 7, 0))
    spans = [slice(edges[k], edges[min(k + 7, count)]) for k in firsts]
    return np.array([np.average(values[span], weights=weights[span]) for span in spans])


def lines(segments, size, places=None):
    """Read lines between the centres of `segments` that cover `size` samples."""
    centres = (np.arange(segments.size) + 0.5) * size / segments.size - 0.5
    return np.interp(np.arange(size) if places is None else places, centres, segments)


class HaarLevel:
    """The supports of one level, at samples that go on well past both ends."""

    def __init__(self, level, weights, mode):
        self.n, self.width, self.mode, self.weights = weights.size, 2 << level, mode, weights
        self.size = self.n // stride_of(level) + 1
        self.samples = np.arange(-24, self.size + 24)
        self.centres = self.samples * stride_of(level)
        self.left, self.right = self.halves(weights, self.width)
        self.mean_weights = (self.left + self.right) / self.width
        self.information = 4 / self.width / (1 / self.left + 1 / self.right)

    def halves(self, values, width):
        totals = np.r_[0, np.pad(values, 8 * self.n, self.mode).cumsum()]
        before, centre, after = (
            totals[8 * self.n + self.centres + k * width // 2] for k in (-1, 0, 1)
        )
        return centre - before, after - centre

    def of(self, x):
        """Return the weighted means of the supports, the details, and the means of both halves."""
        a, b = self.halves(self.weights * x, self.width)
        left, right = a / self.left, b / self.right
        return (a + b) / (self.left + self.right), (left - right) / 2, (left + right) / 2

    def fisz(self, x, pilot, h):
        """Return F, the squared details of `x` over their variance."""
        variances = h(self.of(pilot)[2]) / (self.width * self.information)
        for end in (0, self.n) if self.mode == "symmetric" else ():  # points count twice there
            variances *= np.maximum(2 - abs(self.centres - end) / (self.width / 2), 1)
        return self.of(x)[1] ** 2 / variances

    def read(self, above, values):
        """Return the `values` of the level `above` at this one's samples."""
        return np.interp(self.centres, above.centres, values)


def pilot_gains(levels, x, h):
    """Bivariate shrinkage, with the score ((F + 2.2 F_parent) / threshold)^2."""
    gains, above = [], None
    for level in levels:
        fisz = level.fisz(x, x, h)
        capped = np.minimum(fisz, C.certain)
        parents = level.read(*above) if above else capped
        details = min(level.n, max(2048, 24 * level.width)) / level.width
        in_noise = C.threshold + C.threshold_per_doubling * np.log2(details)
        inner = slice(24, -24)
        busy = regional(capped[inner], level.information[inner], level.n, level.width)
        lowering = lines(busy**C.activity_power, level.size, level.samples)

        # A detail that is light for its surroundings has only a share in both.
        around = max(level.width, 16)
        usual = sum(level.halves(level.weights, around)) / around
        share = np.minimum(2 * level.information / usual, 1)
        threshold = in_noise / np.minimum(share * lowering + 1, lowering)
        gains.append(gain(((fisz + C.parent_weight * share * parents) / threshold) ** 2))
        above = level, capped
    return gains


def wiener_gains(levels, pilot, h):
    """Empirical Wiener filtering, with the score F_pilot / tau."""
    return [gain(level.fisz(pilot, pilot, h) / C.haar_midpoint) for level in levels]


def haar(levels, x, all_gains):
    """Return the estimate and its leverage, from the `levels` and their gains, the widest first."""
    estimate, above = levels[0].of(x)[0], None
    leverage = np.full(estimate.size, 1 / levels[0].weights.sum())
    for level, gains in zip(levels, all_gains, strict=True):
        means, details, _ = level.of(x)
        if above and above[0].size != level.size:
            estimate = interleaved(estimate, *above, level, gains, means)
            leverage = level.read(above[0], leverage)
        leverage = leverage + gains / (level.width * level.mean_weights)
        steps = 2 * gains * details * np.minimum(estimate / means, 1.2)
        share = level.left / (level.left + level.right)
        left, right = estimate + (1 - share) * steps, estimate - share * steps
        half = min(level.width // 2, 4)  # each finer support is one's right half and another's left
        estimate = (np.roll(right, half // 2) + np.roll(left, half // 2 - half)) / 2
        above = level, gains
    return estimate[24:][: x.size], leverage[24:][: x.size]


def interleaved(estimate, above, above_gains, level, gains, means):
    """Between two samples, the means' ratio to a line is one more detail."""

    def line(values):
        before, after = np.roll(level.mean_weights, 1), np.roll(level.mean_weights, -1)
        return (before * np.roll(values, 1) + after * np.roll(values, -1)) / (before + after)

    known, around = level.read(above, estimate), level.read(above, above_gains)
    largest = np.max([np.roll(around, 1), np.roll(around, -1), gains], axis=0)
    between = line(known) * (1 + largest * (means / line(means) - 1))
    return np.where(level.samples % 2, between, known)


def filtered(x, taps, level, direction):
    """Filter a circle by `taps` that are centred, and spread as the `level` needs."""
    step, mass = 2 ** min(level, 2), taps if taps.sum() > 0.5 else 2 * taps**2
    centre = int(mass @ np.arange(taps.size) * step + 0.5)
    return sum(tap * np.roll(x, direction * (centre - k * step)) for k, tap in enumerate(taps))


def filters_of(wavelet):
    return np.array([pywt.Wavelet(wavelet).rec_lo, pywt.Wavelet(wavelet).rec_hi]) / np.sqrt(2)


def transform(x, wavelet):
    (low, high), details = filters_of(wavelet), []
    for level in levels_of(x):
        x = x[::2] if level > 2 else x
        details.append(filtered(x, high, level, 1))
        x = filtered(x, low, level, 1)
    return details


def inverse(details, wavelet):
    (low, high), x = filters_of(wavelet), 0 * details[-1]
    for level in reversed(range(len(details))):
        if x.size < details[level].size:  # by cubics
            between = (9 * (x + np.roll(x, -1)) - np.roll(x, 1) - np.roll(x, -2)) / 16
            x = np.c_[x, between].ravel()
        x = filtered(x, low, level, -1) + filtered(details[level], high, level, -1)
    return x


def smooth_wavelet(x, weights, pilot, h, wavelet):
    """Return Wiener's and the low-pass estimate of a circle, each with its leverage."""
    n, x = x.size, pilot + np.minimum(weights, 1) * (x - pilot)
    details, points, of_mean = transform(x, wavelet), np.arange(x.size), 1 / weights.sum()
    removed, leverage, energies, noises = [], of_mean, [], []
    for level, (d, signal) in enumerate(zip(details, transform(pilot, wavelet), strict=True)):
        width, centres = 2 << level, points[:: stride_of(level)]
        supports = (centres[:, None] + np.arange(-width // 2, width // 2)) % n
        weight = weights[supports].mean(axis=1)
        variance = (weights * h)[supports].mean(axis=1) / (width * weight**2)
        fisz, period = signal**2 / variance, min(width, 8)
        far = C.period_weight * (np.roll(fisz, period) + np.roll(fisz, -period))
        gains = gain((fisz + far) / C.wavelet_midpoint)
        removed.append((1 - gains) * d)
        leverage += np.interp(points, centres, gains / (width * weight), period=n)
        segments = regional(x, np.ones(n), n).size
        for terms, values in ((energies, weight * d**2), (noises, weight * variance)):
            closed = np.r_[values, values[0]]
            terms.append(lines(regional(closed, np.ones(closed.size), n, width), segments))

    # Each segment takes the cut-off of least Cp.
    cutoffs, levels = np.arange(-2, len(details) + 1, 0.25), np.arange(len(details))
    g = gain(2 ** (1.5 * (levels - cutoffs[:, None])))
    kept = g[((1 - g) ** 2 @ energies + 2 * g @ noises).argmin(axis=0)].T
    shares = np.maximum(1 - kept / 0.998, 0)
    cut = [  # past both ends, the circle goes on under the gains at that end
        np.tile(d, 21) * lines(share, d.size + 1, np.arange(-10 * d.size, 11 * d.size))
        for d, share in zip(details, shares, strict=True)
    ]
    passed = lines(0.5 ** (levels + 1) @ kept / regional(weights, np.ones(n), n), n) + of_mean
    return (x - inverse(removed, wavelet), leverage), (
        x - inverse(cut, wavelet)[10 * n :][:n],
        passed,
    )


def mixture(x, weights, h, haar, wiener, low_pass):
    """Return the average of three estimates, each of which is its values and their variances."""

    def mean(values):
        return regional(values, weights, x.size)

    def held(other):
        distance = other[0] - haar[0]
        return np.array([haar[0] + distance / (1 + distance**2 / (2 * haar[0] ** 2)), other[1]])

    def cp(estimate, optimism):
        return mean((x - estimate[0]) ** 2) + 2 * optimism * mean(estimate[1])

    wiener, low_pass = held(wiener), held(low_pass)
    sparser = np.log(mean(wiener[1]) / mean(haar[1]))
    apart = np.log(mean((haar[0] - wiener[0]) ** 2) / mean(haar[1]) + 1e-3)
    odds = np.exp(C.sparsity_slope * sparser + C.distance_slope * apart)
    both = wiener + lines(odds / (1 + odds), x.size) * (haar - wiener)

    lead = cp(both, C.optimism) - cp(low_pass, 1)
    lead /= mean((both[0] - low_pass[0]) ** 2) + mean(low_pass[1])
    rough = lines(np.clip(C.tie_share + C.risk_slope * lead, 0, 1), x.size)
    noisy = np.minimum(C.low_pass_share * h / lines(mean(h), x.size), 1)
    values, variances = both + rough * noisy * (low_pass - both)
    of_mean = h / weights.sum()
    if_rough = of_mean + C.rough_error * (low_pass[1] - of_mean)
    return values, variances + rough * np.maximum(if_rough - variances, 0)
