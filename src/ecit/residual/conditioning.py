"""One z, prepared once, on which any number of columns are then regressed."""

import itertools
import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import counts, features, ranks
from ecit.residual.columns import Column
from ecit.residual.features import Features
from ecit.residual.modulators import Modulators
from ecit.residual.neighbours import Neighbours
from ecit.residual.regressions import CellMeans, Pieces, Residuals, SelectedTerms
from ecit.residual.span import freedom

FEATURES = 6
"""For each of x and y, shared among its columns."""
_CLEAR_MULTIPLE = 2.5
"""Noise explains about one variance a term."""
_LEAST_NOISE = 1e-12
_ROWS_A_CELL = 2
"""With this many rows for each distinct z, on average, cell means are the regression."""


class Fit(NamedTuple):
    """One column regressed on z. It depends on no other column, so a search can keep it for many tests."""

    residuals: Residuals
    """Of its features, with the rows in the conditioning's order."""
    frequencies: Array
    codes: Array | None = None
    """In the same order, if the column has few values and z is a set of cells."""


class Prediction(NamedTuple):
    values: Array
    """(summaries, rows), in units of their noise and with the rows as they came: the column's fitted location, and
    its spread, its further labels or its mean where z clearly affects those."""
    is_strained: bool


class _Stages(NamedTuple):
    location: Array
    located: Residuals
    features: Features
    cleared: Residuals


def _canonical(columns: list[Column]) -> list[Column]:
    """In an order that depends on their values alone. In a subset of the rows, a column may not vary."""
    varying = [column for column in columns if column.levels > 1]
    if len(varying) == 1:
        return varying
    return sorted(varying, key=lambda column: (column.levels, column.is_categorical, column.signature))


class Conditioning:
    def __init__(self, columns: list[Column], rows: int) -> None:
        columns = _canonical(columns)
        cells = ranks.joint_codes([column.codes for column in columns], rows)
        self.rows, self._order = rows, ranks.order(cells)
        self.columns = [column.reordered(self._order) for column in columns]
        self.regression: CellMeans | Pieces | SelectedTerms
        if _ROWS_A_CELL * (cells.max() + 1) <= rows or [column.is_categorical for column in columns] == [
            True
        ]:
            self.regression = CellMeans(cells[self._order])
        elif len(columns) == 1:
            self.regression = Pieces(self.columns[0])
        else:
            self.regression = SelectedTerms(self.columns)

    @cached_property
    def modulators(self) -> Modulators:
        return Modulators(self.columns, self.rows)

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.columns)

    def _stages(self, column: Column, count: int, *, avoid_cliffs: bool) -> _Stages:
        column, fitter = column.reordered(self._order), self.regression.start()
        labels = features.of_labels(column) if column.is_categorical else None
        location = labels.values[0] if labels else fitter.scale(column)
        located = fitter.locate(location, avoid_cliffs=avoid_cliffs)
        made = labels or features.of_numbers(column, location, located.values[0], located.leverage, count)
        cleared = fitter.clear(made) if len(made.values) else located._replace(values=made.values)
        return _Stages(location, located, made, cleared)

    def fit(self, column: Column, count: int = FEATURES) -> Fit:
        """``count`` is the most features of a column of numbers."""
        # A discrete column varies most where it is steepest, and those rows are the ones that tell most.
        stages = self._stages(column, count, avoid_cliffs=features.is_continuous(column))
        is_counted = isinstance(self.regression, CellMeans) and column.levels <= counts.MOST_LEVELS
        return Fit(
            stages.cleared, stages.features.frequencies, column.codes[self._order] if is_counted else None
        )

    def predict(self, column: Column, *, held_out: bool) -> Prediction:
        """What z says of a column. With ``held_out``, each row is left out of its own least squares."""
        location, located, made, cleared = self._stages(column, count=2, avoid_cliffs=False)
        pairs = [(location, located.values[0], located)]
        pairs += zip(made.values[1:FEATURES], cleared.values[1:], itertools.repeat(cleared), strict=False)
        raw = column.reordered(self._order).raw
        if not (column.is_categorical or np.array_equal(raw, location)):
            on_own_scale = self.regression.start().locate(raw)
            pairs.append((raw, on_own_scale.values[0], on_own_scale))
        found: list[Array] = []
        for target, residual, fit in pairs:
            noise = residual @ residual / max(self.rows - fit.terms, 1) + _LEAST_NOISE
            fitted = target - (residual / freedom(fit.leverage) if held_out else residual)
            explained = np.square(target - residual).sum() / noise
            if not found or explained > _CLEAR_MULTIPLE * fit.terms:
                found.append(fitted / math.sqrt(noise))
        values = np.empty((len(found), self.rows))
        values[:, self._order] = found
        return Prediction(values, cleared.is_strained)
