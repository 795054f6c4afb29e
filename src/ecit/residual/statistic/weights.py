"""Testing for a dependence that changes its sign with z, and so may be zero on average.

As in the weighted generalised covariance measure (Scheidegger, Hörrmann and Bühlmann, 2022), the products of the
residuals are weighted by functions of z. The weights here are fixed and bounded, and the largest score is taken.
"""

import itertools
from collections.abc import Iterable, Iterator

import numpy as np
from scipy.special import chdtrc

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import basis
from ecit.residual.regression.groups import ROWS_PER_CELL
from ecit.residual.statistic.units import Units

_FEW_COLUMNS = 3
"""Up to this many columns each get four cosines, and weight the part ``shape`` too. More get two cosines each."""
_MOST_COLUMNS_FOR_TRIPLES = 8


def _largest(sums: Array, variances: Array) -> float:
    """Return Bonferroni's bound on the p-value of the largest of the scores."""
    return sums.size * float(chdtrc(1, (sums**2 / (variances + ranks.ROUNDING)).max()))


class Weights:
    """This holds the functions of one z by which the products of the residuals are weighted."""

    def __init__(self, columns: list[Column], rows: int) -> None:
        count = 4 if len(columns) <= _FEW_COLUMNS else 2
        self._functions = [
            basis.indicators(column.codes, min(column.levels, 8))
            if column.is_categorical
            else ranks.cosines(column.uniform, min(column.levels - 1, count))
            for column in columns
        ]
        for functions in self._functions:
            functions -= functions.mean(axis=1, keepdims=True)
        self.is_empty = not columns
        self._slow = np.array([functions[0] for functions in self._functions])
        self.slowest = np.empty((0, rows))
        """A few uncorrelated functions that weight the slow products of the part ``shape``."""
        if 0 < len(columns) <= _FEW_COLUMNS:
            slowest = ranks.uncorrelated((self._functions[0][:2] if len(columns) == 1 else self._slow).copy())
            self.slowest = slowest * np.sqrt(0.6 / len(slowest))
        discrete = [column.codes for column in columns if ROWS_PER_CELL * column.levels <= rows]
        groupings = [codes for codes in discrete if codes.max() > count]
        if len(discrete) > 1:
            groupings.append(ranks.joint_codes(discrete, rows))
        self._groupings = [codes for codes in groupings if ROWS_PER_CELL * (codes.max() + 1) <= rows]

    def _families(self) -> Iterator[Iterable[Array]]:
        """Yield the weights of single columns, of pairs and of triples. Each comes in blocks, to bound the memory."""
        slow = self._slow
        yield self._functions
        if len(slow) > 1:
            yield (slow[place] * slow[place + 1 :] for place in range(len(slow) - 1))
        if 2 < len(slow) <= _MOST_COLUMNS_FOR_TRIPLES:
            yield (
                slow[i] * slow[j] * slow[j + 1 :] for i, j in itertools.combinations(range(len(slow) - 1), 2)
            )

    def _by_groups(self, product: Array, variances: Array) -> Iterator[float]:
        """For each grouping, yield a chi-square test that lets the product have another mean in each group."""
        for codes in self._groupings:
            spreads = np.bincount(codes, variances)
            squares = np.square(np.bincount(codes, product)) / (spreads + ranks.ROUNDING)
            yield float(chdtrc(max(np.count_nonzero(spreads > ranks.ROUNDING), 1), squares.sum()))

    def pvalues(
        self, products: Array, floors: Array, inflation: Array, units: Units, *, only_columns: bool = False
    ) -> list[float]:
        """Return a p-value for each family of weights. ``floors`` is added to each product's variance in each row."""
        if not len(products):
            return []
        inflated = products * inflation
        variances = np.square(inflated) + floors[:, None]

        def moments(weights: Array) -> tuple[Array, Array]:
            by_rows = variances @ np.square(weights).T
            if units.codes is None:
                return products @ weights.T, by_rows
            by_units = [np.square(units.sums(row * weights)).sum(axis=1) for row in inflated]
            return products @ weights.T, np.maximum(by_rows, by_units)

        families = itertools.islice(self._families(), 1 if only_columns else None)
        found = [
            _largest(*np.concatenate([moments(block) for block in family], axis=2)) for family in families
        ]
        if self._groupings and units.codes is None and not only_columns:
            by_groups = [p for pair in zip(products, variances, strict=True) for p in self._by_groups(*pair)]
            found.append(len(by_groups) * min(by_groups))
        return found
