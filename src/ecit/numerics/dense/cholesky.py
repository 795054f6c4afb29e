"""The Cholesky factorisation A = U.T @ U, with solves and the inverse, for square matrices stored as `panels`.

Only the blocks on and above the diagonal are read. The matrix must be padded with the identity. Each function is tested
against ``numpy.linalg``.
"""

import math

from ecit._types import Array
from ecit.numerics.compiled.options import lean, unsigned
from ecit.numerics.compiled.simd import fused, load, store, total
from ecit.numerics.dense.panels import TILE, WIDTH, diagonal, empty, mirror, multiply, tile_product


@lean
def _substitute(upper: Array, right: Array, factorising: bool) -> bool:
    """Overwrite ``right`` with the solution X of upper.T @ X = right, one panel at a time.

    When factorising, ``right`` is ``upper`` itself, each panel ends at its diagonal block, and the result says whether
    all pivots are positive. Otherwise ``right`` is lower triangular, and each panel starts at its diagonal block.
    """
    size = upper.shape[1]
    for j in range(len(upper)):
        start, stop = (0, (j + 1) * WIDTH) if factorising else (j * WIDTH, size)
        for i in range(start, stop, TILE):
            block, column, at = unsigned(i // WIDTH), i % WIDTH, (j * size + i) * WIDTH
            first = (i // WIDTH * size + start) * WIDTH + column
            known = tile_product(upper, first, right, (j * size + start) * WIDTH, i - start)
            for r in range(TILE):
                store(right, at + r * WIDTH, load(right, at + r * WIDTH) - known[r])
            for r in range(TILE):
                weights = upper[block, unsigned(i + r)]
                pivot = weights[unsigned(column + r)]
                if factorising and i >= j * WIDTH:
                    if not pivot > 0:
                        return False
                    pivot = math.sqrt(pivot)
                row = load(right, at + r * WIDTH) * (1 / pivot)
                store(right, at + r * WIDTH, row)
                for q in range(r + 1, TILE):
                    later = load(right, at + q * WIDTH)
                    store(right, at + q * WIDTH, fused(-weights[unsigned(column + q)], row, later))
    return True


def factorise(panels: Array) -> bool:
    """Overwrite a matrix with its factor, and return whether it was positive definite. The lower part is undefined."""
    return _substitute(panels, panels, True)


@lean
def whiten(upper: Array, values: Array) -> None:
    """Overwrite a padded vector with the solution v of upper.T @ v = values."""
    size = upper.shape[1]
    for j in range(len(upper)):
        rest = load(values, j * WIDTH)
        for k in range(j * WIDTH):
            rest = fused(-values[k], load(upper, (j * size + k) * WIDTH), rest)
        store(values, j * WIDTH, rest)
        for c in range(WIDTH):
            row = upper[j, j * WIDTH + c]
            value = values[j * WIDTH + c] = values[j * WIDTH + c] / row[c]
            for later in range(c + 1, WIDTH):
                values[unsigned(j * WIDTH + later)] -= value * row[unsigned(later)]


@lean
def finish_solving(upper: Array, values: Array) -> None:
    """Overwrite a padded vector with the solution v of upper @ v = values. After `whiten`, this solves A v = values."""
    size = upper.shape[1]
    for j in range(len(upper) - 1, -1, -1):
        for c in range(WIDTH - 1, -1, -1):
            row, value = upper[j, j * WIDTH + c], values[j * WIDTH + c]
            for later in range(WIDTH - 1, c, -1):
                value -= row[unsigned(later)] * values[unsigned(j * WIDTH + later)]
            values[j * WIDTH + c] = value / row[c]
        solved = load(values, j * WIDTH)
        for k in range(j * WIDTH):
            values[k] -= total(load(upper, (j * size + k) * WIDTH) * solved)


def invert_upper_blocks(upper: Array, space: Array) -> None:
    """Overwrite a factor with the blocks of A's inverse on and above the diagonal. ``space`` has the same shape."""
    space.fill(0)
    diagonal(space).fill(1)
    _substitute(upper, space, False)
    multiply(space, space, upper.shape[1], upper, True, True)


def invert(upper: Array) -> None:
    """Overwrite a factor with the whole inverse of A."""
    invert_upper_blocks(upper, empty(upper.shape[1], upper.shape[1]))
    mirror(upper)
