import numpy as np
import pytest

import xddwf
from tests.samples import grid
from xddwf._options.table import OPTIONS, SETTINGS


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"dim": "t"}, r"'t' is not a dim.*'time', 'y', 'x'"),
        ({"methd": "paper"}, "Did you mean 'method'"),
        ({"method": "best"}, "'adaptive' or 'paper'"),
        ({"boundary": "zero"}, "'reflect' or 'periodic'"),
        ({"variance": "gauss"}, "'poisson'"),
        ({"variance": np.ones(3)}, "mean_level"),
        ({"variance": grid()}, "no mean_level"),
        ({"wavelet": "bior2.2"}, "orthogonal"),
        ({"wavelet": "morl"}, "orthogonal"),
        ({"wavelet": "dmey"}, "orthogonal"),
        ({"span": 0}, "span must be from 1"),
        ({"span": 1.5}, "whole number"),
        ({"span": 100}, "at least 202 points"),
        ({"method": "paper", "skip_levels": 7}, "at least 256 points"),
        ({"bandwidth": np.nan}, "positive"),
        ({"levels": [1, 1]}, "distinct"),
        ({"levels": []}, "distinct"),
        ({"levels": "high"}, "numbers"),
        ({"fill_gaps": "yes"}, "True or False"),
        ({"interval": 90}, "between 0 and 1"),
        ({"pool": "time"}, "other than 'time'"),
        ({"pool": "z"}, "not 'z'"),
        ({"neighbors": 5}, "map dims to widths"),
        ({"neighbors": {"x": 4}}, "odd"),
        ({"neighbors": {"z": 3}}, "not 'z'"),
        ({"neighbors": {"x": 99, "y": 99}}, "at most 1024"),
        ({"noise_from": "space"}, "'time' or 'neighbors'"),
        ({"noise_from": "neighbors"}, "needs a window"),
        ({"noise_from": "neighbors", "neighbors": {"x": 1}}, "needs a window"),
        ({"noise_from": "neighbors", "neighbors": {"x": 3}, "span": 2}, "across cells"),
        ({"panel": "time"}, "other than 'time'"),
        ({"panel": 3}, "name or a list"),
        ({"method": "paper", "panel": "x"}, "method='adaptive'"),
        ({"threshold": "soft"}, "method='paper'"),
        ({"skip_levels": 2}, "method='paper'"),
        ({"translation_invariant": False}, "method='paper'"),
        ({"method": "paper", "interval": 0.9}, "method='adaptive'"),
        ({"method": "paper", "correlated": True}, "method='adaptive'"),
        ({"variance": "poisson", "span": 2}, "known"),
        ({"variance": "poisson", "pool": "x"}, "known"),
    ],
)
def test_bad_options_raise_at_the_call(options, message, no_compute):
    with no_compute(), pytest.raises((ValueError, TypeError), match=message):
        grid().chunk(y=2).ddwf.smooth(**options)


@pytest.mark.parametrize(
    "option",
    [
        {"wavelet": "db2"},
        {"span": 3},
        {"bandwidth": 9.0},
        {"boundary": "periodic"},
        {"variance": "chi2"},
    ],
)
def test_shared_options_change_the_estimate(option, method):
    data = grid()
    changed = data.ddwf.smooth(method=method, **option).smoothed
    assert not np.allclose(changed, data.ddwf.smooth(method=method).smoothed)


def test_neighbours_alone_do_not_change_the_variance_function_and_are_refused():
    with pytest.raises(ValueError, match="no effect on variance_function without noise_from"):
        grid().ddwf.variance_function(neighbors={"x": 3})


def test_every_option_is_documented():
    methods = (getattr(xddwf.DataArrayAccessor, name) for name in dir(xddwf.DataArrayAccessor))
    said = "".join(method.__doc__ or "" for method in methods)
    assert [name for name in OPTIONS | SETTINGS if f"\n{name} : " not in said] == []
