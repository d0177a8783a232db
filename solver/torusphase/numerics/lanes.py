"""Four doubles side by side, for compiled code: `+`, `-`, `*` and `/` act on each lane, in one instruction.

The compiler vectorises long loops by itself, but not the short ones of a dozen values that fill this package. A value
of this type is an LLVM vector, so it is one register under AVX and two under SSE or NEON, always.
A plain double beside an operator stands for itself in every lane. So an inner function that does nothing but such
arithmetic, roots, sines and cosines compiles for either.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable
from typing import Any, TypeAlias

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typeconv import Conversion
from numba.core.typing.templates import ConcreteTemplate, infer_global, signature
from numba.extending import lower_builtin, lower_cast, models, overload, register_model

from torusphase.numerics.compilation import INTEGER, POINTER, REAL, inner
from torusphase.numerics.pointers import Pointer, intrinsic

LANES = 4
PAIR = 2 * LANES
"""Two independent sums keep the processor busy while each waits for its last term."""

Lanes: TypeAlias = Any
"""LANES doubles in compiled code."""

_REGISTER = ir.VectorType(ir.DoubleType(), LANES)
_INDEX = ir.IntType(32)


class _LanesType(types.Type):  # type: ignore[misc]
    def can_convert_from(self, _: Any, other: Any) -> Any:
        return Conversion.safe if other == REAL else None


VECTOR = _LanesType("lanes")
LANE_POINTER = types.CPointer(VECTOR)


@register_model(_LanesType)
class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _REGISTER)


def _shuffled(builder: Any, first: Any, second: Any, picks: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_INDEX, LANES), picks))


def _widened(builder: Any, value: Any) -> Any:
    if value.type == _REGISTER:
        return value
    first = builder.insert_element(ir.Constant(_REGISTER, ir.Undefined), value, _INDEX(0))
    return _shuffled(builder, first, first, [0] * LANES)


def _define(function: Callable[..., Any], instruction: str, forms: list[tuple[Any, ...]]) -> None:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return getattr(builder, instruction)(*(_widened(builder, value) for value in values))

    cases = [signature(VECTOR, *form) for form in forms]
    infer_global(function)(type(f"Lanes_{function.__name__}", (ConcreteTemplate,), {"cases": cases}))
    for form in forms:
        lower_builtin(function, *form)(generate)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    for _function in (getattr(operator, _name), getattr(operator, f"i{_name}")):
        _define(_function, _instruction, [(VECTOR, VECTOR), (VECTOR, REAL), (REAL, VECTOR)])
_define(operator.neg, "fneg", [(VECTOR,)])
lower_cast(REAL, VECTOR)(lambda context, builder, source, target, value: _widened(builder, value))


@inner
def padded(count: int) -> int:
    """The least multiple of LANES that holds `count`. Python may call this too."""
    return (count + LANES - 1) & -LANES


@inner
def paired(count: int) -> int:
    """The least multiple of PAIR that holds `count`."""
    return (count + PAIR - 1) & -PAIR


@intrinsic
def spread(typing: Any, value: Any) -> Any:
    """A double in every lane."""
    return VECTOR(REAL), lambda context, builder, _, values: _widened(builder, values[0])


def _place(builder: Any, doubles: Any, index: Any) -> Any:
    return builder.bitcast(builder.gep(doubles, [index]), _REGISTER.as_pointer())


@intrinsic
def load(typing: Any, doubles: Any, index: Any) -> Any:
    """doubles[index : index + LANES], which need not be aligned."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_place(builder, *values), align=8)

    return VECTOR(POINTER, INTEGER), generate


@intrinsic
def gathered(typing: Any, doubles: Any, stride: Any) -> Any:
    """doubles[::stride], as far as the lanes reach."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        result = ir.Constant(_REGISTER, ir.Undefined)
        for k in range(LANES):
            value = builder.load(builder.gep(values[0], [builder.mul(values[1], values[1].type(k))]))
            result = builder.insert_element(result, value, _INDEX(k))
        return result

    return VECTOR(POINTER, INTEGER), generate


@intrinsic
def store(typing: Any, doubles: Any, index: Any, lanes: Any) -> Any:
    """Write doubles[index : index + LANES]."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.store(values[2], _place(builder, *values[:2]), align=8)
        return context.get_dummy_value()

    return types.void(POINTER, INTEGER, VECTOR), generate


@inner
def add_to(doubles: Pointer, index: int, lanes: Lanes) -> None:
    store(doubles, index, load(doubles, index) + lanes)


@inner
def store_pair(doubles: Pointer, index: int, left: Lanes, right: Lanes) -> None:
    store(doubles, index, left)
    store(doubles, index + LANES, right)


@intrinsic
def as_lanes(typing: Any, doubles: Any) -> Any:
    """The same memory, as a pointer whose items are `Lanes`. It must be `aligned`."""
    return LANE_POINTER(POINTER), lambda context, builder, _, values: builder.bitcast(values[0], _REGISTER.as_pointer())


@intrinsic
def lane_stack(typing: Any, count: Any) -> Any:
    """As `stack`, for a constant number of `Lanes`."""
    if not isinstance(count, types.IntegerLiteral):
        return None
    return LANE_POINTER(count), lambda context, builder, *_: cgutils.alloca_once(
        builder, _REGISTER, count.literal_value
    )


@intrinsic
def lane(typing: Any, lanes: Any, index: Any) -> Any:
    return REAL(VECTOR, INTEGER), lambda context, builder, _, values: builder.extract_element(*values)


@intrinsic
def total(typing: Any, lanes: Any) -> Any:
    """The sum over the lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        pairs = builder.fadd(values[0], _shuffled(builder, values[0], values[0], [2, 3, 0, 1]))
        return builder.fadd(*(builder.extract_element(pairs, _INDEX(k)) for k in range(2)))

    return REAL(VECTOR), generate


def _elementwise(name: str) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        prototype = ir.FunctionType(_REGISTER, [_REGISTER])
        return builder.call(cgutils.get_or_insert_function(builder.module, prototype, f"llvm.{name}.v4f64"), values)

    return intrinsic(lambda typing, lanes: (VECTOR(VECTOR), generate))


root, magnitude = _elementwise("sqrt"), _elementwise("fabs")
ceiling = _elementwise("ceil")


def _extend(function: Callable[[float], float], form: Any) -> None:
    overload(function)(lambda value: (lambda value: form(value)) if value == VECTOR else None)


_extend(math.sqrt, root)
_extend(math.cos, _elementwise("cos"))
_extend(math.sin, _elementwise("sin"))


@intrinsic
def if_less(typing: Any, left: Any, right: Any, then: Any, otherwise: Any) -> Any:
    """In each lane, `then` where left < right, and `otherwise` elsewhere, which includes where either is NaN."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", *values[:2]), *values[2:])

    return VECTOR(VECTOR, VECTOR, VECTOR, VECTOR), generate


@inner
def lesser(value: Lanes, bound: Lanes) -> Lanes:
    """The bound stands for a NaN, here and in `greater`."""
    return if_less(value, bound, value, bound)


@inner
def greater(value: Lanes, bound: Lanes) -> Lanes:
    return if_less(bound, value, value, bound)
