"""Small, sparse and wild grids, under random options."""

import tracemalloc

import numpy as np
import pytest

from tests.samples import field
from xddwf._labelled.calls import Lengths
from xddwf._labelled.verbs.mapping import block_function
from xddwf._labelled.verbs.table import SMOOTH
from xddwf._numerics.blocks.memory import Load
from xddwf._numerics.sampling.block import Block

WINDOW = {"neighbors": {"y": 5, "x": 3}}
ACROSS = WINDOW | {"noise_from": "neighbors"}


@pytest.mark.parametrize(
    "together", [WINDOW, ACROSS, {"panel": "x"}, ACROSS | {"panel": ["y", "x"]}], ids=str
)
def test_the_same_points_get_finite_estimates_as_when_alone(together, rng):
    for _ in range(25):
        shape = *rng.integers(1, 5, 2), rng.choice([1, 7, 8, 9, 20, 60])
        kinds = (
            rng.poisson(0.1, shape),
            rng.normal(size=shape),
            rng.lognormal(0, 4, shape),
            np.ones(shape),
        )
        values = np.where(rng.random(shape) < rng.choice([0, 0.2, 0.7]), np.nan, rng.choice(kinds))
        choices = {
            **dict.fromkeys(["fill_gaps", "correlated"], True),
            **{name: field(rng.poisson(2, shape)) for name in ("weights", "baseline")},
            "interval": 0.9,
            "pool": "y",
            "boundary": "periodic",
            "at": np.arange(0, 9, 0.7),
        }
        options = {name: value for name, value in choices.items() if rng.random() < 0.3}
        result, alone = (field(values).ddwf.smooth(**options, **more) for more in (together, {}))
        np.testing.assert_array_equal(result.status, alone.status)
        for name in {"smoothed", "lower", "upper"} & set(result):
            np.testing.assert_array_equal(np.isfinite(result[name]), alone[name].notnull())
        assert np.nanmin(values, initial=0) < 0 or not (result.smoothed < 0).any()


def test_a_block_needs_no_more_memory_than_is_planned(rng):
    call = SMOOTH.call("time", ACROSS | {"neighbors": {"y": 5, "x": 5}, "fill_gaps": True})
    function = block_function(call, call.layout(Lengths(3000, 3000), np.dtype(float)), (4, 4))
    block = Block(np.where(rng.random((11, 11, 3000)) < 0.05, np.nan, rng.gamma(5, size=3000)))
    function(block)
    tracemalloc.start()
    function(block)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert 0.3 < peak / SMOOTH.working_bytes(call, Load(9, 121, 3000, 3000, 3000, window=25)) < 1
