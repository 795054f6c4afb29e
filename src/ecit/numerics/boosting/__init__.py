"""Gradient-boosted trees with logistic loss, for the thousands of tiny fits that CCIT makes.

The loss, gain, limits and sampling are those of XGBoost's ``hist`` method at CCIT's settings. At this size, most of
XGBoost's time is overhead, so it is used only as the reference in the tests. May import compiled.
"""

from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.numerics.boosting.histograms import BINS
from ecit.numerics.boosting.rows import WORD
from ecit.numerics.boosting.trees import add_trees
from ecit.numerics.compiled.simd import aligned_empty

SUBSAMPLE = 0.8
"""The fraction of the training rows that each tree is fitted on."""
_LEAST_CLASS_FRACTION = 1e-6
"""This keeps the first odds finite when only one class is present."""


class Binned(NamedTuple):
    bins: Array
    """The bin of each value, as (columns, rows). Training rows come first, then held-out rows, then padding."""
    rows: int
    """The number of rows, without the padding."""
    labels: Array
    """The class of each training row."""


def _distinct(ordered: Array) -> Array:
    return ordered[np.append(True, ordered[1:] > ordered[:-1])]


def binned(train: Array, labels: Array, held_out: Array) -> Binned:
    """Divide each column into at most 256 bins at the training rows' values, in single precision as XGBoost does.

    ``train`` and ``held_out`` have the shape (rows, columns), and ``labels`` has a 0 or 1 for each training row.
    """
    limit = np.finfo(np.float32).max
    values = np.vstack([train, held_out]).T.clip(-limit, limit).astype(np.float32)
    rows = values.shape[1]
    bins = aligned_empty((len(values), rows + -rows % WORD), np.uint8)
    bins.fill(0)
    for column, out in zip(values, bins, strict=True):
        ordered = np.sort(column[: len(train)])
        cuts = _distinct(ordered)
        if cuts.size > BINS:
            cuts = _distinct(ordered[np.arange(BINS) * ordered.size // BINS])
        out[:rows] = np.searchsorted(cuts[1:], column, side="right")
    return Binned(bins, rows, labels.astype(np.float32))


def start(data: Binned) -> Array:
    """Return every row's odds of class 1 before the first tree."""
    fraction = min(
        max(float(data.labels.mean(dtype=float)), _LEAST_CLASS_FRACTION), 1 - _LEAST_CLASS_FRACTION
    )
    return np.full(data.rows, fraction / (1 - fraction), np.float32)


def boost(
    data: Binned,
    odds: Array,
    columns: Array,
    depth: int,
    rng: np.random.Generator,
    subsample: float = SUBSAMPLE,
) -> Array:
    """Add one tree for each row of ``columns``, which lists the columns that it may split. Return the held-out odds.

    ``odds`` is updated in place, so a later call extends the same model.
    """
    keys, columns = rng.integers(2**32, size=len(columns)), np.ascontiguousarray(columns)
    # A leaf needs a total hessian of 1, and one row contributes at most 1/4.
    most_leaves = min(2**depth, data.labels.size // 4 + 1)
    leaf = aligned_empty(data.bins.shape[1:], np.min_scalar_type(most_leaves - 1))
    sums = aligned_empty((depth + 3, columns.shape[1], BINS), np.int64)
    sums.fill(0)
    add_trees(data.bins, data.labels, columns, keys, depth, subsample, odds, leaf, sums[1:], sums[0, 0])
    return odds[data.labels.size :]
