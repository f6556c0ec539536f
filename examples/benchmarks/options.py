"""Print what `pool`, `neighbors`, `interval` and `correlated` gain, and what they cost.

This is the last part of accuracy.py, and can be run alone.
"""

import numpy as np
import xarray as xr
from cases import PAPER, VARIANCES, Case, Floats, all_cases, draw, geometric_mean, signal
from scipy import stats
from scipy.ndimage import gaussian_filter
from scipy.signal import lfilter

import xddwf

SIDE = 10


def pooling(rng: np.random.Generator) -> None:
    """Compare the relative error of h at each series' own level."""
    print("\nRoot mean squared relative error of h, 500 series of 64 points: alone, pooled")
    levels = rng.uniform(2, 40, 500)
    for law, truth in VARIANCES.items():
        data = xr.DataArray(draw(law, np.tile(levels[:, None], 64), rng), dims=["series", "time"])
        errors = []
        for pool in (None, "series"):
            function = data.ddwf.variance_function(pool=pool).broadcast_like(data.isel(time=0))
            curves = [function.isel(series=i) for i in range(levels.size)]
            found = [np.interp(u, h.mean_level, h) for u, h in zip(levels, curves, strict=True)]
            errors.append(np.sqrt(np.mean((found / truth(levels) - 1) ** 2)))
        print(f"  {law}: {errors[0]:.2f}, {errors[1]:.2f}")


def _ratio_with_neighbors(truth: Floats, data: Floats) -> float:
    grid = xr.DataArray(data, dims=["y", "x", "time"])
    together, alone = (
        grid.ddwf.smooth(neighbors=window).smoothed for window in ({"y": 5, "x": 5}, None)
    )
    return float(((together - truth) ** 2).mean() / ((alone - truth) ** 2).mean())


def _from_normals(law: str, mean: Floats, normals: Floats) -> Floats:
    distribution = stats.poisson(mean) if law == "pois" else stats.expon(scale=mean)
    return distribution.ppf(stats.norm.cdf(normals))


def neighbors(rng: np.random.Generator) -> None:
    """Compare errors on grids where borrowing should help, and where it cannot."""
    print("\nError with 5 x 5 neighbors over the error without")
    y, x = np.mgrid[:SIDE, :SIDE]
    amplitudes = (1 + 0.3 * np.sin(y / 3) + 0.03 * x) * np.where(x < SIDE / 2, 1, 2.5)
    for name, law in PAPER:
        shared = amplitudes[..., None] * signal(name)
        shifted = np.reshape(
            [np.roll(signal(name), k) for k in rng.integers(2048, size=SIDE**2)], shared.shape
        )
        blurred = gaussian_filter(rng.normal(size=shared.shape), (1.5, 1.5, 0))
        grids = {
            "shared signal": (shared, draw(law, shared, rng)),
            "unrelated": (shifted, draw(law, shifted, rng)),
            "correlated noise": (
                shared,
                _from_normals(law, shared, blurred / blurred.std(-1, keepdims=True)),
            ),
            "identical noise": (shared, _from_normals(law, shared, rng.normal(size=2048))),
        }
        ratios = (f"{label} {_ratio_with_neighbors(*grid):.2f}" for label, grid in grids.items())
        print(f"  {name} {law}:", ", ".join(ratios))


def intervals(cases: list[Case]) -> None:
    """Print the coverage and the width of 90% intervals."""
    coverages, widths = [], []
    for one in cases:
        result = xddwf.smooth(one.data, interval=0.9)
        assert result.lower is not None
        assert result.upper is not None
        coverages.append(np.mean((result.lower <= one.truth) & (one.truth <= result.upper)))
        widths.append(
            np.mean(result.upper - result.lower) / 2 / np.sqrt(one.error(result.smoothed))
        )
    print(f"\n90% intervals cover {np.mean(coverages):.1%} on average")
    print(f"  by case: {min(coverages):.1%} to {max(coverages):.1%}")
    print(f"  half-width over root mean squared error: {min(widths):.2f} to {max(widths):.2f}")
    for level in (0.02, 0.1, 0.5):
        mean = level * (1 + 0.8 * np.sin(np.arange(1000) / 40))
        result = xddwf.smooth(np.random.default_rng(0).poisson(mean, (100, 1000)), interval=0.9)
        covered = np.mean((result.lower <= mean) & (mean <= result.upper))
        print(f"  counts with a mean near {level}: {covered:.0%}")


def _errors_without_and_with_correlation(one: Case) -> list[float]:
    return [one.error(xddwf.smooth(one.data, correlated=flag).smoothed) for flag in (False, True)]


def correlation(cases: list[Case], rng: np.random.Generator) -> None:
    """Compare errors on AR(1) noise, and on independent noise."""
    print("\nError on AR(1) noise (0.6, 30% of the mean): default, correlated=True")
    for name in ("Blocks", "Doppler", "HeaviSine"):
        noise = lfilter([0.8], [1, -0.6], rng.normal(size=(len(cases[0].data), 2148)))[:, 100:]
        one = Case(name, "ar1", signal(name), signal(name) * (1 + 0.3 * noise))
        print("  {}: {:.2f}, {:.2f}".format(name, *_errors_without_and_with_correlation(one)))
    costs = [allowed / plain for plain, allowed in map(_errors_without_and_with_correlation, cases)]
    print(f"  on independent noise it costs {geometric_mean(costs) - 1:.1%}")
    truth = np.tile(signal("Bumps", 256), (100, 1))
    brisk = Case("Bumps", "10%", truth[0], rng.gamma(100, truth / 100))
    plain, allowed = _errors_without_and_with_correlation(brisk)
    residuals = brisk.data - xddwf.smooth(brisk.data, correlated=True).smoothed
    lag_one = np.corrcoef(residuals[:, 1:].ravel(), residuals[:, :-1].ravel())[0, 1]
    print(f"  on Bumps of 256 points with independent 10% noise: {allowed / plain:.1f} times")
    print(f"    and the residuals have a lag-one correlation of {lag_one:.2f}")


def report(cases: list[Case]) -> None:
    """Print all four."""
    rng = np.random.default_rng(0)
    pooling(rng)
    neighbors(rng)
    intervals(cases)
    correlation(cases, rng)


if __name__ == "__main__":
    report(list(all_cases()))
