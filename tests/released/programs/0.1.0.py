"""A user's program for release 0.1.0, on the stores of that release."""

import subprocess
import sys

import numpy as np
import xarray as xr

import xddwf

stored, data = xr.open_zarr("adaptive").load(), xr.open_zarr("input").ghi.load()[:, :60]
assert stored.xddwf_format == 1
assert (stored.ddwf.variance_at([15]).sel(mean_level=15) > 0).all()
assert stored.ddwf.plot(xr.open_zarr("input").ghi, x=1).axes

result = data.ddwf.smooth("time", variance=stored, interval=0.9, correlated=True, fill_gaps=True)
assert ((result.lower <= result.smoothed) & (result.smoothed <= result.upper)).all()
shared = data.ddwf.smooth(pool="x", neighbors={"x": 3}, span=2, bandwidth=9.0, levels=[10, 20])
assert shared.variance_function.dims == ("mean_level",)
assert "ghi_smoothed" in data.to_dataset().ddwf.smooth(variance=lambda u: u**2 / 8)
assert data.ddwf.variance_function("time").mean_level.shape == (2, 64)

rule = {"wavelet": "db2", "threshold": "soft", "skip_levels": 1, "boundary": "periodic"}
paper = data.ddwf.smooth(method="paper", translation_invariant=False, **rule)
plain = xddwf.smooth(data.values.T, 0, method="paper", translation_invariant=False, **rule)
assert isinstance(plain, xddwf.Result)
np.testing.assert_array_equal(plain.smoothed.T, paper.smoothed)

assert ((data - data.mean("time")).ddwf.volatility("time").volatility[1] > 0).all()
assert data.ddwf.spectrum("time", fs=2).frequency[-1] == 1
assert data.ddwf.density("time", bins=16).bin_width.size == 16
np.testing.assert_allclose(data.ddwf.stabilize("time").ddwf.unstabilize(), data)

settings = {"max_memory": "64MiB", "temp_store": "temp", "zarr_format": 2, "progress": False}
written = data.ddwf.smooth_to_zarr("adaptive", "time", overwrite=True, **settings)
np.testing.assert_array_equal(written.smoothed, data.ddwf.smooth().smoothed)

flags = """--var ghi --dim time --method paper --variance poisson --wavelet haar --threshold soft
--skip-levels 1 --boundary periodic --levels 10,20 --fill-gaps --max-memory 64MiB --temp-store temp
--zarr-format 2 --overwrite"""
subprocess.check_call([sys.executable, "-m", "xddwf", "smooth", "input", "paper", *flags.split()])
np.testing.assert_allclose(xr.open_zarr("paper").variance_function[1, 1], 20)
