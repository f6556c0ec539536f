"""The memory that a block takes beside its input and its outputs.

The factors are measured, in float64 values.
"""

from typing import NamedTuple

from xddwf._numerics.blocks.filling import rows_with_draws
from xddwf._numerics.gaps.distribution import AT_ONCE, FEWEST_DRAWS
from xddwf._numerics.gaps.lattice import LONGEST_LAG
from xddwf._numerics.network.others import MOST_OTHERS
from xddwf._numerics.network.partners import shown_size
from xddwf._numerics.reporting.filling import PAIRS
from xddwf._numerics.sampling.block import batch_rows
from xddwf._numerics.sampling.grid import MOST_PREDICTORS
from xddwf._numerics.space_time.method import window_batch
from xddwf._numerics.variance.table import KNOTS


class Load(NamedTuple):
    """A block that reports so many `series`, of those that it has `read`.

    Each has `length` points and so many `companions`, lies on at most so many `slots`, and is
    `reported` at so many times, in so many `periods`. A `window` has so many cells, or none. The
    series belong to so many `panels`, in each of which so many `partners` predict each other.
    The `predictors` of a series have these lengths.
    """

    series: int
    read: int
    length: int
    slots: int
    reported: int
    periods: int = 0
    companions: int = 0
    window: int = 0
    panels: int = 0
    partners: int = 0
    predictors: tuple[int, ...] = ()

    @property
    def batch(self) -> int:
        """The rows of a batch."""
        return min(self.series, batch_rows(max(self.length, self.reported)))


def paper_bytes(load: Load, is_compiled: bool) -> int:
    """Return the memory of `paper_batches`."""
    per_point = 14 if is_compiled else 4 * load.length.bit_length() + 30
    return 8 * (per_point * load.length + 6 * load.batch * (load.length + KNOTS))


def adaptive_bytes(load: Load, predicts_gaps: bool, across_cells: bool, components: bool) -> int:
    """Return the memory of `adaptive_batches`."""
    _, read, length, slots, reported, *_ = load
    one = 22 * slots  # what the kernels need for a row
    each = 14 * slots + (36 + 4 * load.companions) * length + 6 * KNOTS + 14 * reported * components
    if predicts_gaps:
        one += (LONGEST_LAG + 8) * slots  # the band, if nearly all is missing
        each += 4 * slots + 30 * length
        each += 70 * max(reported - length, 0) + 14 * min(reported, length)
    values = one + load.batch * each
    if load.panels:
        values += 3 * read * max(length, reported) + 30 * min(read, batch_rows(length)) * length
    if load.window:
        values += _for_windows(load) if across_cells else (4 * read + 10 * load.batch) * length
        values += (6 * min(read, MOST_PREDICTORS) + 8 * load.batch) * length * predicts_gaps
    return 8 * values


def filling_bytes(load: Load, draws: int, with_ranges: bool) -> int:
    """Return the memory of `filled_batches`. Totals `with_ranges` take some draws at a time."""
    rows = 2 + min(load.series, rows_with_draws(load.reported, draws))
    longest, count = max(load.slots, load.reported), max(draws, PAIRS * with_ranges)
    at_once = min(count * longest, max(AT_ONCE, FEWEST_DRAWS * longest))
    drawing = 8 * (rows * draws * longest + 10 * at_once + 6 * PAIRS * with_ranges * load.periods)
    return adaptive_bytes(load, True, False, False) + drawing + 8 * _for_network(load)


def _for_network(load: Load) -> int:
    count = len(load.predictors)
    columns = min(load.partners + (count and count + 3), 1 + MOST_OTHERS)
    shown = (load.panels + 1) * load.partners * shown_size(load.length)
    predictors = load.batch * sum(load.predictors) + 8 * max(load.predictors, default=0)
    return (26 * columns + 10 * count) * max(load.slots, load.reported) + shown + predictors


def _for_windows(load: Load) -> int:
    series, read, length, *_ = load
    width = min(load.window, read)
    field = (6 * read + 4 * min(read, batch_rows(length))) * length
    windows = (4 * window_batch(series, width, length) + 10) * width * length
    return field + windows + 12 * width * (width + min(length, 600))
