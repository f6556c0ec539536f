"""How numba compiles the reading and the writing of an array's entries in `lanes`."""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils, typeconv
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

from xddwf._numerics.core import lane_types
from xddwf._numerics.core.lane_types import DOUBLES, INDEX, LANE, LANES, TRUTHS, call, mask_of

# In bytes. Masked accesses to main memory take twice as long unless they are prefetched.
_AHEAD = 1024


class _Index(types.Type):  # type: ignore[misc]
    """An index whose last part is for the lanes. Other indices never reach this code."""

    def __init__(self, given: Any) -> None:
        self.given = types.unliteral(given)
        super().__init__(f"index {self.given}")

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        return typeconv.Conversion.safe if types.unliteral(other) == self.given else None


@register_model(_Index)
def _model(known: Any, kind: Any) -> Any:
    return models.PrimitiveModel(known, kind, known[kind.given].get_value_type())


def _typed(array: Any, index: Any) -> tuple[Any, Any] | None:
    """Return the type of an `index` and of what it picks from `array`, if it is for the lanes."""
    index = index.given if isinstance(index, _Index) else index
    kinds = tuple(index) if isinstance(index, types.Tuple) else (index,)
    fits = isinstance(array, types.Array) and array.layout == "C" and array.ndim == len(kinds) > 0
    if fits and isinstance(kinds[-1], lane_types.Places | lane_types.Vector):
        for vector in (DOUBLES, lane_types.SINGLES, TRUTHS):
            if vector.scalar == array.dtype:
                return _Index(index), vector
    return None


class _Row:
    """The row of an array that an index picks, and that index's `last` part."""

    def __init__(self, context: Any, builder: Any, kinds: Any, values: Any) -> None:
        self._context, self._builder = context, builder
        fields = context.data_model_manager[kinds[0]]
        data, shape = (fields.get(builder, values[0], name) for name in ("data", "shape"))
        *leading, self._size = cgutils.unpack_tuple(builder, shape)
        *rows, self.last = cgutils.unpack_tuple(builder, values[1]) if leading else values[1:2]
        self._index, offset = kinds[1], INDEX(0)
        for axis, (row, size) in enumerate(zip(rows, leading, strict=True)):
            row = self._checked(context.cast(builder, row, kinds[1].given[axis], types.int64), size)
            offset = builder.add(builder.mul(offset, size), row)
        self._start = builder.gep(data, [builder.mul(offset, self._size)])

    def address(self, place: Any) -> Any:
        return self._builder.gep(self._start, [self._checked(place, self._size)])

    def move(self, verb: str, whole: Callable[[Any], Any], masked: Callable[..., Any]) -> Any:
        """Load or store at the places: under a mask, but only at the end if masks are slow."""
        builder = self._builder
        first, remaining = (builder.extract_value(self.last, k) for k in (0, 1))
        given = self._index.given
        is_masked = (given[-1] if isinstance(given, types.Tuple) else given).is_masked
        remaining = remaining if is_masked else INDEX(LANES)
        is_whole = builder.icmp_signed(">=", remaining, INDEX(LANES))
        if self._context.enable_boundscheck:
            count = builder.select(is_whole, INDEX(LANES), remaining)
            self.address(builder.add(first, builder.sub(count, INDEX(1))))
        address = self.address(first)
        address = builder.bitcast(address, ir.VectorType(address.type.pointee, LANES).as_pointer())
        if not is_masked:
            return whole(address)
        ahead = builder.gep(builder.bitcast(address, ir.IntType(8).as_pointer()), [INDEX(_AHEAD)])
        call(builder, "prefetch", ir.VoidType(), ahead, LANE(0), LANE(3), LANE(1))  # data, to keep
        features = self._context.codegen().magic_tuple()[2].split(",")
        element = address.type.pointee.element
        is_bytes = element == ir.IntType(8)
        mask = mask_of(builder, self.last, LANE if element == ir.FloatType() else INDEX)
        if "+avx512bw" in features or (verb == "load" and "+avx2" in features and not is_bytes):
            return masked(address, LANE(1), mask)
        found = cgutils.alloca_once(builder, address.type.pointee)
        with builder.if_else(is_whole, likely=True) as (inside, at_end):
            with inside:
                builder.store(whole(address), found)
            with at_end:
                builder.store(masked(address, LANE(1), mask), found)
        return builder.load(found)

    def _checked(self, index: Any, size: Any) -> Any:
        if self._context.enable_boundscheck:
            cgutils.do_boundscheck(self._context, self._builder, index, size)
        return index


