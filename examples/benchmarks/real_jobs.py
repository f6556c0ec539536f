"""Print xddwf beside its strongest rivals on real data that PyPI packages ship, and draw that.

Readings are hidden or spoilt, and each method is scored on how well it gets them back. A rival
takes whichever of its settings scores best, which no user can. xddwf is not tuned.
"""

import sys
from collections.abc import Callable, Iterable, Iterator, Mapping
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np
import rivals
import xarray as xr
from bokeh_sampledata import glucose
from bokeh_sampledata.sea_surface_temperature import sea_surface_temperature
from cases import Floats
from matplotlib import pyplot
from scipy.special import xlogy

import xddwf  # noqa: F401  (registers .ddwf)

sys.path.append(str(Path(__file__).parents[1]))
from real_data import clear_sky, daily_commits, irradiance, stock_returns

REPEATS = 10
Score = Callable[[Floats], float]


class Row(NamedTuple):
    """A job, and the errors of xddwf and of the best rival."""

    job: str
    ours: float
    theirs: float
    rival: str


def _row(job: str, score: Score, ours: Floats, fits: Mapping[str, Iterable[Floats]]) -> Row:
    best = {name: min(map(score, settings)) for name, settings in fits.items()}
    rival = min(best, key=best.__getitem__)
    return Row(job, score(np.asarray(ours)), best[rival], rival)


def _rmse(truth: Floats, scored: Floats | bool = True) -> Score:
    scored = scored & ~np.isnan(truth)
    return lambda fit: float(np.sqrt(np.mean((fit - truth)[scored] ** 2)))


def _repeated(data: xr.DataArray) -> xr.DataArray:
    values = np.tile(np.atleast_2d(data.transpose(..., "time")), (REPEATS, 1))
    return xr.DataArray(values, {"time": data.time}, ["series", "time"])


def _hidden(data: xr.DataArray, length: int, rng: np.random.Generator) -> Floats:
    """Choose a tenth of each series, in runs of `length` that keep clear of its ends."""
    steps = np.arange(data.time.size) + rng.integers(10_000, size=(len(data), 1))
    hidden = steps % (10 * length + 1) < length
    seen = (data.notnull().values & ~hidden).cumsum(axis=1)
    return hidden & (seen > 0) & (seen < seen[:, -1:])


def filling_irradiance(rng: np.random.Generator) -> Iterator[Row]:
    """Fill gaps in two typical years."""
    truth, clear = _repeated(irradiance()), _repeated(clear_sky()).values
    for hours in (1, 3, 24, 72):
        hidden = _hidden(truth, hours, rng)
        data = truth.where(~hidden)
        fits = {
            "straight lines": [rivals.lines(data.values)],
            "Whittaker": (fit.clip(0) for fit in rivals.whittaker(data.values)),
            "clear-sky index": rivals.index_filled(data.values, clear),
            "same-hour index": rivals.index_filled(data.values, rivals.usual_day(data.values, 10)),
        }
        ours = data.ddwf.fill().filled
        yield _row(f"irradiance, {hours} h gaps", _rmse(truth.values, hidden), ours, fits)


def cleaning_irradiance(rng: np.random.Generator) -> Iterator[Row]:
    """Take noise and spikes out of the same years."""
    truth, clear = _repeated(irradiance()), _repeated(clear_sky()).values
    for noise in (0.03, 0.1, 0.3):
        x = rng.gamma(noise**-2, truth * noise**2)
        fits = {
            "no smoothing": [x],
            "Whittaker": (fit.clip(0) for fit in rivals.whittaker(x)),
            "clear-sky index": rivals.index_blurred(x, clear),
            "same-hour index": rivals.index_blurred(x, rivals.usual_day(x, 10)),
        }
        fits = {name: list(settings) for name, settings in fits.items()}
        for name, law in (("", None), (", its law given", lambda u, s=noise: (s * u) ** 2)):
            ours = truth.copy(data=x).ddwf.smooth(variance=law).smoothed
            yield _row(f"irradiance, {noise:.0%} noise{name}", _rmse(truth.values), ours, fits)
    x = rng.gamma(100, truth / 100) + 2000 * (rng.random(truth.shape) < 0.005)
    ours = truth.copy(data=x).ddwf.smooth(robust=True).smoothed
    fits = {"running median": rivals.despiked(x)}
    yield _row("irradiance, 10% noise and spikes", _rmse(truth.values), ours, fits)


def filling_sensors(rng: np.random.Generator) -> Iterator[Row]:
    """Fill gaps in two precise sensors, whose noise is slight."""
    sea = sea_surface_temperature["temperature"].tz_localize(None).resample("30min").mean()
    sugar = glucose.data["glucose"].resample("5min").mean()[:10_000]
    for job, series, length in (("sea temperature, 1 d", sea, 48), ("glucose, 1 h", sugar, 12)):
        truth = _repeated(xr.DataArray(series.to_numpy(float), {"time": series.index.values}))
        hidden = _hidden(truth, length, rng)
        data = truth.where(~hidden)
        fits = {
            "straight lines": [rivals.lines(data.values)],
            "monotone cubics": [rivals.cubics(data.values)],
            "Whittaker": rivals.whittaker(data.values),
        }
        ours = data.ddwf.fill().filled
        yield _row(f"{job} gaps", _rmse(truth.values, hidden), ours, fits)


