"""Finding extreme outliers, such as 99999 for "unknown", which would dominate a test that standardises its columns.

Each column is examined separately, so leaving out these rows preserves any conditional independence.
"""

import numpy as np

from ecit._types import Array

_FAR = 15
"""An extreme outlier is over this many times as far from the median as 95% of the values are."""
_GAP = 3
"""It is also over this many times as far as the last ordinary value, so that a long continuous tail is kept."""


def _is_extreme(column: Array) -> Array:
    ordered = np.sort(column)
    distances = abs(column - ordered[len(ordered) // 2])
    sizes = np.sort(distances[distances > 0])
    tail = sizes[len(sizes) - 1 - max(len(sizes) // 20, 1) :]
    if len(sizes) < 10 or tail[-1] <= _FAR * tail[0]:
        return np.zeros(len(column), bool)
    follows_a_gap = (tail[1:] > _FAR * tail[0]) & (tail[1:] > _GAP * tail[:-1])
    return distances >= tail[1:][follows_a_gap].min(initial=np.inf)


def is_extreme_outlier(values: Array) -> Array:
    """Return a boolean mask of the extreme outliers in an array of shape (rows, columns)."""
    return np.column_stack([_is_extreme(column) for column in values.T])
