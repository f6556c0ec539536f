"""Saying that kernels are being compiled, which takes seconds."""

import math
import sys
import time
from typing import Any

from numba.core import event

from xddwf._terminal import is_watched

# Kernels that start within so many seconds of each other belong to one call.
_PAUSE = 3.0


class _Notice(event.Listener):  # type: ignore[misc]
    """Numba tells it when a function is compiled, and not when one is read from the cache."""

    _ended, _running = -math.inf, 0

    def on_start(self, started: Any) -> None:
        if _is_ours(started):
            if not self._running and time.monotonic() - self._ended > _PAUSE and is_watched():
                print(
                    "xddwf is compiling kernels, which it caches for later runs.",
                    file=sys.stderr,
                    flush=True,
                )
            self._running += 1

    def on_end(self, ended: Any) -> None:
        if _is_ours(ended):
            self._ended, self._running = time.monotonic(), self._running - 1


def _is_ours(compiling: Any) -> bool:
    return str(compiling.data["dispatcher"].py_func.__module__).startswith(__package__)


def announce_compiling() -> None:
    """From now on, say so on a terminal or in a notebook."""
    event.register("numba:compile", _Notice())
