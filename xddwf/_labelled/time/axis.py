"""What the stamps along the time dim say: order, duplicates, the usual step and the zone."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from xddwf._numerics.core.arrays import Array

#: A pandas index, or a CFTimeIndex.
Index = Any
Labelled = xr.DataArray | xr.Dataset

#: In usual steps. Markets close for up to eleven days, and that is no hole.
HOLE = 12
#: In usual steps. Stamps that lie this close together differ only by rounding.
ROUNDING = 0.01


def check_dim(data: Labelled, dim: Hashable) -> None:
    """Refuse a `dim` that `data` lacks."""
    check_among(data.dims, dim, "dim")


def check_among(dims: Iterable[Hashable], dim: Hashable, option: str) -> None:
    """Refuse a `dim`, given as this `option`, that is not among the data's `dims`."""
    dims = tuple(dict.fromkeys(dims))
    if not isinstance(dim, Hashable) or dim not in dims:
        raise ValueError(f"{option}={dim!r} is not a dim of the data. Choose from {dims}.")


def stamps_of(data: Labelled, dim: Hashable) -> Index | None:
    """Return the stamps as times or numbers; None for labels that are neither, or for none."""
    if dim not in data.coords or data[dim].ndim != 1 or not data.sizes[dim]:
        return None
    index = data[dim].to_index()
    if isinstance(index, xr.CFTimeIndex):
        return index
    index = without_extension(index)
    if isinstance(index, pd.PeriodIndex):
        index = index.to_timestamp()
    elif index.inferred_type in ("date", "datetime"):
        index = without_zone(pd.to_datetime(index, utc=True))
    if index.dtype.kind not in "mMiuf":
        return None
    unusable = index.isna() | (np.isinf(index) if index.dtype.kind == "f" else False)
    if unusable.any():
        raise ValueError(
            f"{dim!r} has a missing stamp at position {unusable.argmax()}. "
            f"Drop it with .isel({{{dim!r}: data[{dim!r}].notnull()}})."
        )
    return index


def dims_of_dates(data: xr.DataArray) -> list[Hashable]:
    """Return the dims whose labels are dates."""
    dates = pd.DatetimeIndex | xr.CFTimeIndex
    return [dim for dim in data.dims if isinstance(data.indexes.get(dim), dates)]


def without_extension(index: Index) -> Index:
    """Return an index of pandas' nullable or Arrow types with NumPy's, and any other as it is."""
    if (dtype := getattr(index.dtype, "numpy_dtype", None)) is None or dtype.kind not in "mMiuf":
        return index
    if dtype.kind == "M":
        zone = getattr(getattr(index.dtype, "pyarrow_dtype", None), "tz", None)
        dates = pd.DatetimeIndex(index.to_numpy(dtype), name=index.name)
        return dates if zone is None else dates.tz_localize("UTC").tz_convert(zone)
    if dtype.kind != "m" and index.hasnans:
        return pd.Index(index.to_numpy(float, na_value=np.nan), name=index.name)
    return pd.Index(index.to_numpy(dtype), name=index.name)


def distances(index: Index, stamps: Index) -> Array:
    """Return how far `index` lies from the first of `stamps`, in seconds if they are times."""
    if not len(stamps):
        return np.empty(0)
    if isinstance(index, xr.CFTimeIndex):
        return np.asarray((index.asi8 - stamps.asi8.min()) / 1e6)
    if index.dtype.kind in "mM":
        return np.asarray((index - stamps.min()) / pd.Timedelta(seconds=1))
    # Whole numbers may be too large for floats, as nanoseconds since 1970 are.
    kind = np.int64 if {index.dtype.kind, stamps.dtype.kind} <= {"i", "u"} else np.float64
    return np.asarray(index.to_numpy(kind) - kind(stamps.min()), np.float64)


def snapped(times: Array, others: Array) -> Array:
    """Return the `times`, but one of the rising `others` in place of each that only rounds it."""
    if not (others.size and (reach := min(rounding_of(times), rounding_of(others))) < np.inf):
        return times
    nearest = others[np.searchsorted((others[:-1] + others[1:]) / 2, times)]
    return np.where(np.abs(nearest - times) <= reach, nearest, times)


def rounding_of(times: Array) -> float:
    """Return by how much these `times` may have been rounded. Of one alone, that is unknown."""
    steps = np.diff(np.sort(times, kind="stable"))
    return float(ROUNDING * np.median(steps)) if steps.size else np.inf


def time_order(data: xr.DataArray, dim: Hashable) -> Array | None:
    """Return the positions that sort the stamps, or None if they are in order."""
    if (index := stamps_of(data, dim)) is None:
        return None
    if not index.is_unique:
        raise ValueError(
            f"{dim!r} has the stamp {index[index.duplicated()][0]} more than once, as when "
            f"files or tiles overlap. Merge them with .groupby({dim!r}).mean(), which skips NaN."
        )
    return None if index.is_monotonic_increasing else np.asarray(index.argsort())


def usual_step(data: xr.DataArray, dim: Hashable) -> tuple[float, str | None]:
    """Return the mean step, holes aside, and its unit; one, if there are no stamps."""
    if (index := stamps_of(data, dim)) is None or len(index) < 2:
        return 1.0, "1"
    unit = data[dim].attrs.get("units") if index.dtype.kind in "iuf" else "s"
    steps = np.diff(np.sort(distances(index, index)))
    step = steps[steps <= HOLE * np.median(steps)].mean()
    return float(step), unit and str(unit).split(" since ")[0]


def coords_along(data: Labelled, dim: Hashable) -> list[Hashable]:
    """Return the names of the coordinates that vary along `dim`."""
    return [name for name, coord in data.coords.items() if dim in coord.dims]


def zone_of(stamps: Index) -> Any:
    """Return the time zone of the `stamps`, or None."""
    return getattr(stamps, "tz", None)


def without_zone(index: "pd.Index[Any]") -> "pd.Index[Any]":
    """Return zoned stamps in UTC, as files hold them, and any other index as it is."""
    return index.tz_convert(None) if zone_of(index) else index


def local_clock(stamps: Index) -> Index:
    """Return what the local clock showed at the `stamps`."""
    return stamps.tz_localize(None) if zone_of(stamps) else stamps


def in_zone(shown: Index, like: Index) -> Index:
    """Return when the local clock of stamps `like` these first reached the times `shown`."""
    if not zone_of(like):
        return shown
    first = np.ones(len(shown), bool)
    return shown.tz_localize(zone_of(like), ambiguous=first, nonexistent="shift_forward")


def clock_changes(stamps: Index, targets: Index | None) -> tuple[tuple[float, float], ...]:
    """Return each time at which the clock's lead has changed, and that lead, in seconds.

    Times count from the first of the `stamps`, and the lead from that at the earliest time.
    """
    if not zone_of(stamps):
        return ()
    moments = stamps if targets is None else stamps.append(targets.tz_convert(stamps.tz))
    moments = moments.sort_values()
    leads = (local_clock(moments) - without_zone(moments)).total_seconds().to_numpy()
    changed = np.flatnonzero(np.diff(leads)) + 1
    times = distances(moments[changed], stamps)
    return tuple(zip(times.tolist(), (leads[changed] - leads[0]).tolist(), strict=True))
