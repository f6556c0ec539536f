"""What an array's attributes and encoding call missing, beyond what xarray has masked."""

import contextlib
import math
import re
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.conventions.missing import MISSING, Missing
from xddwf._labelled.conventions.source_files import has_changed, is_as_read
from xddwf._labelled.metadata.decoding import PACKING, decoded, names_a_marker
from xddwf._numerics.core.arrays import Array

# What NetCDF holds where nothing was written, by the code of the type. Bytes have none to spare.
_UNWRITTEN: dict[str, float] = (
    dict.fromkeys(["f4", "f8"], 9.969209968386869e36)
    | {"i2": -32767, "i4": -2147483647, "i8": -9223372036854775806}
    | {"u2": 65535, "u4": 4294967295, "u8": 18446744073709551614}
)
# Arithmetic may well give a smaller marker, such as 0 or -1, as a true value.
_UNMISTAKABLE = 99


def missing_of(data: xr.DataArray, dtype: np.dtype[Any]) -> Missing:
    """Return what is missing among the values of `data`, which decode to this `dtype`."""
    if MISSING in data.attrs:
        return Missing(*data.attrs[MISSING])
    if dtype.kind == "b":
        return Missing()
    is_raw = bool(PACKING & data.attrs.keys())
    if is_raw and data.dtype.kind in "iu":
        return _Storage(data, data.dtype, dtype).missing()
    if is_as_read(data):
        missing = _Storage(data, np.dtype(data.encoding["dtype"]), dtype).missing()
        if is_raw or not missing.valid or not has_changed(data, missing):
            return missing
    markers = _markers(data.attrs)
    if dtype.kind == "f":
        markers = [_UNWRITTEN["f8"], *(m for m in markers if abs(m) >= _UNMISTAKABLE)]
    return Missing(_distinct(_spellings(markers, dtype)))


def doubtful_markers(data: xr.DataArray) -> dict[str, float]:
    """Return a marker that an attribute names and `missing_of` takes for data, by its key."""
    if data.dtype.kind != "f":
        return {}
    named = {
        str(key): marker
        for key in data.attrs.keys() - PACKING
        for marker in _markers({key: data.attrs[key]})
    }
    small = {key: marker for key, marker in sorted(named.items()) if abs(marker) < _UNMISTAKABLE}
    if not small or PACKING & data.attrs.keys() or is_as_read(data):
        return {}
    heeded = missing_of(data, data.dtype).markers
    return {key: marker for key, marker in list(small.items())[:1] if marker not in heeded}


def declared_range(data: xr.DataArray) -> tuple[float, float]:
    """Return the valid range of `plain` data, or else what their attributes say, true or not."""
    return Missing(*data.attrs[MISSING]).valid or _as_range(*_valid_ends(data.attrs))