def _places(builder: Any, numbers: Any) -> list[Any]:
    """Return the whole parts of some `numbers`, which leave their vector faster in twos."""
    places = builder.fptosi(numbers, ir.VectorType(LANE, LANES))
    twos = builder.bitcast(places, ir.VectorType(INDEX, LANES // 2))
    return [
        builder.and_(builder.lshr(builder.extract_element(twos, LANE(k)), shift), INDEX(2**32 - 1))
        for k in range(LANES // 2)
        for shift in (INDEX(0), INDEX(32))
    ]


def type_pairs(row: Any, numbers: Any) -> Any:
    """Return the type of `lanes.pair_at`."""
    return (kinds := _typed(row, numbers)) and types.UniTuple(kinds[1], 2)


def read_pairs(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """Return the code of `lanes.pair_at`, which loads both entries at once."""
    row, vector = _Row(context, builder, signature.args, values), signature.return_type.dtype
    found, pair = [], ir.VectorType(vector.code.element, 2)
    for place in _places(builder, row.last):
        row.address(builder.add(place, INDEX(1)))  # for its bounds check
        found.append(builder.load(builder.bitcast(row.address(place), pair.as_pointer()), align=1))
    while len(found) > 2:
        order = ir.VectorType(LANE, size := 2 * found[0].type.count)(list(range(size)))
        found = [builder.shuffle_vector(*found[k : k + 2], order) for k in range(0, len(found), 2)]
    orders = (ir.VectorType(LANE, LANES)(list(range(k, 2 * LANES, 2))) for k in range(2))
    both = [builder.shuffle_vector(*found, order) for order in orders]
    return context.make_tuple(builder, signature.return_type, both)


@lower_builtin(operator.getitem, types.Array, _Index)
def _read(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    row, vector = _Row(context, builder, signature.args, values), signature.return_type
    zeros = ir.VectorType(context.get_data_type(vector.scalar), LANES)(None)
    if isinstance(row.last.type, ir.VectorType):
        found = zeros
        for lane, place in enumerate(_places(builder, row.last)):
            found = builder.insert_element(found, builder.load(row.address(place)), LANE(lane))
    else:
        found = row.move(
            "load",
            lambda address: builder.load(address, align=1),
            lambda *where: call(builder, "masked.load", zeros.type, *where, zeros),
        )
    return builder.icmp_unsigned("!=", found, zeros) if vector == TRUTHS else found


@lower_builtin(operator.setitem, types.Array, _Index, lane_types.Vector)
def _write(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    value = values[2]
    if signature.args[2] == TRUTHS:
        value = builder.zext(value, ir.VectorType(ir.IntType(8), LANES))
    _Row(context, builder, signature.args, values).move(
        "store",
        lambda address: builder.store(value, address, align=1) and value,
        lambda *where: call(builder, "masked.store", ir.VoidType(), value, *where) and value,
    )
    return context.get_dummy_value()


@type_callable(operator.getitem)
def _type_reading(_context: Any) -> Any:
    return lambda array, index: (kinds := _typed(array, index)) and kinds[1](array, kinds[0])


@type_callable(operator.setitem)
def _type_writing(_context: Any) -> Any:
    return lambda array, index, _: (kinds := _typed(array, index)) and types.none(array, *kinds)


lower_cast(types.Type, _Index)(lambda _context, _builder, _given, _wanted, value: value)
