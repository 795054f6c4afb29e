"""Listing the points around a centre in batches, by a radius that grows. Only compiled functions call these."""

from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.flags import append, bits, tally
from ecit.numerics.compiled.options import inlined, signed, unsigned
from ecit.numerics.compiled.simd import store, take
from ecit.numerics.neighbours.points import BLOCK, WORDS, Points

FIRST_BATCH = 12
"""The first batch covers about this many rows and donors. Each later batch covers 50% more."""
_DONOR_COST = 4
"""The cost of searching a donor's points, relative to that of searching a row's."""
_BUCKETS = 32
_CHUNK = 64
"""The ranks of the points' rows are looked up for this many points at a time."""
_LEAST_SPAN = 1e-300
"""This keeps the buckets' scale finite when all gaps are equal."""
_PLACES = np.arange(BLOCK, dtype=np.uint32)


class Ball(NamedTuple):
    """The rows and donors that are strictly within some radius of a point."""

    rows: int
    """The number of rows within the radius in (x, z)."""
    low: int
    high: int
    """The donors within the radius in y have the ranks from ``low`` to ``high`` - 1."""


class Workspace(NamedTuple):
    """The distances from one row to the others, and working space for a search among them."""

    y: Array
    """The sorted values of y, with BLOCK infinities before and after them."""
    apart: Array
    """Each row's distance in (x, z)."""
    by_xz: Array
    rank: Array
    """``by_xz`` lists the rows in order of that distance, and ``rank`` gives each row's position in that list."""
    xz_gaps: Array
    z_gaps: Array
    """The sorted distances in (x, z) and in z, followed by BLOCK infinities."""
    listed: Array
    """The points of the nearest rows, and their donors, with the shape (2, points). It is filled when first needed."""
    starts: Array
    """The position in ``listed`` of each row's first point. The last entry is the number of listed rows."""
    indices: Array
    ranks: Array
    ranked: Array
    """These three hold each point's index, its row's rank, and a flag for each chunk whose ranks have been looked up.
    """
    found: Array
    gaps: Array
    """``found`` holds a batch's points and ``gaps`` their distances. Row 0 is unsorted, and row 1 is sorted."""
    buckets: Array


