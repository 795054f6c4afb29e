"""The interface of a regression on z, and the two simple regressions. `penalised` has the general one."""

from abc import ABC, abstractmethod

from ecit._types import Array
from ecit.residual.columns import Column
from ecit.residual.regression.curve import Curve
from ecit.residual.regression.features import Features
from ecit.residual.regression.span import Residuals, Span


class Fitter(ABC):
    """A fitter first regresses a column's location on z, and then the features that are made from its residual."""

    name: str
    may_be_biased = False
    """Whether a closer fit would remove more of z's effect."""
    excluded = 0
    """The number of rows near discontinuities that the fit has left out."""

    def scale(self, column: Column) -> Array:
        """Return the column's values on the scale on which its location is fitted."""
        return column.coordinate

    @abstractmethod
    def fit_location(self, target: Array) -> Residuals: ...

    @abstractmethod
    def fit_features(self, features: Features) -> Residuals: ...


class CellMeans(Fitter):
    """The exact regression for a z whose rows repeat."""

    name = "cell means"

    def __init__(self, cells: Span) -> None:
        self._cells = cells

    def fit_location(self, target: Array) -> Residuals:
        return self._cells.fit(target[None])

    def fit_features(self, features: Features) -> Residuals:
        return self._cells.fit(features.values)


class Piecewise(Fitter):
    """The regression on one ordered column, by which the rows are sorted."""

    name = "piecewise polynomials"

    def __init__(self, curve: Curve) -> None:
        self._curve, self._pieces = curve, 0

    def fit_location(self, target: Array) -> Residuals:
        fit = self._curve.fit(target[None])
        self._pieces = fit.pieces
        return Residuals(fit.residuals, fit.leverage)

    def fit_features(self, features: Features) -> Residuals:
        fit = self._curve.fit(features.values, least_pieces=self._pieces)
        return Residuals(fit.residuals, fit.leverage)
