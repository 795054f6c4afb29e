"""Sampling a tree's rows, and moving them to a child at a split. Only compiled functions can call these.

The hash is tested against scikit-learn's. The rest is tested by comparing the resulting trees with XGBoost's.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic

from ecit._types import Array
from ecit.numerics.compiled.options import inlined, unsigned
from ecit.numerics.compiled.simd import emit_pointer, emit_spread

WORD = 64
"""The flags of this many rows are stored in one integer."""
LISTED_AT_ONCE = 4


@intrinsic
def row_hash(typing: Any, key: Any, row: Any) -> Any:
    """Hash a row number with MurmurHash3's finaliser, without its last shift. Numba would compute in 64 bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        key, row = arguments
        mixed = builder.add(key, builder.mul(row, row.type(0x9E3779B9)))
        for shift, factor in (16, 0x85EBCA6B), (13, 0xC2B2AE35):
            mixed = builder.mul(builder.xor(mixed, builder.lshr(mixed, row.type(shift))), row.type(factor))
        return mixed

    return types.uint32(types.uint32, types.uint32), emit


@intrinsic
def _bit_count(typing: Any, word: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ctpop(arguments[0])

    return types.uint64(types.uint64), emit


@intrinsic
def move_rows(
    typing: Any, leaf: Any, parent: Any, child: Any, bins: Any, cut: Any, left: Any, moved: Any
) -> Any:
    """Assign the parent's rows on one side of a split to ``child``, and set their bits in ``moved``.

    ``leaf`` and ``bins`` have an entry for each row. If ``left`` is true, the rows whose bin is at most ``cut`` move.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        leaves, parent, child, column, cut, left, words = arguments
        names, small = (ir.VectorType(ir.IntType(bits), WORD) for bits in (leaf.dtype.bitwidth, 8))
        # One signed comparison serves both sides. Flipping the top bit keeps the order, and the other bits reverse it.
        flip = builder.select(left, cut.type(0x7F), cut.type(0x80))
        edge = emit_spread(builder, builder.xor(builder.add(cut, builder.zext(left, cut.type)), flip), small)
        with cgutils.for_range(builder, context.make_array(moved)(context, builder, words).nitems) as loop:
            first = builder.mul(loop.index, cut.type(WORD))
            place = emit_pointer(context, builder, leaf, leaves, names, first)
            row_leaves = builder.load(place, align=1)
            values = builder.load(emit_pointer(context, builder, bins, column, small, first), align=1)
            beyond = builder.icmp_signed(">", builder.xor(values, emit_spread(builder, flip, small)), edge)
            moves = builder.and_(
                builder.icmp_unsigned("==", row_leaves, emit_spread(builder, parent, names)), beyond
            )
            builder.store(
                builder.select(moves, emit_spread(builder, child, names), row_leaves), place, align=1
            )
            builder.store(
                builder.bitcast(moves, cut.type),
                emit_pointer(context, builder, moved, words, cut.type, loop.index),
            )

    return types.void(leaf, types.int64, types.int64, bins, types.int64, types.boolean, moved), emit


@inlined
def listed(moved: Array, rows: int, members: Array) -> np.uint64:
    """Write the positions of the set bits among the first rows to ``members``, and return their number.

    Writing four at a time, even if fewer remain, is faster than a branch for each. So ``members`` needs LISTED_AT_ONCE
    spare entries.
    """
    size = unsigned(0)
    for w in range((rows + WORD - 1) // WORD):
        bits, place = moved[w], size
        size += _bit_count(bits)
        while True:
            for k in range(LISTED_AT_ONCE):
                members[place + unsigned(k)] = unsigned(w * WORD) + trailing_zeros(bits)
                bits &= bits - unsigned(1)
            place += unsigned(LISTED_AT_ONCE)
            if not bits:
                break
    return size
