import datetime
import inspect
import json

import numpy as np
import pytest
import xarray as xr
from IPython.core.completer import IPCompleter, provisionalcompleter

import xddwf
from tests.entry import write_keywords
from tests.samples import grid
from xddwf._labelled.verbs.mapping import map_array
from xddwf._labelled.verbs.table import VERBS
from xddwf._options.table import OPTIONS, SETTINGS


def keywords(verb):
    return inspect.signature(verb).parameters


def test_the_typed_keywords_are_those_of_the_tables():
    written = write_keywords.TARGET.read_text("utf-8")
    assert written == write_keywords.source(), "Run python -m tests.entry.write_keywords"


@pytest.mark.parametrize("name", VERBS)
def test_each_verb_has_its_methods_which_list_its_options(name):
    expected = {"dim", *VERBS[name].options}
    assert set(keywords(getattr(grid().ddwf, name))) == expected
    if VERBS[name].compute is map_array:
        for data in (grid(), xr.Dataset()):
            stored = getattr(data.ddwf, f"{name}_to_zarr")
            assert set(keywords(stored)) == expected | {"store", *SETTINGS}
        assert set(keywords(getattr(xr.DataTree().ddwf, name))) == expected


def test_numpy_lacks_only_the_options_that_name_dims():
    lacking = set(VERBS["smooth"].options) - set(keywords(xddwf.smooth))
    assert lacking == {"pool", "neighbors", "noise_from", "panel"}


WINDOW = {"neighbors": {"x": 3}}
LENGTHS = {"max_gap": datetime.timedelta(3, 7), "extrapolate": np.timedelta64(1, "W"), "at": "12h"}


@pytest.mark.parametrize(
    ("name", "options"),
    [
        *((name, {}) for name in VERBS),
        ("smooth", {"variance": "poisson"}),
        ("smooth", {"method": "paper", "variance": "chi2", "threshold": "soft"}),
        ("smooth", {"noise_from": "neighbors", "levels": [9, 20], "pool": "y", **WINDOW}),
        ("smooth", {"cycle": ["7D", np.timedelta64(250, "h")], "limits": (0, None), **LENGTHS}),
        ("fill", {"draws": 2, "seed": 3, "panel": "x", "monotone": True, **LENGTHS}),
        ("volatility", {"variance": None, "span": 2}),
        ("volatility", {"pool": "x", "method": "paper"}),
        ("cross_validate", {"gaps": "3D", "seed": 1, **WINDOW}),
        ("variance_function", {"noise_from": "neighbors", **WINDOW}),
        ("stabilize", {"wavelet": "db2", "variance": "poisson", "boundary": None}),
        ("spectrum", {"fs": 252, "interval": 0.5}),
        ("density", {"bins": 20, "variance": None}),
    ],
)
def test_recorded_options_give_the_same_result_again(name, options):
    verb = getattr(grid(100, 2, 3).ddwf, name)
    result = verb(**options)
    xr.testing.assert_identical(verb(**json.loads(result.xddwf_options)), result)


def test_a_period_is_recorded_with_all_its_digits():
    result = grid(100, 1, 1).drop_vars("time").ddwf.smooth(cycle=29.530589)
    assert json.loads(result.xddwf_options)["cycle"] == ["29.530589"]


@pytest.mark.parametrize("name", VERBS)
def test_the_defaults_shown_are_those_in_force(name):
    verb = getattr(grid(rows=1, columns=1).ddwf, name)
    xr.testing.assert_identical(verb(**{k: p.default for k, p in keywords(verb).items()}), verb())


@pytest.mark.parametrize("name", VERBS)
def test_an_option_outside_the_signature_is_refused_unless_it_is_none(name):
    verb = getattr(grid(rows=1, columns=1).ddwf, name)
    others = OPTIONS.keys() - keywords(verb)
    for option in others:
        with pytest.raises(ValueError, match=f"{option}= has no effect on {name}"):
            verb(**{option: True})
    assert json.loads(verb(**dict.fromkeys(others)).attrs["xddwf_options"])


@pytest.mark.parametrize(
    ("verb", "wrong", "right"),
    [
        ("smooth", "fill_gap", "fill_gaps"),
        ("smooth", "dims", "dim"),
        ("density", "bin", "bins"),
        ("stabilize", "wavelets", "wavelet"),
    ],
)
def test_a_misspelt_keyword_gets_a_hint(verb, wrong, right):
    with pytest.raises(TypeError, match=f"Did you mean '{right}'"):
        getattr(grid().ddwf, verb)(**{wrong: 1})


def test_hints_cover_the_job_and_numpy(tmp_path):
    with pytest.raises(TypeError, match="Did you mean 'max_memory'"):
        grid().ddwf.smooth_to_zarr(tmp_path / "out.zarr", max_memroy="1GiB")
    with pytest.raises(TypeError, match="Did you mean 'interval'"):
        xddwf.smooth(np.ones(9), intervals=0.9)


def test_tab_completes_an_option():
    completer, text = IPCompleter(namespace={"data": grid()}), "data.ddwf.volatility(fill_"
    with provisionalcompleter():
        assert "fill_gaps=" in [match.text for match in completer.completions(text, len(text))]
