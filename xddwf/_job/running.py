"""Handing tasks to dask, and showing how far they have got."""

import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from typing import Any

import dask
import dask.base
import dask.system
import dask.threaded
from tqdm import tqdm

from xddwf._job.ledger import Ledger


@dataclass(frozen=True)
class Runner:
    """Runs tasks on the active client, or on as many threads as `budget` has room for."""

    budget: int
    progress: bool | None

    def threads(self, task_bytes: int) -> int:
        """Return how many tasks of this size run at once on this machine."""
        cores = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
        return int(max(min(cores, self.budget // max(task_bytes, 1)), 1))

    def finish(self, tasks: Sequence[Any], ledger: Ledger, task_bytes: int, label: str) -> None:
        """Run those `tasks` that have no mark in `ledger`, and see that all then do."""
        finished = ledger.finished()
        self.run([task for i, task in enumerate(tasks) if i not in finished], task_bytes, label)
        if len(ledger.finished()) < len(tasks):
            raise OSError(
                f"What the workers wrote did not arrive in {ledger.folder}. The store and "
                "temp_store must be on a disk or an object store that all workers share."
            )

    def run(self, tasks: Sequence[Any], task_bytes: int, label: str) -> list[Any]:
        """Compute the delayed `tasks`, and return their results."""
        if not tasks:
            return []
        shown = self.progress
        if shown is None:
            shown = "ipykernel" in sys.modules or bool(sys.stderr and sys.stderr.isatty())
        with tqdm(total=len(tasks), desc=label, unit="task", disable=not shown) as bar:
            client = getattr(dask.base.get_scheduler(), "__self__", None)
            if hasattr(client, "submit") and hasattr(client, "gather"):
                return _on_cluster(client, tasks, bar)
            return self._on_threads(tasks, task_bytes, bar)

    def _on_threads(self, tasks: Sequence[Any], task_bytes: int, bar: Any) -> list[Any]:
        keys = {task.key for task in tasks}

        def count(key: Any, *_: Any) -> None:
            bar.update(key in keys)

        settings: dict[str, Any] = {
            "callbacks": [(None, None, None, count, None)],
            "optimize_graph": False,
        }
        # Leaving the pool waits for running tasks, so none writes after an error.
        with ThreadPoolExecutor(threads := self.threads(task_bytes)) as pool:
            if dask.base.get_scheduler() in (None, dask.threaded.get):
                settings |= {"scheduler": "threads", "pool": pool}
            return list(dask.base.compute(*tasks, num_workers=threads, **settings))


def _on_cluster(client: Any, tasks: Sequence[Any], bar: Any) -> list[Any]:
    from distributed import as_completed  # noqa: PLC0415

    futures = client.compute(list(tasks), optimize_graph=False)
    order, results = {future.key: i for i, future in enumerate(futures)}, [None] * len(futures)
    try:
        for future in as_completed(futures, loop=client.loop):
            results[order[future.key]] = future.result()
            future.release()  # or the loss of its worker would run the task again
            bar.update()
    except BaseException:
        client.cancel(futures)
        raise
    return results
