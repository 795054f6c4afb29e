"""A quick look at many queries of one table, to tell which of them deserve the full test.

It regresses on fixed terms: curves in each column of z, and the products of pairs. That takes a hundredth of the time
of selecting terms, but can leave a part of z's effect, which then passes for dependence. Such a part also makes
neighbours in z alike, so a second, cautious p-value discounts what they share.
"""

import itertools
import math
from collections.abc import Callable
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from ecit._types import Array
from ecit.residual import atoms, features, products, ranks
from ecit.residual.columns import Column

_FEATURES = 4
_ATOMS_A_SET, _FEWEST_ATOMS, _MOST_ATOMS = 36, 6, 14
"""The columns of z share the first number, within these bounds for each."""
_ROWS_A_TERM = 8
_MOST_MULTIPLIED_COLUMNS = 6
_RIDGE = 1e-9
_LEAST_LEFT = 1e-6
"""Of a column's variance. With less, z may determine it, which is for the full test to say."""
_NOISE = 1.0
"""In standard errors: what neighbours may share by chance."""
_UNSEEN_A_COLUMN = 0.4
"""Neighbours show only a part of a bias, and less with each column. It is raised by this share for each."""
_SETTLED = 1e-8
"""Once the locations have a cautious p-value below this, the other features are not looked at."""
_MOST_NEIGHBOURLY_COLUMNS = 3
"""In more, a row's neighbours are too far off to show what a fit has missed."""
_KEPT_BYTES = 300_000_000


class Glance(NamedTuple):
    pvalue: float
    cautious: float
    """At least as large: what it might be if the regressions had missed nothing."""


class _Prepared(NamedTuple):
    """One column, as a part of any z."""

    atoms: Array
    order: Array


class _Given:
    """One z. Arrays of residuals are (columns, features, rows)."""

    def __init__(self, columns: list[Column], prepared: list[_Prepared], atom_count: int) -> None:
        self._columns, self._prepared = columns, prepared
        terms = [one.atoms[:atom_count] for one in prepared]
        if len(columns) <= _MOST_MULTIPLIED_COLUMNS:
            terms += [left[:1] * right[:1] for left, right in itertools.combinations(terms, 2)]
        self._terms = np.vstack([np.ones(len(prepared[0].order)), *terms])
        gram = self._terms @ self._terms.T
        self._inverse = np.linalg.inv(gram + np.diag(_RIDGE * gram.diagonal()))
        self.leverage = np.full(self._terms.shape[1], len(gram) / self._terms.shape[1])

    def residuals(self, targets: Array) -> Array:
        rows = targets.reshape(-1, targets.shape[-1])
        return (rows - (rows @ self._terms.T @ self._inverse) @ self._terms).reshape(targets.shape)

    @cached_property
    def _orders(self) -> list[Array]:
        """Of the rows, such that consecutive ones are close: in each column, and in all of them."""
        orders = [one.order for one in self._prepared]
        if len(orders) > _MOST_NEIGHBOURLY_COLUMNS:
            return []
        if len(orders) == 1:
            return orders
        last = orders[-1]
        strips = max(round(len(last) ** (1 / len(orders))), 2)
        cells = np.zeros(len(last), np.int64)
        for column in self._columns[:-1]:
            cells = cells * strips + (column.uniform * strips).astype(np.int64)
        return [*orders, last[cells[last].astype(np.uint16).argsort(kind="stable")]]

    def scores(self, residuals: Array, x: Array, y: Array) -> tuple[Array, Array]:
        """(pairs, features, features): the size of each product's normal score, and that size discounted."""
        rows = residuals.shape[2]
        squares = np.square(residuals)
        errors = np.sqrt(_sums(squares, squares, x, y) / (1 - self.leverage[0]))
        plain, shared = _sums(residuals, residuals, x, y), 0.0
        for order in self._orders:
            placed = residuals.take(order, axis=2)
            alike = _sums(placed[..., 1:-1], placed[..., 2:] + placed[..., :-2], x, y)
            shared = np.maximum(shared, alike * np.sign(plain) / 2)
        totals = squares.sum(axis=2)
        independent = np.sqrt(totals[x, :, None] * totals[y, None] / rows)
        errors = np.maximum(errors, _RIDGE)
        bias = np.maximum(shared - _NOISE * independent, 0) * (1 + _UNSEEN_A_COLUMN * len(self._columns))
        return abs(plain) / errors, np.maximum(abs(plain) - bias, 0) / errors


