"""Pivoted Cholesky factors of Gaussian Gram matrices.

A factor F has the shape (rank, rows). Every entry of F.T @ F is within a tolerance of exp(-d^2 / (2 width^2)), where d
is the distance between two rows. The tests compare that product with the dense matrix from SciPy's ``cdist``.
"""

import math

import numpy as np
from scipy.linalg.blas import dgemm, dtrsm

from ecit._types import Array
from ecit.checks.limits import check_memory
from ecit.numerics.compiled.options import checked, inlined, lean
from ecit.numerics.compiled.simd import aligned_empty, fused
from ecit.numerics.dense import cholesky, panels
from ecit.numerics.kernels.gram import kernel_row, kernel_rows, upper_gram

# Adding one pivot at a time is fastest while the factor fits in the CPU's cache. After that, blocks are faster.
_CACHED_VALUES = 160_000
_CANDIDATES = 96
_LEAST_SINGLE_PIVOTS = 32
_LEAST_PIVOT_FRACTION = 0.05
"""A pivot below this fraction of the largest residual would amplify rounding errors and raise the rank."""
_NYSTROM_VALUES = 16_000_000
"""A factor with more values than this (128 MB) is replaced by a Nyström approximation."""
_FORECAST_ROWS, _FORECAST_FRACTION = 200, 1 / 8
"""From 200 rows and three columns on, the final rank is forecast when the rank reaches this fraction of the rows."""
_FULL_RANK_DIGITS, _FORECAST_POWER = 3.4, 1.5
"""These constants of the forecast were fitted to 100 kernels on 1 to 6 columns. A wrong forecast only costs time."""
_FULL_RANK_FRACTION, _FULL_RANK_RIDGE = 0.9, 1e-11
"""If the rank exceeds this fraction of the rows, a full-rank factor is faster. With the ridge it needs no pivoting."""
_LANDMARKS = 1000
"""A Nyström approximation uses at least this many rows."""


@inlined
def _eliminate(factor: Array, rank: int, pivot: int, residual: Array) -> None:
    """Turn factor[rank], which holds the pivot's column of the Gram matrix, into the next row of the factor.

    ``residual`` is the part of the diagonal that the factor does not yet explain. It is updated in place.
    """
    row = factor[rank]
    for k in range(0, rank - 3, 4):  # Each pass subtracts four earlier rows.
        a, b, c, d = factor[k], factor[k + 1], factor[k + 2], factor[k + 3]
        wa, wb, wc, wd = -a[pivot], -b[pivot], -c[pivot], -d[pivot]
        for i in range(row.size):
            row[i] = fused(wa, a[i], fused(wb, b[i], fused(wc, c[i], fused(wd, d[i], row[i]))))
    for k in range(rank - rank % 4, rank):
        a = factor[k]
        wa = a[pivot]
        for i in range(row.size):
            row[i] -= wa * a[i]
    scale = 1 / math.sqrt(residual[pivot])
    for i in range(row.size):
        row[i] *= scale
        residual[i] -= row[i] ** 2
    residual[pivot] = 0.0


@inlined
def _largest(values: Array) -> int:
    """Return the index of the first maximum."""
    # Non-negative floats keep their order when read as integers, and the compiler vectorises an integer maximum.
    top, where = np.float64(values[0]).view(np.int64), values.size
    for i in range(values.size):
        bits = np.float64(values[i]).view(np.int64)
        top = bits if bits > top else top
    for i in range(values.size):
        place = i if np.float64(values[i]).view(np.int64) == top else values.size
        where = place if place < where else where
    return where


@lean
def pivot_singly(block: Array, tolerance: float, factor: Array, start: int, residual: Array) -> int:
    """Fill the rows of ``factor`` from ``start`` on, until it is full or no residual exceeds the tolerance.

    Return its rank. ``block`` is already divided by the kernel's width.
    """
    for rank in range(start, len(factor)):
        centre = _largest(residual)
        if residual[centre] <= tolerance:
            return rank
        kernel_row(block, block, centre, factor[rank])
        _eliminate(factor, rank, centre, residual)
    return len(factor)


@checked
def _choose(gram: Array, tolerance: float) -> tuple[Array, Array]:
    """Choose pivots greedily from the candidates' residual Gram matrix. Return them, and the candidates' own factor."""
    size = len(gram)
    residual, factor, chosen = np.empty(size), np.empty((size, size)), np.empty(size, np.int64)
    for i in range(size):
        residual[i] = gram[i, i]
    rank = 0
    while rank < size:
        chosen[rank] = _largest(residual)
        if residual[chosen[rank]] <= tolerance:
            break
        for i in range(size):
            factor[rank, i] = gram[chosen[rank], i]
        _eliminate(factor, rank, chosen[rank], residual)
        rank += 1
    return chosen[:rank], factor[:rank]


