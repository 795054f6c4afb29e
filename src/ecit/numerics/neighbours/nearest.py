"""Distances between rows in the maximum norm. A block has the shape (columns, rows)."""

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.options import helper, lean


@helper
def distances(block: Array, i: int, out: Array) -> None:
    """Fill ``out`` with the distance from row i to every row."""
    for d in range(len(block)):
        column, centre = block[d], block[d, i]
        for j in range(out.size):
            gap = abs(column[j] - centre)
            out[j] = gap if d == 0 or gap > out[j] else out[j]


@lean
def _fill_gaps(block: Array, rows: Array, gaps: Array) -> None:
    """Fill ``gaps`` with the distances from some rows to all rows. A row's distance from itself is set to infinity."""
    for r in range(rows.size):
        distances(block, rows[r], gaps[r])
        gaps[r, rows[r]] = np.inf


def nearest_first(block: Array, rows: Array) -> tuple[Array, Array, Array]:
    """For each of some rows, return the distances to all rows, their ascending order, and the sorted distances."""
    gaps = np.empty((len(rows), block.shape[1]))
    _fill_gaps(block, rows, gaps)
    order = gaps.argsort(axis=1)
    return gaps, order.astype(np.uint32), np.take_along_axis(gaps, order, axis=1)
