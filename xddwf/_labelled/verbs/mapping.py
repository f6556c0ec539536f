"""Mapping a verb's function over one labelled array, and labelling the outputs that it declares."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xddwf._labelled.blocks import AnyArray, BlockFunction
from xddwf._labelled.calls import Call, Output
from xddwf._labelled.inputs.companions import with_baseline_rows
from xddwf._labelled.inputs.inputs import Inputs
from xddwf._labelled.inputs.series import refuse_clashes
from xddwf._labelled.inputs.sums import with_sums
from xddwf._labelled.metadata.attributes import derived_attrs, output_attrs, without_cell_method
from xddwf._labelled.metadata.provenance import provenance
from xddwf._labelled.time.periods import PERIOD
from xddwf._labelled.variance.estimating import known_curves, with_variance
from xddwf._numerics.blocks.outputs import CYCLES, Layout, gathered
from xddwf._numerics.sampling.points import Status
from xddwf._numerics.variance.table import Tabulated


def map_array(data: xr.DataArray, call: Call) -> xr.Dataset:
    """Return the result of a `call` for the series of `data`."""
    data, call = with_baseline_rows(data, call)
    result, _ = map_inputs(with_sums(Inputs(data, call)))
    return result.assign_attrs(provenance(data, call))


def block_function(call: Call, layout: Layout, halo: tuple[int, ...] = ()) -> BlockFunction:
    """Return what gives the outputs of a `call` for a block, and for any earlier h."""
    reported = [output.name for output in call.outputs if output.along == "reported"]
    return functools.partial(gathered, call.verb.function(call), layout, reported, halo)


def map_inputs(inputs: Inputs) -> tuple[xr.Dataset, Tabulated]:
    """Return the result's variables for `inputs` that have their sums, and each h on its knots."""
    call, series, timeline, halo = inputs.call, inputs.series, inputs.timeline, inputs.halo
    known = known_curves(inputs)
    layout = call.layout(timeline.lengths, inputs.given.values.dtype)
    in_order_given = ("input", "reported") if call.at is None else ("input",)
    as_input = [output.name for output in call.outputs if output.along in in_order_given]
    function = block_function(call, layout, halo)
    found = inputs.map(function, layout, known or (), as_input, halo)

    variables = {each.name: _labelled(each, found[each.name], inputs) for each in call.outputs}
    main = variables[call.outputs[0].name]
    if flags := [k for k, v in variables.items() if v.dtype == bool and v.dims == main.dims]:
        main.attrs["ancillary_variables"] = " ".join(flags)
    for name, attrs in _flag_attrs(series.data, call.verb.step, timeline.clock.names).items():
        variables[name] = xr.Variable(series.cell_dims, found[name][..., 0], attrs)
    own = Tabulated(found["mean_level"], found["variance_function"])
    tabulated = known if known and call.options.pool else own
    result = series.dataset(variables, timeline.frame())
    return with_variance(result, series, tabulated, call.options), tabulated


def _labelled(output: Output, values: AnyArray, inputs: Inputs) -> xr.Variable:
    series = inputs.given if output.as_given else inputs.series
    data, own_dims = series.data, [output.dim] if output.dim else []
    if output.along == "periods" or not inputs.timeline.keeps_step:
        data = without_cell_method(data, series.dim)
    refuse_clashes(own_dims, data)
    time = {"input": inputs.timeline.input_dim, "periods": PERIOD}.get(output.along, series.dim)
    if output.along == "input":
        values = values[..., : inputs.call.own_rows]
    variable = xr.Variable((*series.cell_dims, *own_dims, time), values, output_attrs(output, data))
    return variable.transpose(*own_dims, *(time if dim == series.dim else dim for dim in data.dims))


def _flag_attrs(
    data: xr.DataArray, doing: str, cycles: tuple[str, ...]
) -> dict[str, dict[str, Any]]:
    """Return the attributes of the status, and of the flags for any `cycles` that were tried."""
    status = derived_attrs(data, f"outcome of {doing} {{it}}", None)
    status["flag_values"] = np.array(list(Status), np.int8)
    status["flag_meanings"] = " ".join(outcome.name.lower() for outcome in Status)
    used = derived_attrs(data, f"cycles used in {doing} {{it}}", None)
    used["flag_masks"] = (1 << np.arange(len(cycles))).astype(np.int8)
    used["flag_meanings"] = " ".join(cycles)
    return {"status": status, CYCLES: used} if cycles else {"status": status}
