"""Numba's cache of compiled kernels, made so that a fault in it only costs time.

Numba raises if a file cannot be written or read, and runs whatever machine code it finds. It also
lets all the processes that share a cache compile the same kernel at once.
"""

import contextlib
import hashlib
import pickle
from collections.abc import Callable
from contextvars import ContextVar
from pathlib import Path
from typing import Any

import filelock
from numba.core import caching, serialize

#: If it is set, it is given a kernel and a signature that is not cached, and returns what to call.
ON_MISS: ContextVar[Callable[[Any, Any], Any] | None] = ContextVar("on_miss", default=None)


class _MissError(Exception):
    """It leads out of numba's compiler, whose lock `ON_MISS` must not hold."""


class _Sealed(caching.CompileResultCacheImpl):  # type: ignore[misc]
    """Stores a kernel with a checksum of its bytes and of the processor that it is for."""

    def reduce(self, compiled: Any) -> tuple[bytes, bytes]:
        content = serialize.dumps(super().reduce(compiled))
        return _checksum(content, compiled.codegen), content

    def rebuild(self, context: Any, stored: tuple[bytes, bytes]) -> Any:
        checksum, content = stored
        if checksum != _checksum(content, context.codegen()):
            return None
        return super().rebuild(context, pickle.loads(content))


def _checksum(content: bytes, codegen: Any) -> bytes:
    return hashlib.sha256(content + repr(codegen.magic_tuple()).encode()).digest()


class _Cache(caching.FunctionCache):  # type: ignore[misc]
    _impl_class = _Sealed

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        name = f"{function.__module__}.{function.__name__}.lock"
        # Another process that takes over two minutes for one kernel may have been stopped.
        self._turn = filelock.FileLock(Path(self.cache_path, name), timeout=120, mode=0o666)

    def load_overload(self, signature: Any, context: Any) -> Any:
        """Return the cached kernel, once no other process is compiling it; or None to compile."""
        if found := self._load(signature, context):
            return found
        if ON_MISS.get():
            raise _MissError
        if self.is_begun():
            # Only wait, or all would compile in a queue if the other can store nothing.
            with contextlib.suppress(OSError):  # a time-out too
                self._turn.acquire()
                self._turn.release()
        return self._load(signature, context)

    def is_begun(self) -> bool:
        """Say whether another process is compiling the kernel. If not, it is this one's turn."""
        try:
            self._turn.acquire(timeout=0)
        except (OSError, NotImplementedError) as error:
            return isinstance(error, filelock.Timeout)
        return False

    def end_turn(self) -> None:
        """Let other processes load the kernel, or else compile it."""
        self._turn.release(force=True)

    def _load(self, signature: Any, context: Any) -> Any:
        try:
            found = super().load_overload(signature, context)
        except Exception:  # a damaged pickle fails in many ways
            with contextlib.suppress(OSError):
                self.flush()  # or a damaged index would stay for good
            return None
        # Two processes that save at once may each take the same file for another signature.
        return found if found and found.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        """Store a kernel, if that can be done."""
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def is_caching() -> bool:
    """Say whether there is a folder for the cache."""
    try:
        _Cache(is_caching)
    except (RuntimeError, OSError):
        return False
    return True


def lock_for_crew() -> Any:
    """Return the lock of the one process that may start helpers, or raise if another has it."""
    return filelock.FileLock(Path(_Cache(is_caching).cache_path, "crew.lock"), 0, mode=0o666)


def compile_unless_begun(dispatcher: Any, signature: Any) -> bool:
    """Compile or load a kernel and return True, unless another process is compiling it."""
    if is_free := not dispatcher._cache.is_begun():
        dispatcher.compile(signature)
    return is_free


def enable_caching(dispatcher: Any) -> None:
    """Have numba's `dispatcher` of a kernel cache it, if there is a folder for that."""
    try:
        dispatcher._cache = cache = _Cache(dispatcher.py_func)
    except (RuntimeError, OSError):
        return
    compile_or_load = dispatcher.compile

    def in_turn(signature: Any) -> Any:
        try:
            with contextlib.suppress(_MissError):
                return compile_or_load(signature)
        finally:
            cache.end_turn()
        on_miss = ON_MISS.get()
        assert on_miss
        return on_miss(dispatcher, signature)

    dispatcher.compile = in_turn
