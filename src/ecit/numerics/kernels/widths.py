"""Standardising columns, and choosing kernel widths from pairwise distances or from the number of rows.

`median_distance` avoids sorting all pairs, which would slow down KCIT and RCIT. It is tested against SciPy's ``pdist``.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.numerics.compiled.flags import append, tally
from ecit.numerics.compiled.options import checked, lean
from ecit.numerics.compiled.simd import DOUBLES, load, zeros

_LEAST_EXPONENT = -1000
"""This bound keeps the power of two that rescales a subnormal column finite."""
_SAMPLED_PAIRS, _BRACKET = 1600, (0.45, 0.55)
"""The median is first sought between these quantiles of a sample of this many distances."""
_PROPORTIONAL_STEPS = 12
_MEDIUM_ROWS, _LARGE_ROWS = 200, 1200
"""At these numbers of rows, causal-learn narrows its size-based widths."""


@checked
def standardise(block: Array) -> None:
    """Scale each column of a (columns, rows) block to mean 0 and variance 1, in place. A constant column becomes 0."""
    n = block.shape[1]
    for d in range(len(block)):
        column = block[d]
        low, high = column[0], column[0]
        for i in range(n):
            low, high = min(low, column[i]), max(high, column[i])
        # Scaling by a power of two is exact, and keeps squares from overflowing.
        unit = math.ldexp(1.0, -max(math.frexp(max(-low, high))[1], _LEAST_EXPONENT))
        total = square = 0.0
        for i in range(n):
            column[i] *= unit
            total += column[i]
        for i in range(n):
            column[i] -= total / n
            square += column[i] ** 2
        spread = math.sqrt(square / (n - 1)) if high > low else np.inf
        for i in range(n):
            column[i] /= spread


def standardised(data: Array) -> Array:
    """Convert a (rows, columns) array to a standardised block, which has the shape (columns, rows)."""
    block = np.array(data.T, dtype=float, order="C")
    standardise(block)
    return block


@lean
def _squared_distances(block: Array, reach: int, low: float, high: float, out: Array) -> tuple[int, int, int]:
    """Write to ``out`` the squared distances between low and high, for the pairs that are at most ``reach`` rows apart.

    Return their number, the number of distances that are 0, and the number below ``low``. The block must end in one
    vector of NaN, and ``out`` needs one spare vector.
    """
    size, kept, equal, below = block.shape[1], 0, 0, 0
    for offset in range(1, min(reach + 1, size - DOUBLES)):
        for j in range(0, size - DOUBLES - offset, DOUBLES):
            squares = zeros(block)
            for d in range(len(block)):
                gaps = load(block, d * size + j + offset) - load(block, d * size + j)
                squares += gaps * gaps
            equal, below = equal + tally(squares == 0.0), below + tally(squares < low)
            kept = append(out, kept, squares, (squares >= low) & (squares <= high))
    return kept, equal, below


@lean
def _gaps_within(ordered: Array, limit: float) -> tuple[int, float, float]:
    """Count the pairs of sorted values within ``limit``. Also return the largest such gap, and the next larger gap."""
    count, below, above = 0, 0.0, np.inf
    first = 0
    for last in range(ordered.size):
        while ordered[last] - ordered[first] > limit:
            first += 1
        count += last - first
        gap = ordered[last] - ordered[first]
        below = gap if gap > below else below
        if first:
            gap = ordered[last] - ordered[first - 1]
            above = gap if gap < above else above
    return count, below, above


def _middle_gaps(ordered: Array, skip_zeros: bool) -> tuple[float, float]:
    """Return the two middle pairwise gaps of sorted values. They are found by counting, without listing the pairs."""
    pairs = ordered.size * (ordered.size - 1) // 2
    equal = _gaps_within(ordered, 0.0)[0] if skip_zeros else 0
    if equal == pairs:
        return 0.0, 0.0
    rank = equal + (pairs - equal + 1) // 2
    low, high = 0.0, float(ordered[-1]) - float(ordered[0])
    guess = float(ordered[ordered.size * 2 // 3]) - float(ordered[ordered.size // 3])
    steps = 0
    while low < high:
        limit = guess if low <= guess < high else low
        count, below, above = _gaps_within(ordered, limit)
        if count >= rank:
            high = below
        else:
            low = above
        # Near the median, the count is nearly proportional to the limit. Where it is not, bisection is used.
        guess, steps = limit * (rank - equal) / max(count - equal, 1), steps + 1
        if steps > _PROPORTIONAL_STEPS or not low <= guess < high:
            guess = (low + min(high, 4 * low)) / 2 if low > 0 else high / 2
    count, _, above = _gaps_within(ordered, low)
    return low, above if (pairs - equal) % 2 == 0 and count == rank else low


def _middle_squares(block: Array, skip_zeros: bool) -> tuple[float, float]:
    """Return the two middle squared distances of a block with at least two rows."""
    n = block.shape[1]
    pairs, padded = n * (n - 1) // 2, np.full((len(block), n + DOUBLES), np.nan)
    padded[:, :n], space = block, np.empty(pairs + DOUBLES)
    sample = np.sort(
        space[: _squared_distances(padded, math.ceil(_SAMPLED_PAIRS / n), 0.0, np.inf, space)[0]]
    )
    for low, high in [float(sample[int(share * sample.size)]) for share in _BRACKET], (0.0, math.inf):
        kept, equal, below = _squared_distances(padded, n, low, high, space)
        skipped = equal if skip_zeros else 0
        if skipped == pairs:
            return 0.0, 0.0
        first, second = ((pairs + skipped - end) // 2 - below for end in (1, 0))
        if first >= 0 and second < kept:
            break
    space[:kept].partition(second)
    return space[: first + 1].max(), space[second]


def median_distance(block: Array, *, skip_zeros: bool = True) -> float:
    """Return the median Euclidean distance between a block's rows, or 0 if they are all equal."""
    if len(block) == 1:
        return sum(_middle_gaps(np.sort(block[0]), skip_zeros)) / 2
    return sum(map(math.sqrt, _middle_squares(block, skip_zeros))) / 2 if block.shape[1] > 1 else 0.0


def size_width(rows: int, columns: int, *, conditional: bool) -> float:
    """Return causal-learn's default width for standardised data. In a conditional test, ``columns`` counts z's."""
    if rows < _MEDIUM_ROWS:
        conditional_width, marginal_width = 1.2, 0.8
    elif rows < _LARGE_ROWS:
        conditional_width, marginal_width = 0.7, 0.5
    else:
        conditional_width, marginal_width = 0.4, 0.3
    if conditional:
        return conditional_width * math.sqrt(columns)
    return marginal_width / math.sqrt(columns)
