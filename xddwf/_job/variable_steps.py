"""The steps for one variable: stage, sum, smooth and arrange."""

from collections.abc import Hashable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
import zarr

from xddwf._job.arranging import Arrangement
from xddwf._job.claim import Ticket
from xddwf._job.folders import Folder
from xddwf._job.ledger import Ledger
from xddwf._job.pieces import DamagedError, Pieces
from xddwf._job.running import Runner
from xddwf._job.step import Step, Target
from xddwf._job.variable import Variable
from xddwf._labelled.blocks import AnyArray
from xddwf._labelled.companions import replace_companions
from xddwf._labelled.datasets import output_names
from xddwf._labelled.inputs import Inputs
from xddwf._labelled.reading import LEVEL, NAME
from xddwf._labelled.smoothing import smooth_inputs
from xddwf._labelled.sums import sums_in_turn

# How often temporary files may turn out lost or damaged in one attempt.
_REPAIRS = 3


class Workplace(NamedTuple):
    """Where one run of a variable writes. Its names in the `store` have the `prefix`."""

    store: Folder
    prefix: str
    arrangements: Mapping[Hashable, Arrangement]
    progress: Folder
    temporary: Folder
    ticket: Ticket


class _Work(NamedTuple):
    """A step, the lazy arrays that it stores, and any checksums of the input for its marks."""

    step: Step
    arrays: list[AnyArray]
    read: AnyArray | None = None


