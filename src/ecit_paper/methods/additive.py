"""Additive models of penalised cubic splines, in which each column has its own smoothing parameter.

The parameters maximise the restricted likelihood, by the fixed-point iteration of Fellner and Schall. The class GLMGam
of statsmodels searches for them with a general optimiser, which refits the model for every step in every parameter.
"""

import numpy as np
from scipy import interpolate, linalg

from ecit._types import Array

MOST_KNOTS = 30
_ROWS_PER_KNOT = 1.5
"""All the columns together have at most one knot for this many rows."""
_ITERATIONS, _FIRST_PENALTY, _PENALTIES = 8, 1.0, (1e-6, 1e8)
_SLOPE_PENALTY = 1e-6
"""Straight lines are not smoothed. This tiny penalty only makes the fit unique if columns are collinear."""


def _knots(distinct: Array, count: int) -> Array:
    """Space knots as a smoothing spline resolves detail: by the fourth root of the density of the values."""
    distance = np.append(0, np.cumsum(np.diff(distinct) ** 0.75))
    return np.unique(distinct[np.searchsorted(distance, np.linspace(0, distance[-1], count))])


class _Term:
    """One column's basis: a straight line, and then curves whose squared coefficients sum to the roughness."""

    def __init__(self, column: Array, knots: int):
        self._mean, self._scale = column.mean(), column.std() or 1.0
        standardised = (column - self._mean) / self._scale
        self._knots = _knots(np.unique(standardised), knots)
        if len(self._knots) > 2:
            # For a natural cubic spline with values v at the knots, the roughness is v' D' B⁻¹ D v.
            gaps = np.diff(self._knots)
            differences = np.diff(np.diff(np.eye(len(gaps) + 1), axis=0) / gaps[:, None], axis=0)
            band = np.diag((gaps[:-1] + gaps[1:]) / 3) + np.diag(gaps[1:-1] / 6, -1)
            values = np.linalg.pinv(differences) @ np.linalg.cholesky(band)
            self._curves = interpolate.CubicSpline(self._knots, values, bc_type="natural")

    def basis(self, column: Array) -> Array:
        line = (column - self._mean) / self._scale
        if len(self._knots) <= 2:
            return line[:, None]
        inside = line.clip(self._knots[0], self._knots[-1])  # Beyond the knots, the curves go on straight.
        return np.column_stack(
            [line, self._curves(inside) + (line - inside)[:, None] * self._curves(inside, 1)]
        )


class Model:
    """The basis of some rows' features. Several targets can be fitted on it."""

    def __init__(self, features: Array):
        rows, columns = features.shape
        knots = min(MOST_KNOTS, int(rows / _ROWS_PER_KNOT / max(columns, 1)))
        self._terms = [_Term(column, max(knots, 2)) for column in features.T]
        blocks = self._blocks(features)
        self.column_of = np.repeat(np.arange(-1, columns), [block.shape[1] for block in blocks])
        """The feature that each basis function belongs to. The constant has -1."""
        self._is_curve = np.diff(self.column_of, prepend=-2) == 0
        self.design = np.hstack(blocks)
        self._gram = self.design.T @ self.design

    def _blocks(self, features: Array) -> list[Array]:
        terms = zip(self._terms, features.T, strict=True)
        return [np.ones((len(features), 1)), *(term.basis(column) for term, column in terms)]

    def basis(self, features: Array) -> Array:
        return np.hstack(self._blocks(features))

    def coefficients(self, target: Array) -> Array:
        curves, owners = self._is_curve, self.column_of[self._is_curve]
        penalties, moments = np.where(curves, _FIRST_PENALTY, _SLOPE_PENALTY), self.design.T @ target
        for _ in range(_ITERATIONS):
            root = linalg.cholesky(self._gram + np.diag(penalties), lower=True, check_finite=False)
            inverse_root = linalg.lapack.dtrtri(root, lower=True)[0]
            found = inverse_root.T @ (inverse_root @ moments)
            freedom = (1 - penalties * (inverse_root**2).sum(axis=0)).clip(min=0)
            variance = np.sum((target - self.design @ found) ** 2) / max(len(target) - freedom.sum(), 1)
            used, roughness = (np.bincount(owners, part[curves])[owners] for part in (freedom, found**2))
            penalties[curves] = (variance * used / (roughness + 1e-100)).clip(*_PENALTIES)
        return found

    def residuals(self, target: Array) -> Array:
        return target - self.design @ self.coefficients(target)
