"""The leading principal axes of a factor, from the eigenvectors of its Gram matrix.

Householder reflections make the matrix tridiagonal. Bisection then finds all the wanted eigenvalues in parallel, and
inverse iteration finds their vectors (Wilkinson, 1965). Single precision is enough, because the vectors are then
orthonormalised in double precision. `leading_rows` is tested against SciPy's ``eigh``.
"""

import math

import numpy as np
from scipy.linalg import eigh
from scipy.linalg.blas import dsyrk, dtrsm
from scipy.linalg.lapack import dpocon, dpotrf, dsyevd

from ecit._types import Array
from ecit.numerics.compiled.options import lean, unsigned
from ecit.numerics.compiled.simd import SINGLES, aligned_empty, fused, load, store, total, zeros
from ecit.numerics.dense.panels import packed, padded

_LEAST_SIZE = 48
"""For a smaller matrix than this, LAPACK is as fast."""
_MARGIN = 0.9
"""The threshold on the eigenvalues is multiplied by this, so that rounding cannot drop a wanted eigenvalue."""
_BISECTIONS = 21
"""With this many bisections of an eigenvalue's logarithm, two solves separate its vector from the unwanted ones."""
_LEAST_SQUARE = 1e-30
"""This floor on the square of an off-diagonal entry prevents 0 / 0 in the recurrences."""
_LEAST_INDEPENDENCE = 1e-8
"""If the eigenvectors' own Gram matrix has a smaller eigenvalue, orthonormalising them would magnify rounding errors,
so LAPACK is used instead. The Cholesky pivots cannot show this, because they can all be much larger.
"""
_LEAST_TRACE = 1e-15
"""With a smaller Gram matrix than this, single precision could underflow."""
_GRID = np.geomspace(1, 3, SINGLES, dtype=np.float32)
"""The largest eigenvalue lies within this range of multiples of the tridiagonal matrix's largest entry."""