class VariableSteps:
    """The steps of a `variable` in one run. Making them builds the graphs, and computes nothing."""

    def __init__(self, variable: Variable, place: Workplace, runner: Runner) -> None:
        self._variable, self._place, self._runner = variable, place, runner
        self._preparing: list[_Work] = []
        self._storing: list[_Work] = []
        self._arranging: list[_Work] = []
        inputs = self._staged_inputs()
        for name, sums in sums_in_turn(inputs):
            inputs.sums[name] = self._kept(name, sums)
        self._add_results(smooth_inputs(inputs, variable.options))

    def run(self) -> None:
        """Do what is missing, or no longer sound."""
        runner, results = self._runner, self._storing + self._arranging
        self._forget_what_rests_on_nothing()
        for step, *_ in results:
            step.forget_damaged_results(runner, self._variable.label("checking the result of"))
        if any(step.unmarked() for step, *_ in results):
            self._finish_with_repairs()
        self._place.temporary.remove()

    def _finish_with_repairs(self) -> None:
        everything = self._preparing + self._storing + self._arranging
        for repairs in range(_REPAIRS + 1):
            try:
                for step, arrays, read in everything:
                    step.finish(arrays, read, self._place.ticket, self._runner)
                    _check_marks(step)
                return
            except DamagedError:
                if repairs == _REPAIRS:
                    raise
                for step, *_ in everything:
                    step.drop_damaged_pieces(
                        self._runner, self._variable.label("checking the copy of")
                    )

    def _forget_what_rests_on_nothing(self) -> None:
        """Without a mark for all the input, it is unknown what later steps were made from."""
        later = self._arranging
        if any(step.unmarked() for step, _, read in self._preparing if read is not None):
            later = [work for work in self._preparing if work.read is None] + self._storing + later
        elif not any(step.unmarked() for step, _, read in self._storing if read is not None):
            return
        for step, *_ in later:
            step.ledger.forget(step.ledger.marks())

    def _staged_inputs(self) -> Inputs:
        """Add a step for each source that is staged, and return inputs that read those copies."""
        variable, staged = self._variable, {}
        for name, source in variable.sources.items():
            plan, first = source.plan, variable.first_reading(name)
            if first != "blocks":
                targets = []
                if plan.slab:
                    own = source.variable.shape, source.variable.dtype.newbyteorder("=")
                    cuts = (
                        tuple(sizes[axis] for axis in source.axes)
                        for sizes in (plan.slab, plan.block)
                    )
                    staged[name] = Pieces(
                        self._place.temporary / ("data" if name == "values" else name), *own, *cuts
                    )
                    targets = [Target(staged[name], source.axes)]
                verb = "staging" if plan.slab else "reading"
                label = variable.label(verb if name == "values" else f"{verb} {name} of")
                step = self._step(
                    label, first, source.values.chunks, targets, plan.slab_bytes or plan.block_bytes
                )
                self._preparing.append(
                    _Work(step, [source.values] * len(targets), source.checksums)
                )

        def read(name: str, halo: tuple[int, ...] = ()) -> AnyArray:
            axes = variable.sources[name].axes
            depths = [(*halo, 0)[axis] for axis in axes] if halo else []
            return staged[name].lazily(depths).transpose(np.argsort(axes).tolist())

        def companion(name: str, given: xr.DataArray) -> xr.DataArray:
            if name not in staged:
                return given
            added = [dim for dim in variable.dims if dim not in given.dims]
            return xr.DataArray(read(name), dims=variable.dims).squeeze(added)

        values = read("values") if "values" in staged else variable.sources["values"].values
        inputs = Inputs(
            variable.labelled(values), variable.dim, replace_companions(variable.options, companion)
        )
        if any(inputs.halo):  # each task reads its own, so none waits in memory for its neighbours
            inputs.haloed |= {name: read(name, inputs.halo) for name in staged}
        return inputs

    def _kept(self, name: str, sums: AnyArray) -> AnyArray:
        """Add a step that adds up `sums`, and return their copy in the temporary store."""
        pieces = Pieces(
            self._place.temporary / name, sums.shape, sums.dtype, sums.chunksize, sums.chunksize
        )
        label, targets = self._variable.label("summing"), [Target(pieces, tuple(range(sums.ndim)))]
        self._preparing.append(_Work(self._step(label, name, sums.chunks, targets), [sums]))
        return pieces.lazily()

    def _add_results(self, result: xr.Dataset) -> None:
        variable = self._variable
        names = output_names(result, variable.options)
        shared = [name for name in names if name in (NAME, LEVEL) and variable.options.pool]
        for step, chosen in (("shared", shared), ("blocks", [n for n in names if n not in shared])):
            outputs = {name: result[name].variable for name in chosen}
            if not outputs:
                continue
            cells = [
                dim
                for dim in variable.dims[:-1]
                if all(dim in out.dims for out in outputs.values())
            ]
            arrays, targets = [], []
            for name, output in outputs.items():
                laid_out = output.transpose(*cells, ...)
                arrays.append(
                    laid_out.data if laid_out.ndim > len(cells) else laid_out.data[..., None]
                )
                targets.append(
                    Target(self._target(name, output), tuple(map(laid_out.dims.index, output.dims)))
                )
            read = (
                variable.sources["values"].checksums
                if step == variable.first_reading("values")
                else None
            )
            self._storing.append(
                _Work(
                    self._step(variable.label("smoothing"), step, arrays[0].chunks, targets),
                    arrays,
                    read,
                )
            )

    def _target(self, name: str, output: xr.Variable) -> Any:
        """Return where the blocks of `output` go: the store, or a step that arranges them."""
        place = self._place
        array: Any = zarr.open_array((place.store / (place.prefix + name)).zarr_path, mode="r+")
        # Every chunk gets a file, so that none is undefined, and a missing one is noticed.
        array = zarr.Array(
            zarr.AsyncArray(array.metadata, array.store_path, {"write_empty_chunks": True})
        )
        if (arrangement := place.arrangements.get(place.prefix + name)) is None:
            return array
        pieces = Pieces(
            place.temporary / name,
            output.shape,
            output.dtype,
            output.data.chunksize,
            arrangement.region,
        )
        arranged, targets = pieces.lazily(), [Target(array, tuple(range(output.ndim)))]
        label = self._variable.label(f"arranging {name} of")
        step = self._step(
            label, f"arranged-{name}", arranged.chunks, targets, arrangement.task_bytes
        )
        self._arranging.append(_Work(step, [arranged]))
        return pieces

    def _step(
        self, label: str, name: str, chunks: Any, targets: list[Target], task_bytes: int = 0
    ) -> Step:
        ledger = Ledger(self._place.progress / name)
        return Step(label, ledger, chunks, targets, task_bytes or self._variable.plan.block_bytes)


def _check_marks(step: Step) -> None:
    if step.unmarked():
        raise OSError(
            f"What the workers wrote did not arrive in {step.ledger.folder}. The store and "
            "temp_store must be on a disk or an object store that all workers share."
        )
    if len({(mark.task, mark.read) for mark in step.ledger.marks()}) > step.count:
        raise ValueError("The input changed while the job ran. Start again with overwrite=True.")
