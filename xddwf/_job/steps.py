"""One step of a job: a task for each block of some dask arrays, to store it and leave a mark."""

import functools
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

import numpy as np
import zarr

from xddwf._job.running.runner import Runner, per_block
from xddwf._job.storage.claim import Ticket
from xddwf._job.storage.failures import INPUT_CHANGED
from xddwf._job.storage.folders import Folder, ZarrArray
from xddwf._job.storage.ledger import Ledger, Mark, checksum
from xddwf._job.storage.pieces import Pieces, Region
from xddwf._labelled.blocks import AnyArray
from xddwf._numerics.core.arrays import Array

#: An array of the result, or of the temporary store.
Storage: TypeAlias = "ZarrArray | Pieces"


class Target(NamedTuple):
    """An `array` to fill, and for each of its axes, that of the blocks."""

    array: Storage
    axes: tuple[int, ...]

    @classmethod
    def alike(cls, array: Storage) -> "Target":
        """Return the target for blocks whose axes are in the order of its own."""
        return cls(array, tuple(range(len(array.shape))))


@dataclass(frozen=True, eq=False)
class Step:
    """Tasks that fill `targets`, from blocks of these sizes along each axis.

    The sizes are those of the first target's blocks. Others may be whole along later axes.
    """

    label: str
    ledger: Ledger
    chunks: tuple[tuple[int, ...], ...]
    targets: Sequence[Target]
    task_bytes: int

    @property
    def count(self) -> int:
        """The number of tasks."""
        return int(np.prod([len(sizes) if sum(sizes) else 0 for sizes in self.chunks]))

    @property
    def copies(self) -> list[tuple[Pieces, Target]]:
        """The arrays in the temporary store, each with its target."""
        return [(each.array, each) for each in self.targets if isinstance(each.array, Pieces)]

    @property
    def results(self) -> list[tuple[ZarrArray, Target]]:
        """The arrays in the result, each with its target."""
        return [(each.array, each) for each in self.targets if isinstance(each.array, zarr.Array)]

    def unmarked(self) -> set[int]:
        """Return the tasks that have never finished."""
        return set(range(self.count)) - {mark.task for mark in self.ledger.marks()}

    def finish(self, arrays: Sequence[AnyArray], ticket: Ticket, runner: Runner) -> None:
        """Run the missing tasks on the blocks of `arrays`, and see that all have their marks.

        There is an array for each target, and then any checksums of the input, for the marks.
        """
        if missing := self._missing():
            self._delete_remains(missing)
            tasks = per_block(functools.partial(_write, self, ticket), arrays)
            runner.run([tasks[k] for k in missing], self.task_bytes, self.label)
            ticket.check()
        if self.unmarked():
            raise OSError(
                f"What the workers wrote did not arrive in {self.ledger.folder}. The store and "
                "temp_store must be on a disk or an object store that all workers share."
            )
        if len({(mark.task, mark.read) for mark in self.ledger.marks()}) > self.count:
            raise ValueError(INPUT_CHANGED)  # a task ran twice, and read something else

    def _missing(self) -> list[int]:
        """Return the unmarked tasks, and those whose temporary files are gone."""
        tasks = self.unmarked()
        for pieces, target in self.copies:
            files = set(pieces.folder.keys())
            keys = (pieces.key(self.region(k, target)) for k in range(self.count))
            tasks |= {k for k, key in enumerate(keys) if key not in files}
        return sorted(tasks)

    def _delete_remains(self, tasks: Sequence[int]) -> None:
        """Delete what these `tasks` left in the result, as Zarr reads a shard before writing it."""
        for array, target in self.results:
            folder, steps = Folder(array.store, array.path), array.shards or array.chunks
            files = (file for k in tasks for file in _files(self.region(k, target), steps))
            keys = set(map(array.metadata.encode_chunk_key, files))
            folder.delete(sorted(keys.intersection(folder.keys())))

    def forget_damaged_results(self, runner: Runner, label: str) -> None:
        """Read back what was stored in the result, and forget the tasks that no longer match."""
        if self.results:
            marks = self.ledger.marks()
            found = runner.map(self._is_stored, marks, self.task_bytes, label)
            self.ledger.forget(mark for mark, sound in zip(marks, found, strict=True) if not sound)

    def _is_stored(self, mark: Mark) -> bool:
        stored = 0
        for array, target in self.results:
            try:
                stored = checksum(np.asarray(array[self.region(mark.task, target)]), stored)
            except Exception:  # a damaged chunk fails in as many ways as there are codecs
                return False
        return stored == mark.stored

    def drop_damaged_pieces(self, runner: Runner, label: str) -> None:
        """Read back the temporary files, and delete those that are not sound."""
        for pieces, target in self.copies:
            files = [self.region(k, target) for k in range(self.count)]
            found = zip(
                files, runner.map(pieces.is_sound, files, self.task_bytes, label), strict=True
            )
            pieces.folder.delete([pieces.key(file) for file, sound in found if not sound])

    def region(self, task: int, target: Target) -> Region:
        """Return the part of `target` that a `task` fills."""
        position, parts = np.unravel_index(task, [len(sizes) for sizes in self.chunks]), []
        for axis, size in zip(target.axes, target.array.shape, strict=True):
            sizes, k = self.chunks[axis], int(position[axis])
            start = k * sizes[0]
            parts.append(slice(start, start + sizes[k]) if len(sizes) > 1 else slice(0, size))
        return tuple(parts)


def _files(region: Region, steps: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """Yield the position of each file of the shape `steps` that `region` covers."""
    parts = zip(region, steps, strict=True)
    return itertools.product(*(range(a.start // n, math.ceil(a.stop / n)) for a, n in parts))


def _write(step: Step, ticket: Ticket, *blocks: Array, block_id: tuple[int, ...]) -> None:
    ticket.check()
    task, stored = int(np.ravel_multi_index(block_id, [len(sizes) for sizes in step.chunks])), 0
    for target, block in zip(step.targets, blocks, strict=False):
        (array, axes), region = target, step.region(task, target)
        whole = [axis for axis in range(block.ndim) if axis not in axes]
        values = block.transpose(*axes, *whole).reshape([block.shape[axis] for axis in axes])
        values = np.ma.filled(values, np.nan) if values.dtype.kind == "f" else np.asarray(values)
        if isinstance(array, Pieces):
            array.write(region, values)
        else:
            array[region] = values = np.asarray(values, array.dtype, order="C")
            stored = checksum(values, stored)
    read = int(blocks[-1].item()) if len(blocks) > len(step.targets) else 0
    step.ledger.add(Mark(task, read, stored))
