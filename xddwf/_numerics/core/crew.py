"""Compiling side by side, in processes that share the cache and end with the call.

A rehearsal says what to compile: the call runs on a short series, with plain Python in place of
each kernel that is not cached. Then every process takes the kernels that no other has begun.
"""

import contextlib
import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
import psutil

from xddwf._numerics.core import cache

# A helper is worth its start for so many kernels. More than so many helpers would wait for the
# longest one.
_KERNELS_EACH, _MOST_HELPERS = 4, 5
# Each needs so many bytes, which is about twice what it takes.
_MEMORY_EACH = 2**29

# The other threads of a process wait for the one that compiles.
_LEADING = threading.Lock()


class Need(NamedTuple):
    """A kernel that is not cached for arguments of this `signature`."""

    module: str
    name: str
    signature: tuple[Any, ...]

    @property
    def kernel(self) -> Any:
        """Its dispatcher."""
        return getattr(importlib.import_module(self.module), self.name)


@contextlib.contextmanager
def foreseen(rehearsal: Callable[[], object]) -> Iterator[None]:
    """At the first kernel that is not cached, compile all those that a `rehearsal` needs."""

    def compile_all(kernel: Any, signature: Any) -> Any:
        cache.ON_MISS.set(None)
        with _LEADING:
            for _ in compile_together(needs_of(rehearsal)):
                pass
        return kernel.compile(signature)

    token = cache.ON_MISS.set(cache.ON_MISS.get() or compile_all)
    try:
        yield
    finally:
        cache.ON_MISS.reset(token)


def needs_of(rehearsal: Callable[[], object]) -> list[Need]:
    """Return the needs of a `rehearsal` in their order, as far as it gets."""
    needs: dict[Need, None] = {}
    running: list[Any] = []

    def stand_in(kernel: Any, signature: Any) -> Callable[..., Any]:
        if not running:  # a kernel that another calls is compiled with that
            needs[Need(kernel.py_func.__module__, kernel.py_func.__name__, signature)] = None

        def plain(*arguments: Any) -> Any:
            running.append(kernel)
            result = kernel.py_func(*arguments)
            running.pop()
            return result

        return plain

    token = cache.ON_MISS.set(stand_in)
    try:
        with contextlib.suppress(Exception), np.errstate(all="ignore"):  # a user's h may fail
            rehearsal()
    finally:
        cache.ON_MISS.reset(token)
    return list(needs)


def compile_together(needs: list[Need]) -> Iterator[Need]:
    """Compile the `needs`, with helpers where that is possible. Yield each when it is done."""
    with contextlib.ExitStack() as crew:
        with contextlib.suppress(OSError, RuntimeError):  # the call then compiles for itself
            if count := min(len(needs) // _KERNELS_EACH, _spare_cores()):
                crew.enter_context(cache.lock_for_crew())
            for first in (k * len(needs) // (count + 1) for k in range(1, count + 1)):
                crew.enter_context(_helper(needs[first:] + needs[:first]))
        left = []
        for need in needs:
            if cache.compile_unless_begun(need.kernel, need.signature):
                yield need
            else:
                left.append(need)
        for need in left:
            need.kernel.compile(need.signature)
            yield need


def _spare_cores() -> int:
    """Return how many helpers may start: none from a worker, or where Python is embedded."""
    is_python = Path(sys.executable or "").name.lower().startswith("python")
    if multiprocessing.parent_process() or not is_python:
        return 0
    memory = psutil.virtual_memory().available
    for name in ("memory.max", "memory/memory.limit_in_bytes"):  # of a container
        with contextlib.suppress(OSError, ValueError):  # there is no limit
            memory = min(memory, int(Path("/sys/fs/cgroup", name).read_text()) - _MEMORY_EACH)
    count: int = min(numba.config.NUMBA_NUM_THREADS - 1, memory // _MEMORY_EACH, _MOST_HELPERS)
    return max(count, 0)


@contextlib.contextmanager
def _helper(needs: list[Need]) -> Iterator[None]:
    environment = os.environ | {"NUMBA_CACHE_DIR": numba.config.CACHE_DIR}
    quiet: Any = dict.fromkeys(["stdout", "stderr"], subprocess.DEVNULL)
    # A helper finds the package as its sender does. It needs no accessors, and so no xarray.
    code = (
        "import importlib.util, pickle, sys;"
        "sys.path[:] = pickle.load(sys.stdin.buffer);"
        "sys.modules['xddwf'] = importlib.util.module_from_spec(importlib.util.find_spec('xddwf'));"
        f"importlib.import_module('{__name__}').serve()"
    )
    command = [sys.executable, "-PB" if sys.dont_write_bytecode else "-P", "-c", code]
    with subprocess.Popen(command, 0, stdin=subprocess.PIPE, env=environment, **quiet) as process:
        try:
            assert process.stdin
            process.stdin.write(pickle.dumps(sys.path) + pickle.dumps(needs))
            yield
        finally:
            process.kill()


def serve() -> None:
    """Be a helper, until the needs are met or the process that sent them has ended."""

    def end_with_sender() -> None:
        os.read(sys.stdin.fileno(), 1)
        os._exit(0)

    needs = pickle.load(sys.stdin.buffer)
    threading.Thread(target=end_with_sender, daemon=True).start()
    for need in needs:
        cache.compile_unless_begun(need.kernel, need.signature)
