"""Finding the rows on a cliff: where z's effect rises more steeply than a fit can follow.

No fit places a curved jump exactly, and the few rows on its wrong side are far off in both x and y. A cliff is a
region of z, so leaving its rows out changes no conditional independence, and costs only their share of the power.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.residual import shapes

_EVIDENCE = 3.5
"""As a normal score: that a region's residuals are larger than the others."""
_CURVE_TERMS = 12
_MOST_BINS, _ROWS_A_BIN, _END_BINS = 50, 16, 2
_STEEPER, _NOISIER = 2, 2
"""On a cliff, the slope and the variance are at least so many times their medians."""
_SHARES = (0.01, 0.02, 0.04, 0.08, 0.16)
"""Of the rows: how many of those that moved most are looked at."""
_MARGIN = 2
"""This many times as many are then set aside, since the stragglers of a cliff show no evidence of their own."""
_FAR = 1.5
"""In standard deviations of the noise: a fit that moved less cannot have left much."""
_LARGEST_SQUARE = 25
"""In variances, so that no one outlier is evidence."""
_FEWEST_ROWS = 4


def along(index: Array, target: Array) -> Array:
    """The rows where a curve along this index is steep, and leaves far more of the target than it does elsewhere."""
    bins = min(_MOST_BINS, len(index) // _ROWS_A_BIN)
    if bins <= 2 * _END_BINS:
        return np.empty(0, int)
    order, edges = index.argsort(kind="stable"), np.linspace(0, len(index), bins + 1).astype(int)
    residual, slope = shapes.curve_along(index, target, _CURVE_TERMS)
    sizes = np.diff(edges)
    variances, slopes = (
        np.add.reduceat(values[order], edges[:-1]) / sizes for values in (residual**2, abs(slope))
    )
    least_ratio = np.maximum(_NOISIER, 1 + _EVIDENCE * np.sqrt(2 / sizes))
    is_cliff = (slopes > _STEEPER * np.median(slopes)) & (variances > least_ratio * np.median(variances))
    is_cliff[:_END_BINS] = is_cliff[-_END_BINS:] = False
    is_near = np.convolve(is_cliff, np.ones(3), "same") > 0
    return order[np.repeat(is_near, sizes)]


def _excess(squares: Array, moves: Array, far: float) -> tuple[float, Array]:
    """The clearest excess of squares among the rows that moved most, as a normal score, and the rows to set aside."""
    counts = np.array([math.ceil(share * len(moves)) for share in _SHARES])
    counts = counts[(counts >= _FEWEST_ROWS) & (counts <= np.count_nonzero(moves > far))]
    if not len(counts):
        return 0.0, counts
    order = np.argsort(-moves, kind="stable")
    excess = np.cumsum(squares[order[: counts[-1]]] - squares.mean())[counts - 1]
    scores = excess / (squares.std() * np.sqrt(counts * (1 - counts / len(order))))
    return float(scores.max()), order[: _MARGIN * counts[scores.argmax()]]


def unsettled(squares: Array, moves: list[Array], most: int) -> Array:
    """At most so many rows where the fit was still moving as it sharpened, and still leaves too much.

    ``squares`` are of the residuals, and each of ``moves`` is how far the fit has come since an earlier stage.
    """
    noise = squares.mean()
    squares, far = np.minimum(squares / noise, _LARGEST_SQUARE), _FAR * math.sqrt(noise)
    is_kept = np.ones(len(squares), bool)
    while moves and (room := most - np.count_nonzero(~is_kept)) > 0:
        kept = np.flatnonzero(is_kept)
        found = (_excess(squares[kept], move[kept], far) for move in moves)
        score, rows = max(found, key=lambda excess: excess[0])
        if score < _EVIDENCE:
            break
        is_kept[kept[rows[:room]]] = False
    return np.flatnonzero(~is_kept)