def workspace(points: Points, y: Array) -> Workspace:
    n, room, edge = len(y), len(points.row) + BLOCK, np.full(BLOCK, np.inf)
    return Workspace(
        y=np.concatenate([-edge, y, edge]),
        apart=np.empty(n),
        by_xz=np.empty(n, np.uint32),
        rank=np.empty(n, np.uint32),
        xz_gaps=np.full(n + BLOCK, np.inf),
        z_gaps=np.full(n + BLOCK, np.inf),
        listed=np.empty((2, room), np.uint32),
        starts=np.zeros(n + 1, np.int64),
        indices=np.arange(room, dtype=np.uint32),
        ranks=np.empty(room, np.uint32),
        ranked=np.empty(room // _CHUNK + 1, np.bool_),
        found=np.empty((2, room), np.uint32),
        gaps=np.empty((2, room)),
        buckets=np.empty(_BUCKETS + 1, np.uint32),
    )


@inlined
def centre_on(work: Workspace, apart: Array, by_xz: Array, xz_gaps: Array, z_gaps: Array) -> None:
    for k in range(apart.size):
        work.apart[k], work.xz_gaps[k], work.z_gaps[k] = apart[k], xz_gaps[k], z_gaps[k]
    for k in range(apart.size):
        work.by_xz[k], work.rank[by_xz[k]] = by_xz[k], k
    for chunk in range(work.ranked.size):
        work.ranked[chunk] = False
    work.starts[-1] = 0


@inlined
def below(ordered: Array, count: int, radius: float) -> int:
    """Count the sorted values below the radius, given that at least ``count`` of them are."""
    more = BLOCK
    while more == BLOCK:
        more = tally(take(ordered, count, BLOCK) < radius)
        count += more
    return count


@inlined
def widened(ball: Ball, work: Workspace, donor: int, radius: float) -> Ball:
    """Return the ball with a larger radius, around the point with this donor."""
    low, high, down, up, centre = ball.low, ball.high, BLOCK, BLOCK, work.y[unsigned(donor + BLOCK)]
    while max(down, up) == BLOCK:
        down = tally(centre - take(work.y, low, BLOCK) < radius)
        up = tally(take(work.y, high + BLOCK, BLOCK) - centre < radius)
        low, high = low - down, high + up
    return Ball(below(work.xz_gaps, ball.rows, radius), low, high)


@inlined
def _select(
    values: Array,
    indices: Array,
    span: tuple[int, int],
    wanted: tuple[int, int],
    unwanted: tuple[int, int],
    out: Array,
    size: int,
) -> int:
    """Append to ``out`` the indices in ``span`` whose values are in the range ``wanted`` but not in ``unwanted``."""
    for at in range(span[0], span[1], BLOCK):
        some = take(values, at, BLOCK)
        kept = (some - wanted[0] < wanted[1] - wanted[0]) & (some - unwanted[0] >= unwanted[1] - unwanted[0])
        size = append(out, size, take(indices, at, BLOCK), kept & (take(_PLACES, 0, BLOCK) < span[1] - at))
    return size


@inlined
def _among_rows(points: Points, work: Workspace, inner: Ball, outer: Ball) -> int:
    """Find the points between two balls by scanning the rows of the outer ball. Return their number."""
    indices, donors, starts, found = work.listed[0], work.listed[1], work.starts, work.found
    for k in range(unsigned(starts[-1]), unsigned(outer.rows)):
        row, at = work.by_xz[k], starts[k]
        start, end = signed(points.row_starts[row]), signed(points.row_starts[row + unsigned(1)])
        for p in range(0, end - start, BLOCK):
            store(indices, at + p, take(points.by_row, start + p, BLOCK))
            store(donors, at + p, take(points.donor_by_row, start + p, BLOCK))
        starts[k + unsigned(1)], starts[-1] = at + end - start, k + unsigned(1)
    wanted, old, new = (outer.low, outer.high), starts[inner.rows], starts[outer.rows]
    size = _select(donors, indices, (0, old), wanted, (inner.low, inner.high), found, 0)
    return _select(donors, indices, (old, new), wanted, (0, 0), found, size)


@inlined
def _among_donors(points: Points, work: Workspace, inner: Ball, outer: Ball) -> int:
    """Find the points between two balls by scanning the donors of the outer ball. Return their number."""
    starts, indices, ranks, found = points.donor_starts, work.indices, work.ranks, work.found
    first, low = signed(starts[outer.low]), signed(starts[inner.low])
    high, stop = signed(starts[inner.high]), signed(starts[outer.high])
    for chunk in range(first // _CHUNK, stop // _CHUNK + 1):
        if not work.ranked[chunk]:
            work.ranked[chunk] = True
            for p in range(unsigned(chunk * _CHUNK), unsigned(min((chunk + 1) * _CHUNK, points.row.size))):
                ranks[p] = work.rank[points.row[p]]
    size = _select(ranks, indices, (first, low), (0, outer.rows), (0, 0), found, 0)
    size = _select(ranks, indices, (low, high), (inner.rows, outer.rows), (0, 0), found, size)
    return _select(ranks, indices, (high, stop), (0, outer.rows), (0, 0), found, size)


@inlined
def sort(gaps: Array, found: Array, size: int, counts: Array) -> None:
    """Sort the first ``size`` entries of gaps[0] into gaps[1], by bucket sort and then insertion sort.

    ``found`` is reordered in the same way. ``counts`` is working space.
    """
    least, most = np.inf, 0.0
    for k in range(size):
        least, most = min(least, gaps[0, k]), max(most, gaps[0, k])
    scale = (_BUCKETS - 1) / max(most - least, _LEAST_SPAN)
    for b in range(_BUCKETS + 1):
        counts[b] = 0
    for k in range(size):
        counts[unsigned((gaps[0, k] - least) * scale) + unsigned(1)] += 1
    running = np.uint32(0)
    for b in range(_BUCKETS):
        running = counts[b] = running + counts[b]
    for k in range(size):
        bucket = unsigned((gaps[0, k] - least) * scale)
        place = counts[bucket]
        gaps[1, place], found[1, place], counts[bucket] = gaps[0, k], found[0, k], place + 1
    for k in range(1, size):
        gap, point, place = gaps[1, k], found[1, k], unsigned(k)
        while place and gaps[1, place - unsigned(1)] > gap:
            gaps[1, place], found[1, place] = gaps[1, place - unsigned(1)], found[1, place - unsigned(1)]
            place -= unsigned(1)
        gaps[1, place], found[1, place] = gap, point


@inlined
def next_batch(points: Points, work: Workspace, donor: int, inner: Ball, batch: int) -> tuple[Ball, int]:
    """Return a larger ball, and the number of its points outside the inner ball. Write those points to ``work.found``.

    The ball covers about ``batch`` rows in (x, z) and as many donors in y, or more of one of these.
    """
    y, n, centre, side = work.y, work.apart.size, work.y[donor + BLOCK], batch // 2
    y_radius = min(centre - y[BLOCK + max(donor - side, -1)], y[BLOCK + min(donor + side, n)] - centre)
    outer = widened(inner, work, donor, max(y_radius, work.xz_gaps[min(batch, n)]))
    if outer.rows <= _DONOR_COST * (outer.high - outer.low):
        return outer, _among_rows(points, work, inner, outer)
    return outer, _among_donors(points, work, inner, outer)


@inlined
def keep_used(points: Points, work: Workspace, donor: int, size: int, lanes: object) -> int:
    """Keep the found points that occur in one of these lanes, and compute their distances. Return their number."""
    found, centre, kept = work.found[0], work.y[donor + BLOCK], 0
    for k in range(size):  # Writing every point, and counting only some, is faster than a branch.
        point = found[unsigned(kept)] = found[k]
        kept += bits(take(points.masks, point * WORDS, WORDS) & lanes != 0) != 0
    for k in range(kept):
        gap = abs(work.y[points.donor[found[k]] + unsigned(BLOCK)] - centre)
        floor = work.apart[points.row[found[k]]]
        work.gaps[0, k] = gap if gap > floor else floor
    return kept
