"""Ridge regression on smooth functions of z, which fits whatever the unpenalised terms have left.

The basis has slow cosines of each column's ranks, and Gaussian radial functions of all columns together. Each target
gets its own penalty, by generalised cross-validation. The basis grows while the fit uses much of it, up to a fixed
size, so that the time is linear in the rows.
"""

import math

import numpy as np

from ecit._types import Array
from ecit.residual import ranks
from ecit.residual.columns import Column
from ecit.residual.regression import basis
from ecit.residual.regression.span import FEWEST_FREE_ROWS, LEAST_NEW_FRACTION, Residuals, Span

_CENTRES = (40, 80, 200)
"""The sizes of the basis. The largest takes most of the time, so only an undersmoothed fit may use it."""
_MOST_JOINT_COLUMNS = 12
"""In more dimensions than this, radial functions fit almost nothing that the linear terms miss."""
_USED_FRACTION, _UNDERSMOOTHED_USED_FRACTION = 0.4, 0.25
"""The basis grows while the fit has more degrees of freedom than this fraction of its centres."""
_UNDERSMOOTHING = 0.03
"""An undersmoothed fit multiplies the penalty by this. All three were tuned on real tables and on `subpopulations`."""


def most_centres(rows: int) -> int:
    """Return the limit on the radial functions. They never take more than 200 MB."""
    return min(_CENTRES[-1], rows // 2, max(25_000_000 // rows, 10))


def _cosines(columns: list[Column], count: int) -> list[Array]:
    """Return an additive basis of about this size. Faster cosines are scaled down, so they are penalised more."""
    ordered = [column for column in columns if not column.is_categorical and column.levels > 2]
    frequencies = np.arange(1, min(count // max(len(ordered), 1), count // 6) + 1)
    weights = 1 / frequencies[:, None] / math.sqrt(len(ordered) or 1)
    return [ranks.cosines(column.uniform, len(weights)) * weights for column in ordered]


def _radial(columns: list[Column], count: int) -> Array:
    """Return Nyström features of a Gaussian kernel. Its width is the median distance between neighbouring centres."""
    points = np.vstack(
        [
            basis.indicators(column.codes, min(column.levels, 16))
            if column.is_categorical
            else column.coordinate
            for column in columns
        ]
    )
    halves = -0.5 * np.einsum("di,di->i", points, points)
    centres = halves.round(9).argsort(kind="stable")[(2 * np.arange(count) + 1) * len(halves) // (2 * count)]
    exponents = points[:, centres].T @ points
    exponents += halves
    exponents += halves[centres, None]
    between = exponents[:, centres]
    exponents /= -2 * np.median(np.where(between < -basis.JITTER, between, -np.inf).max(axis=1))
    kernel = np.exp(exponents, out=exponents)
    return np.linalg.inv(np.linalg.cholesky(kernel[:, centres] + 1e-6 * np.eye(count))) @ kernel


class SmoothBasis:
    """This caches the bases of one z by their number of centres. Every column that is regressed on z shares them."""

    def __init__(self, columns: list[Column]) -> None:
        self._columns = columns
        self._made: dict[int, Array] = {}

    def of_size(self, centres: int) -> Array:
        if centres not in self._made:
            blocks = _cosines(self._columns, centres)
            if len(self._columns) <= _MOST_JOINT_COLUMNS:
                blocks.append(_radial(self._columns, centres))
            self._made[centres] = np.vstack([np.empty((0, len(self._columns[0].codes))), *blocks])
        return self._made[centres]


class Ridge:
    """The regression on a span, unpenalised, and on the smooth basis, penalised."""

    def __init__(self, smooth: SmoothBasis, span: Span, term_cost: float = 1.0) -> None:
        """``term_cost`` is what a degree of freedom counts for in the cross-validation."""
        self.span, self._smooth, self._term_cost = span, smooth, term_cost
        self._penalties = 10 ** np.arange(math.log10(span.rows) + 1.5, -3, -0.25)
        self._spectra: dict[int, tuple[Array, Array]] = {}

    def _spectrum(self, centres: int) -> tuple[Array, Array]:
        """Return the squared singular values and the singular vectors of the basis, with the span regressed out."""
        if centres not in self._spectra:
            block = self.span.residuals(self._smooth.of_size(centres))
            values, vectors = np.linalg.eigh(block @ block.T)
            kept = values > LEAST_NEW_FRACTION * self.span.rows
            self._spectra[centres] = values[kept], (vectors[:, kept] / np.sqrt(values[kept])).T @ block
        return self._spectra[centres]

    def _best_penalties(self, values: Array, coordinates: Array, totals: Array) -> Array:
        """Minimise each target's generalised cross-validation error, using at most half of the free rows."""
        shrinkage = values / (values + self._penalties[:, None])
        free = self.span.free - self._term_cost * shrinkage.sum(axis=1)
        left = totals[:, None] - np.square(coordinates) @ (shrinkage * (2 - shrinkage)).T
        errors = np.where(2 * free > self.span.free, left / np.maximum(free, 1) ** 2, np.inf)
        return self._penalties[errors.argmin(axis=1), None]

    def fit(self, targets: Array, *, undersmooth: bool = False, may_grow: bool = True) -> Residuals:
        residuals = self.span.residuals(targets)
        totals = np.einsum("ki,ki->k", residuals, residuals)
        sizes = _CENTRES[: 1 if not may_grow else 3 if undersmooth else 2]
        fraction, factor = (
            (_UNDERSMOOTHED_USED_FRACTION, _UNDERSMOOTHING) if undersmooth else (_USED_FRACTION, 1)
        )
        for centres in sorted({min(size, most_centres(self.span.rows)) for size in sizes}):
            values, vectors = self._spectrum(centres)
            coordinates = residuals @ vectors.T
            penalties = self._best_penalties(values, coordinates, totals)
            if (values / (values + penalties[0])).sum() < fraction * centres:
                break
        shrinkage = values / (values + penalties * factor)
        shrinkage *= np.clip(
            (self.span.free - FEWEST_FREE_ROWS) / (shrinkage.sum(axis=1) + ranks.ROUNDING), 0, 1
        )[:, None]
        residuals -= (coordinates * shrinkage) @ vectors
        return Residuals(residuals, self.span.leverage + shrinkage[0] @ np.square(vectors))
