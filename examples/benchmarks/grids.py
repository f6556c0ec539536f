"""Print what ``noise_from="neighbors"``, filling from neighbours and `panel` gain.

This is a part of accuracy.py, and can be run alone.
"""

import numpy as np
import xarray as xr
from cases import PAPER, Floats, draw, signal
from made_up_fields import FIELDS, NOISES
from scipy.ndimage import gaussian_filter

import xddwf  # noqa: F401

SIZE, WINDOW = (16, 16, 240), {"y": 5, "x": 5}
BLURS = [(s, s, t) for s in (0.3, 0.4, 0.5, 0.6, 0.8, 1, 1.4, 2) for t in (0, 0.5, 1, 2)]


def _smooth(values: Floats, **options: object) -> xr.Dataset:
    return xr.DataArray(values, dims=["y", "x", "time"]).ddwf.smooth(**options)


def _error(estimate: Floats | xr.DataArray, truth: Floats) -> float:
    return float(np.sqrt(np.nanmean((np.asarray(estimate) - truth) ** 2)))


def denoising(rng: np.random.Generator) -> None:
    """Compare with a blur in space and time that is tuned with the truth."""
    print(f"\nRoot mean squared error over the best blur's, under {', '.join(NOISES)}; coverage")
    for name, make in FIELDS.items():
        truth, ratios, coverages = make(SIZE, rng), [], []
        for noise in NOISES.values():
            data = noise(truth, rng)
            result = _smooth(data, neighbors=WINDOW, noise_from="neighbors", interval=0.9)
            blurred = min(_error(gaussian_filter(data, widths), truth) for widths in BLURS)
            ratios.append(f"{_error(result.smoothed, truth) / blurred:.2f}")
            coverages.append(
                ((result.lower <= truth) & (truth <= result.upper)).values[truth > 0].mean()
            )
        print(f"| {name} | {' | '.join(ratios)} | {min(coverages):.0%} to {max(coverages):.0%} |")


def filling(rng: np.random.Generator) -> None:
    """Hide a day in each cell of data with 10% noise."""
    print("\nError in gaps over that alone: nearby cells, noise from time, from neighbors")
    for name, make in FIELDS.items():
        truth, starts = make(SIZE, rng), rng.integers(1, SIZE[2] - 25, (*SIZE[:2], 1))
        hidden = (np.arange(SIZE[2]) - starts) // 24 == 0
        data = np.where(hidden, np.nan, NOISES["10%"](truth, rng))
        sums, masses = (
            gaussian_filter(a, (0.6, 0.6, 0), truncate=8)
            for a in (np.nan_to_num(data), ~hidden * 1.0)
        )
        fills = [sums / masses] + [
            _smooth(data, fill_gaps=True, neighbors=WINDOW, noise_from=source).smoothed.values
            for source in ("time", "neighbors")
        ]
        alone = _error(_smooth(data, fill_gaps=True).smoothed.values[hidden], truth[hidden])
        print(
            f"  {name}:", *(f"{_error(fill[hidden], truth[hidden]) / alone:.2f}" for fill in fills)
        )


def panels(rng: np.random.Generator) -> None:
    """Compare series in a panel with each alone."""
    print("\nSquared error over that alone: 3 and 40 alike, 40 listed late, 40 unrelated")
    for name, law in PAPER:
        alike = rng.uniform(0.5, 2, (1, 40, 1)) * signal(name)
        late = np.where(np.arange(2048) < rng.integers(-500, 1500, (40, 1)), np.nan, alike)
        unrelated = np.array([[np.roll(signal(name), k) for k in rng.integers(2048, size=40)]])
        ratios = []
        for truth in (alike[:, :3], alike, late, unrelated):
            data = draw(law, np.nan_to_num(truth), rng) + 0 * truth
            together, alone = (
                _error(_smooth(data, panel=dims).smoothed, truth) for dims in ("x", None)
            )
            ratios.append(f"{(together / alone) ** 2:.2f}")
        print(f"  {name} {law}:", *ratios)


def report() -> None:
    """Print all three, on other draws than those that the constants were fitted to."""
    for part in (denoising, filling, panels):
        part(np.random.default_rng(100))


if __name__ == "__main__":
    report()
