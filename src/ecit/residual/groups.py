"""The terms that a regression on several columns starts from: means of groups, and a slope for each ordered column.

A column with few distinct values may be a code whose order means nothing, declared or not. Its groups get their own
means without being asked for evidence, as far as the rows allow: small differences among many groups cannot be
detected, and yet add up to a bias.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import atoms, ranks
from ecit.residual.columns import Column
from ecit.residual.span import Span

_SURE_SHARE, _POSSIBLE_SHARE = 1 / 3, 1 / 2
"""Of the rows: with up to so many values, a column's groups are fitted unasked, or on evidence."""
_FURTHER_SHARE, _MOST_FURTHER = 1 / 6, 120
"""Of the rows, and in all: the groups of further undeclared columns that are fitted unasked."""
MOST_FURTHER_LABELS = 1000
"""The same for declared columns. Only the largest grouping is fitted without a term for each group."""
_FULL_CELLS_SHARE = 0.85
"""Of the rows: with more cells than this, too few rows share one."""
_MOST_SETS, _MOST_SLOPE_SETS = 120, 40
_FEWEST_SLOPES, _ROWS_A_SLOPE = 6, 5
"""The scan finds the slopes of fewer groups than this."""
_LEAST_SQUARE = 1e-9
_ROWS_A_RAW_SLOPE = 4


class Grouping(NamedTuple):
    """A term for each group of rows: the weights within it, and 0 elsewhere."""

    codes: Array
    weights: Array
    squares: Array
    """Of each group's weights, summed."""

    @classmethod
    def of(cls, codes: Array, weights: Array) -> "Grouping":
        return cls(codes, weights, np.bincount(codes, weights**2))

    def explained(self, residual: Array) -> float:
        return float(
            np.square(np.bincount(self.codes, self.weights * residual)) @ (1 / (self.squares + _LEAST_SQUARE))
        )

    def block(self) -> Array:
        used = self.squares > _LEAST_SQUARE
        return atoms.indicators(self.codes, len(used))[used] * self.weights


class Groups:
    def __init__(self, columns: list[Column]) -> None:
        self._columns, self._rows = columns, len(columns[0].codes)
        self._discrete = [
            column
            for column in columns
            if column.is_categorical or column.levels <= _POSSIBLE_SHARE * self._rows
        ]
        self._cells = ranks.joint_codes([column.codes for column in self._discrete], self._rows)
        self._holds_cells = self._cells.max() < _SURE_SHARE * self._rows
        self._unasked = [] if self._holds_cells else self._choose_unasked()

    def _choose_unasked(self) -> list[Column]:
        """The declared columns, and the others as far as they are affordable. The largest comes first."""
        sure = [
            column
            for column in self._discrete
            if column.is_categorical or column.levels <= _SURE_SHARE * self._rows
        ]
        chosen = sorted(sure, key=lambda column: (column.is_categorical, column.levels))[-1:]
        groups = labels = 0
        for column in sure:
            if column is chosen[0] or column.levels == 2:
                continue
            if column.is_categorical and labels + column.levels <= MOST_FURTHER_LABELS:
                chosen.append(column)
                labels += column.levels
            elif groups + column.levels <= min(_FURTHER_SHARE * self._rows, _MOST_FURTHER):
                chosen.append(column)
                groups += column.levels
        return chosen

    def _span(self, groups: Array, further: list[Column]) -> Span:
        ordered = [column for column in self._columns if not column.is_categorical]
        terms = [column.coordinate for column in ordered]
        if _ROWS_A_RAW_SLOPE * len(ordered) < self._rows:
            terms += [column.raw for column in ordered if not column.is_tame]
        terms += [term for column in further for term in atoms.indicators(column.codes, column.levels)]
        span = Span(groups)
        span.include(np.array(terms))
        return span

    @cached_property
    def start(self) -> Span:
        if self._holds_cells:
            return self._span(self._cells, further=[])
        groups = self._unasked[0].codes if self._unasked else np.zeros(self._rows, np.intp)
        return self._span(groups, further=self._unasked[1:])

    @cached_property
    def full(self) -> Span | None:
        """The start with a mean for each cell of all discrete columns, if that is more, and leaves enough rows."""
        if self._holds_cells or self._cells.max() >= _FULL_CELLS_SHARE * self._rows:
            return None
        span = self._span(self._cells, further=[])
        return span if span.terms > self.start.terms and span.free > 0 else None

    def _cell_codes(self) -> Iterator[Array]:
        """Of single columns, pairs and triples that the start lacks."""
        if self._holds_cells:
            return
        yield from (
            column.codes for column in self._discrete if column not in self._unasked and column.levels > 2
        )
        for size in (2, 3):
            if math.comb(len(self._discrete), size) <= _MOST_SETS:
                for columns in itertools.combinations(self._discrete, size):
                    codes = ranks.joint_codes([column.codes for column in columns], self._rows)
                    if codes.max() < _SURE_SHARE * self._rows:
                        yield codes

    def _slopes(self) -> Iterator[Grouping]:
        for grouping, other in itertools.permutations(self._columns, 2):
            has_slopes = _FEWEST_SLOPES <= grouping.levels <= self._rows / _ROWS_A_SLOPE
            if has_slopes and not other.is_categorical:
                means = np.bincount(grouping.codes, other.coordinate) / np.bincount(grouping.codes)
                yield Grouping.of(grouping.codes, other.coordinate - means[grouping.codes])

    @cached_property
    def further(self) -> list[Grouping]:
        """What to fit on evidence: means of further groups, and a slope of its own for each group."""
        means = [Grouping.of(codes, np.ones(self._rows)) for codes in self._cell_codes()]
        return [*means, *itertools.islice(self._slopes(), _MOST_SLOPE_SETS)]

    def early_and_late(self) -> tuple[list[Grouping], list[Grouping]]:
        """The further groupings to try before curves, and those to try after.

        Several columns with many values each are more likely rounded measurements than codes. Their groups would
        then take hundreds of terms for what a curve fits with ten.
        """
        fine = [
            column for column in self._discrete if not column.is_categorical and column.levels > _MOST_FURTHER
        ]
        most = _MOST_FURTHER if len(fine) > 1 else self._rows
        return (
            [grouping for grouping in self.further if len(grouping.squares) <= most],
            [grouping for grouping in self.further if len(grouping.squares) > most],
        )
