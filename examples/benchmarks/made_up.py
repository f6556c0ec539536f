"""Random signals and noise, on which the method's constants are fitted.

None is among the sixteen cases or the real data, so those stay a test.
"""

from collections.abc import Callable

import numpy as np
from cases import Floats
from scipy.ndimage import gaussian_filter1d

Random = np.random.Generator


def _steps(t: Floats, rng: Random) -> Floats:
    edges = np.sort(rng.random(rng.integers(2, 20)))
    return rng.normal(size=edges.size + 1)[np.searchsorted(edges, t)]


def _events(t: Floats, rng: Random) -> Floats:
    """Return the time since each of some events, in units of its own width."""
    count = rng.integers(3, 20)
    return (t - rng.random((count, 1))) / np.exp(rng.uniform(-6.5, -3.5, (count, 1)))


def _peaks(t: Floats, rng: Random) -> Floats:
    since = _events(t, rng)
    return rng.uniform(0.3, 1, len(since)) @ (1 / (1 + since**2))


def _flares(t: Floats, rng: Random) -> Floats:
    since = _events(t, rng) / 2
    return rng.exponential(size=len(since)) @ ((since > 0) * np.exp(-abs(since)))


def _seasons(t: Floats, rng: Random) -> Floats:
    order = np.arange(1, 4)[:, None]
    waves = np.sin(2 * np.pi * (order * rng.uniform(1, 8) * t + rng.random((3, 1))))
    return rng.normal(size=3) @ (waves / order**1.5)


def _chirp(t: Floats, rng: Random) -> Floats:
    turns = rng.uniform(4, 30) * t ** rng.uniform(2, 6) + t
    return np.sin(2 * np.pi * turns) * (1 + rng.random() * t)


def _ramps(t: Floats, rng: Random) -> Floats:
    count = rng.integers(2, 20)
    return np.interp(t, np.sort(rng.random(count)), rng.normal(size=count))


def _rough(t: Floats, rng: Random) -> Floats:
    walk = gaussian_filter1d(rng.normal(size=t.size).cumsum(), t.size / rng.uniform(100, 2000))
    return np.exp(rng.uniform(0.1, 0.7) * walk / walk.std())


def _waves_with_steps(t: Floats, rng: Random) -> Floats:
    waves = gaussian_filter1d(rng.normal(size=t.size), t.size / rng.uniform(10, 100))
    return waves / waves.std() + rng.uniform(0, 0.7) * _steps(t, rng)


def _days(t: Floats, rng: Random) -> Floats:
    days = t * t.size / rng.uniform(24, 150)
    return np.sin(2 * np.pi * days).clip(0) * rng.uniform(0.3, 1, t.size)[days.astype(int)]


SHAPES = [_steps, _peaks, _flares, _seasons, _chirp, _ramps, _rough, _waves_with_steps, _days]

#: Each draws the mean of `weights` readings.
NOISES: list[Callable[[Floats, Floats, Random], Floats]] = [
    lambda mean, weights, rng: rng.poisson(mean * weights) / weights,
    lambda mean, weights, rng: rng.poisson(rng.gamma(3 * weights, mean / 3)) / weights,
    lambda mean, weights, rng: rng.normal(mean, (0.3 * mean.std() + 0.1) / np.sqrt(weights)),
    *(
        lambda mean, weights, rng, k=shape: rng.gamma(k * weights, mean / (k * weights))
        for shape in (0.5, 1, 4, 40)
    ),
]


def draw(length: int, rng: Random) -> tuple[Floats, Floats, Floats]:
    """Return the truth, the data and the weights of each shape under each noise.

    One series in eight has uneven weights, and one in eight has gaps.
    """
    rows = []
    for shape in SHAPES:
        for noise in NOISES:
            curve = shape(np.arange(length) / length, rng)
            curve = (curve - curve.min()) / (np.ptp(curve) + 1e-12)
            mean = rng.uniform(0.5, 5) + rng.uniform(8, 40) * curve
            kind = rng.integers(8)
            weights = rng.lognormal(0, 1, length) if kind == 0 else np.ones(length)
            data = noise(mean, weights, rng)
            if kind == 1:
                data[gaussian_filter1d(rng.normal(size=length), 5) > 0.2] = np.nan
            rows.append((mean, data, weights))
    truth, data, weights = np.array(rows).transpose(1, 0, 2)
    return truth, data, weights
