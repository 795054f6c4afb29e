"""Comparisons of vectors, and operations without branches on the resulting vectors of booleans, called flags."""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from ecit.numerics.compiled import simd
from ecit.numerics.compiled.simd import PLACE, Vector, common, emit_as, emit_call, emit_picked, emit_pointer

_WORD = ir.IntType(64)
_REGISTER_BITS = 4 * simd.BYTES


def _comparison(symbol: str) -> Callable[..., Any]:
    def emit(builder: Any, dtype: Any, a: Any, b: Any) -> Any:
        if isinstance(dtype, types.Float):
            return builder.fcmp_ordered(symbol, a, b)
        return (builder.icmp_signed if dtype.signed else builder.icmp_unsigned)(symbol, a, b)

    return emit


for _name, _symbol in {"lt": "<", "le": "<=", "eq": "==", "ne": "!=", "ge": ">=", "gt": ">"}.items():
    simd.define(
        getattr(operator, _name), _comparison(_symbol), lambda like: Vector(types.boolean, like.count)
    )


def _emit_bits(builder: Any, flags: Any) -> Any:
    return builder.zext(builder.bitcast(flags, ir.IntType(flags.type.count)), _WORD)


@intrinsic
def bits(typing: Any, flags: Any) -> Any:
    """Pack up to 64 flags into one integer, with the first flag in its lowest bit."""
    return types.uint64(flags), lambda context, builder, signature, arguments: _emit_bits(builder, *arguments)


@intrinsic
def tally(typing: Any, flags: Any) -> Any:
    """Count the true values among up to 64 flags."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(_emit_bits(builder, *arguments))

    return types.int64(flags), emit


@intrinsic
def where(typing: Any, flags: Any, chosen: Any, other: Any) -> Any:
    result = common(chosen, other)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.select(
            arguments[0], *emit_as(context, builder, result, arguments[1:], (chosen, other))
        )

    return result(flags, chosen, other), emit


def _orders(count: int) -> bytearray:
    """For each pattern of flags, list a register's eight 32-bit parts in an order that puts the flagged ones first."""
    flagged = np.arange(1 << count)[:, None] >> np.arange(8) * count // 8 & 1
    return bytearray(np.argsort(-flagged, kind="stable").astype(np.uint8).tobytes())


def _emit_flagged_first(context: Any, builder: Any, values: Any, flags: Any) -> Any:
    """Move one register's flagged values to its front, by an AVX-512 instruction or else by a table."""
    kind = values.type
    if simd.HAS_AVX512:
        name = f"x86.avx512.mask.compress.v{kind.count}{kind.element.intrinsic_name}"
        return emit_call(builder, name, kind, values, values, flags)
    table = context.insert_const_bytes(builder.module, bytes(_orders(kind.count)), f"orders{kind.count}")
    rows = builder.bitcast(table, ir.VectorType(ir.IntType(8), 8).as_pointer())
    parts = moved = builder.bitcast(values, ir.VectorType(PLACE, 8))
    order = builder.zext(builder.load(builder.gep(rows, [_emit_bits(builder, flags)]), align=1), parts.type)
    for place in map(PLACE, range(8)):
        part = builder.extract_element(parts, builder.extract_element(order, place))
        moved = builder.insert_element(moved, part, place)
    return builder.bitcast(moved, kind)


@intrinsic
def append(typing: Any, array: Any, offset: Any, vector: Any, flags: Any) -> Any:
    """Store the flagged elements contiguously at an offset, and return the offset after them.

    The vector must fill whole registers with 32-bit or 64-bit values. Up to one vector after the result is overwritten.
    """
    count = _REGISTER_BITS // vector.dtype.bitwidth

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        target, at, *whole = arguments
        for first in range(0, vector.count, count):
            values, kept = (emit_picked(builder, part, range(first, first + count)) for part in whole)
            place = emit_pointer(context, builder, array, target, values.type, at)
            builder.store(_emit_flagged_first(context, builder, values, kept), place, align=1)
            at = builder.add(at, builder.ctpop(_emit_bits(builder, kept)))
        return at

    return types.intp(array, types.intp, Vector(array.dtype, vector.count), flags), emit