def _pivot_block(block: Array, tolerance: float, factor: Array, rank: int, residual: Array) -> int:
    """Add a block of rows to the factor by matrix products, and return the new rank."""
    count = min(_CANDIDATES, int(np.count_nonzero(residual > tolerance)))
    largest = np.flatnonzero(residual >= np.partition(residual, -count)[-count])
    candidates = largest[np.argsort(-residual[largest], kind="stable")[:count]]
    known = factor[:rank, candidates]
    gram = np.empty((count, count))
    kernel_rows(np.ascontiguousarray(block[:, candidates]), block, candidates, gram)
    gram -= known.T @ known
    residual[candidates] = gram.diagonal()
    chosen, small = _choose(gram, max(tolerance, _LEAST_PIVOT_FRACTION * residual.max()))
    if chosen.size:
        rows = factor[rank : rank + chosen.size]
        kernel_rows(block, block, candidates[chosen], rows)
        dgemm(-1.0, factor[:rank].T, known[:, chosen], 1.0, rows.T, overwrite_c=True)
        dtrsm(1.0, small[:, chosen], rows.T, side=1, overwrite_b=True)
        residual -= np.einsum("ki,ki->i", rows, rows)
        residual[candidates[chosen]] = 0.0
    return rank + chosen.size


def in_widths(block: Array, width: float) -> Array:
    return np.ascontiguousarray(block / width)


def _forecast(block: Array) -> float:
    """Forecast the final rank, from the accuracy that a factor of every sixth row has at two thirds of full rank.

    The partial factor of all the rows would be a poor guide, because its first pivots are the outliers.
    """
    sample = block[:, ::6].copy()
    residual = np.ones(sample.shape[1])
    pivot_singly(sample, _FULL_RANK_RIDGE, np.empty((2 * residual.size // 3, residual.size)), 0, residual)
    digits = -math.log10(max(residual.max(), _FULL_RANK_RIDGE))
    return block.shape[1] * (_FULL_RANK_DIGITS / max(digits, _FULL_RANK_DIGITS)) ** _FORECAST_POWER


def _grow(
    block: Array,
    tolerance: float,
    max_rank: int,
    pivots: Array | slice = slice(None),
    *,
    forecast: bool = False,
) -> Array | None:
    """Return the factor, with pivots chosen only among the rows ``pivots``.

    Return None if its rank is well above ``max_rank``, or if ``forecast`` is true and the forecast rank is.
    """
    n = block.shape[1]
    residual = np.zeros(n)
    residual[pivots] = 1
    singly = min(n, max(_LEAST_SINGLE_PIVOTS, _CACHED_VALUES // n))
    forecast_at = int(_FORECAST_FRACTION * n) if forecast and n >= _FORECAST_ROWS and len(block) > 2 else n
    factor, rank = aligned_empty((min(n, singly + _CANDIDATES), n)), 0
    while residual.max() > tolerance:
        if rank >= forecast_at:
            if _forecast(block) > max_rank:
                return None
            forecast_at = n
        if rank >= max_rank:
            return None
        if rank < singly:
            rank = pivot_singly(block, tolerance, factor[: min(singly, forecast_at)], rank, residual)
            continue
        if len(factor) < min(n, rank + _CANDIDATES):
            size = min(n, 2 * len(factor), max_rank + _CANDIDATES)
            check_memory(8 * n * (size + rank), f"a kernel of rank over {rank} on {n:,} rows")
            grown = np.empty((size, n))
            grown[:rank] = factor[:rank]
            factor = grown
        rank = _pivot_block(block, tolerance, factor, rank, residual)
    # Freeing a mostly empty buffer lets the next factor reuse its memory pages, which avoids slow page faults.
    return factor[:rank].copy() if 2 * rank < len(factor) else factor[:rank]


def _full_rank(block: Array) -> Array | None:
    """Return the full-rank factor, or None if rounding errors make the matrix indefinite."""
    n = block.shape[1]
    check_memory(24 * n * n, f"a dense kernel on {n:,} rows")
    gram = upper_gram(block, _FULL_RANK_RIDGE)
    return np.triu(panels.unpacked(gram, n, n)) if cholesky.factorise(gram) else None


def gaussian_factor(block: Array, width: float, tolerance: float) -> Array:
    """Return the factor of a block's Gram matrix.

    Each far outlier adds one to the rank. A factor of over 16 million values is replaced by the Nyström approximation
    on evenly spaced rows. That is itself a valid kernel, and lacks only small eigenvalues. This never happens with 4000
    rows or fewer.
    """
    n = block.shape[1]
    block = in_widths(block, width)
    max_rank = _NYSTROM_VALUES // n
    if max_rank >= n and tolerance > _FULL_RANK_RIDGE:
        factor = _grow(block, tolerance, math.ceil(_FULL_RANK_FRACTION * n), forecast=True)
        if factor is not None or (factor := _full_rank(block)) is not None:
            return factor
    factor = _grow(block, tolerance, max_rank)
    if factor is None:
        count = max(max_rank, _LANDMARKS)
        factor = _grow(block, tolerance, n, pivots=np.arange(count) * n // count)
    assert factor is not None
    return factor


def _centred(factor: Array) -> Array:
    factor -= np.einsum("ki->k", factor)[:, None] / factor.shape[1]  # This is faster than mean.
    return factor


def low_rank_factor(block: Array, width: float, tolerance: float, max_rank: int) -> Array | None:
    """Return the factor of the doubly centred Gram matrix, or None if its rank would be well above ``max_rank``."""
    factor = _grow(in_widths(block, width), tolerance, max_rank, forecast=True)
    return None if factor is None else _centred(factor)


def centred_factor(block: Array, width: float, tolerance: float) -> Array:
    """Return the factor of the doubly centred Gram matrix."""
    return _centred(gaussian_factor(block, width, tolerance))
