"""A user's program for what release 0.4.0 added, on the stores of that release."""

import subprocess
import sys

import numpy as np
import xarray as xr

import xddwf  # noqa: F401

data = xr.open_zarr("input").ghi.load()
other = data.isel(x=1, drop=True)
months = data[0].ddwf.fill(at="complete", predictors=other, totals="MS", interval=0.9)
np.testing.assert_allclose(months.total[:3], months.filled.resample(time="MS").sum()[:3])
assert months.total_lower[0] < months.total[0] < months.total_upper[0]
assert months.imputed_share[0] == 5 / 31

assert data.ddwf.smooth(expectile=0.9).smoothed.mean() > data.mean()

returns = np.log(data).diff("time")
before = returns[:, :80].ddwf.volatility_to_zarr("risk", causal=True, chunks={"time": 16}).load()
after = returns.ddwf.volatility_to_zarr("risk", causal=True, update="5D")
np.testing.assert_array_equal(after.volatility[:, :80], before.volatility)
assert after.time.equals(returns.time)

for line in "smooth input adaptive --interval 0.9 --update 30D", "fill input out.nc --at complete":
    subprocess.check_call([sys.executable, "-m", "xddwf", *line.split()])
assert "xddwf_revised_from" in xr.open_zarr("adaptive").attrs
assert xr.load_dataset("out.nc").filled.notnull().sum() == 220
