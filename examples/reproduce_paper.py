"""Reproduce the table and figures 1 to 3 of Fryzlewicz's paper, and check its rate."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np
import pywt
import xarray as xr
from benchmarks.cases import PAPER, VARIANCES, Case, Floats, case
from matplotlib import pyplot
from scipy.ndimage import median_filter

import xddwf

AS_IN_THE_PAPER: dict[str, Any] = {"method": "paper", "boundary": "periodic"}


def gao(data: Floats, window: int = 129) -> Floats:
    """Threshold by the running median absolute deviation of the finest details (Gao, 1997).

    The wavelets and the threshold are those of the paper's own estimator. It does not
    give the window.
    """
    n = data.shape[-1]
    smooth, *details = pywt.swt(data, "haar", trim_approx=True)
    deviations = np.array([median_filter(row, window, mode="wrap") for row in abs(details[-1])])
    thresholds = np.sqrt(2 * np.log(n // 4 - 1)) * deviations / 0.6745
    kept = []
    for level, detail in enumerate(reversed(details)):
        centred = np.roll(thresholds, 1 - 2**level, -1)
        kept.append(np.where((abs(detail) >= centred) & (level >= 2), detail, 0))
    return pywt.iswt([smooth, *reversed(kept)], "haar")


def table(cases: list[Case]) -> None:
    """Print both rows of the table, with the paper's figures in brackets."""
    print("| |", " | ".join(f"{one.signal} {one.law}" for one in cases), "|\n|---|" + "--:|" * 4)
    estimators = {"DdwF": lambda x: xddwf.smooth(x, **AS_IN_THE_PAPER).smoothed, "Gao": gao}
    for row, (name, estimate) in enumerate(estimators.items()):
        cells = (
            f"{one.error(estimate(one.data)):.2f} ({PAPER[one.signal, one.law][row]:.2f})"
            for one in cases
        )
        print(f"| {name} |", " | ".join(cells), "|")


def rate(replicates: int) -> None:
    """Print how fast the error falls with the length, beside theorem 3."""
    lengths = 2 ** np.arange(9, 16)
    print("\nErrors at n = 2^9 to 2^15, and their slope against n on logarithmic axes")
    for name, law in PAPER:
        cases = [case(name, law, replicates, n) for n in lengths]
        errors = [one.error(xddwf.smooth(one.data, **AS_IN_THE_PAPER).smoothed) for one in cases]
        slope = np.polyfit(np.log(lengths), np.log(errors), 1)[0]
        print(f"  {name} {law}: {np.round(errors, 2)}, slope {slope:.2f}")
    bound = np.polyfit(np.log(lengths), 2 / 3 * np.log(np.log(lengths) / lengths), 1)[0]
    print(f"  theorem 3 for bounded variation, (log n / n)^(2/3): slope {bound:.2f}")


def figure_1(cases: list[Case]) -> pyplot.Figure:
    """Draw sample paths, and the estimated and true standard deviation functions."""
    figure, rows = pyplot.subplots(4, 2, figsize=(9, 9), layout="constrained")
    for (left, right), one in zip(rows, cases, strict=True):
        result = xddwf.smooth(one.data[0], span=3, **AS_IN_THE_PAPER)
        left.plot(one.data[0], linewidth=0.5)
        left.set(title=f"{one.signal}, {one.law}", xlabel="time")
        levels = result.mean_level
        right.step(levels, np.sqrt(result.variance_function), where="mid", label="estimate")
        right.plot(levels, np.sqrt(VARIANCES[one.law](levels)), "k--", label="truth")
        right.set(xlabel="mean", ylabel="standard deviation")
        right.legend()
    return figure


def figure_2(cases: list[Case]) -> pyplot.Figure:
    """Draw the estimates against the true signals."""
    figure, grid = pyplot.subplots(2, 2, figsize=(9, 6), layout="constrained")
    for axes, one in zip(grid.flat, cases, strict=True):
        axes.plot(xddwf.smooth(one.data[0], **AS_IN_THE_PAPER).smoothed, label="estimate")
        axes.plot(one.truth, "k--", linewidth=0.7, label="truth")
        axes.set(title=f"{one.signal}, {one.law}", xlabel="time")
    grid[0, 0].legend()
    return figure


def figure_3(cases: list[Case]) -> pyplot.Figure:
    """Draw the wavelet-Fisz transform of the last case beside its logarithm."""
    figure, (left, right) = pyplot.subplots(1, 2, figsize=(9, 3), layout="constrained")
    data = xr.DataArray(cases[-1].data[0], dims="time")
    left.plot(data.ddwf.stabilize("time").stabilized, linewidth=0.5)
    left.set(title="wavelet-Fisz transform", xlabel="time")
    right.plot(np.log(data), linewidth=0.5)
    right.set(title="logarithm", xlabel="time")
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("output"))
    parser.add_argument("--replicates", type=int, default=100)
    arguments = parser.parse_args()
    four = [case(name, law, arguments.replicates) for name, law in PAPER]
    table(four)
    rate(arguments.replicates)
    arguments.folder.mkdir(parents=True, exist_ok=True)
    poisson_first = sorted(four, key=lambda one: one.law != "pois")
    for draw in (figure_1, figure_2, figure_3):
        draw(poisson_first).savefig(path := arguments.folder / f"{draw.__name__}.png")
        print(f"Wrote {path}")
