"""Which entries of a batch are readings, and which of those say something new of the mean."""

import functools
from typing import Literal, NamedTuple

import numpy as np

from xddwf._numerics.core.arrays import Array, Floats, Integers, as_floats
from xddwf._numerics.core.rows import leading, pack, row_counts, row_means
from xddwf._numerics.sampling.block import LIGHT, Block, check_nonnegative
from xddwf._numerics.sampling.dips import find_dips
from xddwf._numerics.sampling.repeats import directions_of, find_repeats, instants, seen_twice
from xddwf._numerics.sampling.strays import GivenLimits, find_strays
from xddwf._numerics.sampling.zeros import given_zeros

#: Squares of anything larger overflow when summed. Only no-data markers get so large.
LARGEST = 1e140
#: Series with fewer points come back unchanged.
SHORTEST = 8


class Screening(NamedTuple):
    """How the entries of a series become its points."""

    #: The fewest points that can be smoothed.
    shortest: int = SHORTEST
    #: Whether outliers are set aside.
    robust: bool = False
    #: What is known of the noise's upper tail. If it is light, every reading is used as it is.
    tails: Literal["learned", "heavy", "light"] = "learned"
    #: Whether the points are taken as evenly spaced, whatever their times.
    consecutive: bool = False
    #: Whether there are estimates at the stamps that have no point.
    predicts_gaps: bool = False
    #: The expectile that is sought. One above the mean sees through dips, and does not keep them.
    expectile: float = 0.5
    #: Readings far beyond these are faults.
    limits: GivenLimits = None


class Readings:
    """The `values` of a batch at its `stamps`, with masks that sort them.

    Those that were `given` are numbers with a weight, and those `seen` have a baseline too. They
    are `trusted` unless they are `faults`, and those are `used` but for three kinds. A repeat gets
    the estimate of the reading that it repeats. Plateaus and `dips` are reported as they are, and
    so are faults. Those that are used are `packed` at the front of each row.
    """

    def __init__(self, batch: Block, screening: Screening) -> None:
        self.values, times = as_floats(batch.values), batch.times
        self.stamps = as_floats(np.arange(self.values.shape[1]) if times is None else times.ravel())
        self.weights = _checked("weights", batch.weights)
        self.baseline = _checked("baseline", batch.baseline)
        self.given: Array = (self.values >= -LARGEST) & (self.values <= LARGEST)
        if self.weights is not None:
            self.given &= self.weights > 0
        self.seen = self.given if self.baseline is None else self.given & (self.baseline >= 0)

        self.faults, self._strays, self.dips, self._repeats = np.zeros((4, *self.seen.shape), bool)
        self.trusted = self.seen
        self._use(self.given)
        is_screened, is_judged = screening.tails != "light", batch.outliers is not None
        if is_screened and not is_judged:
            self._find_strays(screening.limits)
        if self.trusted is not self.used:
            self._use(self.trusted)
        if is_screened and not screening.robust and screening.expectile <= 0.5:
            self._set_dips_aside()  # which the first flags, and the second sees through
        if is_screened:
            self._set_repeats_aside(may_be_stuck=not is_judged)

        #: What gets an estimate in its place, if anything: outliers, or faults off an envelope.
        self.replaced = batch.outliers
        if screening.expectile != 0.5 and self.faults.any():
            are_high = self.values > row_means(self.packed, self.counts)
            self.replaced = self.faults & (are_high == (screening.expectile < 0.5))

    @functools.cached_property
    def directions(self) -> Integers:
        """1 for a meter that never falls, -1 for one that never rises, and 0 for other series."""
        return directions_of(self.values, self.trusted)

    @functools.cached_property
    def origins(self) -> Integers:
        """The column of the reading that each entry is, or repeats; -1 in a gap."""
        columns = (self.seen & ~self._repeats) * np.arange(1, self.stamps.size + 1) - 1
        if not self._repeats.any():
            return np.asarray(columns)
        firsts = np.maximum.accumulate(np.where(self.dips | self._strays, -1, columns), axis=1)
        return np.where(self._repeats, firsts, columns)

    def usual_holds(self) -> Floats:
        """Return how long a value lasts on average, in each row that has repeats."""
        holds, rows = np.zeros(len(self.values)), np.flatnonzero(self._repeats.any(axis=1))
        step = np.median(np.diff(self.stamps)) if rows.size else 0.0
        for row in rows:
            values = self.values[row, self.seen[row]]
            holds[row] = step * values.size / (np.count_nonzero(np.diff(values)) + 1)
        return holds

    def _find_strays(self, limits: GivenLimits) -> None:
        strays = self._unpacked(find_strays(self.packed, self.counts, limits))
        if strays.any() and (exposures := self._exposures) is not None:
            # An exposure far outside those of all the other readings explains a far value.
            others = self.seen & ~strays
            least = exposures.min(axis=1, where=others, initial=np.inf, keepdims=True)
            most = exposures.max(axis=1, where=others, initial=0.0, keepdims=True)
            strays &= ~((exposures < LIGHT * least) | (most < LIGHT * exposures))
        self._strays = strays
        self._distrust(strays)

    @functools.cached_property
    def _exposures(self) -> Floats | None:
        given = [array for array in (self.weights, self.baseline) if array is not None]
        return functools.reduce(np.multiply, given) if given else None

    def _distrust(self, faults: Array) -> None:
        if faults.any():
            self.faults, self.trusted = self.faults | faults, self.trusted & ~faults

    def _set_dips_aside(self) -> None:
        exposures = None if self._exposures is None else self._packed(self._exposures)
        self.dips = self._unpacked(find_dips(self.packed, exposures, self.counts))
        self._set_aside(self.dips)

    def _set_repeats_aside(self, may_be_stuck: bool) -> None:
        if instants(self.stamps).any():
            for values, used, repeats in zip(self.values, self.used, self._repeats, strict=True):
                repeats[used] = seen_twice(values[used], self.stamps[used])
            self._set_aside(self._repeats)
        repeats, plateaus, stuck = map(
            self._unpacked, find_repeats(self.packed, self.counts * (self.directions == 0))
        )
        self._repeats |= repeats
        self._set_aside(repeats | plateaus)
        if may_be_stuck:
            self._distrust(stuck)

    def _set_aside(self, mask: Array) -> None:
        if mask.any():
            self._use(self.used & ~mask)

    def _use(self, used: Array) -> None:
        self.used, self.complete = used, bool(used.all())
        self.counts = np.full(len(used), used.shape[1]) if self.complete else row_counts(used)
        self.packed = self._packed(self.values)

    def _packed(self, values: Floats) -> Floats:
        return values if self.complete else pack(values, self.used, 0.0)

    def _unpacked(self, packed: Array) -> Array:
        if not packed.any():
            return packed
        mask = np.zeros(packed.shape, bool)
        mask[self.used] = packed[leading(self.counts, self.stamps.size)]
        return mask


def _checked(name: str, given: Array | None) -> Floats | None:
    if given is None:
        return None
    check_nonnegative(name, values := as_floats(given))
    return given_zeros(values) if name == "baseline" else values
