"""Smoothing for plain NumPy arrays."""

from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike, NDArray

from xddwf._entry.keywords import ArrayOptions
from xddwf._entry.result import Result
from xddwf._entry.signatures import spelled_out


@spelled_out
def smooth(array: "ArrayLike", axis: int = -1, **options: Unpack[ArrayOptions]) -> Result:
    """Smooth every series of a NumPy array.

    Parameters
    ----------
    array : array_like
        Real numbers. NaN, infinite and masked entries are gaps.
    axis : int
        The axis of time.
    **options
        As for :meth:`xarray.DataArray.ddwf.smooth <xddwf.DataArrayAccessor.smooth>`,
        except `pool`, `neighbors` and `panel`, which name dims. To reuse a variance function,
        pass the whole earlier `Result` as `variance`. `weights` and `baseline` are arrays
        that broadcast against `array`. Lengths of time and `at` count in steps.

    Returns
    -------
    Result

    Examples
    --------
    >>> import numpy as np, xddwf
    >>> truth = np.repeat([4.0, 20.0], 500)
    >>> counts = np.random.default_rng(0).poisson(truth)
    >>> result = xddwf.smooth(counts)
    >>> result.smoothed[[250, 750]].round()
    array([ 4., 20.])
    """
    from xddwf._labelled.calls import Lengths
    from xddwf._labelled.verbs.mapping import block_function
    from xddwf._labelled.verbs.table import SMOOTH
    from xddwf._labelled.warning import Warner
    from xddwf._numerics.blocks.outputs import CYCLES
    from xddwf._numerics.sampling.block import Block
    from xddwf._numerics.sampling.clock import Calendar
    from xddwf._numerics.variance.table import interpolate

    call = SMOOTH.call(axis, options)
    if call.options.pool or call.options.neighbors or call.options.panel:
        raise ValueError(
            "pool=, neighbors= and panel= name dims. Wrap the array in an xarray.DataArray, and "
            "use its .ddwf.smooth()."
        )
    values = _as_array(array)
    if isinstance(axis, bool) or not isinstance(axis, int | np.integer):
        raise TypeError(f"axis must be a whole number, not {axis!r}.")
    axis = np.lib.array_utils.normalize_axis_index(axis, values.ndim)
    companions: dict[str, Any] = {
        name: np.moveaxis(_companion(name, given, values.shape), axis, -1)
        for name, given in call.companions.items()
    }
    values = np.moveaxis(values, axis, -1)
    call.check_length(length := values.shape[-1])
    earlier = _earlier(call.arrays.get("variance"), values.shape[:-1])

    clock, targets = call.clock(np.arange(length), Calendar()), _targets(call.at)
    layout = call.layout(Lengths(length, length if targets is None else targets.size), values.dtype)
    block = Block(values, **companions, targets=targets, clock=clock, warn=Warner(None, call.token))
    outputs = block_function(call, layout)(block, *earlier)
    outputs["status"], used = outputs["status"][..., 0], outputs.pop(CYCLES)[..., 0]
    for name, *_ in call.outputs:
        outputs[name] = np.moveaxis(outputs[name], -1, axis)
    if call.options.levels:
        tabulated = outputs["mean_level"], outputs["variance_function"]
        outputs["mean_level"] = np.array(call.options.levels)
        outputs["variance_function"] = interpolate(*tabulated, outputs["mean_level"])
    return Result(**outputs, cycles_used=used if clock.periods else None)


def _as_array(array: Any) -> NDArray[Any]:
    from xddwf._labelled.metadata.decoding import as_numbers

    if hasattr(array, "magnitude") and hasattr(array, "units"):
        raise TypeError("xddwf.smooth would lose this quantity's units. Pass its .magnitude.")
    if np.ma.isMaskedArray(array):
        return array
    numbers = as_numbers(values := np.asarray(array))
    return values if numbers is None else numbers


def _companion(name: str, given: Any, shape: tuple[int, ...]) -> NDArray[Any]:
    """Return weights or a baseline with as many axes as data of this `shape`."""
    array = _as_array(given)
    if array.dtype.kind not in "biuf":
        raise TypeError(f"{name}= must be an array of real numbers, not of dtype {array.dtype}.")
    padded = (1,) * (len(shape) - array.ndim) + array.shape
    if array.ndim > len(shape) or any(a not in (1, b) for a, b in zip(padded, shape, strict=True)):
        raise ValueError(
            f"{name}= has the shape {array.shape}, which does not broadcast against the data's, "
            f"{shape}. Give it axes of length one where it does not vary."
        )
    return array.reshape(padded)


def _targets(at: Any) -> NDArray[Any] | None:
    if at is None:
        return None
    targets = np.atleast_1d(at)
    if targets.dtype.kind not in "iuf" or targets.ndim > 1 or not np.isfinite(targets).all():
        raise ValueError(
            f"at= takes a row of finite positions here, counted in steps from zero, not {at!r}. "
            "For dates, use .ddwf.smooth()."
        )
    return targets


def _earlier(variance: Any, shape: tuple[int, ...]) -> tuple[NDArray[Any], ...]:
    """Return the mean levels and variances of any earlier result, for series of this `shape`."""
    if variance is None:
        return ()
    if not isinstance(variance, Result):
        raise TypeError(
            f"variance= takes an earlier xddwf.Result here, not a {type(variance).__name__}. "
            "For labelled results, use .ddwf.smooth()."
        )
    levels, variances = variance.mean_level, variance.variance_function
    if levels.ndim == 1:
        order = np.argsort(levels, kind="stable")
        levels, variances = levels[order], variances[..., order]
    try:
        np.broadcast_to(variances[..., 0], shape)
    except ValueError:
        raise ValueError(
            f"variance= holds series of the shape {variances.shape[:-1]}, which does not "
            f"match {shape}. Pass a result for the same series, or for a single one."
        ) from None
    return levels, variances
