"""A first order of the columns for the search, from their partial correlations.

Given all the other columns, a column is correlated with its causes, its effects and their other causes. Removing a
column that has no effects leaves its causes uncorrelated, but removing any other joins its neighbours. So the order is
built from its end, each time by the column whose removal leaves the fewest partial correlations.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.discovery.search.scores.bases import RIDGE


def _statistics(precision: Array, freedom: int) -> Array:
    """Return the squared z-score of each partial correlation."""
    diagonal = precision.diagonal()
    return freedom * np.square(precision) / np.outer(diagonal, diagonal) * (1 - np.eye(len(diagonal)))


def _without(precision: Array, removed: int, kept: Array) -> Array:
    column = precision[kept, removed]
    return precision[np.ix_(kept, kept)] - np.outer(column, column) / precision[removed, removed]


def by_elimination(lines: Array) -> list[int]:
    """Order the columns, which are the rows of ``lines``. There must be more values in each than there are columns."""
    count, rows = lines.shape
    precision = np.linalg.inv(np.corrcoef(lines) + RIDGE * np.eye(count))
    threshold = 4 * math.log(count) + 4  # Hardly any of the pairs reaches this by chance.
    left, order = list(range(count)), []
    while left:
        freedom = rows - len(left)
        before, costs = _statistics(precision, freedom), []
        for column in range(len(left)):
            near = np.flatnonzero(before[column] > threshold)
            after = _statistics(_without(precision, column, near), freedom)
            # A weak correlation counts in part, since two paths between the neighbours may nearly cancel.
            change = after.clip(max=threshold) - before[np.ix_(near, near)].clip(max=threshold)
            costs.append(len(near) + change.sum() / (2 * threshold))
        best = int(np.argmin(costs))
        precision = _without(precision, best, np.delete(np.arange(len(left)), best))
        order.append(left.pop(best))
    return order[::-1]
