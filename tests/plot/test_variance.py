import numpy as np
import pytest
import xarray as xr

from tests.plot.artists import drawn, points
from tests.samples import LAWS, clouds, field, grid, noisy, signal


def scatter(result, data, **where):
    return points(result.ddwf.plot(data, **where).axes[-1], "binned scatter")


@pytest.mark.parametrize("law", LAWS)
def test_the_scatter_follows_the_true_variance(law, method):
    data = xr.DataArray(noisy(signal("HeaviSine", 30_000), law), dims="time")
    levels, variances = scatter(data.ddwf.smooth(method=method), data)
    ratios = (variances / LAWS[law][1](levels))[(levels > 5) & (levels < 18)]
    assert ratios.size > 4
    assert np.median(ratios) == pytest.approx(1, abs=0.1)


def test_the_scatter_falls_where_the_function_cannot(rng):
    chances = np.linspace(0.02, 0.98, 20_000)
    data = xr.DataArray(rng.binomial(400, chances), dims="time")
    right = data.ddwf.variance_function().ddwf.plot(data).axes[0]
    levels, variances = points(right, "binned scatter")
    falling = (levels > 250) & (levels < 385)
    assert falling.sum() > 3
    np.testing.assert_allclose(
        variances[falling], (levels * (1 - levels / 400))[falling], rtol=0.25
    )
    assert variances[-1] < 0.5 * points(right, "ĥ")[1][-1]


def test_the_scatter_is_for_a_weight_of_one(rng):
    weights = xr.DataArray(rng.choice([4.0, 16.0], 8000), dims="time")
    data = rng.poisson(signal("HeaviSine", 8000) * weights) / weights
    result = data.ddwf.smooth(weights=weights)
    levels, variances = scatter(result, data, weights=weights)
    assert np.median(variances / levels) == pytest.approx(1, abs=0.15)
    right = result.ddwf.plot(data).axes[1]
    assert "binned scatter" not in drawn(right)
    assert "weights=" in right.get_legend().get_title().get_text()


@pytest.mark.parametrize("cell", [{"y": 0, "x": 5}, {"y": 3, "x": 3}])
def test_the_scatter_between_cells_leaves_their_clouds_out(cell, rng):
    data = field(rng.gamma(100, clouds(side=6) / 100))
    result = data.ddwf.smooth(neighbors={"y": 3, "x": 3}, noise_from="neighbors")
    levels, variances = scatter(result, data, **cell)
    function = result.variance_function.isel(cell)
    assert np.median(variances / np.interp(levels, function.mean_level, function)) == pytest.approx(
        1, abs=0.25
    )
    legend = result.ddwf.plot(data.isel(cell), **cell).axes[1].get_legend()
    assert "the data whole" in legend.get_title().get_text()


@pytest.mark.parametrize(
    ("verb", "options", "title"),
    [
        ("smooth", {}, "variance function ĥ"),
        ("smooth", {"variance": "poisson"}, "assumed variance"),
        ("smooth", {"variance": np.abs}, "given variance"),
        ("volatility", {}, "assumed variance"),
        ("volatility", {"variance": None}, "variance function ĥ"),
        ("spectrum", {}, "assumed variance"),
        ("density", {}, "assumed variance"),
    ],
)
def test_only_an_estimate_is_called_one(verb, options, title):
    assert getattr(grid(100, 1, 1).ddwf, verb)(**options).ddwf.plot().axes[1].get_title() == title


def test_a_function_without_its_result_claims_nothing():
    function = grid().ddwf.smooth(variance="chi2").variance_function
    assert function.ddwf.plot(x=0, y=0).axes[0].get_title() == "variance function"
    with pytest.raises(ValueError, match="not a variance function"):
        grid().ddwf.plot(x=0, y=0)


def test_stabilised_noise_is_level():
    data = xr.DataArray(noisy(20 * signal("HeaviSine", 8192), "pois"), dims="time")
    _, before, _, after = data.ddwf.stabilize().ddwf.plot(data).axes
    assert np.ptp(points(before, "binned scatter")[1]) > 200
    assert np.median(points(after, "binned scatter")[1]) == pytest.approx(1, abs=0.15)


def test_a_stored_function_is_drawn(tmp_path):
    data = grid()
    data.ddwf.variance_function().to_zarr(tmp_path / "h.zarr")
    axes = xr.open_zarr(tmp_path / "h.zarr").ddwf.plot(data, x=0, y=0).axes[0]
    assert drawn(axes).keys() == {"ĥ", "binned scatter"}
