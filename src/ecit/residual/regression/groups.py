"""The means of groups of rows that a regression on several columns starts from, and those that it may add.

A column of labels always gets a mean for each label. A numeric column with repeated values may be an undeclared code
or a rounded measurement. It gets such means from the start only if they are few, and otherwise on evidence.
"""

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import FEW_LEVELS, Column
from ecit.residual.regression import basis
from ecit.residual.regression.span import FEWEST_FREE_ROWS, Span

ROWS_PER_CELL = 8
"""With this many rows in a group, on average, the means use up at most an eighth of the degrees of freedom."""
MOST_INDICATORS = 1000
"""Only the largest grouping is fitted without an indicator for each group. The others may have this many together."""
_MOST_GROUPINGS = 120
"""This bounds the pairs and triples of columns that are tried, and the indicators for undeclared columns."""


class Grouping(NamedTuple):
    """A grouping gives each group of rows its own mean or, with ``slope``, its own slope on that centred column."""

    codes: Array
    slope: Array | None = None

    @property
    def size(self) -> int:
        return int(self.codes.max()) + 1

    def explained(self, residual: Array) -> float:
        """Return the sum of squares that these terms alone would explain."""
        weights = np.ones(len(residual)) if self.slope is None else self.slope
        sums, squares = np.bincount(self.codes, weights * residual), np.bincount(self.codes, weights**2)
        return float(np.square(sums) @ (1 / (squares + basis.JITTER)))


def _cells(columns: list[Column] | tuple[Column, ...], rows: int) -> Array:
    return ranks.joint_codes([column.codes for column in columns], rows)


def _discrete(columns: list[Column]) -> list[Column]:
    return [column for column in columns if column.is_categorical or 2 * column.levels <= len(column.codes)]


def is_factorial(columns: list[Column]) -> bool:
    return all(column.levels <= FEW_LEVELS for column in columns)


def _always_grouped(columns: list[Column], rows: int) -> list[Array]:
    """Return the codes of the groups that always get their own means. The largest grouping comes first."""
    cells = _cells(_discrete(columns), rows)
    if ROWS_PER_CELL * (cells.max() + 1) <= rows:
        return [cells]
    chosen = sorted(
        (column for column in columns if column.is_categorical), key=lambda column: -column.levels
    )
    while sum(column.levels for column in chosen[1:]) > MOST_INDICATORS:
        del chosen[1]
    room = min(rows / (2 * ROWS_PER_CELL), _MOST_GROUPINGS) - sum(column.levels for column in chosen)
    for column in columns:
        if not column.is_categorical and 2 < column.levels <= room:
            chosen.append(column)
            room -= column.levels
    return [column.codes for column in chosen] or [np.zeros(rows, np.intp)]


def first_span(columns: list[Column]) -> Span:
    """Return the terms that are always included: some groups' means, and a slope for each ordered column."""
    rows = len(columns[0].codes)
    largest, *others = _always_grouped(columns, rows)
    ordered = [column for column in columns if not column.is_categorical]
    terms = [column.coordinate for column in ordered]
    terms += [term for codes in others for term in basis.indicators(codes, codes.max() + 1)]
    # A skewed column may act linearly on its own scale.
    skewed = [column.raw for column in ordered if not column.is_regular]
    has_room = rows - largest.max() - len(terms) - len(skewed) > FEWEST_FREE_ROWS
    return Span(largest).including(np.array(terms + skewed * int(has_room and 4 * len(ordered) < rows)))


def _means(columns: list[Column], rows: int) -> Iterator[Grouping]:
    """Yield the groups of each discrete column, and the cells of pairs, of triples and of all of them."""
    discrete = _discrete(columns)
    yield from (Grouping(column.codes) for column in discrete if column.levels > 2)
    for size in sorted({2, 3, max(len(discrete), 2)}):
        if math.comb(len(discrete), size) <= _MOST_GROUPINGS:
            cells = (Grouping(_cells(chosen, rows)) for chosen in itertools.combinations(discrete, size))
            yield from (grouping for grouping in cells if grouping.size <= rows / 3)
    # In a factorial design even cells of one or two rows may have effects of their own, which no curve can fit.
    if is_factorial(columns) and rows / 3 < (full := Grouping(_cells(columns, rows))).size <= 0.85 * rows:
        yield full


def _slopes(columns: list[Column], rows: int) -> Iterator[Grouping]:
    """Yield slopes for each of more than five groups. The scan for interactions finds those of fewer groups."""
    for grouped, other in itertools.permutations(columns, 2):
        if 5 < grouped.levels <= rows / 5 and not other.is_categorical:
            means = np.bincount(grouped.codes, other.coordinate) / np.bincount(grouped.codes)
            yield Grouping(grouped.codes, other.coordinate - means[grouped.codes])


def candidates(columns: list[Column]) -> list[Grouping]:
    """Return the groupings that are fitted only if an F-test supports them."""
    rows = len(columns[0].codes)
    return [*_means(columns, rows), *itertools.islice(_slopes(columns, rows), _MOST_GROUPINGS // 3)]
