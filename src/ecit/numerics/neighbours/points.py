"""Converting the permutations of y to points with masks. Rows are sorted by y, so a donor's index is its rank."""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ecit._types import Array
from ecit.numerics.compiled import simd
from ecit.numerics.compiled.flags import bits
from ecit.numerics.compiled.options import lean, unsigned
from ecit.numerics.compiled.simd import aligned_empty, take

WORDS = 16
LANES = 64 * WORDS
"""A mask has bits for this many lanes."""
GROUP = 32
"""The donors of this many lanes are adjacent in memory."""
BLOCK = simd.DOUBLES
"""A search reads this many values at a time, so each searched array needs this many spare entries."""


class Points(NamedTuple):
    """All points, sorted by donor and therefore by y."""

    row: Array
    donor: Array
    masks: Array
    """The mask of each point, with the shape (points, WORDS)."""
    donor_starts: Array
    """The index of each donor's first point, followed by the number of points."""
    by_row: Array
    """The indices of the points, sorted by row."""
    donor_by_row: Array
    row_starts: Array
    """The position in ``by_row`` of each row's first point, followed by the number of points."""


@lean
def _regroup(donors: Array, ranks: Array, out: Array) -> None:
    for first in range(0, len(donors), GROUP):
        group, lanes = out[first // GROUP], donors[first : first + GROUP]
        for i in range(ranks.size):
            row = group[ranks[i]]
            for slot in range(len(lanes)):
                row[slot] = ranks[lanes[slot, i]]
            for slot in range(len(lanes), GROUP):
                row[slot] = row[0]


def grouped(donors: Array, ranks: Array) -> Array:
    """Reshape (lanes, rows) to (groups, rows, GROUP), with rows replaced by their ranks. Copies pad the last group."""
    lanes, n = donors.shape
    groups = aligned_empty((math.ceil(lanes / GROUP), n, GROUP), np.uint16 if n < 2**16 else np.uint32)
    _regroup(donors, ranks, groups)
    return groups


@lean
def _pair(groups: Array, left: Array, pairs: Array, masks: Array) -> int:
    """Count the points, and write their rows and donors to ``pairs`` and their masks to ``masks``, sorted by row.

    If the arrays are too short, their last entry is overwritten. ``left`` is working space, with an entry for each
    group.
    """
    count, n = 0, groups.shape[1]
    for i in range(n):
        for group in range(len(groups)):
            left[group] = (1 << GROUP) - 1
        for first in range(len(groups)):
            while left[first]:
                donor = groups[first, i, trailing_zeros(left[first])]
                at = unsigned(min(count, len(masks) - 1))
                pairs[0, at], pairs[1, at], count = i, donor, count + 1
                for group in range(len(groups)):
                    masks[at, group] = bits(take(groups, (group * n + i) * GROUP, GROUP) == donor)
                    left[group] ^= masks[at, group]
    return count


def points_of(groups: Array) -> Points:
    count, left = 1, np.empty(len(groups), np.uint32)
    for _ in range(2):  # The first pass only counts the points.
        pairs, masks = np.empty((2, count), np.uint32), np.zeros((count, LANES // GROUP), np.uint32)
        count = _pair(groups, left, pairs, masks)
    (row, donor), edges = pairs, np.arange(groups.shape[1] + 1)
    order, by_row = np.argsort(donor.astype(groups.dtype), kind="stable"), np.zeros(count + BLOCK, np.uint32)
    by_row[order] = np.arange(count)
    return Points(
        row=row[order],
        donor=donor[order],
        masks=masks.view(np.uint64).take(order, 0, aligned_empty((count, WORDS), np.uint64), "clip"),
        donor_starts=np.searchsorted(donor[order], edges).astype(np.uint32),
        by_row=by_row,
        donor_by_row=np.append(donor, np.zeros(BLOCK, np.uint32)),
        row_starts=np.searchsorted(row, edges).astype(np.uint32),
    )
