"""Small calls that between them use every kernel, so that later ones find them in the cache."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr


def warming_calls() -> list[Callable[[], object]]:
    """Return the calls. Their series are short enough to be rehearsed in plain Python."""
    rng, hours = np.random.default_rng(0), np.arange(48)
    stamps = {"time": pd.date_range("2020", periods=hours.size, freq="h")}
    cells = xr.DataArray(rng.poisson(50 + 50 * (hours % 4), (3, 48)), stamps, ["x", "time"])
    holed = cells.where(rng.random(cells.shape) > 0.1)
    one = holed[0]
    held = cells[0].copy(data=rng.random(24).repeat(2) - 5 * (hours == 20))
    window: dict[str, Any] = {"neighbors": {"x": 3}, "fill_gaps": True, "interval": 0.9}

    def call(data: xr.DataArray, verb: str = "smooth", **options: Any) -> Callable[[], object]:
        return functools.partial(getattr(data.ddwf, verb), **options)

    return [
        call(held, correlated=True),
        call(one, cycle="4h", fill_gaps=True, interval=0.9),
        call(one.fillna(-9999), robust=True, expectile=0.9),
        call(holed[:2], "fill", cycle="4h", panel="x", predictors=cells[2], draws=2),
        call(one.clip(100), "fill", interval=0.9, totals="1D"),
        call(one - 60, "volatility", causal=True),
        call(holed[:2, :16] - 60, "volatility", panel="x"),
        call(holed[:, :24], **window),
        call(holed[:, :16], noise_from="neighbors", **window),
        call(one, method="paper", fill_gaps=True),
        call(one, method="paper", variance="poisson"),
        call(one, method="paper", wavelet="sym4", span=2),
    ]
