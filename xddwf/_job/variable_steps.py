"""The steps for one variable in their order, and which of their tasks must run, or run again."""

from collections.abc import Mapping, Sequence

import xarray as xr

from xddwf._job.planning.arranging import Arrangement
from xddwf._job.result.drafting import Draft
from xddwf._job.running import used_variances
from xddwf._job.running.runner import Runner
from xddwf._job.running.variable import Variable
from xddwf._job.steps import Step, Storage, Target
from xddwf._job.storage.claim import Ticket
from xddwf._job.storage.failures import DamagedError
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.ledger import Ledger
from xddwf._job.storage.pieces import Pieces
from xddwf._labelled.blocks import AnyArray
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._labelled.inputs.sums import sums_in_turn
from xddwf._labelled.variance.reading import LEVEL, NAME
from xddwf._labelled.verbs.datasets import output_names
from xddwf._labelled.verbs.mapping import map_inputs

# How often temporary files may turn out lost or damaged in one attempt.
_REPAIRS = 3


class VariableSteps:
    """The steps by which a `variable` fills its arrays in a `store` that is laid out as `draft`.

    They keep their marks in `ledgers` and their copies in `temporary`. Making them builds the
    graphs, and neither computes nor writes.
    """

    def __init__(
        self, variable: Variable, draft: Draft, store: Folder, ledgers: Folder, temporary: Folder
    ) -> None:
        self._variable, self._ledgers, self._temporary = variable, ledgers, temporary
        # The arrays that a step stores are no part of it, since each task carries its step along.
        self._arrays: dict[Step, list[AnyArray]] = {}

        copies = variable.copies_in(temporary)
        read_first = [name for name in variable.sources if variable.first_reading(name) != "blocks"]
        self.staging = [self._staging(name, copies.get(name)) for name in read_first]
        inputs = variable.inputs(copies)
        self.summing = [self._summing(name, sums, inputs) for name, sums in sums_in_turn(inputs)]
        self.smoothing, self.arranging = self._storing(inputs, draft, store)

    def run(self, ticket: Ticket, runner: Runner) -> None:
        """Do what is missing, or no longer sound."""
        runner, results = self._variable.paced(runner), self.smoothing + self.arranging
        self._forget_what_rests_on_nothing()
        for step in results:
            step.forget_damaged_results(runner, self._variable.label("checking", "the result"))
        if any(step.unmarked() for step in results):
            self._finish(ticket, runner)
        self._temporary.remove()

    def _finish(self, ticket: Ticket, runner: Runner) -> None:
        """Run the steps in order, and again if temporary files turn out lost or damaged."""
        steps = self.staging + self.summing + self.smoothing + self.arranging
        for repairs in range(_REPAIRS + 1):
            try:
                for step in steps:
                    step.finish(self._arrays[step], ticket, runner)
                return
            except DamagedError:
                if repairs == _REPAIRS:
                    raise
                for step in steps:
                    step.drop_damaged_pieces(runner, self._variable.label("checking", "the copy"))

    def _forget_what_rests_on_nothing(self) -> None:
        """Without a mark for all the input, it is unknown what later steps were made from."""
        later = []
        if any(step.unmarked() for step in self.staging):
            later = self.summing + self.smoothing + self.arranging
        elif self._variable.first_reading("values") == "blocks" and self.smoothing[-1].unmarked():
            later = self.arranging
        for step in later:
            step.ledger.forget(step.ledger.marks())

    def _staging(self, name: str, copy: Pieces | None) -> Step:
        """Take the checksums of the source `name` before it is used, and fill any `copy` of it."""
        variable, source = self._variable, self._variable.sources[name]
        label = variable.label("staging" if copy else "reading", "" if name == "values" else name)
        targets = [Target(copy, source.axes)] if copy else []
        ledger = Ledger(self._ledgers / variable.first_reading(name))
        step = Step(label, ledger, source.values.chunks, targets, source.task_bytes)
        self._arrays[step] = [source.values] * len(targets) + [source.checksums]
        return step

    def _summing(self, name: str, sums: AnyArray, inputs: Inputs) -> Step:
        """Add up these `sums` of ``pool`` or ``panel``, and give `inputs` the copy of them."""
        chunk = sums.chunksize
        copy = Pieces(self._temporary / name, sums.shape, sums.dtype, chunk, chunk)
        inputs.sums[name] = copy.lazily()
        return self._step(self._variable.label("summing", name), name, [sums], [Target.alike(copy)])

    def _storing(
        self, inputs: Inputs, draft: Draft, store: Folder
    ) -> tuple[list[Step], list[Step]]:
        """Return the steps that compute the verb's outputs, and those that arrange any of them."""
        variable, smoothing, arranging = self._variable, [], []
        result, tables = map_inputs(inputs)
        outputs: dict[str, tuple[xr.Variable, Storage]] = {}
        for name in output_names(result):
            output = result[name].variable.isel(draft.rows, missing_dims="ignore")
            storage: Storage = store.array(variable.prefix + name)
            if arrangement := draft.arrangements.get(variable.prefix + name):
                step, storage = self._arranging(name, output, storage, arrangement)
                arranging.append(step)
            outputs[name] = output, storage
        if copy := used_variances.copy_in(self._ledgers, variable):
            outputs["used variances"] = used_variances.output(variable, tables), copy

        function = {name: outputs[name] for name in (NAME, LEVEL) if name in outputs}
        if function and variable.call.options.pool:  # it then has blocks of its own
            label = variable.label("fitting", "the variance")
            smoothing.append(self._smoothing(label, "shared", function))
            outputs = {name: outputs[name] for name in outputs if name not in function}
        label = variable.label(variable.call.verb.step)
        return [*smoothing, self._smoothing(label, "blocks", outputs)], arranging

    def _smoothing(
        self, label: str, name: str, outputs: Mapping[str, tuple[xr.Variable, Storage]]
    ) -> Step:
        """Map the verb over each block, and put each of its lazy `outputs` in its storage."""
        shared = set.intersection(*(set(output.dims) for output, _ in outputs.values()))
        cells, arrays, targets = [dim for dim in self._variable.dims[:-1] if dim in shared], [], []
        for output, storage in outputs.values():
            laid_out = output.transpose(*cells, ...)
            arrays.append(laid_out.data)
            targets.append(Target(storage, tuple(map(laid_out.dims.index, output.dims))))
        if name == self._variable.first_reading("values"):
            arrays.append(self._variable.sources["values"].checksums)
        # A task's blocks must have as many axes each, so some get last ones of length one.
        ndim = max(len(cells) + 1, *(array.ndim for array in arrays))
        arrays = [array[(..., *[None] * (ndim - array.ndim))] for array in arrays]
        return self._step(label, name, arrays, targets)

    def _arranging(
        self, name: str, output: xr.Variable, array: Storage, arrangement: Arrangement
    ) -> tuple[Step, Pieces]:
        """Fill the result's `array` from a copy of `output`, which is returned too."""
        block, region = output.data.chunksize, arrangement.region
        copy = Pieces(self._temporary / name, output.shape, output.dtype, block, region)
        label, targets = self._variable.label("arranging", name), [Target.alike(array)]
        step = self._step(
            label, f"arranged-{name}", [copy.lazily()], targets, arrangement.task_bytes
        )
        return step, copy

    def _step(
        self,
        label: str,
        name: str,
        arrays: list[AnyArray],
        targets: Sequence[Target],
        size: int = 0,
    ) -> Step:
        """Return the step with the ledger `name`. A task takes a block's memory, or this `size`."""
        size = size or self._variable.plan.block_bytes
        step = Step(label, Ledger(self._ledgers / name), arrays[0].chunks, targets, size)
        self._arrays[step] = arrays
        return step
