"""Finding the rows near a discontinuity, where z's effect rises more steeply than a fit can follow.

No fit places a curved jump exactly, and the rows on its wrong side have large residuals in both x and y. These rows
form a region of z, so leaving them out changes no conditional independence, and only lowers the power a little. The
thresholds here were tuned on the family `wgcm_sign`, and on jumps along a sphere and a hyperbola.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.residual.regression.index import fit_curve

_CRITICAL_SCORE = 3.5
"""A region's residuals count as larger than the others if their normal score exceeds this."""


def along(index: Array, target: Array) -> Array:
    """Find the rows where a curve along the index has twice its median slope and twice its median residual variance.

    The rows are judged in bins of at least 16. The two neighbours of such a bin are returned with it.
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
    least_ratio = np.maximum(2, 1 + _CRITICAL_SCORE * np.sqrt(2 / sizes))
    is_jump = (slopes > 2 * np.median(slopes)) & (variances > least_ratio * np.median(variances))
    is_jump[:2] = is_jump[-2:] = False  # A curve is often steep and noisy at its ends.
    return order[np.repeat(np.convolve(is_jump, np.ones(3), "same") > 0, sizes)]


def _excess(squares: Array, moves: Array) -> tuple[float, Array]:
    """Test the 1% to 16% of rows whose fitted values moved most for larger residuals.

    Return the highest normal score, and twice as many rows as gave that score.
    """
    counts = np.ceil(len(moves) * 0.01 * 2 ** np.arange(5)).astype(int)
    counts = counts[(counts >= 4) & (counts <= np.count_nonzero(moves > 1.5))]
    if not len(counts):
        return 0.0, counts
    order = np.argsort(-moves, kind="stable")
    excess = np.cumsum(squares[order[: counts[-1]]] - squares.mean())[counts - 1]
    scores = excess / (squares.std() * np.sqrt(counts * (1 - counts / len(order))))
    return float(scores.max()), order[: 2 * counts[scores.argmax()]]


def unstable(squares: Array, moves: list[Array], most: int) -> Array:
    """Find up to ``most`` rows whose fitted values kept changing as the fit grew, and whose residuals are still large.

    ``squares`` holds the squared residuals. Each of ``moves`` is how far the fit has moved since an earlier stage.
    """
    noise = squares.mean()
    squares = np.minimum(squares / noise, 25)  # No single outlier should count as evidence.
    is_kept = np.ones(len(squares), bool)
    while moves and (room := most - np.count_nonzero(~is_kept)) > 0:
        kept = np.flatnonzero(is_kept)
        found = (_excess(squares[kept], move[kept] / math.sqrt(noise)) for move in moves)
        score, rows = max(found, key=lambda excess: excess[0])
        if score < _CRITICAL_SCORE:
            break
        is_kept[kept[rows[:room]]] = False
    return np.flatnonzero(~is_kept)
