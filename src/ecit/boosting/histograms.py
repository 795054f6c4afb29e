"""Loops over a histogram's running sums, written as vector code for compiled callers.

These loops are so short that the set-up and remainders of Numba's own took most of a tree's time. Each works on
whole blocks of bins, at flat offsets into a contiguous array of packed (gradient, hessian) sums.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

BINS = 256
_BLOCK = 16
_LONG, _WHOLE, _REAL = (ir.VectorType(t, _BLOCK) for t in (ir.IntType(64), ir.IntType(32), ir.FloatType()))
_HALVES = ir.VectorType(ir.IntType(32), 2 * _BLOCK)


def _each(b: Any, value: Any, kind: Any) -> Any:
    value = b.trunc(value, kind.element) if value.type != kind.element else value
    first = b.insert_element(kind(ir.Undefined), value, _WHOLE.element(0))
    return b.shuffle_vector(first, first, _WHOLE(None))


def _block(context: Any, b: Any, kind: Any, array: Any, *offsets: Any) -> Any:
    pointer = context.make_array(kind)(context, b, array).data
    for offset in offsets:
        pointer = b.gep(pointer, [offset])
    return b.bitcast(pointer, _LONG.as_pointer())


@contextmanager
def _blocks(b: Any, low: Any, high: Any) -> Iterator[Any]:
    """The first bin of each block that meets low..high."""
    first, stop = b.and_(low, low.type(-_BLOCK)), b.add(high, high.type(1))
    with cgutils.for_range_slice(b, first, stop, low.type(_BLOCK)) as (start, _):
        yield start


@intrinsic
def copy_sums(typing: Any, sums: Any, to: Any, source: Any, low: Any, high: Any) -> Any:
    def emit(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        array, to, source, low, high = arguments
        with _blocks(b, low, high) as start:
            out, given = (_block(context, b, sums, array, offset, start) for offset in (to, source))
            b.store(b.load(given, align=8), out, align=8)

    return types.void(sums, *[types.int64] * 4), emit


@intrinsic
def move_sums(typing: Any, counts: Any, sums: Any, to: Any, source: Any, low: Any, high: Any) -> Any:
    """Write the running sums of ``counts`` at ``to``, take them away at ``source``, and clear ``counts``."""

    def emit(context: Any, b: Any, signature: Any, arguments: Any) -> None:
        plain, array, to, source, low, high = arguments
        carry = cgutils.alloca_once_value(b, _LONG(None))
        with _blocks(b, low, high) as start:
            own = _block(context, b, counts, plain, start)
            light, heavy = (_block(context, b, sums, array, offset, start) for offset in (to, source))
            running = b.load(own, align=8)
            for shift in (1, 2, 4, 8):
                order = _WHOLE(list(range(_BLOCK - shift, 2 * _BLOCK - shift)))
                running = b.add(running, b.shuffle_vector(_LONG(None), running, order))
            last = b.shuffle_vector(running, running, _WHOLE([_BLOCK - 1] * _BLOCK))
            running = b.add(running, b.load(carry))
            b.store(b.add(last, b.load(carry)), carry)
            b.store(_LONG(None), own, align=8)
            b.store(running, light, align=8)
            b.store(b.sub(b.load(heavy, align=8), running), heavy, align=8)

    return types.void(counts, sums, *[types.int64] * 4), emit


@intrinsic
def best_cut(
    typing: Any, sums: Any, offset: Any, low: Any, high: Any, base: Any, total: Any, one: Any
) -> Any:
    """The best cut after one of the bins low..high-1. ``one`` is a hessian of 1: the ridge, and a child's least.

    The result holds the children's score as a float's bits, with 255 - bin in the lowest eight. So the largest is
    the best cut, the first among equals, and it is negative if no cut leaves both children heavy enough.
    """

    def emit(context: Any, b: Any, signature: Any, arguments: Any) -> Any:
        array, offset, low, high, base, total, one = arguments
        unit, best = _each(b, one, _WHOLE), cgutils.alloca_once_value(b, _WHOLE([-1] * _BLOCK))
        all_g, all_h = _each(b, b.ashr(total, total.type(32)), _WHOLE), _each(b, total, _WHOLE)
        bases = _each(b, base, _WHOLE), _each(b, b.ashr(base, base.type(32)), _WHOLE)
        with _blocks(b, low, high) as start:
            halves = b.bitcast(b.load(_block(context, b, sums, array, offset, start), align=8), _HALVES)
            left_h, left_g = (
                b.sub(b.shuffle_vector(halves, halves, _WHOLE(list(range(k, 2 * _BLOCK, 2)))), bases[k])
                for k in (0, 1)  # little-endian
            )
            right_g, right_h = b.sub(all_g, left_g), b.sub(all_h, left_h)
            gl, gr = b.sitofp(left_g, _REAL), b.sitofp(right_g, _REAL)
            hl, hr = b.sitofp(b.add(left_h, unit), _REAL), b.sitofp(b.add(right_h, unit), _REAL)
            score = b.fdiv(b.fadd(b.fmul(b.fmul(gl, gl), hr), b.fmul(b.fmul(gr, gr), hl)), b.fmul(hl, hr))
            index = b.add(_each(b, start, _WHOLE), _WHOLE(list(range(_BLOCK))))
            key = b.sub(b.or_(b.bitcast(score, _WHOLE), _WHOLE([255] * _BLOCK)), index)
            allowed = b.icmp_signed("<", index, _each(b, high, _WHOLE))
            for larger, smaller in (left_h, unit), (right_h, unit), (index, _each(b, low, _WHOLE)):
                allowed = b.and_(allowed, b.icmp_signed(">=", larger, smaller))
            key = b.select(allowed, key, _WHOLE([-1] * _BLOCK))
            b.store(b.select(b.icmp_signed(">", key, b.load(best)), key, b.load(best)), best)
        kind, name = ir.FunctionType(_WHOLE.element, [_WHOLE]), f"llvm.vector.reduce.smax.v{_BLOCK}i32"
        return b.call(cgutils.get_or_insert_function(b.module, kind, name), [b.load(best)])

    return types.int32(sums, *[types.int64] * 6), emit


@intrinsic
def bit_count(typing: Any, word: Any) -> Any:
    return types.uint64(types.uint64), lambda context, b, signature, arguments: b.ctpop(arguments[0])
