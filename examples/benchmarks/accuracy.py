"""Print the errors of xddwf and of other Python smoothers, on the same draws.

The error is the mean squared difference from the truth.
"""

import argparse

import grids
import numpy as np
import options
import sampling
import tails
import xarray as xr
from cases import PAPER, VARIANCES, Case, all_cases, case, geometric_mean
from peers import PEERS

import xddwf


def against_peers(cases: list[Case]) -> None:
    """Print the table of the 16 cases."""
    scorers = {
        "adaptive": lambda case: case.error(xddwf.smooth(case.data).smoothed),
        "paper": lambda case: case.error(xddwf.smooth(case.data, method="paper").smoothed),
        **PEERS,
    }
    print("| signal | noise |", " | ".join(scorers), "|\n|---|---|" + "--:|" * len(scorers))
    rows = []
    for one in cases:
        rows.append([score(one) for score in scorers.values()])
        print(
            f"| {one.signal} | {one.law} |",
            " | ".join(f"{e:.3g}" for e in rows[-1]),
            "|",
            flush=True,
        )
    means = (f"{geometric_mean(column):.3g}" for column in zip(*rows, strict=True))
    print("| geometric mean | |", " | ".join(means), "|")


def variance_function(replicates: int) -> None:
    """Print how close the stored variance function is to the truth."""
    print("\nMedian of the estimated over the true variance, at mean levels 6, 12 and 16")
    levels = np.array([6.0, 12.0, 16.0])
    for name in ("HeaviSine", "Doppler"):
        for law, truth in VARIANCES.items():
            data = xr.DataArray(case(name, law, replicates).data, dims=["replicate", "time"])
            ratios = data.ddwf.variance_function(levels=levels).median("replicate") / truth(levels)
            print(f"  {name} {law}: {ratios.values.round(2)}")


def gaps(replicates: int) -> None:
    """Print what random gaps cost."""
    print("\nError with 10% of the points missing, over the error with none")
    for name, law in PAPER:
        one = case(name, law, replicates)
        holed = np.where(np.random.default_rng(1).random(one.data.shape) < 0.1, np.nan, one.data)
        for method in ("adaptive", "paper"):
            with_gaps, whole = (xddwf.smooth(x, method=method).smoothed for x in (holed, one.data))
            print(f"  {name} {law}, {method}: {one.error(with_gaps) / one.error(whole):.2f}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replicates", type=int, default=100)
    count = parser.parse_args().replicates
    sixteen = list(all_cases(count))
    against_peers(sixteen)
    variance_function(count)
    gaps(count)
    options.report(sixteen)
    grids.report()
    sampling.report()
    tails.report()
