import numpy as np
import pytest

import xddwf
from tests.samples import grid


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_time_may_be_any_axis(axis):
    values = grid().values
    result = xddwf.smooth(np.moveaxis(values, 0, axis), axis, interval=0.5)
    np.testing.assert_array_equal(
        np.moveaxis(result.upper, axis, 0), xddwf.smooth(values, 0, interval=0.5).upper
    )
    assert result.variance_function.shape == result.mean_level.shape == (4, 5, 64)
    assert result.status.shape == (4, 5)


def test_a_list():
    np.testing.assert_array_equal(xddwf.smooth([1, 2, 3]).smoothed, [1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    ("array", "options", "message"),
    [
        (np.ones(9), {"axis": 1}, "axis 1 is out of bounds"),
        (np.ones(9), {"axis": "time"}, "whole number"),
        (np.ones(9, complex), {}, "complex"),
        (np.ones(9), {"pool": "x"}, "DataArray"),
        (np.ones((2, 9)), {"variance": xddwf.smooth(np.ones((3, 2)))}, "does not match"),
    ],
)
def test_refusals(array, options, message):
    with pytest.raises((ValueError, TypeError), match=message):
        xddwf.smooth(array, **options)