@lean
def _reduce(panels: Array, size: int, reflectors: Array, bands: Array, space: Array) -> None:
    """Make a square matrix of panels tridiagonal with reflections I - v v', starting from the last column.

    Each v is written to a row of ``reflectors``, which has the shape (size + 1, padded size). The diagonal and the
    superdiagonal are written to ``bands``. ``space`` has the shape (SINGLES + 2, padded size). All three must start at
    zero. One pass over the matrix applies a reflection, as A - u w' - w u', and also multiplies by the next reflector.
    """
    height, w, image, dots = panels.shape[1], space[0], space[1], space[2:]
    for last in range(size - 1, -1, -1):
        u, v, column = reflectors[last + 1], reflectors[last], panels[last // SINGLES]
        u_last, w_last, place = u[last], w[last], unsigned(last % SINGLES)
        for k in range(last + 1):
            v[k] = column[k, place] - u[k] * w_last - w[k] * u_last
        bands[0, last], v[last] = v[last], 0
        blocks, sums = (last + SINGLES - 1) // SINGLES, zeros(v)
        for j in range(blocks):
            sums = fused(load(v, j * SINGLES), load(v, j * SINGLES), sums)
        square, scale = total(sums), 0.0
        if square > _LEAST_SQUARE:
            length = math.copysign(math.sqrt(square), v[last - 1])
            bands[1, last], scale = -length, 1 / math.sqrt(square + length * v[last - 1])
            v[last - 1] += length
        for j in range(blocks):
            store(v, j * SINGLES, load(v, j * SINGLES) * scale)
        for j in range(blocks):
            u_j, v_j, w_j, sums = load(u, j * SINGLES), load(v, j * SINGLES), load(w, j * SINGLES), zeros(v)
            for k in range(min((j + 1) * SINGLES, last)):
                at = (j * height + k) * SINGLES
                row = fused(-u[k], w_j, fused(-w[k], u_j, load(panels, at)))
                store(panels, at, row)
                sums = fused(v[k], row, sums)
                # By symmetry, a row above the diagonal block is also a column.
                store(
                    dots,
                    k * SINGLES,
                    fused(row, v_j, load(dots, k * SINGLES)) if k < j * SINGLES else zeros(v),
                )
            store(image, j * SINGLES, sums)
        for k in range((blocks - 1) * SINGLES):
            image[k] += total(load(dots, k * SINGLES))
        sums = zeros(v)
        for j in range(blocks):
            sums = fused(load(v, j * SINGLES), load(image, j * SINGLES), sums)
        for j in range(blocks):
            store(w, j * SINGLES, fused(total(sums) / -2, load(v, j * SINGLES), load(image, j * SINGLES)))


@lean
def _count_above(bands: Array, shifts: Array, pivots: Array, counts: Array) -> None:
    """Count the eigenvalues above each shift, by Sylvester's law of inertia. ``pivots`` is working space."""
    for j in range(shifts.size):
        pivots[j], counts[j] = 1, 0
    for i in range(bands.shape[1]):
        centre, square = bands[0, i], bands[1, i] * bands[1, i] + np.float32(_LEAST_SQUARE)
        for j in range(shifts.size):
            pivots[j] = centre - shifts[j] - square / pivots[j]
            counts[j] += np.float32(pivots[j] >= 0)


@lean
def _bisect(bands: Array, ranks: Array, values: Array, span: float, space: Array) -> None:
    """Raise each of ``values`` to the eigenvalue of its rank, which must be at most exp(span) times the value.

    The largest eigenvalue has rank 0. ``space`` has the shape (3, values).
    """
    counts, pivots, middles = space[0], space[1], space[2]
    for step in range(1, _BISECTIONS + 1):
        growth = np.float32(math.exp(math.ldexp(span, -step)))
        for j in range(values.size):
            middles[j] = values[j] * growth
        _count_above(bands, middles, pivots, counts)
        for j in range(values.size):
            values[j] = middles[j] if counts[j] > ranks[j] else values[j]


def _eigenvalues(bands: Array, fraction: float) -> tuple[Array, int]:
    """Return the eigenvalues above a fraction of the largest, in descending order and padded, and their number."""
    grid = np.outer(np.array([1, fraction], np.float32), bands[0].max() * _GRID)
    counts = np.empty_like(grid)
    _count_above(bands, grid.ravel(), np.empty(grid.size, np.float32), counts.ravel())
    top = max(int(np.count_nonzero(counts[0])) - 1, 0)
    count, span = int(counts[1, top]), math.log(_GRID[1] / fraction)
    ranks = np.arange(padded(count, SINGLES), dtype=np.float32)
    values = np.full(ranks.size, grid[1, top])
    _bisect(bands, ranks, values, span, np.empty((3, ranks.size), np.float32))
    return values * np.float64(math.exp(span / 2 ** (_BISECTIONS + 1))), count


@lean
def _solve_shifted(bands: Array, shifts: Array, vectors: Array, inverses: Array) -> None:
    """For each shift s, overwrite its column b of ``vectors`` with the solution of (T - s I) v = b, for tridiagonal T.

    ``inverses`` receives the reciprocals of the pivots. Both arrays must start with finite values.
    """
    size = len(vectors)
    for i in range(size):
        centre, side = float(bands[0, i]), float(bands[1, i])  # The first off-diagonal entry is 0.
        row, before, pivots, earlier = vectors[i], vectors[i - 1], inverses[i], inverses[i - 1]
        for j in range(shifts.size):
            pivots[j] = 1 / (centre - shifts[j] - side * side * earlier[j])
            row[j] = (row[j] - side * before[j]) * pivots[j]
    for i in range(size - 1, 0, -1):
        side, row, before, earlier = float(bands[1, i]), vectors[i], vectors[i - 1], inverses[i - 1]
        for j in range(shifts.size):
            before[j] -= side * earlier[j] * row[j]


@lean
def _reflect(reflectors: Array, panels: Array) -> None:
    """Transform the eigenvectors of the tridiagonal matrix into those of the original matrix."""
    size = panels.shape[1]
    for j in range(len(panels)):
        along = zeros(panels)
        for last in range(1, size + 1):
            u, v, sums = reflectors[last - 1], reflectors[last], zeros(panels)
            for k in range(last):
                row = fused(-u[k], along, load(panels, (j * size + k) * SINGLES))
                store(panels, (j * size + k) * SINGLES, row)
                sums = fused(v[k], row, sums)
            along = sums


@lean
def _fill_pseudorandom(out: Array) -> None:
    """Fill an array with fixed pseudorandom values of either sign, as the start of inverse iteration."""
    for i in range(out.size):
        mixed = unsigned(i + 1) * unsigned(0x9E3779B97F4A7C15)
        out[i] = np.int32((mixed ^ mixed >> unsigned(29)) * mixed >> unsigned(32))


def _by_inverse_iteration(gram: Array, fraction: float) -> Array | None:
    """Return the leading eigenvectors, or None if those of nearly equal eigenvalues came out nearly parallel."""
    size, height = len(gram), padded(len(gram), SINGLES)
    space = aligned_empty((size + SINGLES + 3, height), np.float32)
    space.fill(0)
    reflectors, bands = space[: size + 1], np.zeros((2, size), np.float32)
    _reduce(packed(gram / gram.trace(), np.float32, square=True), size, reflectors, bands, space[size + 1 :])
    shifts, count = _eigenvalues(bands, fraction)
    vectors, inverses = np.empty((size, shifts.size)), np.zeros((size, shifts.size))
    _fill_pseudorandom(vectors.ravel())
    for _ in range(2):
        _solve_shifted(bands, shifts, vectors, inverses)
    panels = packed(vectors / np.sqrt(np.einsum("ik,ik->k", vectors, vectors)), np.float32)
    _reflect(reflectors, panels)
    rows = panels.transpose(0, 2, 1).reshape(-1, size)[:count].astype(float)
    root, failure = dpotrf(dsyrk(1.0, rows.T, trans=1), overwrite_a=True, clean=False)
    independence, status = (0.0, failure) if failure else dpocon(root, anorm=1.0)
    if status or not independence > _LEAST_INDEPENDENCE:
        return None
    return dtrsm(1.0, root, rows.T, side=1, overwrite_b=True).T


def leading_rows(factor: Array, fraction: float) -> Array:
    """Rotate a factor to its principal axes, largest first, and return it in single precision.

    The result has every row whose eigenvalue is above a fraction of the largest, and perhaps a few just below. The
    factor's entries must be at most about 1, as a kernel's are.
    """
    if len(factor) >= _LEAST_SIZE:
        single = factor.astype(np.float32)
        gram = single @ single.T
        if (
            gram.trace() > _LEAST_TRACE
            and (found := _by_inverse_iteration(gram, _MARGIN * fraction)) is not None
        ):
            return found.astype(np.float32) @ single
    values, vectors, failure = dsyevd(factor @ factor.T, lower=True)
    if failure:
        # Divide and conquer can fail on the equal eigenvalues that outliers cause. QR iteration is more reliable.
        values, vectors = eigh(factor @ factor.T, driver="ev")
    return (vectors.T[values > _MARGIN * fraction * values[-1]][::-1] @ factor).astype(np.float32)
