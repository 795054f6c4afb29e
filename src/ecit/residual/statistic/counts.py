"""A conservative G-test, for two columns of few values within the cells of a z.

The products' variance is estimated from the rows, so k rows can give a score of at most the root of k. Where z nearly
determines x and y, a few rows hold all the evidence, and only the likelihood ratio gives them their weight.
"""

import math

import numpy as np
from scipy.special import chdtrc, xlogy

from ecit._types import Array

_MOST_ENTRIES = 4_000_000


def _inflation(sizes: Array) -> Array:
    """In a sparse cell, the mean of G exceeds its degrees of freedom. This factor covers the two worst cases.

    They are a fifth where counts near 1 are expected, and a factor of 4 log 2 in a cell of two rows.
    """
    return 1.2 + 3.2 / sizes


def _information(counts: Array) -> float:
    return float(xlogy(counts, counts).sum())


def pvalue(cells: Array, x: Array, y: Array, factor: float = 1.0) -> float:
    """Test the rows' codes. Return NaN if x and y never both vary in a cell, or if there are too many cells.

    The statistic is divided by ``factor``, which allows for the order of the rows.
    """
    shape = cells.max() + 1, x.max() + 1, y.max() + 1
    if math.prod(shape) > _MOST_ENTRIES:
        return math.nan
    table = np.bincount(np.ravel_multi_index((cells, x, y), shape), minlength=math.prod(shape)).reshape(shape)
    by_x, by_y = table.sum(axis=2), table.sum(axis=1)
    sizes = by_x.sum(axis=1)
    degrees = (np.count_nonzero(by_x, axis=1) - 1) * (np.count_nonzero(by_y, axis=1) - 1)
    if not degrees.any():
        return math.nan
    statistic = 2 * (_information(table) + _information(sizes) - _information(by_x) - _information(by_y))
    return float(chdtrc(degrees @ _inflation(sizes), max(statistic, 0.0) / factor))
