"""Loops over a histogram's cumulative sums, written as LLVM vector code. Only compiled functions can call them.

These loops are so short that, when Numba generated them, their set-up and remainders took most of a tree's time. Each
works on whole blocks of bins, at flat offsets into a contiguous array of packed (gradient, hessian) sums. They are
tested by comparing the resulting trees with XGBoost's.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ecit.numerics.compiled.simd import emit_call, emit_pointer, emit_spread

BIN_BITS = 8
BINS = 1 << BIN_BITS
BIN_MASK = BINS - 1
BLOCK = 16
_INT64S, _INT32S, _FLOATS = (
    ir.VectorType(t, BLOCK) for t in (ir.IntType(64), ir.IntType(32), ir.FloatType())
)
_HALVES = ir.VectorType(ir.IntType(32), 2 * BLOCK)
_ORDER = [first + j for first in range(0, BLOCK, 8) for j in (0, 1, 4, 5, 2, 3, 6, 7)]
"""With the bins in this order, AVX2 can separate a block's gradients from its hessians in one shuffle."""


@contextmanager
def _blocks(builder: Any, low: Any, high: Any) -> Iterator[Any]:
    """Emit a loop over the first bin of each block that overlaps the bins low..high."""
    first, stop = builder.and_(low, low.type(-BLOCK)), builder.add(high, high.type(1))
    with cgutils.for_range_slice(builder, first, stop, low.type(BLOCK)) as (start, _):
        yield start


@intrinsic
def copy_sums(typing: Any, sums: Any, to: Any, source: Any, low: Any, high: Any) -> Any:
    """Copy the cumulative sums of the bins low..high from the offset ``source`` to the offset ``to``."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, to, source, low, high = arguments
        with _blocks(builder, low, high) as start:
            out, original = (
                emit_pointer(context, builder, sums, array, _INT64S, at, start) for at in (to, source)
            )
            builder.store(builder.load(original, align=8), out, align=8)

    return types.void(sums, *[types.int64] * 4), emit


@intrinsic
def move_sums(typing: Any, counts: Any, sums: Any, to: Any, source: Any, low: Any, high: Any) -> Any:
    """Write the cumulative sums of ``counts`` at ``to``, subtract them at ``source``, and set ``counts`` to zero."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        count_array, array, to, source, low, high = arguments
        carry = cgutils.alloca_once_value(builder, _INT64S(None))
        with _blocks(builder, low, high) as start:
            block_counts = emit_pointer(context, builder, counts, count_array, _INT64S, start)
            light, heavy = (
                emit_pointer(context, builder, sums, array, _INT64S, at, start) for at in (to, source)
            )
            running = builder.load(block_counts, align=8)
            for shift in (1, 2, 4, 8):
                order = _INT32S(list(range(BLOCK - shift, 2 * BLOCK - shift)))
                running = builder.add(running, builder.shuffle_vector(_INT64S(None), running, order))
            last = builder.shuffle_vector(running, running, _INT32S([BLOCK - 1] * BLOCK))
            running = builder.add(running, builder.load(carry))
            builder.store(builder.add(last, builder.load(carry)), carry)
            builder.store(_INT64S(None), block_counts, align=8)
            builder.store(running, light, align=8)
            builder.store(builder.sub(builder.load(heavy, align=8), running), heavy, align=8)

    return types.void(counts, sums, *[types.int64] * 4), emit


@intrinsic
def best_cut(
    typing: Any, sums: Any, offset: Any, low: Any, high: Any, base: Any, total: Any, unit: Any
) -> Any:
    """Find the best split after one of the bins low..high-1.

    ``unit`` is a hessian of 1 in fixed point. It is both the ridge penalty and the smallest weight of a child.

    The result holds the bits of the split's score as a float, with 255 - bin in the lowest eight. So the largest result
    is the best split, and a tie goes to the lowest bin. It is negative if no split gives both children enough weight.
    Bins of a block that are outside the range need no check, because their sums give one child no weight.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array, offset, low, high, base, total, unit = arguments
        # The ridge is included in the two ends, so each child's sums take one subtraction from a cumulative sum.
        ends = base, builder.add(base, total)
        first_h = emit_spread(builder, builder.sub(ends[0], unit), _INT32S)
        last_h = emit_spread(builder, builder.add(ends[1], unit), _INT32S)
        first_g, last_g = (emit_spread(builder, builder.ashr(end, end.type(32)), _INT32S) for end in ends)
        least = emit_spread(builder, builder.add(unit, unit), _INT32S)
        best = cgutils.alloca_once_value(builder, _INT32S([-1] * BLOCK))
        bins = builder.add(
            emit_spread(builder, builder.and_(low, low.type(-BLOCK)), _INT32S), _INT32S(_ORDER)
        )
        index = cgutils.alloca_once_value(builder, bins)
        with _blocks(builder, low, high) as start:
            halves = builder.load(
                emit_pointer(context, builder, sums, array, _HALVES, offset, start), align=8
            )
            h, g = (  # This assumes a little-endian CPU.
                builder.shuffle_vector(halves, halves, _INT32S([2 * j + k for j in _ORDER])) for k in (0, 1)
            )
            left_h, right_h = builder.sub(h, first_h), builder.sub(last_h, h)
            left_gradient, right_gradient, left_weight, right_weight = (
                builder.sitofp(v, _FLOATS)
                for v in (builder.sub(g, first_g), builder.sub(last_g, g), left_h, right_h)
            )
            # The score is the sum of gradient^2 / weight over both children. This form needs only one division.
            left_term = builder.fmul(builder.fmul(left_gradient, left_gradient), right_weight)
            right_term = builder.fmul(builder.fmul(right_gradient, right_gradient), left_weight)
            score = builder.fdiv(builder.fadd(left_term, right_term), builder.fmul(left_weight, right_weight))
            score_bits = builder.or_(builder.bitcast(score, _INT32S), _INT32S([BIN_MASK] * BLOCK))
            key = builder.sub(score_bits, builder.load(index))
            lighter = builder.select(builder.icmp_signed("<", left_h, right_h), left_h, right_h)
            key = builder.select(builder.icmp_signed("<", lighter, least), _INT32S([-1] * BLOCK), key)
            better = builder.icmp_signed(">", key, builder.load(best))
            builder.store(builder.select(better, key, builder.load(best)), best)
            builder.store(builder.add(builder.load(index), _INT32S([BLOCK] * BLOCK)), index)
        return emit_call(builder, f"vector.reduce.smax.v{BLOCK}i32", _INT32S.element, builder.load(best))

    return types.int32(sums, *[types.int64] * 6), emit
