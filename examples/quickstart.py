"""Smooth real irradiance and a real stock panel through dask, into Zarr stores and a figure."""

import argparse
from pathlib import Path

import xarray as xr
from matplotlib import dates, pyplot
from matplotlib.axes import Axes
from real_data import irradiance, stock_returns

import xddwf  # noqa: F401  (registers .ddwf)


def draw_series(axes: Axes, data: xr.DataArray, estimate: xr.DataArray, title: str) -> None:
    """Draw the data as dots, and the estimate as a line."""
    axes.plot(data.time, data, ".", color="0.6", markersize=3, markeredgewidth=0, label="data")
    axes.plot(estimate.time, estimate, label="estimate")
    axes.xaxis.set_major_formatter(dates.ConciseDateFormatter(axes.xaxis.get_major_locator()))
    axes.set(title=title, ylabel=estimate.units)
    axes.legend(loc="upper right", markerscale=3)


def draw_variance(axes: Axes, function: xr.DataArray) -> None:
    """Draw the variance function of each series."""
    for i, label in enumerate(function[function.dims[0]].values):
        axes.plot(function.mean_level[i], function[i], label=label)
    axes.set(title="variance function ĥ", xlabel=f"mean level [{function.mean_level.units}]")
    axes.set_ylabel(function.units)
    axes.legend(fontsize="small", frameon=False)


def main(folder: Path) -> None:
    """Write two stores and a figure into `folder`."""
    print("Smoothing. The first run also compiles the kernels, which takes about half a minute.")
    # The irradiance at noon, day by day: a season with cloud as its noise.
    ghi = irradiance()
    ghi = ghi.isel(time=ghi.time.dt.hour == 12).chunk(station=1)
    solar = ghi.ddwf.smooth_to_zarr(
        folder / "irradiance.zarr", dim="time", correlated=True, overwrite=True
    )

    returns = stock_returns().chunk(ticker=2)
    squares = (returns**2).assign_attrs(long_name="squared daily log return", units="percent^2")
    stocks = squares.ddwf.smooth_to_zarr(folder / "stocks.zarr", dim="time", overwrite=True)

    figure, (top, bottom) = pyplot.subplots(
        2, 2, figsize=(10, 5.5), width_ratios=[3, 1], layout="constrained"
    )
    station, ticker = {"station": "Greensboro"}, {"ticker": "IBM"}
    draw_series(
        top[0], ghi.sel(station), solar.smoothed.sel(station), "Irradiance at noon, Greensboro"
    )
    draw_variance(top[1], solar.variance_function)
    draw_series(
        bottom[0], squares.sel(ticker), stocks.smoothed.sel(ticker), "Squared daily returns, IBM"
    )
    bottom[0].set(yscale="log", ylim=(0.03, 400))
    draw_variance(bottom[1], stocks.variance_function)
    bottom[1].set(xscale="log", yscale="log", xlim=(0.1, 100), ylim=(0.01, 1e5))
    figure.savefig(folder / "quickstart.png", dpi=100)

    print(f"Wrote {folder / 'irradiance.zarr'}: {dict(solar.smoothed.sizes)}")
    print(f"Wrote {folder / 'stocks.zarr'}: {dict(stocks.smoothed.sizes)}")
    print(f"Wrote {folder / 'quickstart.png'}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("output"))
    main(parser.parse_args().folder)
