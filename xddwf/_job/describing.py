"""What a dry run says, from the very steps that the job would run."""

import math
from collections.abc import Sequence

from dask.utils import format_bytes

from xddwf._job.result.drafting import Draft
from xddwf._job.running.runner import Runner
from xddwf._job.running.variable import Variable
from xddwf._job.storage.folders import Folder
from xddwf._job.variable_steps import VariableSteps


def describe(
    variables: Sequence[Variable], draft: Draft, runner: Runner, final: Folder, temporary: Folder
) -> str:
    """Return the steps of a job, and the memory, the disk and the files that it needs."""
    lines, copied, temporary_files = [], 0, 0
    for variable in variables:
        data, own = variable.data, 0
        sizes = ", ".join(f"{dim}: {size}" for dim, size in data.sizes.items())
        lines.append(f"{data.name} ({sizes}), {format_bytes(data.nbytes)}")
        steps = VariableSteps(variable.unread(), draft, draft.store, final, temporary)
        in_units = [
            *((step, step.count, "slab" if step.copies else "block") for step in steps.staging),
            # The tasks of summing are the few sums, which all blocks feed.
            *((step, variable.plan.blocks, "block") for step in steps.summing),
            *((step, step.count, "block") for step in steps.smoothing),
            *((step, step.count, "region") for step in steps.arranging),
        ]
        for step, count, unit in in_units:
            threads = min(runner.threads(step.task_bytes), max(count, 1))
            lines.append(
                f"  {step.label}: {_counted(count, unit)}; memory: {format_bytes(step.task_bytes)} "
                f"each, {format_bytes(threads * step.task_bytes)} on {_counted(threads, 'thread')}"
            )
            own += sum(math.prod(copy.shape) * copy.dtype.itemsize for copy, _ in step.copies)
            temporary_files += step.count * (1 + len(step.copies))  # a mark, and a file of each
        copied = max(copied, own)  # a variable's copies go before the next begins

    files = {k: v.data.npartitions if v.chunks else 1 for k, v in draft.template.variables.items()}
    files |= {name: arrangement.files for name, arrangement in draft.arrangements.items()}
    about = _counted(sum(files.values()) + len(files) + 1, "file")
    lines.append(f"disk: up to {format_bytes(draft.template.nbytes)} in {final}, as about {about}")
    lines.append(f"temporary disk: {format_bytes(copied)} in {temporary}")
    lines.append(f"temporary files, with the marks of finished tasks: about {temporary_files:,}")
    return "\n".join(lines)


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"
