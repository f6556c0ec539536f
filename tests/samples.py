"""Made-up data for the tests."""

import numpy as np
import pandas as pd
import pywt
import xarray as xr
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

RANGES = {"Blocks": (1, 22.6), "Bumps": (3, 23.21), "Doppler": (2, 22), "HeaviSine": (2, 22)}
LAWS = {
    "pois": (lambda rng, a: rng.poisson(a), lambda u: u),
    "exp": (lambda rng, a: a * rng.exponential(size=a.shape), lambda u: u**2),
    "chi2": (lambda rng, a: a * rng.normal(size=a.shape) ** 2, lambda u: 2 * u**2),
    "negbin": (lambda rng, a: rng.poisson(rng.gamma(5, a / 5)), lambda u: u + u**2 / 5),
}
PAPER_ERRORS = {
    ("Blocks", "exp"): 4.02,
    ("Blocks", "pois"): 0.52,
    ("Bumps", "exp"): 2.51,
    ("Bumps", "pois"): 0.54,
}


def signal(name, length=2048):
    shape = pywt.data.demo_signal(name, length)[:length]
    return np.interp(shape, (shape.min(), shape.max()), RANGES[name])


def noisy(truth, law, replicates=None, seed=0):
    mean = truth if replicates is None else np.tile(truth, (replicates, 1))
    return LAWS[law][0](np.random.default_rng(seed), mean).astype(float)


def error(estimate, truth):
    return float(np.nanmean((np.asarray(estimate) - truth) ** 2))


def grid(steps=200, rows=4, columns=5, seed=0):
    """Daily gamma noise around a wave that all cells share."""
    rng = np.random.default_rng(seed)
    wave = 10 + 8 * np.sin(np.arange(steps) / 12)
    mean = wave[:, None, None] * rng.uniform(1, 3, (rows, columns))
    coords = {
        "time": pd.date_range("2020-01-01", periods=steps),
        "y": 10.0 * np.arange(rows),
        "x": 10.0 * np.arange(columns),
    }
    attrs = {"units": "W m-2", "long_name": "irradiance"}
    return xr.DataArray(rng.gamma(8, mean / 8), coords, ["time", "y", "x"], "ghi", attrs)


def returns(steps=150, rows=3, columns=4, seed=0):
    """Daily returns with heavy tails and a few gaps, whose volatility all cells share."""
    data, rng = grid(steps, rows, columns, seed), np.random.default_rng(seed)
    values = np.where(rng.random(data.shape) < 0.05, np.nan, rng.standard_t(5, data.shape))
    return (data * values / 1000).rename("change").assign_attrs(units="1", long_name="return")


def irradiance(days, clouds=0.4, seed=0):
    """Hourly sunshine at 45 degrees north from New Year, under clouds that last some hours."""
    hours = np.arange(24 * days)
    tilt = -0.41 * np.cos(2 * np.pi * (hours / 24 + 10) / 365)
    height = (np.sin(tilt) - np.cos(tilt) * np.cos(2 * np.pi * hours / 24)) / np.sqrt(2)
    weather = lfilter([0.44], [1, -0.9], np.random.default_rng(seed).normal(size=hours.size))
    return 1000 * height.clip(0) * (1 - clouds + clouds * np.tanh(weather))


def clouds(side=8, steps=120, seed=0):
    """Sunshine of (y, x, time) under clouds with sharp edges, which are new at every step."""
    rng = np.random.default_rng(seed)
    cover = gaussian_filter(rng.normal(size=(side, side, steps)), (2, 2, 0))
    busy = rng.random(steps) < 0.5
    return (12 + 8 * np.sin(np.arange(steps) / 4)) * np.where(busy & (cover > 0), 0.4, 1.0)


def field(values, step=None):
    """Label (y, x, time), with stamps if a `step` is given."""
    stamps = {"time": pd.date_range("2020", periods=values.shape[-1], freq=step)} if step else {}
    return xr.DataArray(values, stamps, ["y", "x", "time"])
