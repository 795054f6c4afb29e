"""The three regressions on z. Each is prepared once, and starts a fit for any column.

A fit first finds the column's location, and then takes z out of the features that are made from it.
"""

from functools import cached_property
from typing import NamedTuple, Protocol

import numpy as np

from ecit._types import Array
from ecit.residual import dense, sparse
from ecit.residual.columns import Column
from ecit.residual.curve import Curve
from ecit.residual.features import Features
from ecit.residual.groups import Groups
from ecit.residual.growth import Growth
from ecit.residual.scan import Scanner
from ecit.residual.span import Span, evidence

_MOST_KURTOSIS = 12
"""A column is read on its own scale if slopes on z leave tails no heavier than this. A normal law has 3."""
_MOST_ROUNDS = 20
_NOTHING_LEFT = 1e-14
_CELLS_EVIDENCE = 1.0
_SEARCHED_LABELS = 6


class Residuals(NamedTuple):
    values: Array
    """(targets, rows)"""
    leverage: Array
    terms: int
    active: frozenset[int] = frozenset()
    """Where terms are selected: the places of the columns of z that they use."""
    is_strained: bool = False
    """Whether z's effect is near the limit of what these rows can show."""
    rows_aside: int = 0
    """On cliffs. Each is fitted exactly, by a term that is not counted in ``terms``."""


class Fitter(Protocol):
    def scale(self, column: Column) -> Array:
        """The column's values, or its normal scores where those are better behaved."""

    def locate(self, target: Array, *, avoid_cliffs: bool = False) -> Residuals:
        """With ``avoid_cliffs``, rows that the fit cannot follow may be set aside: their residuals are then 0."""

    def clear(self, features: Features) -> Residuals: ...


def _better_scale(column: Column, span: Span) -> Array:
    """A skewed column may be a plain sum of skewed ones, which its normal scores would not be."""
    if column.is_tame:
        return column.raw
    squares = np.square(span.residuals(column.raw[None])[0])
    return (
        column.raw if span.rows * (squares @ squares) < _MOST_KURTOSIS * squares.sum() ** 2 else column.score
    )


class CellMeans:
    """For a z whose rows repeat. It is exact."""

    name = "cell means"

    def __init__(self, cells: Array) -> None:
        self.cells, self._span = cells, Span(cells)

    def start(self) -> Fitter:
        return self

    def scale(self, column: Column) -> Array:
        return column.coordinate

    def _fit(self, targets: Array) -> Residuals:
        return Residuals(self._span.residuals(targets), self._span.leverage, self._span.terms)

    def locate(self, target: Array, *, avoid_cliffs: bool = False) -> Residuals:
        return self._fit(target[None])

    def clear(self, features: Features) -> Residuals:
        return self._fit(features.values)


class Pieces:
    """For one ordered column, by which the rows are sorted."""

    name = "piecewise polynomials"

    def __init__(self, column: Column) -> None:
        self._curve = Curve(column.uniform, column.coordinate)

    def start(self) -> Fitter:
        return _PiecesFitter(self._curve)


class _PiecesFitter:
    def __init__(self, curve: Curve) -> None:
        self._curve, self._pieces = curve, 0

    def scale(self, column: Column) -> Array:
        return column.coordinate

    def _fit(self, targets: Array) -> Residuals:
        fit = self._curve.fit(targets, least_pieces=self._pieces)
        self._pieces = fit.pieces
        return Residuals(fit.residuals, fit.leverage, fit.terms)

    def locate(self, target: Array, *, avoid_cliffs: bool = False) -> Residuals:
        return self._fit(target[None])

    def clear(self, features: Features) -> Residuals:
        return self._fit(features.values)


class SelectedTerms:
    """For several columns: terms are added for as long as some block explains more than noise would.

    The aim is not to predict, but to leave nothing that the other side of a test could share. A term too many costs
    a little power, and one too few costs the level, so the thresholds are low.
    """

    name = "selected terms"

    def __init__(self, columns: list[Column]) -> None:
        self.groups, self._columns = Groups(columns), columns

    @cached_property
    def scanner(self) -> Scanner:
        return Scanner(self._columns)

    def start(self) -> Fitter:
        return _SelectingFitter(self.groups, self.scanner)


class _SelectingFitter:
    def __init__(self, groups: Groups, scanner: Scanner) -> None:
        self._groups, self._scanner = groups, scanner
        self._growth = Growth(groups.start)
        self._groupings, self._late_groupings = groups.early_and_late()
        self._fitted = np.zeros(groups.start.rows)

    def scale(self, column: Column) -> Array:
        return _better_scale(column, self._groups.start)

    def _explain(self, target: Array, *, on_a_lead: bool = False, avoid_cliffs: bool = False) -> None:
        """With ``on_a_lead``, the dense search is spared unless the sparse one finds something."""
        growth = self._growth
        growth.aim_at(target, avoid_cliffs=avoid_cliffs)
        few, many = (
            sparse.SparseSearch(growth, self._scanner, target),
            dense.DenseSearch(growth, self._scanner, target),
        )
        many.start()
        for turn in range(_MOST_ROUNDS):
            if growth.residual @ growth.residual < _NOTHING_LEFT * len(target):
                return
            if sparse.take_groupings(growth, self._groupings) or few.round():
                continue
            if not (on_a_lead and turn == 0) and many.round():
                continue
            if not sparse.take_groupings(growth, self._late_groupings):
                return
        growth.is_exhausted = True

    def _needs_every_cell(self, full: Span) -> bool:
        residual, span = self._growth.residual, self._growth.span
        left = float(np.square(full.residuals(residual[None])).sum())
        # Some of the selected terms lie within the cells, and the others do not.
        terms = max(full.terms - (span.terms - self._growth.rows_aside + self._groups.start.terms) / 2, 1)
        return evidence(float(residual @ residual) - left, terms, left, full.free) > _CELLS_EVIDENCE

    def _residuals(self, values: Array) -> Residuals:
        growth = self._growth
        return Residuals(
            values,
            growth.span.leverage,
            growth.span.terms - growth.rows_aside,
            frozenset(growth.active),
            growth.is_strained,
            growth.rows_aside,
        )

    def locate(self, target: Array, *, avoid_cliffs: bool = False) -> Residuals:
        self._explain(target, avoid_cliffs=avoid_cliffs)
        full = self._groups.full
        if full and self._needs_every_cell(full):
            self._growth = Growth(full)
            self._explain(target, avoid_cliffs=avoid_cliffs)
        self._growth.avoid_unsettled_rows()
        self._fitted = target - self._growth.residual
        return self._residuals(self._growth.residual[None])

    def clear(self, features: Features) -> Residuals:
        """The feature of spread, and the commonest labels, get a search of their own; the rest get one on a sign."""
        growth, scanner = self._growth, self._scanner
        if len(features.values) > 1 and growth.active:
            growth.include(dense.link(self._fitted))
        searched = 2 if features.frequencies[-1] > 1 else _SEARCHED_LABELS
        for feature, frequency in zip(features.values[1:searched], features.frequencies[1:], strict=False):
            self._explain(feature, on_a_lead=frequency > 1)
        rest = features.values[searched:]
        tries = 10 * len(scanner.columns) * len(rest)
        for feature, residual in zip(rest, scanner.thinned(growth.span.residuals(rest)), strict=True):
            if any(scanner.candidates(residual[None], [{}], tries, scanner.width)):
                self._explain(feature, on_a_lead=True)
        return self._residuals(growth.span.residuals(features.values))
