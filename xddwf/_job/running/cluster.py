"""What a job does only on a dask cluster."""

import contextlib
import functools
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from dask.optimization import cull
from distributed import as_completed, rejoin, secede

from xddwf._job.running import retrying
from xddwf._job.storage.failures import may_pass


def on_cluster(client: Any, tasks: Sequence[Any], inputs: Collection[str], bar: Any) -> list[Any]:
    """Compute the delayed `tasks`, counting each on the `bar`, and return their results."""
    futures = client.compute(list(tasks), optimize_graph=False)
    numbers, results = {future.key: k for k, future in enumerate(futures)}, [None] * len(tasks)
    failures: dict[int, Exception] = {}
    try:
        with _leaving_the_thread_free():
            for future in (pending := as_completed(futures, loop=client.loop)):
                k = numbers[future.key]
                try:
                    results[k] = future.result()
                except Exception as error:
                    retry = _retry(tasks[k], error, failures.get(k), inputs)
                    futures.append(again := client.submit(retry, pure=False))
                    numbers[again.key], failures[k] = k, error
                    pending.add(again)
                else:
                    bar.update()
                future.release()  # or the loss of its worker would run the task again
    except BaseException:
        client.cancel(futures)
        raise
    return results


def _retry(task: Any, error: Exception, first: Exception | None, inputs: Collection[str]) -> Any:
    """Return a function that does all of a failed `task` on one worker, and tries each read again.

    Raise instead, unless `error` is the task's first and may pass.
    """
    if first:  # a task that needs the cluster's own data cannot run alone, and says nothing new
        raise error if isinstance(error, OSError) else first
    graph, _ = cull(task.__dask_graph__(), [task.key])
    if may_pass(error):
        return functools.partial(retrying.scheduler(None, 1, inputs), graph, task.key)
    if places := retrying.inputs_of([graph], inputs):
        error.add_note(f"The task that failed reads {places}.")
    raise error


@contextlib.contextmanager
def _leaving_the_thread_free() -> Iterator[None]:
    """Let a worker run other tasks in place of this one, if the job is itself a task."""
    with contextlib.ExitStack() as stack:
        with contextlib.suppress(ValueError, KeyError):  # it is none, or has left already
            secede()
            stack.callback(rejoin)
        yield
