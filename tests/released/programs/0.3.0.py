"""A user's program for what release 0.3.0 added, on the stores of that release."""

import subprocess
import sys

import numpy as np
import xarray as xr

import xddwf  # noqa: F401

stored, data = xr.open_zarr("adaptive").load(), xr.open_zarr("input").ghi.load()
parts = data.ddwf.smooth(variance=stored, components=True, limits=(5, None))
np.testing.assert_allclose(parts.seasonal + parts.adjusted, parts.smoothed)
assert parts.smoothed.min() >= 5

days = xr.date_range("2020", periods=112)
options = {"at": days, "extrapolate": "2D", "interval": 0.9, "limits": (0, 200), "monotone": True}
result = data.ddwf.fill("time", draws=3, seed=1, **options)
assert result.imputed.sum("time").values.tolist() == [21, 16]
assert result.draws.sizes["draw"] == 3
assert result.filled.sel(time=data.time).where(data.notnull()).equals(data)
assert result.ddwf.plot(x=0).axes
written = data.to_dataset().ddwf.fill_to_zarr("filled", draws=3, seed=1, **options)
np.testing.assert_array_equal(written.ghi_draws, result.draws)

scores = data.ddwf.cross_validate("time", gaps=["1D", "3D"], panel="x")
assert scores.filler.values.tolist() == ["xddwf", "linear", "seasonal_mean"]
assert ((scores.rmse >= abs(scores.bias)) & (scores["count"] > 0)).all()

flags = "--at 1D --extrapolate 2D --limits 0,200 --monotone --draws 2 --seed 1 --neighbors x=3"
subprocess.check_call([sys.executable, "-m", "xddwf", "fill", "input", "daily", *flags.split()])
assert xr.open_zarr("daily").filled.notnull().sum() == 220
