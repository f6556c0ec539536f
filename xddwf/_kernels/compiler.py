"""How kernels are compiled and cached."""

import hashlib
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels are serial, as numba's own threads can abort under dask's. The fast-math
# flags let sums vectorise, and leave out those that would remove checks for NaN.
_SETTINGS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "no_cfunc_wrapper": True,
}

_SOURCES = sorted(Path(__file__).parent.glob("*.py"))
_DIGEST = hashlib.sha256(b"".join(path.read_bytes() for path in _SOURCES)).hexdigest()


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and cache it on disk where that is possible."""
    # numba files its cache under the qualified name and watches one source file. With
    # the digest of all kernels in the name, a caller never outlives a changed callee.
    function.__qualname__ += f"_{_DIGEST[:8]}"
    try:
        return cast("_Function", numba.njit(cache=True, **_SETTINGS)(function))
    except RuntimeError:  # no folder is writable
        return cast("_Function", numba.njit(**_SETTINGS)(function))
