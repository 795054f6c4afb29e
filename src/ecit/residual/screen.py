"""The screening test: a quick approximation of `ci_test`, which tells a search which queries need the full test.

It uses the same features as the full test, and divides the level among its parts in the same way. But it regresses on
fixed terms: a curve in each column of z, and the products of pairs of columns. That takes about a hundredth of the
time. It can leave a part of z's effect in the residuals, which then looks like dependence. Such a part also makes the
residuals of rows that are close in z similar, so a second, cautious p-value discounts what those rows have in common.
"""

import itertools
import math
from collections.abc import Callable
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import basis, features
from ecit.residual.regression.groups import ROWS_PER_CELL
from ecit.residual.statistic.products import SHARES

_FEATURES = 4
_FEWEST_TERMS, _MOST_TERMS = 6, 14
"""Each column of z has a number of basis functions between these, and about 36 in all."""
_UNSEEN_BIAS = 0.4
"""Neighbouring rows show only a part of a bias, so its estimate is raised by this fraction for each column of z.

It was tuned on random graphs with nonlinear effects.
"""

Pair = tuple[int, int]


class Screened(NamedTuple):
    pvalue: float
    cautious: float
    """The p-value after discounting the regressions' estimated bias. It is at least as large as ``pvalue``."""
    is_rough: bool = False
    """Whether z is empty, or the rows are too few for the usual terms. The full test is then quick, and much better."""


class _Prepared(NamedTuple):
    """A column with its basis functions and the order of its rows, for use in any conditioning set."""

    column: Column
    terms: Array
    order: Array


def _sums(left: Array, right: Array, x: Array, y: Array) -> Array:
    """Sum the products of one array's columns x and the other's columns y. The shape is (pairs, features, features)."""
    columns, count, rows = left.shape
    if columns**2 <= 16 * len(x):
        sums = left.reshape(-1, rows) @ right.reshape(-1, rows).T
        return sums.reshape(columns, count, columns, count)[x, :, y]
    return np.array([left[i] @ right[j].T for i, j in zip(x, y, strict=True)])


def _pvalues(scores: Array) -> list[float]:
    """Join the parts ``monotone`` and ``other`` as if the products were uncorrelated."""
    squares = np.square(scores).reshape(len(scores), -1)
    found = chdtrc(1, squares[:, 0]) / SHARES["monotone"]
    if squares.shape[1] > 1:
        frequencies = np.arange(1, _FEATURES + 1)
        weights = 1 / np.outer(frequencies, frequencies).ravel()[1:]
        scale = weights @ weights / weights.sum()
        found = np.minimum(
            found, chdtrc(weights.sum() / scale, squares[:, 1:] @ weights / scale) / SHARES["other"]
        )
    return np.minimum(found, 1.0).tolist()


