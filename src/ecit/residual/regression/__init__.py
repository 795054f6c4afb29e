"""Regressing z out of a column. May import `residual.columns` and `residual.ranks`.

A `Conditioning` prepares one z, and then fits any number of columns. Each fit sees only z and its own column. Under the
null hypothesis the noise of one fit therefore cannot pass for a signal in another.
"""

import math
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import features
from ecit.residual.regression.curve import Curve
from ecit.residual.regression.fitters import CellMeans, Fitter, Piecewise
from ecit.residual.regression.groups import ROWS_PER_CELL, is_factorial
from ecit.residual.regression.modest import Modest
from ecit.residual.regression.penalised import FEW_ROWS, Design, Penalised
from ecit.residual.regression.span import Residuals, Span

FEATURES = 6
"""Each of x and y has this many features, which its columns share."""
Kind = Literal["modest", "plain", "undersmoothed"]
"""How closely a fit follows z, from the least to the most."""


class Fit(NamedTuple):
    """The regression of one column on z. Its rows are in the sample's order."""

    residuals: Residuals
    """The residuals of its features. There are none if z determines the column."""
    frequencies: Array
    location: Array
    """The residuals of the column itself, or of its labels' indicators. The shape is (count, rows)."""
    scale: str
    """The scale on which that location was fitted: one of `Column.scale`'s names, or "" for the values themselves."""
    regression: str
    excluded: int
    """The number of rows near discontinuities that were left out. Their residuals are 0."""
    may_be_biased: bool
    """Whether the next `Kind` of fit would take out more of z's effect."""
    unexplained: float
    """The fraction of the location's variance that the fit leaves."""


def _balanced(residuals: Array) -> Array:
    """Whiten the residuals of labels, so that a contrast which z explains well counts as much as the others.

    A contrast with under 1% of its variance left depends on very few rows, so it is scaled up less.
    """
    values, vectors = np.linalg.eigh(residuals @ residuals.T / residuals.shape[1])
    return (vectors / np.sqrt(values + 0.01)) @ vectors.T @ residuals


def _locate(fitter: Fitter, column: Column, count: int) -> tuple[Array, Residuals, features.Features]:
    """Fit the column's location. Return that location, its residuals and the column's features."""
    if column.is_categorical:
        labels = features.of_labels(column)
        return labels.values[0], fitter.fit_location(labels.values[0]), labels
    location = fitter.scale(column)
    fit = fitter.fit_location(location)
    return location, fit, features.of_numbers(column, location, fit.values[0], fit.leverage, count)


class Conditioning:
    """This prepares one z. It sorts z's rows and columns by their values, so that their order cannot affect a fit."""

    def __init__(self, columns: list[Column], rows: int) -> None:
        columns = [column for column in columns if column.levels > 1]  # In a subset, a column may not vary.
        if len(columns) > 1:
            columns.sort(key=lambda column: column.sort_key)
        self.columns, self.rows = columns, rows
        self.cells = ranks.joint_codes([column.codes for column in columns], rows)
        self.order = ranks.order(self.cells)
        self._places = np.empty(rows, np.intp)
        self._places[self.order] = np.arange(rows)
        rows_per_cell = rows / (self.cells.max() + 1)
        self.is_discrete = rows_per_cell >= ROWS_PER_CELL or (
            len(columns) == 1 and (rows_per_cell >= 2 or columns[0].is_categorical)
        )
        # Cell means need no selection. The cells of a factorial design do, but too few rows show that they matter.
        has_cells = rows_per_cell >= ROWS_PER_CELL or (
            is_factorial(columns) and all(ROWS_PER_CELL * column.levels <= rows for column in columns)
            if len(columns) > 1
            else columns[0].is_categorical
        )
        self.first_kind: Kind = "modest" if rows < FEW_ROWS and not has_cells else "plain"

    @cached_property
    def _design(self) -> Design:
        return Design([column.reordered(self.order) for column in self.columns])

    @cached_property
    def _prepared(self) -> Span | Curve | Design:
        if self.is_discrete:
            return Span(self.cells[self.order])
        if len(self.columns) == 1:
            only = self.columns[0].reordered(self.order)
            return Curve(only.uniform, only.coordinate)
        return self._design

    def _fitter(self, column: Column, kind: Kind = "plain", *, may_exclude: bool = False) -> Fitter:
        if kind == "modest":
            return Modest(self._design)
        if isinstance(self._prepared, Design):
            return Penalised(
                self._design, column, undersmooth=kind == "undersmoothed", may_exclude=may_exclude
            )
        return Piecewise(self._prepared) if isinstance(self._prepared, Curve) else CellMeans(self._prepared)

    def fit(self, column: Column, count: int = FEATURES, kind: Kind = "plain") -> Fit:
        """Regress at most ``count`` features of a numeric column, or the indicators of a column of labels."""
        column = column.reordered(self.order)
        # A discrete column varies most where its mean is steepest, so those rows hold most of its information.
        fitter = self._fitter(column, kind, may_exclude=column.is_continuous)
        location, located, made = _locate(fitter, column, count)
        values, leverage = fitter.fit_features(made) if len(made.values) else (made.values, located.leverage)
        is_left = np.einsum("ki,ki->k", values, values) > ranks.ROUNDING * self.rows
        values = (values if is_left.all() else values[is_left]).take(self._places, axis=1)
        if column.is_categorical and len(values):
            values = _balanced(values)
        return Fit(
            Residuals(values, leverage[self._places]),
            made.frequencies[is_left],
            values if column.is_categorical else located.values.take(self._places, axis=1),
            "" if column.is_categorical or location is column.raw else column.scale,
            fitter.name,
            fitter.excluded,
            fitter.may_be_biased,
            float(np.mean(located.values**2)),
        )

    def regress(self, column: Column, *, raw: bool = False, kind: Kind = "plain") -> Residuals:
        """Regress a numeric column's coordinate, or with ``raw`` its standardised values. No rows are left out."""
        column = column.reordered(self.order)
        values, leverage = self._fitter(column, kind).fit_location(column.raw if raw else column.coordinate)
        return Residuals(values.take(self._places, axis=1), leverage[self._places])

    def predict(self, column: Column, kind: Kind) -> Array:
        """Return the fitted location, and the fitted spread, labels or mean where z clearly affects them.

        Each is in units of its own noise. Leave-one-out fits would sort the rows with equal z by their own values.
        """
        column = column.reordered(self.order)
        fitter = self._fitter(column, kind)
        location, located, made = _locate(fitter, column, count=2)
        fits = [(location, located)]
        if len(made.values) > 1:
            values, leverage = fitter.fit_features(made)
            others = range(1, min(len(values), FEATURES))
            fits += [(made.values[j], Residuals(values[j : j + 1], leverage)) for j in others]
        if not (column.is_categorical or np.array_equal(column.raw, location)):
            fits.append((column.raw, self._fitter(column, kind).fit_location(column.raw)))
        found: list[Array] = []
        for target, fit in fits:
            noise = np.square(fit.values).sum() / max(self.rows - fit.terms, 1) + ranks.ROUNDING
            # Noise alone explains about one variance for each term.
            if not found or np.square(target - fit.values).sum() > 2.5 * fit.terms * noise:
                found.append((target - fit.values[0]) / math.sqrt(noise))
        return np.array(found).take(self._places, axis=1)
