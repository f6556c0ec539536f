"""The kinds of value that options take."""

import math
from collections.abc import Callable, Hashable, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple

import numpy as np

from xddwf._durations import Duration, parse_duration

#: The variance function h of each noise law that has a name: a factor, and a power of the mean.
LAWS = {"poisson": (1.0, 1), "exponential": (1.0, 2), "chi2": (2.0, 2)}

_MOST_NEIGHBORS, _MOST_BINS = 1024, 2**24
# A result has one bit of a signed byte for each.
_MOST_CYCLES = 7


class Flag(NamedTuple):
    """How a value is written in the command: as one word of a `type`, or of some choices.

    With an `example`, it is several such words between commas, which `join` makes into the value.
    """

    type: Callable[[str], Any] | tuple[Any, ...]
    metavar: str | None = None
    example: str = ""
    join: Callable[[Any], Any] = list


class Kind(NamedTuple):
    """What users may pass, as a type `hint`; and the `flag` for it, if the command has one.

    `read` is given the option's name and that value, and checks it. `store` turns the outcome into
    JSON that `read` accepts. But an array is an input, and `array` gives the name to record for it.
    """

    hint: str
    read: Callable[[str, Any], Any]
    flag: Flag | None = None
    store: Callable[[Any], Any] = lambda value: value
    array: Callable[[Any], str | None] = lambda _: None


def _kind(hint: str, flag: Flag | None, **more: Any) -> Callable[[Callable[[str, Any], Any]], Kind]:
    """Make a kind of the function that reads its values."""
    return lambda read: Kind(hint, read, flag, **more)


def unchecked(hint: str, flag: Flag | None = None, **more: Any) -> Kind:
    """Return the kind of a value that can only be checked where it is used."""
    return Kind(hint, lambda _name, value: value, flag, **more)


def choice(*choices: str | int) -> Kind:
    """Return the kind of one among some `choices`."""

    def read(name: str, value: Any) -> Any:
        if not isinstance(value, str | Real) or value not in choices:
            raise ValueError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")
        return value

    hint = f"Literal{list(choices)}" if isinstance(choices[0], str) else "int"
    return Kind(hint, read, Flag(choices))


def _is_number(value: Any, kind: type) -> bool:
    return isinstance(value, kind) and not isinstance(value, bool)


def whole(least: int, most: float = math.inf) -> Kind:
    """Return the kind of a whole number from `least` to `most`."""

    def read(name: str, value: Any) -> int:
        if not _is_number(value, Integral):
            raise TypeError(f"{name} must be a whole number, not {value!r}.")
        if not least <= int(value) <= most:
            bounds = f"at least {least}" if most == math.inf else f"from {least} to {most}"
            raise ValueError(f"{name} must be {bounds}, not {value}.")
        return int(value)

    return Kind("int", read, Flag(int))


def positive(below: float = math.inf) -> Kind:
    """Return the kind of a number between zero and `below`."""

    def read(name: str, value: Any) -> float:
        if not _is_number(value, Real):
            raise TypeError(f"{name} must be a number, not {value!r}.")
        if not 0 < float(value) < below:
            bounds = "positive and finite" if below == math.inf else f"between 0 and {below}"
            raise ValueError(f"{name} must be {bounds}, not {value}.")
        return float(value)

    return Kind("float", read, Flag(float))


@_kind("str", Flag(str, "FREQUENCY"))
def frequency(name: str, value: Any) -> str:
    """Read a frequency, which only the stamps can check further."""
    if not isinstance(value, str) or not value.strip():
        raise TypeError(f"{name} must be a frequency such as 'MS', 'YS' or '1D', not {value!r}.")
    return value.strip()


@_kind("bool", Flag(bool))
def boolean(name: str, value: Any) -> bool:
    """Read Python's or NumPy's boolean."""
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