class _FixedRegression:
    """The regression on one z. Arrays of residuals have the shape (columns, features, rows)."""

    def __init__(self, z: list[_Prepared], count: int, rows: int) -> None:
        self._z, self._is_rough = z, not z or count < _FEWEST_TERMS
        terms = [one.terms if one.column.is_categorical else one.terms[:count] for one in z]
        if len(z) <= 6 and count > 1:
            terms += [left[:1] * right[:1] for left, right in itertools.combinations(terms, 2)]
        self._terms = np.vstack([np.ones(rows), *terms])
        gram = self._terms @ self._terms.T
        self._inverse = np.linalg.inv(gram + np.diag(basis.JITTER * (gram.diagonal() + 1)))
        self._leverage = np.full(self._terms.shape[1], len(gram) / self._terms.shape[1])

    def residuals(self, targets: Array) -> Array:
        rows = targets.reshape(-1, targets.shape[-1])
        return (rows - (rows @ self._terms.T @ self._inverse) @ self._terms).reshape(targets.shape)

    def features(self, column: Column, residual: Array) -> Array:
        if column.is_categorical:
            made = features.of_labels(column).values[:_FEATURES]
        else:
            made = features.of_numbers(column, column.coordinate, residual, self._leverage, _FEATURES).values
        return np.vstack([made, np.zeros((_FEATURES - len(made), len(residual)))])

    @cached_property
    def _orders(self) -> list[Array]:
        """List orders of the rows in which adjacent rows are close in z. With over three columns, no rows are close."""
        orders = [one.order for one in self._z]
        if not 1 < len(orders) <= 3:
            return orders if len(orders) == 1 else []
        last = orders[-1]
        strips = max(round(len(last) ** (1 / len(orders))), 2)
        cells = np.zeros(len(last), np.int64)
        for one in self._z[:-1]:
            cells = cells * strips + (one.column.uniform * strips).astype(np.int64)
        return [*orders, last[cells[last].astype(np.uint16).argsort(kind="stable")]]

    def results(self, pairs: list[Pair], residuals_of: Callable[[list[int]], Array]) -> dict[Pair, Screened]:
        if not pairs:
            return {}
        rank_of = {place: rank for rank, place in enumerate(dict.fromkeys(itertools.chain(*pairs)))}
        x, y = np.array([(rank_of[x], rank_of[y]) for x, y in pairs]).T
        residuals = residuals_of(list(rank_of))
        squares = np.square(residuals)
        errors = np.maximum(np.sqrt(_sums(squares, squares, x, y) / (1 - self._leverage[0])), basis.JITTER)
        sums, shared = _sums(residuals, residuals, x, y), 0.0
        for order in self._orders:
            placed = residuals.take(order, axis=2)
            alike = _sums(placed[..., 1:-1], placed[..., 2:] + placed[..., :-2], x, y)
            shared = np.maximum(shared, alike * np.sign(sums) / 2)
        totals = squares.sum(axis=2)
        chance = np.sqrt(totals[x, :, None] * totals[y, None] / residuals.shape[2])
        bias = np.maximum(shared - chance, 0) * (1 + _UNSEEN_BIAS * len(self._z))
        plain, cautious = _pvalues(abs(sums) / errors), _pvalues(np.maximum(abs(sums) - bias, 0) / errors)
        return dict(zip(pairs, map(Screened, plain, cautious, itertools.repeat(self._is_rough)), strict=True))


class Screen:
    """The screening test on one table. ``column`` returns the column at a position."""

    def __init__(self, column: Callable[[int], Column], rows: int, kept_bytes: int = 300_000_000) -> None:
        self._column, self._rows = column, rows

        @lru_cache(maxsize=max(kept_bytes // (8 * (_MOST_TERMS + 1) * rows), 1))
        def prepared(place: int) -> _Prepared:
            one = column(place)
            return _Prepared(
                one, basis.of_column(one, min(one.levels - 1, _MOST_TERMS)), ranks.order(one.codes)
            )

        self._prepared = prepared

    def _is_simple(self, place: int) -> bool:
        """Tell whether the column varies, and has few enough labels for the fixed terms."""
        column = self._column(place)
        return column.levels > 1 and not (column.is_categorical and column.levels > _MOST_TERMS)

    def results(self, z: tuple[int, ...], pairs: list[Pair]) -> dict[Pair, Screened]:
        """Screen the pairs given z. One with too many labels, too few rows or no residual variance is left out."""
        pairs = [pair for pair in pairs if all(map(self._is_simple, pair))]
        if not (pairs and all(map(self._is_simple, z))):
            return {}
        room = self._rows // ROWS_PER_CELL - math.comb(min(len(z), 6), 2)
        columns = max(len(z), 1)
        count = max(min(max(36 // columns, _FEWEST_TERMS), _MOST_TERMS, room // columns), 1)
        labels = sum(self._column(place).levels - 1 for place in z if self._column(place).is_categorical)
        if count < _FEWEST_TERMS and len(z) + labels > self._rows // 4:
            return {}
        given = _FixedRegression([self._prepared(place) for place in z], count, self._rows)
        places = list(dict.fromkeys(itertools.chain(*pairs)))
        residuals = given.residuals(np.array([self._column(place).coordinate for place in places]))
        located = {j: one for j, one in zip(places, residuals, strict=True) if one @ one > 1e-6 * self._rows}
        pairs = [(x, y) for x, y in pairs if x in located and y in located]
        found = given.results(pairs, lambda wanted: np.array([located[place] for place in wanted])[:, None])

        def all_features(wanted: list[int]) -> Array:
            return given.residuals(np.array([given.features(self._column(j), located[j]) for j in wanted]))

        # Where the locations already show a clear dependence, the other features are not needed.
        return found | given.results([pair for pair in pairs if found[pair].cautious > 1e-8], all_features)
