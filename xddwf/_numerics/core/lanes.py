"""Loops that take eight places of a row at once, in the processor's vector lanes.

    for t in lanes(1, x.size):
        rises[t] = max(x[t] - x[t - 1], 0.0)

There `t` stands for up to eight places, and ``x[t]`` for their values. It is the last index of a
contiguous array, and no index counts from the end. Lanes past the loop's end read zero, and are not
written. With ``whole(numbers)`` in place of `t`, every lane reads at its own number.

Arithmetic, comparisons, `abs`, `min`, `max`, `np.sqrt` and `np.floor` work lane by lane, and one
number stands for itself in all. A condition goes through `where`, and a sum ends in `summed`.
Where a value may be NaN, `min` and `max` differ from Python's, so `where` takes their place.

The compiler's own vectoriser leaves sums alone, gives up on loops over many arrays, is slow to
start on short rows, and takes longer to compile. The bodies of these functions say what they mean
for one lane, and run as such under ``NUMBA_DISABLE_JIT=1``. A `define` gives their compiled form.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import lower_builtin, type_callable

from xddwf._numerics.core import lane_indexing, lane_types
from xddwf._numerics.core.arrays import Array
from xddwf._numerics.core.lane_types import DOUBLES, INDEX, LANE, LANES, SINGLES, TRUTHS, define

#: Eight numbers, truth values or places; or one that stands for eight.
Lanes = Any


def lanes(*bounds: int) -> Iterator[int]:
    """Count as ``range(stop)`` or ``range(start, stop)`` does, eight places at a time."""
    return iter(range(*bounds))


def lines(*bounds: int) -> Iterator[int]:
    """Count as `lanes` does, but on to a multiple of eight places: a cache line of doubles.

    That needs no masks, which are slow without AVX-512. The arrays must have room for it.
    """
    places = range(*bounds)
    return iter(range(places.start, places.stop + -len(places) % LANES))


def _start_loop(builder: Any, *bounds: Any) -> Any:
    start, stop = (INDEX(0), *bounds)[-2:]
    counter = cgutils.pack_struct(builder, [start, builder.sub(stop, start)])
    return cgutils.alloca_once_value(builder, counter)


def _typing(name: str, *, is_masked: bool) -> Any:
    loop = lane_types.Loop(name, lane_types.Places(is_masked=is_masked))
    return lambda first, second=None: loop(*[types.int64] * (1 if second is None else 2))


define(lanes, _typing("lanes", is_masked=True), _start_loop, types.VarArg(types.Integer))
define(lines, _typing("lines", is_masked=False), _start_loop, types.VarArg(types.Integer))


def numbered(t: Lanes) -> Lanes:
    """Return the places `t` as numbers."""
    return np.float64(t)


def _number(builder: Any, counter: Any) -> Any:
    first = builder.sitofp(builder.extract_value(counter, 0), DOUBLES.code.element)
    return builder.fadd(lane_types.spread(builder, first), DOUBLES.code(list(range(LANES))))


define(numbered, lambda t: DOUBLES, _number, types.Any)


def whole(numbers: Lanes) -> Lanes:
    """Return the whole parts of some `numbers`, as places to read at."""
    return int(numbers)


define(whole, lambda numbers: numbers(numbers), lambda _builder, numbers: numbers, types.Any)


def pair_at(row: Array, numbers: Lanes) -> tuple[Lanes, Lanes]:
    """Return the entries of a `row` at the whole parts of some `numbers`, and those after them."""
    return row[int(numbers)], row[int(numbers) + 1]


type_callable(pair_at)(lambda _context: lane_indexing.type_pairs)
lower_builtin(pair_at, types.Array, lane_types.Vector)(lane_indexing.read_pairs)


def inside(t: Lanes) -> Lanes:
    """Say which lanes of `t` lie before the loop's end."""
    return np.True_


define(inside, lambda t: TRUTHS, lane_types.mask_of, types.Any)


def where(condition: Lanes, a: Lanes, b: Lanes) -> Lanes:
    """Choose `a` or `b`. For single values too, it needs no branch."""
    return np.asarray(np.where(condition, a, b))[()]


def _type_choice(condition: Any, a: Any, b: Any) -> Any:
    if lane_types.widest(condition, a, b):
        return (kind := lane_types.widest(TRUTHS, a, b))(TRUTHS, kind, kind)
    kind = next((kind for kind in (types.float64, types.float32) if kind in (a, b)), types.int64)
    return kind(types.boolean, kind, kind)


define(where, _type_choice, ir.IRBuilder.select, types.VarArg(types.Any))


def multiply_add(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """Return a * b + c, in one instruction where the processor has one."""
    return a * b + c


define(
    multiply_add,
    lambda a, b, c: (kind := lane_types.widest(a, b, c) or types.float64)(kind, kind, kind),
    lambda builder, *terms: lane_types.call(builder, "fmuladd", terms[0].type, *terms),
    types.VarArg(types.Any),
)


def single(values: Lanes) -> Lanes:
    """Round `values` to single precision, which halves their memory and speeds roots."""
    return np.float32(values)


define(single, lambda values: SINGLES(SINGLES), lambda _builder, values: values, types.Any)


def precise(values: Lanes) -> Lanes:
    """Return single `values` in double precision, as a long sum needs them."""
    return np.float64(values)


define(precise, lambda values: DOUBLES(DOUBLES), lambda _builder, values: values, types.Any)


def running(totals: Lanes, values: Lanes) -> Lanes:
    """Return the running totals of the `values`, which go on from the last of the `totals`.

    As in a plain loop, a zero leaves the total as it is, and a positive value never lowers it.
    """
    return totals + values


def _run_on(builder: Any, totals: Any, values: Any) -> Any:
    for half in (1, 2, 4):  # Sklansky's scan: an upper half gains the total of its lower one
        lower = [k // half * half - 1 if k & half else LANES for k in range(LANES)]
        values = builder.fadd(values, _shuffled(builder, values, lower))
    return builder.fadd(_shuffled(builder, totals, [LANES - 1] * LANES), values)


def _shuffled(builder: Any, values: Any, order: list[int]) -> Any:
    """Return the `values` in this `order`, with zero for a lane past the last."""
    return builder.shuffle_vector(values, values.type(None), ir.VectorType(LANE, LANES)(order))


define(running, lambda totals, values: DOUBLES(DOUBLES, DOUBLES), _run_on, types.VarArg(types.Any))


def summed(values: Lanes) -> float:
    """Return the sum of all the lanes."""
    return np.float64(values)


def smallest(values: Lanes) -> float:
    """Return the smallest of all the lanes."""
    return np.float64(values)


def greatest(values: Lanes) -> float:
    """Return the greatest of all the lanes."""
    return np.float64(values)


def _define_reduction(function: Any, combine: lane_types.Emitter) -> None:
    def emit(builder: Any, values: Any) -> Any:
        for distance in (4, 2, 1):
            order = [k ^ distance for k in range(LANES)]
            values = combine(builder, values, _shuffled(builder, values, order))
        return builder.extract_element(values, LANE(0))

    define(function, lambda values: types.float64(DOUBLES), emit, types.Any)


_define_reduction(summed, ir.IRBuilder.fadd)
_define_reduction(smallest, lane_types.choosing("<"))
_define_reduction(greatest, lane_types.choosing(">"))
