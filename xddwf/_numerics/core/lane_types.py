"""The types behind `lanes`, and how numba compiles their loops and their arithmetic."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils, imputils, typeconv
from numba.extending import lower_builtin, lower_cast, models, register_model, type_callable

#: The same on every processor, so that sums round alike. Eight doubles are a cache line.
LANES = 8

INDEX, LANE = ir.IntType(64), ir.IntType(32)
_SCALAR = types.Number | types.Boolean

Emitter = Callable[..., Any]


class Vector(types.Type):  # type: ignore[misc]
    """Eight values of a `scalar` type, whose LLVM type is `code`."""

    def __init__(self, scalar: Any, element: Any) -> None:
        self.scalar, self.code = scalar, ir.VectorType(element, LANES)
        super().__init__(f"lanes of {scalar}")

    def can_convert_from(self, _context: Any, other: Any) -> Any:
        """Accept one value, or eight of another type."""
        return typeconv.Conversion.safe if isinstance(other, Vector | _SCALAR) else None

    def unify(self, _context: Any, other: Any) -> Any:
        """Let a variable start as one value, and then hold eight."""
        return self if isinstance(other, _SCALAR) else None


class Places(types.Type):  # type: ignore[misc]
    """A loop's counter. If the loop `is_masked`, its last places may lie past its end."""

    code = ir.LiteralStructType([INDEX, INDEX])  # its first place, and how many remain from there

    def __init__(self, *, is_masked: bool) -> None:
        self.is_masked = is_masked
        super().__init__("places" if is_masked else "whole lines")


class Loop(types.SimpleIteratorType):  # type: ignore[misc]
    """A loop, as a pointer to its next counter."""

    code = Places.code.as_pointer()


DOUBLES, SINGLES = Vector(types.float64, ir.DoubleType()), Vector(types.float32, ir.FloatType())
TRUTHS = Vector(types.boolean, ir.IntType(1))

for _class in (Vector, Places, Loop):
    register_model(_class)(lambda known, kind: models.PrimitiveModel(known, kind, kind.code))


def widest(*kinds: Any) -> Any:
    """Return the `Vector` that holds all these `kinds`, if some are vectors and the rest not."""
    vectors = [kind for kind in kinds if not isinstance(kind, _SCALAR)]
    if not (vectors and all(isinstance(kind, Vector) for kind in vectors)):
        return None
    if all(kind == TRUTHS or isinstance(kind, types.Boolean) for kind in kinds):
        return TRUTHS
    return SINGLES if SINGLES in kinds and DOUBLES not in kinds else DOUBLES


def define(function: Any, typer: Callable[..., Any], emit: Emitter, *classes: Any) -> None:
    """Have `function` of arguments of these `classes` compile to ``emit(builder, *arguments)``.

    The `typer` takes their types, and returns the signature or None.
    """
    type_callable(function)(lambda _context: typer)
    lower_builtin(function, *classes)(lambda _context, builder, _, values: emit(builder, *values))


def call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's own functions. It corrects the suffix, which only has to be distinct."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    name = f"llvm.{name}.{''.join(filter(str.isalnum, str(kind)))}"
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), arguments)


def spread(builder: Any, value: Any) -> Any:
    """Return `value` in every lane."""
    zeros = ir.VectorType(value.type, LANES)(None)
    first = builder.insert_element(zeros, value, LANE(0))
    return builder.shuffle_vector(first, zeros, ir.VectorType(LANE, LANES)(None))


def mask_of(builder: Any, counter: Any, kind: Any = INDEX) -> Any:
    """Return which lanes of a `counter` lie before its loop's end, from integers of this `kind`."""
    order = ir.VectorType(kind, LANES)(list(range(LANES)))
    remaining = builder.trunc(builder.extract_value(counter, 1), kind)
    return builder.icmp_signed("<", order, spread(builder, remaining))


@lower_cast(types.Number, Vector)
@lower_cast(types.Boolean, Vector)
def _from_scalar(context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    return spread(builder, context.cast(builder, value, given, wanted.scalar))


@lower_cast(Vector, Vector)
def _convert(_context: Any, builder: Any, given: Any, wanted: Any, value: Any) -> Any:
    if given == TRUTHS:  # which is faster than converting them as integers
        return builder.select(value, wanted.code([1.0] * LANES), wanted.code(None))
    return (builder.fptrunc if given == DOUBLES else builder.fpext)(value, wanted.code)


@lower_builtin("iternext", Loop)
@imputils.iternext_impl(imputils.RefType.UNTRACKED)
def _step(_context: Any, builder: Any, _signature: Any, arguments: Any, result: Any) -> None:
    counter = builder.load(arguments[0])
    first, remaining = (builder.extract_value(counter, k) for k in (0, 1))
    result.set_valid(builder.icmp_signed(">", remaining, INDEX(0)))
    result.yield_(counter)
    following = builder.add(first, INDEX(LANES)), builder.sub(remaining, INDEX(LANES))
    builder.store(cgutils.pack_struct(builder, following), arguments[0])


def _unary(function: Any, emit: Emitter) -> None:
    define(function, lambda a: a(a) if isinstance(a, Vector) else None, emit, Vector)


def _binary(function: Any, emit: Emitter, result: Any = None) -> None:
    def typer(a: Any, b: Any) -> Any:
        return (kind := widest(a, b)) and (result or kind)(kind, kind)

    define(function, typer, emit, Vector, Vector)


def _moving(function: Any, move: Emitter) -> None:
    def typer(a: Any, b: Any) -> Any:
        return a(a, types.int64) if isinstance(a, Places) and isinstance(b, types.Integer) else None

    def emit(builder: Any, counter: Any, by: Any) -> Any:
        first = builder.extract_value(counter, 0)
        return builder.insert_value(counter, move(builder, first, by), 0)

    define(function, typer, emit, Places, types.Integer)


def _comparing(sign: str) -> Emitter:
    compare = ir.IRBuilder.fcmp_unordered if sign == "!=" else ir.IRBuilder.fcmp_ordered
    return lambda builder, a, b: compare(builder, sign, a, b)


def choosing(sign: str) -> Emitter:
    """Return the code of `min` or `max`, which give the second value if either is NaN."""
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(sign, a, b), a, b)


def _calling(name: str) -> Emitter:
    return lambda builder, a: call(builder, name, a.type, a)


_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "truediv": "fdiv"}
for _name, _code in (_ARITHMETIC | {"and_": "and_", "or_": "or_"}).items():
    _binary(getattr(operator, _name), getattr(ir.IRBuilder, _code))
    _binary(getattr(operator, "i" + _name.strip("_")), getattr(ir.IRBuilder, _code))
for _name, _code in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    _binary(getattr(operator, _name), _comparing(_code), TRUTHS)
_binary(min, choosing("<"))
_binary(max, choosing(">"))
_unary(operator.neg, ir.IRBuilder.fneg)
_unary(abs, _calling("fabs"))
_unary(np.sqrt, _calling("sqrt"))
_unary(np.floor, _calling("floor"))
_moving(operator.add, ir.IRBuilder.add)
_moving(operator.sub, ir.IRBuilder.sub)
