"""Real data that ship inside PyPI packages, as labelled arrays."""

from importlib.resources import files

import numpy as np
import pandas as pd
import xarray as xr
from bokeh_sampledata import stocks
from pvlib.iotools import read_tmy3

STATIONS = {"Greensboro": "723170TYA.CSV", "Sand Point": "703165TY.csv"}


def irradiance() -> xr.DataArray:
    """Return a typical year of hourly irradiance at two stations.

    These are TMY3 files of the US National Renewable Energy Laboratory, shipped by pvlib.
    """
    paths = [files("pvlib") / "data" / name for name in STATIONS.values()]
    years = [read_tmy3(path, map_variables=True)[0]["ghi"] for path in paths]
    # A typical year takes its months from different years. The stamps are local time.
    time = pd.date_range("2001-01-01 01:00", periods=8760, freq="h")
    return xr.DataArray(
        np.array(years, float),
        coords={"station": list(STATIONS), "time": time},
        name="ghi",
        attrs={"long_name": "global horizontal irradiance", "units": "W m-2"},
    )


def stock_returns() -> xr.DataArray:
    """Return daily log returns of five stocks, from the public-domain prices in Bokeh's samples.

    Two were listed late, so they start with NaN.
    """
    tickers = ["AAPL", "FB", "GOOG", "IBM", "MSFT"]
    tables = {ticker: getattr(stocks, ticker) for ticker in tickers}
    prices = pd.DataFrame(
        {
            name: pd.Series(table["adj_close"], pd.to_datetime(table["date"]))
            for name, table in tables.items()
        }
    ).sort_index()
    return xr.DataArray(
        100 * np.log(prices).diff().iloc[1:],
        dims=["time", "ticker"],
        name="returns",
        attrs={"long_name": "daily log return", "units": "percent"},
    )
