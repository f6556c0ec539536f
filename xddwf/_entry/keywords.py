"""The keywords of each verb, for editors, type checkers and signatures.

``python -m tests.entry.write_keywords`` writes this file from the tables of verbs and options.
"""

from __future__ import annotations

import datetime
import os
from collections.abc import Callable, Hashable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal, TypeAlias, TypedDict

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from xddwf._entry.result import Result

if TYPE_CHECKING:
    from zarr.abc.store import Store

Place: TypeAlias = "str | os.PathLike[str] | Store"
Dims: TypeAlias = str | Sequence[Hashable]
Duration: TypeAlias = str | float | datetime.timedelta | np.timedelta64
Cut: TypeAlias = Duration | datetime.date | np.datetime64
Durations: TypeAlias = Duration | Sequence[Duration]
Limits: TypeAlias = tuple[float | None, float | None]
Law: TypeAlias = Literal["poisson", "exponential", "chi2"] | Callable[[Any], ArrayLike]
Predictors: TypeAlias = xr.DataArray | xr.Dataset | Sequence[xr.DataArray]
Earlier: TypeAlias = xr.DataArray | xr.Dataset | xr.DataTree


class StabilizeOptions(TypedDict, total=False):
    method: Literal["adaptive", "paper"] | None
    variance: Law | Earlier | None
    wavelet: str | None
    span: int | None
    bandwidth: float | None
    boundary: Literal["reflect", "periodic"] | None
    pool: Dims | None


class JobSettings(TypedDict, total=False):
    chunks: Mapping[Any, int] | None
    max_memory: int | str | None
    temp_store: Place | None
    overwrite: bool | None
    update: Cut | None
    zarr_format: int | None
    storage_options: Mapping[str, Any] | None
    progress: bool | None


class CrossValidateOptions(TypedDict, total=False):
    neighbors: Mapping[Any, int] | None
    panel: Dims | None
    interval: float | None
    cycle: bool | Durations | None
    max_gap: Duration | None
    robust: bool | None
    limits: Limits | None
    monotone: bool | None
    seed: int | None
    weights: xr.DataArray | None
    baseline: xr.DataArray | None
    predictors: Predictors | None


class _Shrinking(TypedDict, total=False):
    method: Literal["adaptive", "paper"] | None
    wavelet: str | None
    threshold: Literal["hard", "soft"] | None
    translation_invariant: bool | None
    skip_levels: int | None
    span: int | None
    bandwidth: float | None
    boundary: Literal["reflect", "periodic"] | None
    levels: ArrayLike | None
    interval: float | None
    correlated: bool | None
    monotone: bool | None


class VarianceFunctionOptions(TypedDict, total=False):
    method: Literal["adaptive", "paper"] | None
    span: int | None
    bandwidth: float | None
    boundary: Literal["reflect", "periodic"] | None
    levels: ArrayLike | None
    pool: Dims | None
    neighbors: Mapping[Any, int] | None
    noise_from: Literal["time", "neighbors"] | None
    panel: Dims | None
    correlated: bool | None
    cycle: bool | Durations | None
    robust: bool | None
    monotone: bool | None
    weights: xr.DataArray | None
    baseline: xr.DataArray | None


class FillOptions(CrossValidateOptions, total=False):
    at: ArrayLike | None
    extrapolate: Duration | None
    draws: int | None
    totals: str | None


class SpectrumOptions(_Shrinking, StabilizeOptions, total=False):
    neighbors: Mapping[Any, int] | None
    fs: float | None


class DensityOptions(_Shrinking, StabilizeOptions, total=False):
    neighbors: Mapping[Any, int] | None
    bins: int | ArrayLike | None


class _Timed(_Shrinking, total=False):
    fill_gaps: bool | None
    cycle: bool | Durations | None
    at: ArrayLike | None
    max_gap: Duration | None
    robust: bool | None
    extrapolate: Duration | None


class FillJob(FillOptions, JobSettings, total=False): ...


class ArrayOptions(_Timed, total=False):
    variance: Law | Result | None
    limits: Limits | None
    components: bool | None
    expectile: float | None
    weights: ArrayLike | None
    baseline: ArrayLike | None


class VolatilityOptions(_Timed, VarianceFunctionOptions, StabilizeOptions, total=False):
    causal: bool | None


class SmoothOptions(_Timed, VarianceFunctionOptions, StabilizeOptions, total=False):
    limits: Limits | None
    components: bool | None
    expectile: float | None


class VolatilityJob(VolatilityOptions, JobSettings, total=False): ...


class SmoothJob(SmoothOptions, JobSettings, total=False): ...


DEFAULTS: dict[str, dict[str, Any]] = {
    "fill": {"monotone": False},
    "volatility": {"variance": "chi2"},
    "cross_validate": {"monotone": False, "interval": 0.9},
    "stabilize": {"method": "paper", "boundary": "periodic"},
    "spectrum": {"variance": "exponential"},
    "density": {"variance": "poisson"},
}
