"""Checking whether both regressions have missed the same part of z's effect, which would look like dependence.

Such a part makes the residual of x in one row predict the residual of y in a neighbouring row. A true dependence
within rows does not.
"""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.regression import Conditioning

_FALSE_REFUSAL_RATE = 1e-5
"""A sound fit fails this check with about this probability. It is small because a search asks thousands of queries."""


def _nearest(coordinates: Array) -> tuple[Array, Array]:
    """Return up to 1000 rows, and the nearest row to each. No pair comes twice."""
    count = len(coordinates)
    rows = np.arange(0, count, math.ceil(count / 1000))
    both = KDTree(coordinates, balanced_tree=False, compact_nodes=False).query(coordinates[rows], k=2)[1]
    others = np.where(both[:, 0] == rows, both[:, 1], both[:, 0])
    return np.divmod(np.unique(np.minimum(rows, others) * count + np.maximum(rows, others)), count)


class Neighbours:
    """This holds pairs of rows that are close in one column of z or, with up to five columns, in all of them."""

    def __init__(self, conditioning: Conditioning) -> None:
        # Ties in z are broken by a fixed shuffle, because the rows may be sorted by x or y.
        columns, shuffled = conditioning.columns, np.random.default_rng(0).permutation(conditioning.rows)
        order = shuffled[ranks.order(conditioning.cells[shuffled])]
        along = (
            [order[ranks.order(column.codes[order])] for column in columns] if len(columns) > 1 else [order]
        )
        self._pairs = [(rows[1:], rows[:-1]) for rows in along]
        if 1 < len(columns) <= 5:
            first, second = _nearest(np.column_stack([column.coordinate[order] for column in columns]))
            self._pairs.append((order[first], order[second]))

    def explain(self, x: Array, y: Array, memory: float) -> bool:
        """Return whether neighbours have a significant covariance that is at least a quarter of that within rows.

        Rows that are at most ``memory`` apart in the table are alike anyway, which the test allows for.
        """
        covariance, critical = x @ y / len(x), -ndtri(_FALSE_REFUSAL_RATE / len(self._pairs))
        # With rare values, the sample variance of the products can be far below this one under independence.
        least_variance = np.mean(x**2) * np.mean(y**2) / 2
        for first, second in self._pairs:
            products = (x[first] * y[second] + y[first] * x[second])[abs(first - second) > memory] / 2
            if not len(products):
                continue
            error = math.sqrt(max(np.mean(products**2), least_variance) / len(products))
            # In a balanced experiment, neighbours have the opposite sign, which is no evidence of a misfit.
            shared = np.sign(covariance) * products.mean()
            if shared > max(critical * error, abs(covariance) / 4):
                return True
        return False