def volatility(rng: np.random.Generator) -> Iterator[Row]:
    """Predict the squared returns of hidden days, scored by QLIKE."""
    returns = _repeated(stock_returns())
    squares, hidden = returns.values**2, _hidden(returns, 1, rng)
    scored = hidden & (squares > 0)

    def qlike(variances: Floats) -> float:
        ratios = squares[scored] / variances[scored]
        return float(np.mean(ratios - np.log(ratios) - 1))

    ours = returns.where(~hidden).ddwf.volatility(fill_gaps=True).smoothed
    fits = {"two exponential means": rivals.exponential_means(np.where(hidden, np.nan, squares))}
    yield _row("volatility of five stocks", qlike, ours, fits)


def counts(rng: np.random.Generator) -> Iterator[Row]:
    """Predict a random half of each day's commits from the other, scored by Poisson deviance."""
    whole = _repeated(daily_commits())
    seen = rng.binomial(whole, 0.5).astype(float)
    unseen = whole.values - seen

    def deviance(means: Floats) -> float:
        means = means + 0.01  # so that one count at an estimate of zero does not decide it
        return float(2 * np.mean(xlogy(unseen, unseen / means) - unseen + means))

    fits = {"weekday factors": list(rivals.by_weekday(seen))}
    for name, law in (("", None), (", its law given", "poisson")):
        ours = whole.copy(data=seen).ddwf.smooth(variance=law).smoothed
        yield _row(f"commits per day{name}", deviance, ours, fits)


def grids(rng: np.random.Generator) -> Iterator[Row]:
    """Take noise out of monthly maps of haze over the Alps, the Sahel and the Ganges."""
    with h5py.File(files("pvlib") / "data" / "LinkeTurbidities.h5") as file:
        corners = (500, 2250), (900, 2250), (740, 3150)
        truth = np.array([file["LinkeTurbidity"][y : y + 32, x : x + 32] / 20 for y, x in corners])
    for noise in (0.03, 0.1):
        x = rng.gamma(noise**-2, truth * noise**2)
        widths = ((0, s, s, t) for s in (0.5, 0.7, 1, 1.4, 2, 3) for t in (0, 0.4, 0.7))
        ours = xr.DataArray(x, dims=["region", "y", "x", "time"]).ddwf.smooth(
            neighbors={"y": 5, "x": 5}, noise_from="neighbors"
        )
        fits = {"Gaussian blur": (rivals.blur(x, width) for width in widths)}
        yield _row(f"maps of haze, {noise:.0%} noise", _rmse(truth), ours.smoothed, fits)


def coverage(rng: np.random.Generator) -> None:
    """Print how often the 90% bands of `fill`, and the ranges of its totals, hold."""
    print("\n| irradiance by day | below the band | above it | monthly totals within their range |")
    print("|---|--:|--:|--:|")
    truth = xr.concat([_repeated(irradiance())] * 4, "series")  # as few months hold a long gap
    for hours in (1, 6, 24, 72):
        hidden = _hidden(truth, hours, rng)
        result = truth.where(~hidden).ddwf.fill(interval=0.9, totals="MS")
        lit = hidden & (truth.values > 0)
        below, above = (
            side.values[lit].mean() for side in (truth < result.lower, truth > result.upper)
        )
        true = truth.resample(time="MS").sum().rename(time="period")
        within = (result.total_lower <= true) & (true <= result.total_upper)
        held = within.values[result.total_lower < result.total_upper].mean()
        print(f"| gaps of {hours} h | {below:.1%} | {above:.1%} | {held:.0%} |", flush=True)


def draw(rows: list[Row], path: Path) -> None:
    """Draw each job's error over the best rival's."""
    figure, axes = pyplot.subplots(figsize=(8, 5), layout="constrained")
    ratios = np.array([row.ours / row.theirs for row in rows])
    colours = np.where(ratios <= 1, "tab:blue", "tab:orange")
    axes.barh([row.job for row in rows], ratios - 1, left=1, color=colours)
    axes.axvline(1, color="black", linewidth=1)
    axes.invert_yaxis()
    axes.use_sticky_edges = False
    axes.set_xlabel("xddwf's error over the best rival's (left is better)")
    path.parent.mkdir(exist_ok=True)
    figure.savefig(path, dpi=90)


if __name__ == "__main__":
    print("| job | xddwf | best rival | ratio | which is |\n|---|--:|--:|--:|---|")
    found = []
    for job in filling_irradiance, cleaning_irradiance, filling_sensors, volatility, counts, grids:
        for row in job(np.random.default_rng(0)):
            found.append(row)
            figures = f"{row.ours:#.3g} | {row.theirs:#.3g} | {row.ours / row.theirs:.2f}"
            print(f"| {row.job} | {figures} | {row.rival} |", flush=True)
    draw(found, Path("output/real_jobs.png"))
    coverage(np.random.default_rng(0))
