"""CMIknn as pycit runs it, on raw values. Its permutations break y's relation to z, and its p-value can be 0.

In a *local permutation*, each row takes the y of a *donor*, which is one of the ten rows nearest to it in z.
"""

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ecit._types import Array
from ecit.base import BaseTest, cmiknn
from ecit.numerics.compiled.options import compiled
from ecit.numerics.neighbours.nearest import distances

DONORS = 10


@compiled
def nearest_in_z(z: Array) -> Array:
    """Return each row's donors, nearest first, from a block of shape (columns, rows).

    A tie goes to the rows that follow the row itself, so that many equal rows do not all get the same donors.
    """
    n = z.shape[1]
    nearest, gaps, row = np.zeros((n, DONORS), np.uint32), np.full((n, DONORS), np.inf), np.empty(n)
    for i in range(n):
        distances(z, i, row)
        for offset in range(i + 1, i + n):
            j, place = offset if offset < n else offset - n, DONORS - 1
            if row[j] < gaps[i, place]:
                while place and row[j] < gaps[i, place - 1]:
                    gaps[i, place], nearest[i, place] = gaps[i, place - 1], nearest[i, place - 1]
                    place -= 1
                gaps[i, place], nearest[i, place] = row[j], j
    return nearest


@compiled
def local_permutations(nearest: Array, uniform: Array, out: Array) -> None:
    """Visit the rows in random order. Give each its nearest unused donor, or a random donor if all are used.

    ``uniform`` holds the random numbers. It and ``out`` have the shape (permutations, rows).
    """
    n = len(nearest)
    for k in range(len(uniform)):
        order, is_free = np.arange(n), np.ones(n, np.bool_)
        for step in range(n):
            # The draw's integer part chooses the next row, and its fractional part is a second uniform number.
            draw = uniform[k, step] * (n - step)
            i, order[step + int(draw)] = order[step + int(draw)], order[step]
            choices = 1 << DONORS + int((draw - int(draw)) * DONORS)
            for j in range(DONORS):  # A bit for each donor is faster than a branch.
                choices |= is_free[nearest[i, j]] << j
            out[k, i] = nearest[i, trailing_zeros(choices) % DONORS]
            is_free[out[k, i]] = False


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, permutations: int = 1000
) -> tuple[float, float]:
    """Return the estimated information, and the fraction of the permutations whose estimate is at least as large."""
    n = len(x)
    if n <= DONORS:
        raise ValueError(f"too few rows: {n} cannot give {DONORS} neighbours")
    order = rng.permutation(n)  # Ties in z are then broken at random.
    x, y, z = x[order], y[order], z[order]
    donors = np.tile(np.arange(n, dtype=np.uint32), (1 + permutations, 1))  # The first is the identity.
    if z.shape[1]:
        local_permutations(nearest_in_z(np.ascontiguousarray(z.T)), rng.random((permutations, n)), donors[1:])
    else:
        rng.permuted(donors[1:], axis=1, out=donors[1:])
    values = cmiknn.statistics(x, y, z, donors)
    return float(values[0]), float(np.mean(values[1:] >= values[0]))


TEST = BaseTest(core, version=1, resampled=True)
