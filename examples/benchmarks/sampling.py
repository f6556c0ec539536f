"""Print what stamps, cycles, weights and baselines gain, and what they cost.

This is a part of accuracy.py, and can be run alone.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from cases import RANGES, Floats, geometric_mean, signal
from scipy.ndimage import gaussian_filter1d

import xddwf

sys.path.append(str(Path(__file__).parents[1]))
from real_data import irradiance


def _error(estimate: object, truth: Floats) -> float:
    return float(np.nanmean((np.asarray(estimate) - truth) ** 2))


def _by_hour(values: Floats) -> Floats:
    """Fill gaps by interpolating the ratio to the same hour's mean over nearby days."""
    days, seen = np.nan_to_num(values).reshape(-1, 24), ~np.isnan(values).reshape(-1, 24)
    profile = (gaussian_filter1d(days, 7, 0) / gaussian_filter1d(seen * 1.0, 7, 0)).ravel()
    usable = np.flatnonzero(seen.ravel() & (profile > 0.02 * profile.max()))
    index = np.interp(np.arange(values.size), usable, values[usable] / profile[usable])
    return profile * np.where(profile > 0.02 * profile.max(), index, 1)


def filling(rng: np.random.Generator) -> None:
    """Hide a tenth of two typical years of irradiance, ten times over."""
    print("\nRoot mean squared error in gaps, W m-2: xddwf, same-hour index, straight lines")
    truth = xr.concat([irradiance()] * 10, "station")
    for hours in (1, 3, 24, 72):
        phases = np.arange(8760) + rng.integers(8760, size=(len(truth), 1))
        hidden = phases % (10 * hours + 1) < hours
        hidden[:, :24] = hidden[:, -24:] = False
        data = truth.where(~hidden)
        fills = (
            data.ddwf.smooth(fill_gaps=True).smoothed.values,
            np.array([_by_hour(row) for row in data.values]),
            data.interpolate_na("time").values,
        )
        errors = (f"{_error(fill[hidden], truth.values[hidden]) ** 0.5:.0f}" for fill in fills)
        print(f"  {hours} h:", ", ".join(errors))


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
    """Print all four."""
    rng = np.random.default_rng(0)
    for part in (filling, cycles, placing_and_weighing, bands_in_gaps):
        part(rng)


if __name__ == "__main__":
    report()
