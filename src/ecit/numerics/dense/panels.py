"""Matrices stored as panels, and their products.

A *panel* is a group of adjacent columns that is as wide as one SIMD vector. A matrix is stored with the shape (panels,
rows, width), so that a product reads memory sequentially. The columns are padded to fill whole panels. The products are
tested against NumPy's.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from ecit._types import Array
from ecit.numerics.compiled import simd
from ecit.numerics.compiled.options import lean, unsigned
from ecit.numerics.compiled.simd import aligned_empty, emit_pointer, fused, store, total, zeros

WIDTH = simd.DOUBLES
TILE = 8 if simd.HAS_AVX512 else 4
"""This many rows of a product are accumulated at once. They occupy half of the CPU's vector registers."""


def padded(size: int, width: int = WIDTH) -> int:
    return size + -size % width


def empty(rows: int, columns: int) -> Array:
    """Allocate panels of doubles, with padded rows as well as columns."""
    return aligned_empty((padded(columns) // WIDTH, padded(rows), WIDTH))


def packed(matrix: Array, dtype: Any = float, *, square: bool = False) -> Array:
    """Convert a matrix to panels, padded with zeros. With ``square``, the rows are padded like the columns."""
    (rows, columns), width = matrix.shape, simd.BYTES // np.dtype(dtype).itemsize
    whole, rest = divmod(columns, width)
    panels = aligned_empty((whole + (rest > 0), padded(rows, width) if square else rows, width), dtype)
    panels[:whole, :rows] = matrix[:, : whole * width].reshape(rows, whole, width).transpose(1, 0, 2)
    panels[whole:], panels[:, rows:] = 0, 0
    panels[whole:, :rows, :rest] = matrix[:, whole * width :]
    return panels


def unpacked(panels: Array, rows: int, columns: int) -> Array:
    return panels[:, :rows].transpose(1, 0, 2).reshape(rows, -1)[:, :columns]


def diagonal(panels: Array) -> Array:
    """Return a view of a square matrix's diagonal, with the shape (panels, width)."""
    across, down, along = panels.strides
    return np.ndarray((len(panels), WIDTH), float, panels, strides=(across + WIDTH * down, down + along))


@intrinsic
def tile_product(typing: Any, a: Any, a_at: Any, b: Any, b_at: Any, rows: Any) -> Any:
    """Multiply TILE columns of one panel by all columns of another, summing over ``rows`` rows. Return TILE vectors.

    ``a_at`` and ``b_at`` are the flat offsets of the first element of each operand.
    """
    result = types.UniTuple(simd.Vector(a.dtype), TILE)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, left_at, right, right_at, count = arguments
        kind, index = simd.Vector(a.dtype).kind, ir.IntType(64)
        sums = [cgutils.alloca_once_value(builder, kind(None)) for _ in range(TILE)]
        with cgutils.for_range(builder, count) as loop:
            step = builder.mul(loop.index, index(kind.count))
            row = builder.load(emit_pointer(context, builder, b, right, kind, right_at, step), align=1)
            for r, place in enumerate(sums):
                weight = builder.load(
                    emit_pointer(context, builder, a, left, kind.element, left_at, step, index(r))
                )
                weights = simd.emit_spread(builder, weight, kind)
                builder.store(simd.emit_fused(builder, weights, row, builder.load(place)), place)
        return context.make_tuple(builder, result, [builder.load(place) for place in sums])

    return result(a, types.intp, b, types.intp, types.intp), emit


@lean
def multiply(a: Array, b: Array, rows: int, out: Array, upper: bool, b_is_lower: bool) -> None:
    """Compute out = a.T @ b from the first ``rows`` rows. With ``upper``, blocks below the diagonal are not written."""
    for j in range(len(b)):
        first = j * WIDTH if b_is_lower else 0
        for i in range(0, (j + 1 if upper else len(a)) * WIDTH, TILE):
            a_at = (i // WIDTH * a.shape[1] + first) * WIDTH + i % WIDTH
            sums = tile_product(a, a_at, b, (j * b.shape[1] + first) * WIDTH, rows - first)
            for r in range(TILE):
                store(out, (j * out.shape[1] + i + r) * WIDTH, sums[r])


@lean
def mirror(panels: Array) -> None:
    """Make a square matrix symmetric, by copying its blocks from above the diagonal."""
    for j in range(len(panels)):
        for i in range(j):
            for r in range(WIDTH):
                for c in range(WIDTH):
                    panels[i, unsigned(j * WIDTH + r), c] = panels[j, unsigned(i * WIDTH + c), r]


def product(a: Array, b: Array, *, symmetric: bool = False) -> Array:
    """Return a.T @ b. This takes half the time if the result is declared symmetric."""
    out = empty(len(a) * WIDTH, len(b) * WIDTH)
    multiply(a, b, min(a.shape[1], b.shape[1]), out, symmetric, False)
    if symmetric:
        mirror(out)
    return out


@lean
def square_of_grams(a: Array, b: Array) -> float:
    """Return the sum of squares of (a.T @ a) * (b.T @ b), without storing either matrix."""
    width, a_rows, b_rows, result = a.shape[2], a.shape[1], b.shape[1], 0.0
    for j in range(len(a)):
        for i in range(j + 1):
            squares = zeros(a)
            for column in range(0, width, TILE):
                left = tile_product(a, i * a_rows * width + column, a, j * a_rows * width, a_rows)
                right = tile_product(b, i * b_rows * width + column, b, j * b_rows * width, b_rows)
                for r in range(TILE):
                    entries = left[r] * right[r]
                    squares = fused(entries, entries, squares)
            result += (1.0 if i == j else 2.0) * total(squares)  # An off-diagonal block occurs twice.
    return result
