"""Print what stamps, cycles, weights and baselines gain, and what they cost.

This is a part of accuracy.py, and can be run alone.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from cases import RANGES, Floats, geometric_mean, signal

import xddwf

sys.path.append(str(Path(__file__).parents[1]))
from real_data import irradiance


def _error(estimate: object, truth: Floats) -> float:
    return float(np.nanmean((np.asarray(estimate) - truth) ** 2))


def cycles(rng: np.random.Generator) -> None:
    """Compare the error with and without the search for cycles."""
    print("\nError over that with cycle=False")
    hours = np.arange(24 * 200)
    made = signal("Blocks", hours.size) * (1.05 + np.sin(2 * np.pi * hours / 24))
    truths = {"Blocks times a daily cycle": np.tile(made, (10, 1)), "TMY3": irradiance().values}
    for name, truth in truths.items():
        time = {"time": pd.date_range("2001", periods=truth.shape[1], freq="h")}
        for noise in (0.03, 0.1, 0.3):
            data = xr.DataArray(rng.gamma(noise**-2, truth * noise**2), time, ["series", "time"])
            on, off = (_error(data.ddwf.smooth(cycle=c).smoothed, truth) for c in (True, False))
            print(f"  {name}, {noise:.0%} noise: {on / off:.2f}")


def placing_and_weighing(rng: np.random.Generator) -> None:
    """Compare each option with going without it, on the four signals."""
    ratios: dict[str, list[float]] = {"stamps": [], "weights": [], "baseline": []}
    for name in RANGES:
        truth = np.tile(signal(name), (20, 1))
        kept = np.unique(
            np.interp(rng.lognormal(0, 1.5, 800).cumsum(), (0, 2600), (0, 2047)).astype(int)
        )
        sparse = xr.DataArray(
            rng.gamma(100, truth / 100)[:, kept], {"time": kept}, ["series", "time"]
        )
        weights, exposure = (
            rng.choice([1.0, 16.0], truth.shape),
            rng.lognormal(-1, 1.2, truth.shape),
        )
        means, counts = rng.gamma(weights, truth / weights), rng.poisson(truth * exposure)
        pairs = {
            "stamps": (sparse.ddwf.smooth().smoothed, xddwf.smooth(sparse.values).smoothed),
            "weights": (
                xddwf.smooth(means, weights=weights).smoothed,
                xddwf.smooth(means).smoothed,
            ),
            "baseline": (
                xddwf.smooth(counts, baseline=exposure).smoothed / exposure,
                xddwf.smooth(counts / exposure).smoothed,
            ),
        }
        for option, (used, unused) in pairs.items():
            wanted = truth[:, kept] if option == "stamps" else truth
            ratios[option].append(_error(used, wanted) / _error(unused, wanted))
    print("\nError over that without, geometric mean of four signals")
    for option, found in ratios.items():
        print(f"  {option}: {geometric_mean(found):.2f}")


def bands_in_gaps(rng: np.random.Generator) -> None:
    """Print how often 90% intervals hold the truth inside gaps."""
    print("\nCoverage of 90% intervals in gaps, for each of four signals")
    for length in (3, 20, 100):
        coverages = []
        for name in RANGES:
            truth = np.tile(signal(name), (50, 1))
            hidden = (np.arange(2048) + rng.integers(2048, size=(50, 1))) % (10 * length) < length
            data = np.where(hidden, np.nan, rng.poisson(truth))
            result = xddwf.smooth(data, fill_gaps=True, interval=0.9)
            covered = (result.lower <= truth) & (truth <= result.upper)
            coverages.append(covered[hidden & ~np.isnan(result.smoothed)].mean())
        print(f"  {length} points: {min(coverages):.0%} to {max(coverages):.0%}")


def report() -> None:
    """Print all three."""
    rng = np.random.default_rng(0)
    for part in (cycles, placing_and_weighing, bands_in_gaps):
        part(rng)


if __name__ == "__main__":
    report()