def _sums(left: Array, right: Array, x: Array, y: Array) -> Array:
    """(pairs, features, features): over the rows, between the columns x of one array and y of the other."""
    columns, count, rows = left.shape
    if columns**2 <= 16 * len(x):
        sums = left.reshape(-1, rows) @ right.reshape(-1, rows).T
        return sums.reshape(columns, count, columns, count)[x, :, y]
    return np.array([left[i] @ right[j].T for i, j in zip(x, y, strict=True)])


def _pvalues(scores: Array) -> Array:
    """Joined much as `products` does, but as if the products were uncorrelated."""
    squares = np.square(scores).reshape(len(scores), -1)
    monotone = chdtrc(1, squares[:, 0]) / products.MONOTONE_SHARE
    if squares.shape[1] == 1:
        return np.minimum(monotone, 1.0)
    frequencies = np.arange(1, _FEATURES + 1)
    weights = 1 / np.outer(frequencies, frequencies).ravel()[1:]
    scale = weights @ weights / weights.sum()
    other = chdtrc(weights.sum() / scale, squares[:, 1:] @ weights / scale) / (1 - products.MONOTONE_SHARE)
    return np.minimum(np.minimum(monotone, other), 1.0)


class Screen:
    def __init__(self, column: Callable[[int], Column], rows: int) -> None:
        self._column, self._rows = column, rows

        @lru_cache(maxsize=max(_KEPT_BYTES // (8 * (_MOST_ATOMS + 1) * rows), 1))
        def prepared(place: int) -> _Prepared:
            return _Prepared(atoms.of_column(column(place), _MOST_ATOMS), ranks.order(column(place).codes))

        @cache
        def is_continuous(place: int) -> bool:
            return features.is_continuous(column(place))

        self._prepared, self._is_continuous = prepared, is_continuous

    def _given(self, z: tuple[int, ...]) -> _Given | None:
        room = self._rows // _ROWS_A_TERM - math.comb(min(len(z), _MOST_MULTIPLIED_COLUMNS), 2)
        count = min(max(_ATOMS_A_SET // len(z), _FEWEST_ATOMS), _MOST_ATOMS, room // len(z))
        if count < _FEWEST_ATOMS or not all(map(self._is_continuous, z)):
            return None
        return _Given([self._column(place) for place in z], [self._prepared(place) for place in z], count)

    def _features(self, given: _Given, places: list[int], located: dict[int, Array]) -> Array:
        made = np.zeros((len(places), _FEATURES, self._rows))
        for block, place in zip(made, places, strict=True):
            column = self._column(place)
            values = features.of_numbers(
                column, column.coordinate, located[place], given.leverage, _FEATURES
            ).values
            block[: len(values)] = values
        return given.residuals(made)

    def glances(self, z: tuple[int, ...], pairs: list[tuple[int, int]]) -> dict[tuple[int, int], Glance]:
        """Left out are the pairs that need the full test anyway: with labels or few values, or too few rows."""
        pairs = [pair for pair in pairs if all(map(self._is_continuous, pair))]
        if not (z and pairs and (given := self._given(z))):
            return {}
        places = list(dict.fromkeys(itertools.chain(*pairs)))
        residuals = given.residuals(np.array([self._column(place).coordinate for place in places]))
        located = {
            place: residual
            for place, residual in zip(places, residuals, strict=True)
            if residual @ residual > _LEAST_LEFT * self._rows
        }
        pairs = [(x, y) for x, y in pairs if x in located and y in located]
        found = _glanced(given, pairs, lambda wanted: np.array([located[place] for place in wanted])[:, None])
        unsettled = [pair for pair in pairs if found[pair].cautious > _SETTLED]
        return found | _glanced(given, unsettled, lambda wanted: self._features(given, wanted, located))


def _glanced(
    given: _Given, pairs: list[tuple[int, int]], residuals_of: Callable[[list[int]], Array]
) -> dict[tuple[int, int], Glance]:
    if not pairs:
        return {}
    rank_of = {place: rank for rank, place in enumerate(dict.fromkeys(itertools.chain(*pairs)))}
    x, y = np.array([(rank_of[x], rank_of[y]) for x, y in pairs]).T
    plain, cautious = (
        _pvalues(scores).tolist() for scores in given.scores(residuals_of(list(rank_of)), x, y)
    )
    return dict(zip(pairs, map(Glance, plain, cautious), strict=True))
