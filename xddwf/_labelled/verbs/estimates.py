"""The functions, outputs and memory of `smooth`, `volatility` and `fill`."""

import functools

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import is_lazy
from xddwf._labelled.calls import Call, Output
from xddwf._labelled.metadata.attributes import derived_attrs, squared, units_of
from xddwf._labelled.warning import Warner
from xddwf._numerics.applications.returns import squared_returns
from xddwf._numerics.blocks import memory, smoothing
from xddwf._numerics.blocks.filling import filled_batches
from xddwf._numerics.blocks.forecasting import forecast_batches
from xddwf._numerics.blocks.outputs import OUTLIER, BatchFunction
from xddwf._numerics.paper.estimator import Thresholding, is_compiled
from xddwf._numerics.reporting.filling import Wanted
from xddwf._options.table import Options

#: The dim of the draws.
DRAW = "draw"


def smoother(call: Call) -> BatchFunction:
    """Return what smooths a block."""
    options = call.options
    if options.method == "paper":
        return functools.partial(smoothing.paper_batches, call.method, _thresholding(call))
    report = smoothing.Report(options.interval, options.components, options.limits)
    return functools.partial(smoothing.adaptive_batches, call.method, report)


def smoothing_outputs(options: Options) -> list[Output]:
    """Return what that yields."""
    outputs = [Output("smoothed"), *_bounds(options)]
    if options.components:
        outputs.append(Output("seasonal", "seasonal part of {it}", is_difference=True))
        outputs.append(Output("adjusted", "{it}, seasonally adjusted"))
    return outputs + _outliers(options)


def smoothing_bytes(call: Call, load: memory.Load) -> int:
    """Return the memory that it takes."""
    screening, noise, _ = call.method
    if call.options.method == "paper":
        return memory.paper_bytes(load, is_compiled(_thresholding(call), noise))
    predicts_gaps = screening.predicts_gaps or call.at is not None
    mean_too = 8 * 24 * load.batch * load.length * (screening.expectile != 0.5)
    parts = call.options.components
    return mean_too + memory.adaptive_bytes(load, predicts_gaps, noise.across_cells, parts)


def squares_of(returns: xr.DataArray, call: Call) -> xr.DataArray:
    """Return the raw estimate of the variance of `returns`. For a forecast it keeps their sign."""
    axis, warn = returns.get_axis_num(call.dim), Warner(returns.name, call.token)
    square = functools.partial(squared_returns, axis, call.options.causal, warn)
    if is_lazy(returns.data):
        values = returns.data.map_blocks(square, meta=np.empty((0,) * returns.ndim))
    else:
        values = square(returns.data)
    squares = returns.copy(deep=False, data=values).drop_encoding()
    squares.attrs = derived_attrs(returns, "variance of {it}", squared(units_of(returns)))
    return squares


def volatility_smoother(call: Call) -> BatchFunction:
    """Return what smooths or forecasts a block of those, and takes the roots."""
    variances = smoother(call)
    if call.options.causal:
        variances = functools.partial(forecast_batches, call.method.noise)
    return functools.partial(smoothing.with_volatilities, variances, call.options.method == "paper")


def volatility_outputs(options: Options) -> list[Output]:
    """Return what that yields. Squares keep their range only in double precision."""
    variances = [o._replace(dtype=o.dtype or np.float64) for o in smoothing_outputs(options)]
    roots = [Output("volatility", "volatility of {it}", as_given=True)]
    for side, *_ in _bounds(options):
        long_name = f"{side} bound of the volatility of {{it}}"
        roots.append(Output(f"volatility_{side}", long_name, as_given=True))
    return variances + roots


def volatility_bytes(call: Call, load: memory.Load) -> int:
    """Return the memory that it takes, with the returns in double precision and their squares."""
    return smoothing_bytes(call, load) + 16 * load.read * load.length


def filler(call: Call) -> BatchFunction:
    """Return what fills a block."""
    options, is_panel = call.options, bool(call.options.panel)
    wanted = Wanted(options.interval, options.draws or 0, options.seed, options.limits, is_panel)
    return functools.partial(filled_batches, call.method, wanted)


def filling_outputs(options: Options) -> list[Output]:
    """Return what that yields."""
    imputed = Output("imputed", "value of {it} that is a prediction", bool)
    outputs = [Output("filled"), imputed._replace(flag_meanings="kept imputed"), *_bounds(options)]
    if options.draws:
        long_name = "plausible complete series of {it}"
        outputs.append(Output("draws", long_name, dim=DRAW, copies=options.draws))
    if options.totals:
        total = Output("total", "total of {it} over each period", np.float64, along="periods")
        share = "share of the steps of {it} in each period that are predictions"
        shares = total._replace(name="imputed_share", long_name=share, units="1")
        total = total._replace(cell_method="sum")
        outputs += [total, shares]
        for bound in _bounds(options, "the total of {it}"):
            outputs.append(total._replace(name=f"total_{bound.name}", long_name=bound.long_name))
    return outputs + _outliers(options)


def filling_bytes(call: Call, load: memory.Load) -> int:
    """Return the memory that it takes."""
    options = call.options
    return memory.filling_bytes(load, options.draws or 0, bool(options.totals and options.interval))


def _thresholding(call: Call) -> Thresholding:
    options, (wavelet, periodic) = call.options, call.method.basis
    is_soft = options.threshold == "soft"
    shifts = options.translation_invariant
    return Thresholding(wavelet, shifts, options.skip_levels, is_soft, periodic)


def _bounds(options: Options, of: str = "{it}") -> list[Output]:
    if not options.interval:
        return []
    of_it = f"bound of the {100 * options.interval:g}% interval for {of}"
    return [Output(side, f"{side} {of_it}") for side in ("lower", "upper")]


def _outliers(options: Options) -> list[Output]:
    flags = Output(OUTLIER, "reading of {it} set aside as an outlier", bool, along="input")
    return [flags._replace(flag_meanings="kept outlier")] if options.robust else []
