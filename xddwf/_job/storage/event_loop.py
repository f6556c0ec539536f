"""Running the coroutines of a Zarr store, on the loop that Zarr itself uses."""

import asyncio
import functools
import os
from collections.abc import Coroutine, Iterable
from typing import Any, TypeVar

import zarr
from zarr.storage import MemoryStore

_Result = TypeVar("_Result")


class _LoopFinder(MemoryStore):
    loop: asyncio.AbstractEventLoop

    async def get(self, *args: Any, **kwargs: Any) -> Any:
        self.loop = asyncio.get_running_loop()
        return await super().get(*args, **kwargs)


@functools.cache
def _loop_of_zarr(_process: int) -> asyncio.AbstractEventLoop:
    """Return the loop on which Zarr calls stores. A remote store's session works on no other."""
    zarr.open_group(finder := _LoopFinder(), mode="a")
    return finder.loop


def wait(coroutine: Coroutine[Any, Any, _Result]) -> _Result:
    """Run a store's `coroutine`, and return its result."""
    return asyncio.run_coroutine_threadsafe(coroutine, _loop_of_zarr(os.getpid())).result()


def wait_for_all(coroutines: Iterable[Coroutine[Any, Any, _Result]]) -> list[_Result]:
    """Run `coroutines` at once. The first error is raised when all have ended."""

    async def gather() -> list[Any]:
        return list(await asyncio.gather(*coroutines, return_exceptions=True))

    results = wait(gather())
    for result in results:
        if isinstance(result, BaseException):
            raise result
    return results
