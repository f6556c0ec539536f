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
from xddwf._job.runner import Runner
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
            inputs.sums[name] = self._add_summing(name, sums)
        result = smooth_inputs(inputs, variable.options)
        outputs = {name: result[name].variable for name in output_names(result, variable.options)}
        if variable.options.pool:  # its h has blocks of its own
            self._add_storing("shared", {k: outputs.pop(k) for k in (NAME, LEVEL) if k in outputs})
        self._add_storing("blocks", outputs)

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
                label = self._variable.label("checking the copy of")
                for step, *_ in everything:
                    step.drop_damaged_pieces(self._runner, label)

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
        """Return inputs that read the staged copies, where there are any."""
        variable = self._variable
        staged = {name: copy for name in variable.sources if (copy := self._add_reading(name))}

        def read(name: str, halo: tuple[int, ...] = ()) -> AnyArray:
            axes = variable.sources[name].axes
            depths = [(*halo, 0)[axis] for axis in axes] if halo else []
            return staged[name].lazily(depths).transpose(np.argsort(axes).tolist())

        def companion(name: str, given: xr.DataArray) -> xr.DataArray:
            if name not in staged:
                return given
            added = [dim for dim in variable.dims if dim not in given.dims]
            return xr.DataArray(read(name), dims=variable.dims, attrs=given.attrs).squeeze(added)

        values = read("values") if "values" in staged else variable.sources["values"].values
        options = replace_companions(variable.options, companion)
        haloed = {name: read(name, variable.halo) for name in staged if any(variable.halo)}
        return Inputs(variable.labelled(values), variable.dim, options, haloed)

    def _add_reading(self, name: str) -> Pieces | None:
        """Add the step that first reads a source, unless smoothing does. Return any copy."""
        source, first = self._variable.sources[name], self._variable.first_reading(name)
        if first == "blocks":
            return None
        plan, copy, targets = source.plan, None, []
        if plan.slab:
            folder = self._place.temporary / ("data" if name == "values" else name)
            shape, dtype = source.variable.shape, source.variable.dtype.newbyteorder("=")
            slab, block = (tuple(a[axis] for axis in source.axes) for a in (plan.slab, plan.block))
            copy = Pieces(folder, shape, dtype, slab, block)
            targets = [Target(copy, source.axes)]
        verb = ("staging" if copy else "reading") + ("" if name == "values" else f" {name} of")
        step = self._step(verb, first, source.values.chunks, targets, plan.slab_bytes)
        self._preparing.append(_Work(step, [source.values] * len(targets), source.checksums))
        return copy

    def _add_summing(self, name: str, sums: AnyArray) -> AnyArray:
        """Add a step that adds up `sums`, and return their copy in the temporary store."""
        chunk = sums.chunksize
        copy = Pieces(self._place.temporary / name, sums.shape, sums.dtype, chunk, chunk)
        step = self._step("summing", name, sums.chunks, [Target(copy, tuple(range(sums.ndim)))])
        self._preparing.append(_Work(step, [sums]))
        return copy.lazily()

    def _add_storing(self, step_name: str, outputs: Mapping[str, xr.Variable]) -> None:
        """Add a step that stores `outputs`, which share their blocks."""
        variable, arrays, targets = self._variable, [], []
        shared = set.intersection(*(set(output.dims) for output in outputs.values()))
        cells = [dim for dim in variable.dims[:-1] if dim in shared]
        for name, output in outputs.items():
            laid_out = output.transpose(*cells, ...)
            arrays.append(laid_out.data if laid_out.ndim > len(cells) else laid_out.data[..., None])
            axes = tuple(map(laid_out.dims.index, output.dims))
            targets.append(Target(self._destination_of(name, output), axes))
        step = self._step("smoothing", step_name, arrays[0].chunks, targets)
        reads = step_name == variable.first_reading("values")
        checksums = variable.sources["values"].checksums if reads else None
        self._storing.append(_Work(step, arrays, checksums))

    def _destination_of(self, name: str, output: xr.Variable) -> Any:
        """Return where the blocks of `output` go: the store, or a step that arranges them."""
        place = self._place
        opened: Any = zarr.open_array((place.store / (place.prefix + name)).zarr_path, mode="r+")
        # Every chunk gets a file, so that none is undefined, and a missing one is noticed.
        config: Any = {"write_empty_chunks": True}
        array = zarr.Array(zarr.AsyncArray(opened.metadata, opened.store_path, config))
        if (plan := place.arrangements.get(place.prefix + name)) is None:
            return array
        block = output.data.chunksize
        copy = Pieces(place.temporary / name, output.shape, output.dtype, block, plan.region)
        arranged, targets = copy.lazily(), [Target(array, tuple(range(output.ndim)))]
        names = f"arranging {name} of", f"arranged-{name}"
        step = self._step(*names, arranged.chunks, targets, plan.task_bytes)
        self._arranging.append(_Work(step, [arranged]))
        return copy

    def _step(
        self, verb: str, name: str, chunks: Any, targets: list[Target], task_bytes: int = 0
    ) -> Step:
        label, ledger = self._variable.label(verb), Ledger(self._place.progress / name)
        return Step(label, ledger, chunks, targets, task_bytes or self._variable.plan.block_bytes)


def _check_marks(step: Step) -> None:
    if step.unmarked():
        raise OSError(
            f"What the workers wrote did not arrive in {step.ledger.folder}. The store and "
            "temp_store must be on a disk or an object store that all workers share."
        )
    if len({(mark.task, mark.read) for mark in step.ledger.marks()}) > step.count:
        raise ValueError("The input changed while the job ran. Start again with overwrite=True.")
