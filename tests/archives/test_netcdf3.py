import netCDF4
import numpy as np
import pytest

from xddwf._archives.netcdf3 import expected_size


@pytest.mark.parametrize("kinds", [["i2"], ["i1", "f8", "i2"]])
@pytest.mark.parametrize("steps", [None, 7])
@pytest.mark.parametrize("flavour", ["CLASSIC", "64BIT_OFFSET", "64BIT_DATA"])
def test_the_expected_size_is_what_the_library_writes(flavour, steps, kinds, tmp_path):
    path = tmp_path / "file.nc"
    with netCDF4.Dataset(path, "w", format=f"NETCDF3_{flavour}") as file:
        file.title = "odd"
        file.createDimension("time", steps)
        file.createDimension("x", 3)
        file.createVariable("scalar", "f4").valid_range = np.array([1, 2, 3], "i2")
        for kind in kinds:
            file.createVariable(kind, kind, ["time", "x"])[:7] = np.ones((7, 3))
    assert 0 <= path.stat().st_size - expected_size(path) < 4
    path.write_bytes(path.read_bytes()[:50])
    assert expected_size(path) > 50
