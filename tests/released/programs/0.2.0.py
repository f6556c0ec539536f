"""A user's program for what release 0.2.0 added, on the stores of that release."""

import subprocess
import sys

import numpy as np
import xarray as xr

import xddwf

stored, data = xr.open_zarr("adaptive").load(), xr.open_zarr("input").ghi.load()
assert stored.variance_function.ddwf.plot(x=0).axes

ones = xr.ones_like(data)
daily = data.ddwf.smooth(variance=stored, weights=ones, baseline=ones, at="1D", max_gap="8D")
assert daily.smoothed.isnull().sum("time").values.tolist() == [14, 14]
spiked = data.where(data.time != data.time[40], 5000)
assert spiked.ddwf.smooth(robust=True, cycle="7D").outlier[:, 40].all()
assert xddwf.smooth(spiked.values, robust=True, cycle=7).outlier[:, 40].all()
assert (data.ddwf.smooth(panel="x", cycle=False).status == 0).all()

grid = xr.concat([data, 1.2 * data[:, ::-1].assign_coords(time=data.time)], "y")
maps = grid.ddwf.smooth_to_zarr(
    "maps", chunks={"time": 24}, neighbors={"y": 3, "x": 3}, noise_from="neighbors"
)
assert maps.smoothed.encoding["chunks"] == (2, 2, 24)
assert maps.ddwf.plot_maps(grid, time="2020-02-10").axes

tree = xr.DataTree.from_dict({"site": data.to_dataset()}).ddwf.smooth("time")
np.testing.assert_array_equal(tree["site"].ghi_smoothed, data.ddwf.smooth().smoothed)

flags = "--panel x --no-cycle --at 1D --max-gap 30D --robust --interval 0.9 --chunks time=10"
subprocess.check_call([sys.executable, "-m", "xddwf", "smooth", "input", "daily", *flags.split()])
assert xr.open_zarr("daily").upper.notnull().sum() == 220
