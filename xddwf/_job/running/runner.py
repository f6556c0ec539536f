"""Handing tasks to dask, and showing how far they have got."""

import functools
import uuid
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import dask
import dask.array
import dask.base
import dask.local
import dask.system
import dask.threaded
import numpy as np
from dask.callbacks import Callback
from dask.delayed import delayed
from tqdm import tqdm

from xddwf._job.running import retrying
from xddwf._labelled.blocks import AnyArray
from xddwf._terminal import is_watched


class _Bar(tqdm):  # type: ignore[misc]
    monitor_interval = 0  # or it leaves a thread behind


@dataclass(frozen=True)
class Runner:
    """Runs tasks on the active client, or on as many threads as `budget` has room for.

    Errors name those of the places `inputs` that failed. Without a client, dask is given only so
    many tasks `at_once`, and keeps nothing for the others.
    """

    budget: int
    progress: bool | None
    inputs: frozenset[str]
    at_once: int | None = None

    def threads(self, task_bytes: int) -> int:
        """Return how many tasks of this size run at once on this machine."""
        cores = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        return int(max(min(cores, self.budget // max(task_bytes, 1)), 1))

    def map(
        self, function: Callable[[Any], Any], items: Iterable[Any], task_bytes: int, label: str
    ) -> list[Any]:
        """Return what `function` gives for each of the `items`, into which dask does not look."""
        calls = (functools.partial(function, item) for item in items)
        tasks = [delayed(call, name=f"ddwf-{uuid.uuid4().hex}")() for call in calls]
        return self.run(tasks, task_bytes, label)

    def run(self, tasks: Sequence[Any], task_bytes: int, label: str) -> list[Any]:
        """Compute the delayed `tasks`, and return their results."""
        if not tasks:
            return []
        shown = is_watched() if self.progress is None else self.progress
        with _Bar(total=len(tasks), desc=label, unit="task", disable=not shown) as bar:
            client = getattr(dask.base.get_scheduler(), "__self__", None)  # whose ``get`` that is
            if hasattr(client, "submit"):
                from xddwf._job.running.cluster import on_cluster  # noqa: PLC0415

                return on_cluster(client, tasks, self.inputs, bar)
            results, step = [], self.at_once or len(tasks)
            for start in range(0, len(tasks), step):
                results += self._on_threads(tasks[start : start + step], task_bytes, bar)
            return results

    def _on_threads(self, tasks: Sequence[Any], task_bytes: int, bar: Any) -> list[Any]:
        keys = {task.key for task in tasks}
        counting = None, None, None, lambda key, *_: bar.update(key in keys), None
        settings: dict[str, Any] = {"optimize_graph": False}
        settings["callbacks"] = [*Callback.active, counting]
        # Leaving the pool waits for running tasks, so none writes after an error.
        with ThreadPoolExecutor(threads := self.threads(task_bytes)) as pool:
            if (chosen := dask.base.get_scheduler()) in (None, dask.threaded.get):
                settings["scheduler"] = retrying.scheduler(pool, threads, self.inputs)
            elif chosen is dask.local.get_sync:
                settings["scheduler"] = retrying.scheduler(None, 1, self.inputs)
            else:
                settings["num_workers"] = threads
            return list(dask.base.compute(*tasks, **settings))


def per_block(function: Callable[..., Any], arrays: Sequence[AnyArray]) -> list[Any]:
    """Return a delayed call of `function` for each block of `arrays`."""
    name = f"ddwf-task-{uuid.uuid4().hex}"  # a task that writes or checks is never a repeat
    meta = np.empty((0,) * arrays[0].ndim, np.int64)
    calls = dask.array.map_blocks(function, *arrays, chunks=(1,) * meta.ndim, meta=meta, name=name)
    return list(calls.to_delayed().ravel())
