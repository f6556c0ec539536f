"""Write the sample files of the README, smooth two of them, and draw its figure."""

import argparse
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib import pyplot
from matplotlib.figure import Figure
from real_data import irradiance, stock_returns

import xddwf  # noqa: F401  (registers .ddwf)

OUTAGES = [
    ("2001-06-02 10:00", "2001-06-02 14:00"),
    ("2001-06-04", "2001-06-05"),
    ("2001-06-08 12:00", "2001-06-08 18:00"),
]
WEEK = slice("2001-06-01", "2001-06-08")


def noisy_grid(series: xr.DataArray) -> xr.DataArray:
    """Make up a small grid, whose cells are one `series` with 20% noise."""
    grid = series.expand_dims(lat=np.arange(35, 37, 0.5), lon=np.arange(-81, -78, 0.5))
    noise = np.random.default_rng(0).gamma(25, 1 / 25, grid.shape)
    return grid.copy(data=grid.values * noise).transpose("time", ...)


def write_inputs(folder: Path) -> None:
    """Write a grid in monthly files, irradiance from which the `OUTAGES` are cut, and returns."""
    (folder / "grid").mkdir(parents=True, exist_ok=True)
    ghi = irradiance()
    ghi["time"] = ghi.time - np.timedelta64(1, "h")  # each hour's start, so that months are whole
    for month, part in noisy_grid(ghi.sel(station="Greensboro", drop=True)).groupby("time.month"):
        part.to_netcdf(folder / "grid" / f"ghi_2001-{month:02}.nc")
    for start, end in OUTAGES:
        ghi.loc[{"time": slice(start, end)}] = np.nan
    ghi.to_netcdf(folder / "irradiance.nc")
    stock_returns().to_netcdf(folder / "stocks.nc")


def fill_irradiance(folder: Path) -> Figure:
    """Fill the outages, and draw the readings that were cut out over the estimate."""
    ghi = xr.load_dataarray(folder / "irradiance.nc")
    result = ghi.ddwf.smooth_to_zarr(
        folder / "irradiance.zarr", fill_gaps=True, interval=0.9, monotone=False, overwrite=True
    )
    figure = result.ddwf.plot(ghi, station="Greensboro", time=WEEK)

    hidden = ghi.copy(data=irradiance()).where(ghi.isnull()).sel(station="Greensboro", time=WEEK)
    axes = figure.axes[0]
    circles = axes.plot(hidden.time, hidden, "o", color="black", markersize=3, fillstyle="none")
    axes.add_artist(axes.get_legend()).set_clip_on(False)
    axes.legend(circles, ["readings that were cut out"], loc="upper left", frameon=False)
    axes.set_title("Irradiance at Greensboro", loc="left")
    axes.set_ylim(top=1400)
    return figure


def estimate_volatility(folder: Path) -> Figure:
    """Estimate the volatility of each stock, and how its squared returns scatter."""
    returns = xr.load_dataarray(folder / "stocks.nc")
    result = returns.ddwf.volatility(interval=0.9, variance=None)
    figure = result.ddwf.plot(returns, ticker="IBM")
    figure.axes[0].set_title("Daily volatility of IBM", loc="left")
    return figure


def main(folder: Path) -> None:
    """Write the files, the store and the figure into `folder`."""
    print("Smoothing. The first run also compiles the kernels, which takes a minute or so.")
    write_inputs(folder)
    rows = []
    for figure in fill_irradiance(folder), estimate_volatility(folder):
        figure.canvas.draw()
        rows.append(np.array(figure.canvas.buffer_rgba()))
    pyplot.imsave(folder / "quickstart.png", np.vstack(rows))
    for name in "grid", "irradiance.nc", "stocks.nc", "irradiance.zarr", "quickstart.png":
        print(f"Wrote {folder / name}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", nargs="?", type=Path, default=Path("output"))
    pyplot.switch_backend("agg")
    main(parser.parse_args().folder)
