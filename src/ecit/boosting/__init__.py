"""Gradient-boosted trees with logistic loss, for the thousands of tiny fits that CCIT makes.

The loss, gain, limits and sampling are those of XGBoost's ``hist`` method at CCIT's settings. At this size
XGBoost's time is mostly overhead, so it serves as the oracle in the tests instead.
"""

from typing import NamedTuple

import numpy as np
from numba import njit

from ecit._types import Array
from ecit.boosting.histograms import BINS
from ecit.boosting.trees import add_trees

SUBSAMPLE = 0.8


class Binned(NamedTuple):
    bins: Array
    """(columns, rows): the training rows, then the held-out ones."""
    at_most: Array
    """(columns, bins, words): for each bin, the bit set of the rows in it or below."""
    labels: Array
    """Of the training rows."""


def binned(train: Array, labels: Array, held_out: Array) -> Binned:
    """Cut each column at up to 255 of the training rows' values, in single precision as XGBoost does."""
    limit = np.finfo(np.float32).max
    values = np.vstack([train, held_out]).T.clip(-limit, limit).astype(np.float32)
    bins = np.empty(values.shape, np.uint8)
    for column, out in zip(values, bins, strict=True):
        ordered = np.sort(column[: len(train)])
        cuts = np.unique(ordered)
        if cuts.size > BINS:
            cuts = np.unique(ordered[np.arange(BINS) * ordered.size // BINS])
        out[:] = np.searchsorted(cuts[1:], column, side="right")
    return Binned(bins, _bit_sets(bins), labels.astype(np.float32))


@njit(cache=True, nogil=True)
def _bit_sets(bins: Array) -> Array:
    sets = np.zeros((len(bins), BINS, (bins.shape[1] + 63) // 64), np.uint64)
    for c in range(len(bins)):
        for i in range(bins.shape[1]):
            sets[c, bins[c, i], i // 64] |= np.uint64(1) << np.uint64(i % 64)
        for b in range(1, BINS):
            for w in range(sets.shape[2]):
                sets[c, b, w] |= sets[c, b - 1, w]
    return sets


def start(data: Binned) -> Array:
    """Every row's odds of class 1 before the first tree."""
    share = min(max(float(data.labels.mean(dtype=float)), 1e-6), 1 - 1e-6)
    return np.full(data.bins.shape[1], share / (1 - share), np.float32)


def boost(
    data: Binned,
    odds: Array,
    columns: Array,
    depth: int,
    rng: np.random.Generator,
    subsample: float = SUBSAMPLE,
) -> Array:
    """Add a tree for each row of ``columns``, which names those it may split. Returns the held-out odds.

    ``odds`` is updated in place, so a later call extends the same model.
    """
    add_trees(
        *data, np.ascontiguousarray(columns), rng.integers(2**32, size=len(columns)), depth, subsample, odds
    )
    return odds[data.labels.size :]
