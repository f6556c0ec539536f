"""How kernels are compiled and cached, and how to write them.

A loop over a series goes in `lanes`, unless each step needs the one before; and in `lines` if it is
hot and its arrays are our own. It does as much as it can at once, since memory is slower than
arithmetic. It multiplies by a reciprocal where it could divide, since the compiler may not make
that change itself. Gains and other ratios may be single, once they are in a unit of their own.

The first call's wait follows what it compiles: some 20 ms for each loop, slice or new array, and a
third of that for a line of arithmetic or a `where`. A part is optimised again in each caller. So
what plain data do not need has a kernel of its own, and NumPy does what takes a few numbers a row.

A term such as 1e-300 keeps a divisor from zero without a branch. It is larger, as 1e-280 or 1e-100,
where it is scaled or squared afterwards.
"""

import functools
import gc
import hashlib
import inspect
import math
import re
import sys
import time
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event

from xddwf._numerics.core.cache import enable_caching
from xddwf._terminal import is_watched

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Kernels are serial, as numba's own threads can abort under dask's. They do without fast
# math, with which a fresh kernel and its cached copy round differently, so that a
# resumed job or a cluster would not give the same bytes.
_SETTINGS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}


@functools.cache
def _digest(module: str) -> bytes:
    """Return a hash of a module's source, and of all that it imports from the numerics."""
    try:
        source = inspect.getsource(sys.modules[module])  # which reads from a zip too
    except (KeyError, OSError, TypeError):  # it is no module, or has no source
        return b""
    imported, pattern = [], r"^(?:from|import) (xddwf\._numerics[\w.]*)(?: import ([\w, ]+))?"
    for package, names in re.findall(pattern, source, re.M):  # a name may be that of a module too
        imported += [package, *(f"{package}.{name}" for name in names.split(", "))]
    return hashlib.sha256(b"".join((source.encode(), *map(_digest, imported)))).digest()


def kernel(function: _Function) -> _Function:
    """Compile `function` on first use, and cache it on disk where that is possible."""
    if numba.config.DISABLE_JIT:  # compiled, it would say nothing of a zero divisor either
        return np.errstate(all="ignore")(function)
    # numba files its cache under the qualified name and watches one source file. With
    # the digest in the name, a caller never outlives a changed callee.
    function.__qualname__ += f"_{_digest(function.__module__).hex()[:8]}"
    enable_caching(dispatcher := numba.njit(**_SETTINGS)(function))
    return cast("_Function", dispatcher)


def part(function: _Function) -> _Function:
    """Compile `function` only for the kernels that call it. From Python, it is not compiled.

    That saves an entry from Python, and a copy for each constant that it is called with. With
    numba's `register_jitable`, kernels and parts that call it would each get their own.
    """
    if numba.config.DISABLE_JIT:
        return function
    dispatcher = numba.njit(no_cpython_wrapper=True, **_SETTINGS)(function)
    compile_for = dispatcher.compile
    dispatcher.compile = lambda kinds: compile_for(tuple(map(numba.types.unliteral, kinds)))
    # numba's type holds the dispatcher only weakly.
    vars(function).update(_numba_type_=numba.typeof(dispatcher), dispatcher=dispatcher)
    return function


def inlined(function: _Function) -> _Function:
    """Compile `function` only as part of its caller, which saves optimising it all twice."""
    dispatcher = numba.njit(inline="always", **_SETTINGS)(function)
    dispatcher.compile = lambda _signature: function  # so that a call from Python is to that
    return cast("_Function", dispatcher)


class _Watcher(event.Listener):  # type: ignore[misc]
    """Numba tells it when a function is compiled, and not when one is read from the cache.

    It says so to a user, and pauses the garbage collector, which saves 8% of the wait.
    """

    _ended, _running, _was_collecting = -math.inf, 0, False

    def on_start(self, started: Any) -> None:
        if not _is_ours(started):
            return
        self._running += 1
        if self._running == 1:
            self._was_collecting = gc.isenabled()
            gc.disable()
            # Kernels that start within three seconds of each other belong to one call.
            if time.monotonic() - self._ended > 3 and is_watched():
                notice = "xddwf is compiling kernels, which it caches for later runs."
                advice = "The command `xddwf compile` does that ahead, for all options."
                print(notice, advice, file=sys.stderr, flush=True)

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self._ended, self._running = time.monotonic(), self._running - 1
            if not self._running and self._was_collecting:
                gc.enable()


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith("xddwf.")


event.register("numba:compile", _Watcher())
