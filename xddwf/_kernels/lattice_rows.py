"""The kernels for a lattice, each run over the rows of a batch as in `rows`."""

from xddwf._kernels.compiler import Floats, Integers, kernel
from xddwf._kernels.series import extremes
from xddwf._kernels.spacing import gather, join_slots, scatter


@kernel
def extreme_rows(rows: Floats, lengths: Integers, ends: Floats) -> None:
    """Fill in each row's least and greatest value."""
    for i in range(len(rows)):
        if lengths[i]:
            ends[i, 0], ends[i, 1] = extremes(rows[i, : lengths[i]])


@kernel
def scatter_rows(rows: Floats, steps: Integers, lengths: Integers, lattices: Floats) -> None:
    """Put each row's values in their slots."""
    for i in range(len(rows)):
        scatter(rows[i, : lengths[i]], steps[i], lattices[i])


@kernel
def gather_rows(lattices: Floats, steps: Integers, lengths: Integers, rows: Floats) -> None:
    """Take each row's values from their slots."""
    for i in range(len(rows)):
        gather(lattices[i], steps[i], rows[i, : lengths[i]])


@kernel
def join_rows(rows: Floats, weights: Floats, lengths: Integers) -> None:
    """Draw straight lines through each row's slots of no weight."""
    for i in range(len(rows)):
        join_slots(rows[i, : lengths[i]], weights[i])
