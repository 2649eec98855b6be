"""Vectors of 64 bytes for numba, and access to arrays without index checks.

LLVM lowers a vector to whatever the processor has. The order of each sum is fixed here, so the digits do not
depend on that. Every index is flat, whatever the array's shape.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model
from numpy.typing import DTypeLike, NDArray

from ffs.backends.native.jit import inline

BYTES = 64
WIDTH = 8  # float64 entries in a vector
_I32, _I64 = ir.IntType(32), ir.IntType(64)


def aligned(shape: int | tuple[int, ...], dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    size = (math.prod(shape) if isinstance(shape, tuple) else shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + BYTES, np.uint8)
    start = -raw.__array_interface__["data"][0] % BYTES
    return raw[start : start + size].view(dtype).reshape(shape)


def padded(count: int) -> int:
    """`count`, rounded up to one or more whole vectors."""
    return max(1, -(-count // WIDTH)) * WIDTH


class Vector(types.Type):
    def __init__(self, entry: Any) -> None:
        self.entry = entry
        self.count = 8 * BYTES // entry.bitwidth
        super().__init__(f"Vector({entry})")

    def lowered(self, manager: Any) -> ir.VectorType:
        return ir.VectorType(manager.lookup(self.entry).get_value_type(), self.count)


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        super().__init__(manager, vector, vector.lowered(manager))


class Data(NamedTuple):
    """The address of an array's entries, with their type, which LLVM's pointers do not record."""

    address: Any
    entry: Any


def shifted(builder: Any, data: Data, index: Any) -> Data:
    """Return the entries from `index` on."""
    return Data(builder.gep(data.address, [index], source_etype=data.entry), data.entry)


def vector_address(builder: Any, data: Data, index: Any, kind: ir.VectorType) -> Any:
    return builder.bitcast(shifted(builder, data, index).address, kind.as_pointer())


def _instruction(result: Callable[..., Any]) -> Callable[[Callable[..., Any]], Any]:
    """Make `emit(builder, *values)` callable from kernels. An array comes as its `Data`."""

    def decorate(emit: Callable[..., Any]) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            values = []
            for kind, value in zip(
                signature.args[0], cgutils.unpack_tuple(builder, arguments[0]), strict=True
            ):
                if isinstance(kind, types.Array):
                    address = context.make_array(kind)(context, builder, value).data
                    value = Data(address, context.get_data_type(kind.dtype))
                elif isinstance(kind, types.Integer):
                    value = context.cast(builder, value, kind, types.int64)
                values.append(value)
            return emit(builder, *values) or context.get_dummy_value()

        def declare(typing: Any, *kinds: Any) -> Any:
            return result(*kinds)(types.StarArgTuple.from_types(kinds)), generate

        declare.__name__, declare.__doc__ = emit.__name__, emit.__doc__
        return intrinsic(declare)

    return decorate


_same = _instruction(lambda first, *_: first)
_entry = _instruction(lambda vector: vector.entry)
_effect = _instruction(lambda *_: types.void)
_integer = _instruction(lambda *_: types.int64)


def _call(builder: Any, name: str, result: Any, *values: Any) -> Any:
    kind = ir.FunctionType(result, [v.type for v in values])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)


def _shuffle(builder: Any, first: Any, second: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(first, second, ir.Constant(ir.VectorType(_I32, len(order)), order))


def _vector_type(data: Data) -> ir.VectorType:
    return ir.VectorType(data.entry, BYTES // (4 if data.entry == ir.FloatType() else 8))


def _load_vector(builder: Any, data: Data, index: Any) -> Any:
    kind = _vector_type(data)
    return builder.load(vector_address(builder, data, index, kind), align=4, typ=kind)


def _bits(builder: Any, truths: Any) -> Any:
    return builder.zext(builder.bitcast(truths, ir.IntType(truths.type.count)), _I64)


def _splat(builder: Any, value: Any, like: Any) -> Any:
    if value.type == like.type:
        return value
    single = builder.insert_element(ir.Constant(like.type, None), value, _I32(0))
    return _shuffle(builder, single, single, [0] * like.type.count)


@_instruction(lambda array, _: array.dtype)
def get(builder: Any, data: Data, index: Any) -> Any:
    return builder.load(shifted(builder, data, index).address, typ=data.entry)


@_effect
def put(builder: Any, data: Data, index: Any, value: Any) -> None:
    builder.store(value, shifted(builder, data, index).address)


@_instruction(lambda array, _: Vector(array.dtype))
def load(builder: Any, data: Data, index: Any) -> Any:
    return _load_vector(builder, data, index)


@_effect
def store(builder: Any, data: Data, index: Any, vector: Any) -> None:
    builder.store(vector, vector_address(builder, data, index, _vector_type(data)), align=4)


@_same
def add(builder: Any, a: Any, b: Any) -> Any:
    return (builder.add if a.type.element == _I64 else builder.fadd)(a, _splat(builder, b, a))


@_same
def multiply(builder: Any, a: Any, b: Any) -> Any:
    return builder.fmul(a, _splat(builder, b, a))


@_same
def divide(builder: Any, a: Any, b: Any) -> Any:
    return builder.fdiv(a, b)


@_same
def hyperbola(builder: Any, z: Any) -> Any:
    """`sqrt(1 + z^2)`"""
    square = builder.fadd(builder.fmul(z, z), ir.Constant(z.type, [1.0] * z.type.count))
    return _call(builder, f"llvm.sqrt.v{z.type.count}f{8 * BYTES // z.type.count}", z.type, square)


@inline
def add_scaled(target: Any, to: int, vector: Any, scale: float) -> None:
    store(target, to, add(load(target, to), multiply(vector, scale)))


@_entry
def total(builder: Any, vector: Any) -> Any:
    while (half := vector.type.count // 2) >= 1:
        low, high = (_shuffle(builder, vector, vector, list(range(i, i + half))) for i in (0, half))
        vector = builder.fadd(low, high)
    return builder.extract_element(vector, _I32(0))


@_same
def running_sum(builder: Any, vector: Any) -> Any:
    zeros = ir.Constant(vector.type, None)
    for shift in (1, 2, 4):
        vector = builder.fadd(
            vector, _shuffle(builder, zeros, vector, [WIDTH - shift + i for i in range(WIDTH)])
        )
    return vector


@_integer
def above(builder: Any, a: Any, b: Any) -> Any:
    """A bit for each entry in which `a > b`. `b` may be one number."""
    compare = builder.icmp_signed if a.type.element == _I64 else builder.fcmp_ordered
    return _bits(builder, compare(">", a, _splat(builder, b, a)))


def _rows(builder: Any, data: Data, index: Any, stride: Any) -> list[Any]:
    count = _vector_type(data).count
    starts = (builder.add(index, builder.mul(stride, _I64(i))) for i in range(count))
    return [_load_vector(builder, data, start) for start in starts]


def exchange(builder: Any, a: Any, b: Any, size: int) -> tuple[Any, Any]:
    """Swap the odd blocks of `a` with the even blocks of `b`."""
    count = a.type.count
    low = [count + i - size if i & size else i for i in range(count)]
    return _shuffle(builder, a, b, low), _shuffle(builder, a, b, [i + size for i in low])


@_instruction(lambda array, _: Vector(array.dtype))
def row_totals(builder: Any, data: Data, stride: Any) -> Any:
    """The sum of each row of a square array."""
    rows, size = _rows(builder, data, _I64(0), stride), 1
    while len(rows) > 1:
        rows = [
            builder.fadd(*exchange(builder, a, b, size)) for a, b in zip(rows[::2], rows[1::2], strict=True)
        ]
        size *= 2
    return rows[0]


@_integer
def call(builder: Any, address: Any, *values: Any) -> Any:
    """The machine code at an address, which returns an integer."""
    arguments = [value.address if isinstance(value, Data) else value for value in values]
    kind = ir.FunctionType(_I64, [argument.type for argument in arguments])
    return builder.call(builder.inttoptr(address, kind.as_pointer()), arguments)


@_integer
def lowest_bit(builder: Any, bits: Any) -> Any:
    """The position of the lowest bit that is set, or 64."""
    return builder.cttz(bits, ir.IntType(1)(0))


@_instruction(lambda _: types.float64)
def as_float(builder: Any, bits: Any) -> Any:
    return builder.bitcast(bits, ir.DoubleType())
