"""A least-squares fit that grows by blocks of terms. Terms and targets have the shape (count, rows)."""

import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual.ranks import ROUNDING

LEAST_NEW_FRACTION = 1e-7
"""A direction is added only if the fit lacks more than this fraction of its sum of squares."""
FEWEST_FREE_ROWS = 10
"""A fit adds no term that would leave fewer degrees of freedom than this, which a test needs for its variance."""


def freedom(leverage: Array) -> Array:
    """Return the fraction of a row's noise variance that its residual keeps. It is positive even in an exact fit."""
    return np.maximum(1 - leverage, 1e-3)


def evidence(explained: float, terms: float, left: float, free: float) -> float:
    """Return the F-test of an explained and a residual sum of squares as a normal score (Paulson's approximation)."""
    if terms <= 0 or free <= 0:
        return -math.inf
    ratio = math.cbrt(max(explained, 0) / terms / (max(left, 0) / free + ROUNDING**2))
    above, below = 2 / (9 * terms), 2 / (9 * free)
    return ((1 - below) * ratio - (1 - above)) / math.sqrt(above + below * ratio**2)


class Residuals(NamedTuple):
    values: Array
    """The residuals, with the shape (targets, rows)."""
    leverage: Array
    """Each row's weight in its own fitted value, for the first target."""

    @property
    def terms(self) -> int:
        """The fit's effective number of parameters."""
        return round(self.leverage.sum())


class Extension(NamedTuple):
    """A block would add the orthonormal terms ``whitener @ (block - overlap @ basis)`` to a fit."""

    block: Array
    overlap: Array
    whitener: Array


class Span:
    """A span holds the mean of each group of rows, and an orthonormal basis of further terms. It is immutable."""

    def __init__(self, groups: Array, basis: Array | None = None, leverage: Array | None = None) -> None:
        self.groups, self._counts, self.rows = groups, np.bincount(groups), len(groups)
        self.basis = np.empty((0, self.rows)) if basis is None else basis
        self.leverage = 1 / self._counts[groups] if leverage is None else leverage
        self.terms = len(self._counts) + len(self.basis)
        self.free = self.rows - self.terms

    def _centred(self, block: Array) -> Array:
        if len(self._counts) == 1 or not len(block):
            return block - block.mean(axis=1, keepdims=True)
        means = np.array([np.bincount(self.groups, weights=term) for term in block]) / self._counts
        centred = means.take(self.groups, axis=1)
        return np.subtract(block, centred, out=centred)

    def residuals(self, targets: Array) -> Array:
        centred = self._centred(targets)
        centred -= (centred @ self.basis.T) @ self.basis
        return centred

    def fit(self, targets: Array) -> Residuals:
        return Residuals(self.residuals(targets), self.leverage)

    def extension(self, block: Array) -> Extension:
        scale = 1 / np.sqrt(np.einsum("ki,ki->k", block, block) + ROUNDING)
        block = self._centred(block)
        overlap = block @ self.basis.T
        values, vectors = np.linalg.eigh((block @ block.T - overlap @ overlap.T) * np.outer(scale, scale))
        new = values > LEAST_NEW_FRACTION
        return Extension(block, overlap, (vectors[:, new] / np.sqrt(values[new])).T * scale)

    def extended(self, extension: Extension) -> "Span":
        block, overlap, whitener = extension
        added = whitener @ block
        added -= (whitener @ overlap) @ self.basis
        return Span(
            self.groups, np.vstack([self.basis, added]), self.leverage + np.einsum("ki,ki->i", added, added)
        )

    def including(self, block: Array) -> "Span":
        return self.extended(self.extension(block)) if len(block) else self
