"""Write small stores with the installed xddwf, into a zip that is named for its version.

Run it on a release's own commit, for each release.
"""

import contextlib
import shutil
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

import xddwf

if __name__ == "__main__":
    mean = np.outer([1, 3], 10 + 8 * np.sin(np.arange(96) / 8))
    time = pd.date_range("2020", periods=110).delete(range(60, 74))
    data = xr.DataArray(np.random.default_rng(0).gamma(8, mean / 8), {"x": [0, 1], "time": time})
    data[0, 20:25] = np.nan
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data.to_dataset(name="ghi").to_zarr(folder / "input")
        data.ddwf.smooth_to_zarr(folder / "adaptive", interval=0.9)
        data.ddwf.smooth_to_zarr(folder / "paper", method="paper", fill_gaps=True, zarr_format=2)
        data.ddwf.fill_to_zarr(folder / "totals", at="complete", totals="MS", interval=0.9)
        data.ddwf.stabilize().to_zarr(folder / "stabilized")
        with contextlib.suppress(ValueError):  # a negative variance stops it
            data.ddwf.smooth_to_zarr(folder / "unfinished", variance=np.negative, method="paper")
        target = Path(__file__).with_name(xddwf.__version__)
        shutil.make_archive(str(target), "zip", folder)
