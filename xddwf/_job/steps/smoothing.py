"""The step that maps the verb over each block, and stores its outputs."""

from collections.abc import Mapping

import xarray as xr

from xddwf._job.running.step import Storage, Target, Work
from xddwf._job.running.variable import Workplace
from xddwf._labelled.blocks import AnyArray
from xddwf._labelled.variance.reading import LEVEL, NAME


def smoothing_steps(
    place: Workplace, outputs: Mapping[str, xr.Variable], storage: Mapping[str, Storage]
) -> list[Work]:
    """Return the steps that put the lazy `outputs` in their `storage`.

    That is one step, but a pooled variance function has blocks of its own, and so has another.
    """
    variable = place.variable

    def storing(label: str, step_name: str, names: list[str]) -> Work:
        shared = set.intersection(*(set(outputs[name].dims) for name in names))
        cells, arrays, targets = [dim for dim in variable.dims[:-1] if dim in shared], [], []
        ndim = max(len(cells) + 1, *(outputs[name].ndim for name in names))
        for name in names:
            laid_out = outputs[name].transpose(*cells, ...)
            arrays.append(_padded(laid_out.data, ndim))
            axes = tuple(map(laid_out.dims.index, outputs[name].dims))
            targets.append(Target(storage[name], axes))
        reads = step_name == variable.first_reading("values")
        checksums = _padded(variable.sources["values"].checksums, ndim) if reads else None
        return Work(place.step(label, step_name, arrays[0].chunks, targets), arrays, checksums)

    pooled = [name for name in (NAME, LEVEL) if name in outputs and variable.call.options.pool]
    steps = [storing(variable.label("fitting", "the variance"), "shared", pooled)] if pooled else []
    others = [name for name in outputs if name not in pooled]
    return [*steps, storing(variable.label(variable.call.verb.step), "blocks", others)]


def _padded(array: AnyArray, ndim: int) -> AnyArray:
    """Give an `array` last axes of length one, since a task's blocks must have as many each."""
    return array[(..., *[None] * (ndim - array.ndim))]
