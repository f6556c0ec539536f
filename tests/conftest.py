import os

import dask
import numpy as np
import pytest

import xddwf  # noqa: F401  (registers .ddwf)

os.environ.setdefault("MPLBACKEND", "agg")


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(params=["adaptive", "paper"])
def method(request):
    return request.param


@pytest.fixture
def no_compute():
    """A context in which any dask computation fails."""

    def refuse(*args, **kwargs):
        raise AssertionError("something was computed")

    return lambda: dask.config.set(scheduler=refuse)
