"""Finding the rows on a cliff, where z's effect rises more steeply than a fit can follow.

No fit places a curved jump exactly, and the rows on its wrong side are far off in both x and y. A cliff is a region of
z, so leaving its rows out changes no conditional independence, and costs only their share of the power. The thresholds
here were tuned on the family `wgcm_sign`, and on jumps along a sphere and a hyperbola.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.residual.regression.index import fit_curve

_BEYOND_CHANCE = 3.5
"""The evidence, as a normal score, that a region's residuals are larger than the others."""


def along(index: Array, target: Array) -> Array:
    """The rows where a curve along the index has over twice its median slope, and twice its median residual variance.

    The rows are judged in bins of at least 16, and a bin's two neighbours go with it.
    """
    bins = min(len(index) // 16, 50)
    if bins < 5:
        return np.empty(0, int)
    order, edges = index.argsort(kind="stable"), np.linspace(0, len(index), bins + 1).astype(int)
    _, fitted, slope = fit_curve(index, target, count=12)
    squares, sizes = np.square(target - fitted - np.mean(target - fitted)), np.diff(edges)
    variances, slopes = (
        np.add.reduceat(values[order], edges[:-1]) / sizes for values in (squares, abs(slope))
    )
    least_ratio = np.maximum(2, 1 + _BEYOND_CHANCE * np.sqrt(2 / sizes))
    is_cliff = (slopes > 2 * np.median(slopes)) & (variances > least_ratio * np.median(variances))
    is_cliff[:2] = is_cliff[-2:] = False  # A curve is often steep and noisy at its ends.
    return order[np.repeat(np.convolve(is_cliff, np.ones(3), "same") > 0, sizes)]


def _excess(squares: Array, moves: Array) -> tuple[float, Array]:
    """The clearest excess of squares among the 1% to 16% of rows that moved most, and twice as many of those rows."""
    counts = np.ceil(len(moves) * 0.01 * 2 ** np.arange(5)).astype(int)
    counts = counts[(counts >= 4) & (counts <= np.count_nonzero(moves > 1.5))]
    if not len(counts):
        return 0.0, counts
    order = np.argsort(-moves, kind="stable")
    excess = np.cumsum(squares[order[: counts[-1]]] - squares.mean())[counts - 1]
    scores = excess / (squares.std() * np.sqrt(counts * (1 - counts / len(order))))
    return float(scores.max()), order[: 2 * counts[scores.argmax()]]


def unsettled(squares: Array, moves: list[Array], most: int) -> Array:
    """At most so many rows where the fit was still moving as it grew, and where it still leaves too much.

    ``squares`` holds the squared residuals. Each of ``moves`` is how far the fit has moved since an earlier stage.
    """
    noise = squares.mean()
    squares = np.minimum(squares / noise, 25)  # No single outlier should count as evidence.
    is_kept = np.ones(len(squares), bool)
    while moves and (room := most - np.count_nonzero(~is_kept)) > 0:
        kept = np.flatnonzero(is_kept)
        found = (_excess(squares[kept], move[kept] / math.sqrt(noise)) for move in moves)
        score, rows = max(found, key=lambda excess: excess[0])
        if score < _BEYOND_CHANCE:
            break
        is_kept[kept[rows[:room]]] = False
    return np.flatnonzero(~is_kept)
