"""What a user's variance function gave for each series, so that no other can resume its job."""

import functools
from typing import Any

import numpy as np
import xarray as xr

from xddwf._job.running.runner import Runner, per_block
from xddwf._job.running.variable import Variable
from xddwf._job.storage.folders import Folder
from xddwf._job.storage.ledger import Ledger
from xddwf._job.storage.pieces import Pieces
from xddwf._labelled.blocks import AnyArray
from xddwf._labelled.variance.reading import KNOT
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.variance.known import VarianceFunction, known_law
from xddwf._numerics.variance.table import KNOTS, Tabulated


def copy_in(ledgers: Folder, variable: Variable) -> Pieces | None:
    """Return where each series' mean levels and variances are kept, if a function gives those."""
    if not callable(variable.call.options.variance):
        return None
    shape, block = (
        (*sizes[:-1], 2 * KNOTS) for sizes in (variable.plan.shape, variable.plan.block)
    )
    return Pieces(ledgers / "used-variances", shape, np.dtype(np.float64), block, block)


def output(variable: Variable, tables: Tabulated) -> xr.Variable:
    """Return the lazy values of that copy."""
    both: AnyArray = np.concatenate(tables, axis=-1)
    return xr.Variable((*variable.dims[:-1], KNOT), both.rechunk({-1: -1}, method="tasks"))


def are_the_same(ledgers: Folder, variable: Variable, runner: Runner) -> bool:
    """Say whether the function gives what the finished blocks got, or raise a `DamagedError`."""
    if not (copy := copy_in(ledgers, variable)):
        return True
    law: Any = known_law(variable.call.method.noise)
    tasks = per_block(functools.partial(_gives_the_same, law), [copy.lazily()])
    finished = [tasks[mark.task] for mark in Ledger(ledgers / "blocks").marks()]
    return all(runner.run(finished, variable.plan.block_bytes, variable.label("checking")))


def _gives_the_same(law: VarianceFunction, block: Array) -> bool:
    rows = block.reshape(-1, 2 * KNOTS)
    levels, variances = np.split(rows[np.isfinite(rows).all(axis=1)], 2, axis=1)
    return not levels.size or np.allclose(law(levels), variances, rtol=1e-12, atol=0)
