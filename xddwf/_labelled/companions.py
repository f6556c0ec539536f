"""The arrays that accompany the data point by point: `weights` and `baseline`."""

import dataclasses
from collections.abc import Callable

import xarray as xr

from xddwf._estimators.block import check_nonnegative
from xddwf._labelled.blocks import is_lazy
from xddwf._labelled.series import matched_along, plain
from xddwf._options import Options


def replace_companions(
    options: Options, convert: Callable[[str, xr.DataArray], xr.DataArray | None]
) -> Options:
    """Return `options` with each companion converted, given its option's name."""
    for name, given in options.companions.items():
        if not isinstance(given, xr.DataArray):
            raise TypeError(
                f"{name}= must be a DataArray, whose dims say how it lies against the data, not "
                f"a {type(given).__name__}. Wrap it, as in xr.DataArray(values, dims='time')."
            )
    converted = {name: convert(name, given) for name, given in options.companions.items()}
    return dataclasses.replace(options, **converted)  # type: ignore[arg-type]


def aligned(options: Options, data: xr.DataArray | xr.Dataset) -> Options:
    """Return `options` with companions that match `data` by position, and have no labels."""

    def align(name: str, given: xr.DataArray) -> xr.DataArray:
        for dim in given.dims:
            if dim not in data.dims:
                subject = (
                    repr(data.name) if isinstance(data, xr.DataArray) and data.name else "the data"
                )
                raise ValueError(
                    f"{name}= has the dim {dim!r}, which is not among those of {subject}, "
                    f"{tuple(data.dims)}. Rename it, or select one of its entries."
                )
            given = matched_along(given, data, dim, f"{name}=")
        result = xr.DataArray(plain(given).variable, name=given.name)
        if not is_lazy(result.data):  # lazy ones are checked as they are read
            check_nonnegative(name, result.data)
        return result

    return replace_companions(options, align)


def without_companions(dataset: xr.Dataset, options: Options) -> xr.Dataset:
    """Drop the variables of `dataset` that serve as companions, so they are not smoothed."""
    serving = [getattr(given, "variable", None) for given in options.companions.values()]
    return dataset.drop_vars(
        [name for name in dataset.data_vars if any(dataset.variables[name] is v for v in serving)]
    )