@_kind(
    "Law | Earlier",
    Flag((*LAWS, "none")),
    store=lambda law: law if isinstance(law, str) else "function",
    array=lambda value: None if isinstance(value, str) or callable(value) else "earlier result",
)
def variance(name: str, value: Any) -> Any:
    """Read the name of a law, a function, or an earlier result."""
    is_earlier = hasattr(value, "mean_level") or hasattr(value, "coords")
    if not (value in LAWS if isinstance(value, str) else callable(value) or is_earlier):
        shown = repr(value) if isinstance(value, str) else f"this {type(value).__name__}"
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, LAWS))}, a function of the mean, or an "
            f"earlier result's variance function with its mean_level, not {shown}."
        )
    return value


@_kind("str", Flag(str, "NAME"))
def wavelet(name: str, value: Any) -> str:
    """Read an orthogonal wavelet, as its name."""
    import pywt  # noqa: PLC0415

    value = value.name if isinstance(value, pywt.Wavelet) else value
    known = isinstance(value, str) and value in pywt.wavelist(kind="discrete")
    # PyWavelets calls dmey orthogonal, but it is so only to about 1%.
    if not known or value == "dmey" or not pywt.Wavelet(value).orthogonal:
        raise ValueError(
            f"{name} must name an exactly orthogonal PyWavelets wavelet, such as 'haar', "
            f"'db2', 'sym4' or 'coif1', not {value!r}."
        )
    return "haar" if value == "db1" else str(value)


@_kind("ArrayLike", Flag(float, "X,...", "100,200,400"))
def levels(name: str, value: Any) -> tuple[float, ...]:
    """Read some mean levels."""
    try:
        given = np.atleast_1d(np.asarray(value, dtype=float))
    except (TypeError, ValueError):
        raise TypeError(f"{name} must be a list of numbers, not {value!r}.") from None
    distinct = np.unique(given[np.isfinite(given)])
    if given.ndim > 1 or not 0 < distinct.size == given.size:
        raise ValueError(f"{name} must be a list of distinct, finite numbers, not {value!r}.")
    return tuple(given.tolist())


@_kind("Dims", Flag(str, "DIM,...", "lat,lon"), store=lambda names: [str(n) for n in names])
def dims(name: str, value: Any) -> tuple[Hashable, ...]:
    """Read the names of one or more dims."""
    if isinstance(value, str):
        return (value,)
    if not isinstance(value, list | tuple | set):
        raise TypeError(f"{name} must be a dim's name or a list of names, not {value!r}.")
    return tuple(sorted(set(value), key=str))


def _sized_dim(text: str) -> tuple[str, int]:
    dim, size = text.split("=")
    return dim, int(size)


@_kind(
    "Mapping[Any, int]",
    Flag(_sized_dim, "DIM=N,...", "lat=5,lon=5", dict),
    store=lambda pairs: {str(dim): width for dim, width in pairs},
)
def widths(name: str, value: Any) -> tuple[tuple[Hashable, int], ...]:
    """Read the width of a window along each of its dims."""
    if not isinstance(value, Mapping):
        raise TypeError(
            f"{name} must map dims to widths, as {{'lat': 5, 'lon': 5}} does, not {value!r}."
        )
    sizes = {dim: whole(1).read(f"{name}[{dim!r}]", width) for dim, width in value.items()}
    if any(width % 2 == 0 for width in sizes.values()):
        raise ValueError(
            f"{name} needs odd widths, to centre each window on its cell, not {sizes}."
        )
    if math.prod(sizes.values()) > _MOST_NEIGHBORS:
        raise ValueError(f"{name} may span at most {_MOST_NEIGHBORS} cells. Narrow {sizes}.")
    return tuple(sorted(sizes.items(), key=str))


@_kind("Durations", None, store=lambda lengths: [length.text for length in lengths])
def durations(name: str, value: Any) -> tuple[Duration, ...]:
    """Read one or more lengths of time."""
    is_list = isinstance(value, list | tuple) or np.ndim(value)
    return tuple(parse_duration(name, one) for one in (value if is_list else [value]))


