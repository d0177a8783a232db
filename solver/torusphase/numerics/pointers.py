"""Raw memory for compiled code: parameter blocks, pointers to doubles, and calls through an address.

Routines take pointers rather than arrays because a pointer has no reference count and allocates nothing. Nothing
here checks bounds; the Python wrappers own every buffer and size it.
"""

from __future__ import annotations

import ctypes
from typing import Any, TypeAlias

import numpy as np
from llvmlite import ir
from numba import carray, types
from numba.core import cgutils
from numba.extending import intrinsic as _intrinsic
from numpy.typing import NDArray

from torusphase.numerics.compilation import INTEGER, POINTER, inner

Pointer: TypeAlias = Any
"""A `double *` in compiled code."""

_LINE = 64
"""Of the processor's cache, in bytes."""


class Block:
    """A C structure of parameters. A field may be a number, or an array, block or routine held by its address."""

    def __init__(self, layout: np.dtype[np.void], **fields: Any) -> None:
        self._alive = fields
        self._record = np.array(tuple([_flatten(fields[name]) for name in layout.names or ()]), dtype=layout)
        self.address: int = _flatten(self._record)

    def __reduce__(self) -> Any:
        raise TypeError("a block holds addresses, which mean nothing in a copy or in another process")


def _flatten(value: Any) -> Any:
    return _data_address(value) if isinstance(value, np.ndarray) else getattr(value, "address", value)


def _data_address(array: NDArray[Any]) -> int:
    try:  # several times quicker than NumPy's way, but only for an array that is writable, C-ordered and not empty
        return ctypes.addressof(ctypes.c_char.from_buffer(array.data))
    except (TypeError, ValueError):
        return array.ctypes.data


def layout(*, addresses: str = "", integers: str = "", reals: str = "") -> np.dtype[np.void]:
    """Describe a block by the space-separated names of its fields."""
    whole = [(name, np.int64) for name in f"{addresses} {integers}".split()]
    return np.dtype(whole + [(name, np.float64) for name in reals.split()], align=True)


def intrinsic(definition: Any) -> Any:
    return _intrinsic(prefer_literal=True)(definition)


def _cast_address(result: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.inttoptr(arguments[0], context.get_value_type(result))

    return result(INTEGER), generate


@intrinsic
def doubles_at(typing: Any, address: Any) -> Any:
    """The doubles at an address."""
    return _cast_address(POINTER)


@intrinsic
def integers_at(typing: Any, address: Any) -> Any:
    """The 64-bit integers at an address."""
    return _cast_address(types.CPointer(INTEGER))


@intrinsic
def _memory_at(typing: Any, address: Any) -> Any:
    return _cast_address(types.voidptr)


@inner
def block_at(address: int, fields: np.dtype[np.void]) -> Any:
    """The block at an address."""
    return carray(_memory_at(address), 1, fields)[0]


@intrinsic
def pointer(typing: Any, array: Any) -> Any:
    """The doubles of a C-ordered array. The array must be an argument of the kernel, so that it stays alive."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(array)(context, builder, arguments[0]).data

    return POINTER(array), generate


@intrinsic
def after(typing: Any, doubles: Any, count: Any) -> Any:
    """The doubles that follow the first `count`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.gep(arguments[0], [arguments[1]])

    return doubles(doubles, INTEGER), generate


@intrinsic
def aligned(typing: Any, doubles: Any) -> Any:
    """The doubles from the next line of the cache on, at most seven further."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.IntType(64)
        address = builder.add(builder.ptrtoint(arguments[0], whole), whole(_LINE - 1))
        return builder.inttoptr(builder.and_(address, whole(-_LINE)), arguments[0].type)

    return doubles(doubles), generate


@intrinsic
def stack(typing: Any, count: Any) -> Any:
    """Uninitialised room for a constant number of doubles, until the calling function returns."""
    if not isinstance(count, types.IntegerLiteral):
        return None

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once(builder, ir.DoubleType(), size=count.literal_value)

    return POINTER(count), generate


def caller(parameters: tuple[Any, ...]) -> Any:
    """Make `call(address, arguments)`, which runs a routine with these parameter types on a tuple of arguments."""

    @intrinsic
    def call(typing: Any, address: Any, arguments: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            prototype = ir.FunctionType(ir.VoidType(), [context.get_value_type(kind) for kind in parameters])
            given = zip(cgutils.unpack_tuple(builder, values[1]), arguments, parameters, strict=True)
            converted = [context.cast(builder, value, source, target) for value, source, target in given]
            builder.call(builder.inttoptr(values[0], prototype.as_pointer()), converted)
            return context.get_dummy_value()

        return types.void(INTEGER, arguments), generate

    return call


@inner
def fill(doubles: Pointer, count: int, value: float) -> None:
    for i in range(count):
        doubles[i] = value


@inner
def copy(source: Pointer, count: int, target: Pointer) -> None:
    for i in range(count):
        target[i] = source[i]


@inner
def add_scaled(source: Pointer, factor: float, count: int, target: Pointer) -> None:
    for i in range(count):
        target[i] += factor * source[i]


@inner
def dot(left: Pointer, right: Pointer, count: int) -> float:
    total = 0.0
    for i in range(count):
        total += left[i] * right[i]
    return total


@inner
def dot3(left: Pointer, right: Pointer) -> Any:
    """Of two 3-vectors, of doubles or of `lanes`."""
    return left[0] * right[0] + left[1] * right[1] + left[2] * right[2]
