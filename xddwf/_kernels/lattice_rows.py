"""The kernels for a lattice, each run over the rows of a batch as in `rows`."""

import numpy as np

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.spacing import lattice_steps, usual_step


@kernel
def spacing_rows(
    times: Floats, lengths: Integers, day: float, usual: Floats, steps: Integers
) -> None:
    """Fill in each row's usual step, and the slots between its points."""
    for i in range(len(times)):
        if lengths[i] > 1:
            usual[i] = usual_step(times[i, : lengths[i]])
            lattice_steps(times[i, : lengths[i]], usual[i], day, steps[i])


@kernel
def scatter_rows(rows: Floats, steps: Integers, lengths: Integers, lattices: Floats) -> None:
    """Put each row's values in their slots, leaving the others as they are."""
    for i in range(len(rows)):
        slot = -steps[i, 0]
        for t in range(lengths[i]):
            slot += steps[i, t]
            lattices[i, np.uint64(slot)] = rows[i, t]


@kernel
def gather_rows(lattices: Floats, steps: Integers, lengths: Integers, rows: Floats) -> None:
    """Take each row's values from their slots."""
    for i in range(len(rows)):
        slot = -steps[i, 0]
        for t in range(lengths[i]):
            slot += steps[i, t]
            rows[i, t] = lattices[i, np.uint64(slot)]


@kernel
def join_rows(rows: Floats, weights: Floats, lengths: Integers) -> None:
    """Draw straight lines through each row's slots of no weight."""
    for i in range(len(rows)):
        row, weight, last = rows[i], weights[i], 0
        for t in range(1, lengths[i]):
            if weight[t] > 0.0:
                for gap in range(last + 1, t):
                    row[gap] = row[last] + (row[t] - row[last]) * (gap - last) / (t - last)
                last = t
