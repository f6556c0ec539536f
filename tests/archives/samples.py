"""The data that the tests cut into files."""

import numpy as np

from tests.samples import grid

DATA = grid(60, 2, 3)


def assert_is_the_whole(result, data=DATA):
    np.testing.assert_array_equal(result.smoothed, data.ddwf.smooth().smoothed)
