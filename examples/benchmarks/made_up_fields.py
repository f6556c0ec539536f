"""Random fields of (y, x, time), to fit and to try ``noise_from="neighbors"`` on."""

from collections.abc import Callable

import numpy as np
from cases import Floats
from made_up import SHAPES, Random
from scipy.ndimage import gaussian_filter, gaussian_filter1d

Size = tuple[int, int, int]
_MARGIN = 24


def weather(size: Size, rng: Random, length: float = 0.0, memory: float = 0.0) -> Floats:
    """Return a normal field that drifts with a wind, and whose small eddies die first."""
    length, memory = length or rng.uniform(2, 10), memory or np.exp(rng.uniform(-0.5, 2.5))
    padded = size[0] + _MARGIN, size[1] + _MARGIN, size[2]
    y, x, t = np.meshgrid(
        *(2 * np.pi * np.fft.fftfreq(n) for n in padded), indexing="ij", sparse=True
    )
    fineness, wind = 1 + (y**2 + x**2) * length**2, rng.normal(0, 0.5, 2)
    kept = np.exp(-(fineness**0.25) / memory)
    power = (1 - kept**2) / (1 - 2 * kept * np.cos(t + wind[0] * y + wind[1] * x) + kept**2)
    power *= fineness ** -rng.uniform(1.5, 3)
    field = np.fft.ifftn(np.fft.fftn(rng.normal(size=padded)) * np.sqrt(power)).real
    field = field[: size[0], : size[1]]
    return field / field.std()


def _terrain(size: Size, rng: Random, length: float) -> Floats:
    return weather((*size[:2], 1), rng, length)


def _spells(size: Size, rng: Random) -> Floats:
    spells = gaussian_filter1d(rng.normal(size=size[2]), rng.uniform(1, 6))
    return spells / spells.std()


def _wave(size: Size, rng: Random) -> Floats:
    return np.sin(2 * np.pi * np.arange(size[2]) / rng.uniform(12, 40))


def _haze(size: Size, rng: Random) -> Floats:
    cover = 1 / (1 + np.exp(-2 * weather(size, rng) - 2 * _spells(size, rng)))
    return (
        (_wave(size, rng) + 0.2).clip(0) * (1 - 0.8 * cover) * np.exp(0.03 * _terrain(size, rng, 1))
    )


def _clouds(size: Size, rng: Random) -> Floats:
    covered = weather(size, rng, memory=rng.uniform(0.5, 4)) + 1.5 * _spells(size, rng) > 0.5
    sky = (1.2 + _wave(size, rng)) * np.exp(0.1 * weather(size, rng, 15))
    return sky * np.where(covered, rng.uniform(0.3, 0.7), 1)


def _calm(size: Size, rng: Random) -> Floats:
    return (1.5 + _wave(size, rng)) * np.exp(0.05 * weather(size, rng, 15))


def _rain(size: Size, rng: Random) -> Floats:
    return (weather(size, rng) - rng.uniform(-0.3, 0.8)).clip(0) ** 1.5


def _eddies(size: Size, rng: Random) -> Floats:
    return np.exp(rng.uniform(0.2, 0.7) * weather(size, rng))


def _ripples(size: Size, rng: Random) -> Floats:
    width = rng.uniform(0.8, 2.5)
    ripples = gaussian_filter(rng.normal(size=size), (width, width, rng.uniform(0, 0.7)))
    return np.exp(0.3 * ripples / ripples.std())


def _coast(size: Size, rng: Random) -> Floats:
    terrain = _terrain(size, rng, 6)
    land, sea = (np.exp(0.4 * weather(size, rng, 10)) for _ in range(2))
    return np.where(terrain > np.median(terrain), 2 * land, sea)


def _towns(size: Size, rng: Random) -> Floats:
    curve = SHAPES[rng.integers(len(SHAPES))](np.arange(size[2]) / size[2], rng)
    curve = 0.2 + (curve - curve.min()) / (np.ptp(curve) + 1e-12)
    return curve * rng.lognormal(0, 0.5, (*size[:2], 1)) * np.exp(0.1 * weather(size, rng, 8, 30))


FIELDS: dict[str, Callable[[Size, Random], Floats]] = {
    "haze by day": _haze,
    "sharp clouds": _clouds,
    "calm": _calm,
    "rain": _rain,
    "eddies": _eddies,
    "ripples": _ripples,
    "a coast": _coast,
    "towns of many sizes": _towns,
}


def _counts(truth: Floats, rng: Random) -> Floats:
    unit = truth[truth > 0].mean() / 10
    return unit * rng.poisson(truth / unit)


NOISES: dict[str, Callable[[Floats, Random], Floats]] = {
    "10%": lambda truth, rng: rng.gamma(100, truth / 100),
    "counts": _counts,
    "50%": lambda truth, rng: rng.gamma(4, truth / 4),
}
