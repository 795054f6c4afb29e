"""Sorting the other rows by their distance from a row, in the maximum norm. A block has the shape (columns, rows).

A plain ``argsort`` would make CMIknn about 25% slower. The results are tested against SciPy's ``cdist``.
"""

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.options import helper, lean, unsigned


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


@lean
def _gather(gaps: Array, order: Array, ordered: Array) -> None:
    for r in range(len(gaps)):
        for j in range(gaps.shape[1]):
            ordered[r, j] = gaps[r, order[r, j]]


def nearest_first(block: Array, rows: Array) -> tuple[Array, Array, Array]:
    """For each of some rows, return the distances to all rows, their ascending order, and the sorted distances.

    The sort key is a distance's bit pattern, with its lowest bits replaced by the other row's index.
    """
    n = block.shape[1]
    index_bits, (gaps, ordered) = (1 << n.bit_length()) - 1, np.empty((2, len(rows), n))
    _fill_gaps(block, rows, gaps)
    keys = np.bitwise_and(gaps.view(np.int64), ~index_bits, out=ordered.view(np.int64))
    keys |= np.arange(n)
    keys.sort(axis=1)
    order = keys.astype(np.uint32) & np.uint32(index_bits)
    _gather(gaps, order, ordered)
    unsorted = (ordered[:, 1:] < ordered[:, :-1]).any(axis=1)
    if unsorted.any():  # Some distances differ only in the bits that the index replaced.
        order[unsorted] = gaps[unsorted].argsort(axis=1)
        _gather(gaps, order, ordered)
    return gaps, order, ordered


@lean
def _merge_sides(
    line: Array, by_value: Array, centres: Array, lefts: Array, order: Array, ordered: Array
) -> None:
    for k in range(by_value.size - 1):
        for r in range(centres.size):  # This loop is innermost, so that no step waits for the previous one.
            left = lefts[r]
            right = left + k + 2
            down, up = centres[r] - line[unsigned(left)], line[unsigned(right)] - centres[r]
            downward = (down <= up) & (left > 0)
            # Arithmetic replaces branches here, because the CPU could not predict them.
            order[r, k] = by_value[unsigned(right - 1 - downward * (k + 2))]
            ordered[r, k], lefts[r] = down if down < up else up, left - downward


def along_line(values: Array, by_value: Array, places: slice) -> tuple[Array, Array]:
    """Return the last two results of `nearest_first` for one column, for the rows at ``places`` in its argsort.

    The smaller and the larger values are already sorted, so they only need to be merged.
    """
    line, rows = np.concatenate([[-np.inf], values[by_value], [np.inf]]), by_value[places]
    order, ordered = np.empty((len(rows), len(values)), np.uint32), np.empty((len(rows), len(values)))
    _merge_sides(line, by_value, values[rows], np.arange(len(values))[places], order, ordered)
    order[:, -1], ordered[:, -1] = rows, np.inf
    return order, ordered