@_kind(
    "bool | Durations",
    Flag(str, "PERIOD,...", "1D,1Y"),
    store=lambda value: value if isinstance(value, bool) else durations.store(value),
)
def cycle(name: str, value: Any) -> bool | tuple[Duration, ...]:
    """Read some periods, or whether to try the usual ones."""
    if isinstance(value, bool | np.bool_):
        return bool(value)
    if len(periods := durations.read(name, value)) > _MOST_CYCLES:
        raise ValueError(f"{name} may name at most {_MOST_CYCLES} periods, not {len(periods)}.")
    return periods or False


def _limit(text: str) -> float | None:
    return None if text.lower() in ("", "none") else float(text)


@_kind("Limits", Flag(_limit, "LOW,HIGH", "0,100, or 0, for no high end"))
def limits(name: str, value: Any) -> tuple[float | None, float | None]:
    """Read a low and a high end, either of which may be open."""
    ends = tuple(value) if isinstance(value, list | tuple) or np.ndim(value) == 1 else ()
    if len(ends) != 2 or not all(end is None or _is_number(end, Real) for end in ends):
        raise TypeError(
            f"{name} must be a low and a high end, each a number or None, as in (0, 100), "
            f"not {value!r}."
        )
    low = -math.inf if ends[0] is None else ends[0]
    high = math.inf if ends[1] is None else ends[1]
    if not low < high:
        raise ValueError(
            f"{name} must have its low end first, and below the high one, not {value!r}."
        )
    return (None if ends[0] is None else float(low)), (None if high == math.inf else float(high))


@_kind("int | ArrayLike", None, array=lambda value: None if isinstance(value, int) else "given")
def bins(name: str, value: Any) -> Any:
    """Read a count of bins, or their edges."""
    if _is_number(value, Integral):
        return whole(1, _MOST_BINS).read(name, value)
    try:
        edges = np.asarray(value, dtype=float)
    except (TypeError, ValueError):
        edges = np.empty(0)
    is_row = edges.ndim == 1 and edges.size > 1
    if not (is_row and np.isfinite(edges).all() and min(np.diff(edges)) > 0):
        raise ValueError(f"{name} must be a count, or finite edges in rising order, not {value!r}.")
    return edges


@_kind("Mapping[Any, int]", Flag(_sized_dim, "DIM=N,...", "time=24", dict))
def chunks(name: str, value: Any) -> dict[Hashable, int]:
    """Read the size of a chunk along some dims."""
    if not isinstance(value, Mapping):
        raise TypeError(f"{name} must map dims to sizes, as {{'time': 24}} does, not {value!r}.")
    for dim, size in value.items():
        if not _is_number(size, Integral) or not (size > 0 or size == -1):
            raise ValueError(
                f"{name} needs a whole number above zero for {dim!r}, or -1 for all of it, "
                f"not {size!r}."
            )
    return {dim: int(size) for dim, size in value.items()}


@_kind("int | str", Flag(str, "SIZE"))
def byte_count(name: str, value: Any) -> int:
    """Read an amount of memory."""
    from dask.utils import parse_bytes  # noqa: PLC0415

    try:
        size = parse_bytes(value) if isinstance(value, str) else 0
        size = int(float(value)) if isinstance(value, Real) else size
    except (ValueError, OverflowError):
        size = 0
    if size <= 1:
        raise ValueError(
            f"{name} must be a size such as '512MiB' or '8GB', or a number of bytes, not {value!r}."
        )
    return size


def _names(arrays: Any) -> str:
    each = arrays if isinstance(arrays, tuple) and arrays else [arrays]
    return ", ".join(str(getattr(array, "name", None) or "given") for array in each)


DURATION = Kind("Duration", parse_duration, Flag(str, "LENGTH"), lambda length: length.text)
MAPPING = unchecked("Mapping[str, Any]")
STAMPS = unchecked(
    "ArrayLike", Flag(str, "FREQUENCY"), array=lambda at: None if isinstance(at, str) else "given"
)
#: An array that accompanies the data point by point.
COMPANION = unchecked("xr.DataArray", Flag(str, "VAR"), array=_names)
PREDICTORS = unchecked("Predictors", Flag(str, "VAR,...", "ghi,rain"), array=_names)