class _Storage:
    """How a file holds `data`: in the `declared` type, which decodes to `dtype`."""

    def __init__(self, data: xr.DataArray, declared: np.dtype[Any], dtype: np.dtype[Any]) -> None:
        self._encoding, self._declared, self._dtype = data.encoding, declared.str[1:], dtype
        self._said = said = {**data.encoding, **data.attrs}
        self._packing = {key: said[key] for key in ("scale_factor", "add_offset") if key in said}
        self._scale = float(np.ravel(said.get("scale_factor", 1))[0])
        self._offset = float(np.ravel(said.get("add_offset", 0))[0])
        sign = {"true": "u", "false": "i"}.get(str(said.get("_Unsigned")).lower())
        is_whole = declared.kind in "iu"
        self._stored = np.dtype(f"{sign}{declared.itemsize}" if sign and is_whole else declared)
        self._is_packed = is_whole and bool(self._packing)
        self._storable = -math.inf, math.inf
        if is_whole:
            limits = np.iinfo(self._stored)
            least, most = sorted(self._decode([limits.min, limits.max]))
            self._storable = least, most

    def missing(self) -> Missing:
        """Return the markers and the valid range, decoded."""
        named = _markers(self._said)
        by_xarray = (np.ravel(self._said.get(key, ())) for key in ("_FillValue", "missing_value"))
        masked = [value for values in by_xarray for value in values.tolist()]
        stored = _spellings([*self._unwritten(), *named], self._stored)
        markers = self._decode([marker for marker in stored if marker not in masked])
        if self._is_packed:  # some give a marker as it is unpacked
            markers += self._decode(self._packed(m for m in named if abs(m) >= _UNMISTAKABLE))
        if (valid := self._valid()) is None:
            return Missing(_distinct(markers))
        step = abs(self._scale) if self._is_packed else 0.0
        return Missing(_distinct(markers), valid, self._storable, step)

    def _unwritten(self) -> list[float]:
        """Return NetCDF's default fill value, where netCDF4 masks it, and for all floats."""
        is_zarr_or_raster = {"chunks", "rasterio_dtype"} & self._encoding.keys()
        is_netcdf = "dtype" in self._encoding and not is_zarr_or_raster
        is_used = self._stored.kind == "f" or (is_netcdf and "_FillValue" not in self._said)
        return [_UNWRITTEN[self._declared]] if is_used and self._declared in _UNWRITTEN else []

    def _valid(self) -> tuple[float, float] | None:
        """Return the valid range, unless there is none or it is empty."""
        given = _valid_ends(self._said)
        if all(end is None for end in given):
            return None
        if self._is_unpacked([end for end in given if end is not None]):
            margins = -abs(self._scale) / 2, abs(self._scale) / 2  # packing has rounded the values
            ends = [None if e is None else e + m for e, m in zip(given, margins, strict=True)]
        else:
            ends = [None if end is None else self._bound(end) for end in given]
            ends = ends[::-1] if self._scale < 0 else ends
        low, high = _as_range(*ends)
        return (low, high) if low < high else None

    def _is_unpacked(self, ends: list[Any]) -> bool:
        """Say whether a range is in the data's units, as fractions and nearby floats are."""
        if not self._is_packed:
            return False
        if any(end % 1 for end in ends):
            return True
        least, most = self._storable
        near = all(2 * least - most <= end <= 2 * most - least for end in ends)
        return near and abs(self._scale) <= 1 and all(end.dtype.kind == "f" for end in ends)

    def _bound(self, end: Any) -> float:
        """Decode an end of the range, which an unsigned variable may give with a sign."""
        if self._stored.kind == "f":
            with np.errstate(over="ignore"):
                return self._decode([self._stored.type(end)])[0]
        limits = np.iinfo(self._stored)
        if self._stored.str[1:] != self._declared and end.dtype.kind == "i":
            end = (_spellings([end.item()], self._stored) or [end])[0]
        if not self._packing:
            return float(end)
        return self._decode([min(max(int(end), limits.min), limits.max)])[0]

    def _packed(self, values: Iterable[float]) -> list[float]:
        """Return the stored whole numbers that stand for `values`, where there are any."""
        steps = [(value - self._offset) / self._scale for value in values if self._scale]
        limits = np.iinfo(self._stored)
        inside = [step for step in steps if limits.min <= step <= limits.max]
        return [round(step) for step in inside if abs(step - round(step)) < 0.01]

    def _decode(self, stored: list[Any]) -> list[float]:
        """Unpack values with xarray's own arithmetic, so that they compare equal to the data."""
        values = np.array(stored, self._stored)
        if self._packing:
            values = decoded(xr.Variable("value", values, self._packing)).values
        return list((values.astype(self._dtype) if self._dtype.kind == "f" else values).tolist())


def _valid_ends(said: Mapping[Any, Any]) -> list[Any]:
    """Return both ends of the valid range as they are written, each a number or None."""
    given = list(_numbers(said.get("valid_range")))
    if len(given) == 2:
        return given
    apart = (_numbers(said.get(key)) for key in ("valid_min", "valid_max"))
    return [end[0] if end.size == 1 else None for end in apart]


def _as_range(low: Any, high: Any) -> tuple[float, float]:
    return -math.inf if low is None else float(low), math.inf if high is None else float(high)


def _numbers(value: Any) -> Array:
    """Return the finite numbers in an attribute, which may be text."""
    array = np.ravel([] if value is None else value)
    if array.dtype.kind in "US":
        words = re.findall(r"[^\s,;\[\]()]+", " ".join(array.astype(str)))
        for kind in (float, np.int64):
            with contextlib.suppress(ValueError, OverflowError):
                array = np.array([word.rstrip("fFsS") for word in words]).astype(kind)
    return array[np.isfinite(array)] if array.dtype.kind in "iuf" else np.empty(0)


def _markers(said: Mapping[Any, Any]) -> list[float]:
    named = (_numbers(value).tolist() for key, value in said.items() if names_a_marker(key))
    return [marker for markers in named for marker in markers]


def _spellings(markers: Iterable[float], dtype: np.dtype[Any]) -> list[float]:
    """Return what `markers` of any type become when a writer puts them into this `dtype`."""
    if dtype.kind == "f":
        with np.errstate(over="ignore"):
            forms = [form for m in markers for form in (m, np.float32(m), str(np.float32(m)))]
            values = np.array([float(form) for form in forms]).astype(dtype)
        return list(values[np.isfinite(values)].tolist())
    count, least = 2 ** (8 * dtype.itemsize), np.iinfo(dtype).min
    whole = [int(m) for m in markers if m == int(m) and -count // 2 <= m < count]
    return [(m - least) % count + least for m in whole]  # with the other sign, they wrap around


def _distinct(markers: Iterable[float]) -> tuple[float, ...]:
    return tuple(sorted(set(markers)))
