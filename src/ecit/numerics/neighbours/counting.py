"""The neighbour counts of CMIknn's estimator in the maximum norm, for a y with one column.

Each point visits the other points once, nearest first. Meanwhile, bit masks count the neighbours that each lane has
met.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from ecit._types import Array
from ecit.numerics.compiled.flags import append, bits, where
from ecit.numerics.compiled.integers import largest, least, narrowed
from ecit.numerics.compiled.options import inlined, lean, signed, unsigned
from ecit.numerics.compiled.simd import aligned_empty, store, take, zeros
from ecit.numerics.neighbours import search
from ecit.numerics.neighbours.nearest import along_line, nearest_first
from ecit.numerics.neighbours.points import GROUP, LANES, WORDS, Points, grouped, points_of
from ecit.numerics.neighbours.search import Ball, below, widened

NEIGHBOURS = 5
"""The number of nearest neighbours. It cannot be changed, because the search has one mask variable for each."""
_ROWS = 64
"""The sorted distances are held for this many rows at a time."""
_LEAST_RADIUS = 5e-324
"""A radius of 0 is raised to the smallest float, so that it includes the rows at distance 0."""
_LIMIT_BITS = 21
_LIMIT_MASK = (1 << _LIMIT_BITS) - 1
"""A lane's *limits* are three numbers in one word: the first rank within its radius in y, the count in y, and the count
in z.
"""
_FIRST_LANES = np.arange(0, LANES, 64, dtype=np.uint64)


class _Stops(NamedTuple):
    """At a *stop*, some lanes meet their fifth neighbour, which fixes their radius. A row has at most one per lane."""

    radii: Array
    masks: Array
    limits: Array
    terms: Array
    words: Array
    """A queue of the nonzero words of the masks."""
    tags: Array
    """For each word in the queue, the index of its stop times LANES, plus its first lane."""


@inlined
def _find_fifth_neighbours(
    points: Points, point: int, work: search.Workspace, stops: _Stops, count: int
) -> int:
    """Search outwards from a point until all its lanes have stopped. Append the stops, and return the new count."""
    waiting = take(points.masks, point * WORDS, WORDS)
    met_1 = met_2 = met_3 = met_4 = zeros(waiting)  # met_k marks the lanes with at least k neighbours.
    donor, batch = signed(points.donor[point]), search.FIRST_BATCH
    ball = Ball(0, donor, donor)
    while bits(waiting != 0):
        ball, size = search.next_batch(points, work, donor, ball, batch)
        size = search.keep_used(points, work, donor, size, waiting)
        search.sort(work.gaps, work.found, size, work.buckets)
        for k in range(size):
            hit = take(points.masks, work.found[1, k] * WORDS, WORDS) & waiting
            fifth = met_4 & hit
            met_4, met_3 = met_4 | met_3 & hit, met_3 | met_2 & hit
            met_2, met_1 = met_2 | met_1 & hit, met_1 | hit
            store(stops.masks, count * WORDS, fifth)  # An empty stop is written, but not counted.
            stops.radii[unsigned(count)], waiting = work.gaps[1, k], waiting ^ fifth
            count += bits(fifth != 0) != 0
        batch += batch // 2
    return count


@inlined
def _assign_to_lanes(stops: _Stops, count: int, limits: Array, sums: Array) -> None:
    """Give each lane the limits and the term of its stop. To avoid branches, a word loses one bit and is requeued."""
    end = 0
    for e in range(count):
        mask = take(stops.masks, e * WORDS, WORDS)
        append(stops.tags, end, take(_FIRST_LANES, 0, WORDS) + e * LANES, mask != 0)
        end = append(stops.words, end, mask, mask != 0)
    head, tail = unsigned(0), unsigned(end)
    while head < tail:
        word, tag = stops.words[head], stops.tags[head]
        stop, lane = tag // unsigned(LANES), tag % unsigned(LANES) + trailing_zeros(word)
        limits[lane] = stops.limits[stop]
        sums[lane] += stops.terms[stop]
        word &= word - unsigned(1)
        stops.words[tail], stops.tags[tail] = word, tag
        head, tail = head + unsigned(1), tail + unsigned(word != 0)


@lean
def _add_rows(
    rows: Array,
    xz: tuple,
    z_sorted: Array,
    points: Points,
    work: search.Workspace,
    stops: _Stops,
    table: Array,
    limits: Array,
    sums: Array,
) -> None:
    """For a chunk of rows, add table[c_z] - table[c_xz] to each lane's sum, and fill ``limits`` (chunk, LANES).

    ``xz`` is the result of `nearest_first` for the chunk, and ``z_sorted`` holds its sorted distances in z.
    """
    for r in range(rows.size):
        search.centre_on(work, xz[0][r], xz[1][r], xz[2][r], z_sorted[r])
        count = 0
        for point in points.by_row[points.row_starts[rows[r]] : points.row_starts[rows[r] + 1]]:
            first, donor = count, signed(points.donor[point])
            count = _find_fifth_neighbours(points, point, work, stops, count)
            ball, in_z = Ball(0, donor, donor), 0
            for e in range(unsigned(first), unsigned(count)):
                radius = max(stops.radii[e], _LEAST_RADIUS)
                ball, in_z = widened(ball, work, donor, radius), below(work.z_gaps, in_z, radius)
                stops.limits[e] = ball.low | (ball.high - ball.low | in_z << _LIMIT_BITS) << _LIMIT_BITS
                stops.terms[e] = table[unsigned(in_z)] - table[unsigned(ball.rows)]
        _assign_to_lanes(stops, count, limits[r], sums)


@lean
def _subtract_yz(groups: Array, by_z: Array, limits: Array, table: Array, counts: Array, sums: Array) -> None:
    """Subtract table[c_yz] from each lane's sum. One group of lanes is done at a time, to keep its donors in the cache.

    ``by_z`` has the shape (chunk, rows). ``counts`` is working space for one group.
    """
    for group in range(len(groups)):
        donors, group_sums = groups[group], sums[group * GROUP :]
        for r in range(len(by_z)):
            words = take(limits, r * LANES + group * GROUP, GROUP)
            low = narrowed(words & _LIMIT_MASK, counts)
            span = narrowed(words >> _LIMIT_BITS & _LIMIT_MASK, counts)
            in_z, found = narrowed(words >> 2 * _LIMIT_BITS, counts), zeros(low)
            for j in range(least(in_z)):
                found = where(take(donors, by_z[r, j] * GROUP, GROUP) - low < span, found + 1, found)
            steps = zeros(low) + least(in_z)
            for j in range(least(in_z), largest(in_z)):
                inside = (take(donors, by_z[r, j] * GROUP, GROUP) - low < span) & (steps < in_z)
                found, steps = where(inside, found + 1, found), steps + 1
            store(counts, 0, found)
            for slot in range(GROUP):
                group_sums[slot] -= table[counts[slot]]


def digamma_sums(x: Array, y: Array, z: Array, donors: Array, table: Array) -> Array:
    """For each row of ``donors``, return the sum of table[c_z] - table[c_xz] - table[c_yz] over the data's rows.

    Each c counts the other rows that, in those columns, are strictly nearer than the fifth neighbour is in (x, y, z).
    ``x`` and ``z`` have the shape (rows, columns), ``y`` and ``table`` (rows,), and ``donors`` (lanes, rows).
    """
    order, ranks = np.argsort(y), np.empty(len(y), np.uint32)
    ranks[order] = np.arange(len(y))
    xz, groups = np.ascontiguousarray(np.hstack([x, z])[order].T), grouped(donors, ranks)
    points, room = points_of(groups), LANES + WORDS
    work = search.workspace(points, y[order])
    masks, (words, tags) = aligned_empty((room, WORDS), np.uint64), np.empty((2, room), np.uint64)
    stops = _Stops(np.empty(room), masks, np.empty(room, np.int64), np.empty(room, np.int64), words, tags)
    limits, counts = aligned_empty((_ROWS, LANES), np.int64), np.empty(GROUP, groups.dtype)
    sums, by_z = np.zeros(LANES, np.int64), np.argsort(xz[-1])
    for start in range(0, len(y), _ROWS):
        chunk = slice(start, start + _ROWS)  # Rows with similar z share neighbours, which stay in the cache.
        rows, z_block = by_z[chunk], xz[x.shape[1] :]
        in_z = along_line(z_block[0], by_z, chunk) if len(z_block) == 1 else nearest_first(z_block, rows)[1:]
        _add_rows(rows, nearest_first(xz, rows), in_z[1], points, work, stops, table, limits, sums)
        _subtract_yz(groups, in_z[0], limits, table, counts, sums)
    return sums[: len(donors)]
