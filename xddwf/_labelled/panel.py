"""The sums from which a panel's common curve is made, reduced across blocks."""

import functools

import numpy as np

from xddwf._estimators.batch import Array
from xddwf._estimators.block import Block
from xddwf._estimators.panel_sums import ROUNDS, panel_terms
from xddwf._labelled.blocks import chunked_like
from xddwf._labelled.inputs import Inputs
from xddwf._labelled.pooling import Settle
from xddwf._labelled.series import cell_axes
from xddwf._options import Options


def add_panel(inputs: Inputs, settle: Settle) -> None:
    """Give `inputs` the sums of each round, in which the panel's dims have a length of one."""
    series, options = inputs.series, inputs.options
    axes = cell_axes(series.data, series.dim, options.panel, "panel")
    if not (axes and series.values.size):
        return
    layout, rounds = {"terms": (2 * series.values.shape[-1], np.float64)}, []
    for number in range(ROUNDS):
        terms = inputs.map(functools.partial(_terms, options), layout)["terms"]
        rounds.append(settle(f"panel-{number}", terms.sum(axes, keepdims=True)))
        inputs.panel = chunked_like(np.concatenate(rounds, axis=-1), series.values)


def _terms(options: Options, block: Block) -> dict[str, Array]:
    return {"terms": panel_terms(block, options)}
