"""The distribution of a sum that takes one value at random from each row of a table."""

import numpy as np
from scipy import special

from ecit._types import Array

_MOST_SUMS = 4096
"""If there are more distinct sums than this, neighbouring sums are merged into their mean."""
_MOST_CONVOLVED, _WIDEST_CONVOLVED = 64, 32
"""Up to 64 rows are all convolved exactly. With more rows, the widest 32 are convolved and the rest are approximated.
"""
_TILTS = np.sinh(np.linspace(-6, 6, 240))
"""The saddlepoints to evaluate, in standard deviations. They are dense near the mean, but none is at the mean."""
_ROUNDING = 1e-12
_TINY = float(np.finfo(float).tiny)


def _merged(sums: Array, probabilities: Array) -> tuple[Array, Array]:
    if len(sums) <= _MOST_SUMS:
        return sums, probabilities
    bins = ((sums - sums.min()) / (np.ptp(sums) or 1.0) * _MOST_SUMS).astype(int)
    totals = np.bincount(bins, probabilities)
    used = totals > 0
    return np.bincount(bins, probabilities * sums)[used] / totals[used], totals[used]


def _saddlepoint(table: Array, limits: Array) -> Array:
    """Return P(sum <= limit) for each limit, by Barndorff-Nielsen's form of the saddlepoint approximation."""
    means, scale = table.mean(axis=1), abs(table).max()
    scaled = (table - means[:, None]) / scale
    tilts = _TILTS / np.sqrt(scaled.var(axis=1).sum())
    exponents = tilts[:, None, None] * scaled
    logs = special.logsumexp(exponents, axis=2, keepdims=True)
    weights = np.exp(exponents - logs)
    tilted = (weights * scaled).sum(axis=2, keepdims=True)
    sums, variances = tilted.sum(axis=(1, 2)), (weights * (scaled - tilted) ** 2).sum(axis=(1, 2))
    root = np.sign(tilts) * np.sqrt(
        2 * (tilts * sums - (logs - np.log(table.shape[1])).sum(axis=(1, 2))).clip(_TINY)
    )
    # Where the tilted distribution is nearly a point mass at its end, the correction would grow without bound.
    correction = np.log(np.maximum(tilts * np.sqrt(variances) / root, 1 / (1 + abs(root)))) / root
    scores = np.interp((limits - means.sum()) / scale, sums, np.maximum.accumulate(root + correction))
    return special.ndtr(scores)


def lower_tail(table: Array) -> float:
    """Return the probability that the random sum is at most the sum of the first column.

    The rows with the widest range are added first. A partial sum is settled as soon as the remaining rows cannot move
    it across the limit. This keeps the result accurate when the values differ by hundreds of orders of magnitude, as
    stable quantiles do.
    """
    table = table - table[:, :1]
    table = table[np.argsort(-np.ptp(table, axis=1), kind="stable")]
    table = table[np.ptp(table, axis=1) > 0]
    convolved = len(table) if len(table) <= _MOST_CONVOLVED else _WIDEST_CONVOLVED
    least, most = (np.r_[ends[::-1].cumsum()[::-1], 0.0] for ends in (table.min(axis=1), table.max(axis=1)))
    sums, probabilities, below = np.zeros(1), np.ones(1), 0.0
    for place, row in enumerate(table[:convolved], start=1):
        sums, probabilities = np.add.outer(sums, row).ravel(), np.repeat(probabilities / len(row), len(row))
        tie = _ROUNDING * np.ptp(row) if place == len(table) else 0.0
        is_below = sums + most[place] <= tie
        is_open = ~is_below & (sums + least[place] <= 0)
        below += probabilities[is_below].sum()
        sums, probabilities = _merged(sums[is_open], probabilities[is_open])
    if len(sums):
        below += float(
            probabilities @ _saddlepoint(table[convolved:], -sums)
            if convolved < len(table)
            else probabilities.sum()
        )
    # The sum is certainly at most the limit if none of its terms exceeds the first column.
    at_least = float(np.prod(np.mean(table <= 0, axis=1)))
    return min(max(float(below), at_least, _TINY), 1.0)
