"""What a dry run says."""

from collections.abc import Hashable, Mapping, Sequence

import xarray as xr
from dask.utils import format_bytes

from xddwf._archives.chunking import count_chunks
from xddwf._job.arranging import Arrangement
from xddwf._job.folders import Folder
from xddwf._job.runner import Runner
from xddwf._job.variable import Variable


def describe(
    variables: Sequence[Variable],
    template: xr.Dataset,
    arrangements: Mapping[Hashable, Arrangement],
    runner: Runner,
    final: Folder,
    temporary: Folder,
) -> str:
    """Return the steps of a job, and the memory, the disk and the files that it needs."""

    def step(name: str, count: int, unit: str, task_bytes: int) -> str:
        threads = min(runner.threads(task_bytes), max(count, 1))
        return (
            f"  {name}: {_counted(count, unit)}; memory: {format_bytes(task_bytes)} each, "
            f"{format_bytes(threads * task_bytes)} on {_counted(threads, 'thread')}"
        )

    lines, copied, temporary_files = [], 0, 0
    for variable in variables:
        plan, data = variable.plan, variable.data
        sizes = ", ".join(f"{dim}: {size}" for dim, size in data.sizes.items())
        lines.append(f"{data.name} ({sizes}), {format_bytes(data.nbytes)}")
        staged = {name: source for name, source in variable.sources.items() if source.plan.slab}
        for name, source in staged.items():
            label = "staging" if name == "values" else f"staging {name}"
            lines.append(step(label, source.plan.slabs, "slab", source.plan.slab_bytes))
            temporary_files += 2 * source.plan.slabs  # a copy and a mark
        lines.append(step("smoothing", plan.blocks, "block", plan.block_bytes))
        copied = max(copied, sum(source.variable.nbytes for source in staged.values()))
        temporary_files += plan.blocks

    files = {
        name: array.data.npartitions if array.chunks else 1
        for name, array in template.variables.items()
    }
    for key, arrangement in arrangements.items():
        regions = count_chunks(arrangement.shape, arrangement.region)
        lines.append(step(f"arranging {key}", regions, "region", arrangement.task_bytes))
        copied, temporary_files = (
            copied + template[key].nbytes,
            temporary_files + files[key] + regions,
        )
        files[key] = arrangement.files
    count = _counted(sum(files.values()) + len(files) + 1, "file")
    lines.append(f"disk: up to {format_bytes(template.nbytes)} in {final}, as about {count}")
    lines.append(f"temporary disk: {format_bytes(copied)} in {temporary}")
    lines.append(f"temporary files, with the marks of finished tasks: about {temporary_files:,}")
    return "\n".join(lines)


def _counted(count: int, unit: str) -> str:
    return f"{count:,} {unit}{'s' * (count != 1)}"
