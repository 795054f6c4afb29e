"""A least-squares fit that grows by blocks of terms. Arrays of terms and of targets are (count, rows)."""

import copy
import math
from typing import NamedTuple

import numpy as np

from ecit._types import Array

_LEAST_NEW_SHARE = 1e-7
"""A direction that the span holds but for this share of its square is not added."""
_LEAST_FREEDOM = 1e-3
"""Keeps corrections finite for a row that is fitted exactly."""
LEAST_VARIANCE = 1e-20
"""Against 0 / 0, in an exact fit of a standardised target."""


def freedom(leverage: Array) -> Array:
    """The share of a row's noise variance that its residual keeps."""
    return np.maximum(1 - leverage, _LEAST_FREEDOM)


def evidence(explained: float, terms: float, left: float, free: float) -> float:
    """An F-test as a normal score, by Paulson's approximation: from two sums of squares and their degrees."""
    ratio = math.cbrt(max(explained, 0) / terms / (max(left, 0) / free + LEAST_VARIANCE))
    above, below = 2 / (9 * terms), 2 / (9 * free)
    return ((1 - below) * ratio - (1 - above)) / math.sqrt(above + below * ratio**2)


class Extension(NamedTuple):
    """What a block of terms would add: ``whitener @ (block - overlap @ basis)`` is orthonormal and new."""

    block: Array
    overlap: Array
    whitener: Array


class Span:
    """The mean of each group of rows, and an orthonormal basis of further terms."""

    def __init__(self, groups: Array) -> None:
        self.groups, self._counts = groups, np.bincount(groups)
        self.rows = len(groups)
        self.leverage = 1 / self._counts[groups]
        self._store, self._size = np.empty((0, self.rows)), 0

    def copy(self) -> "Span":
        twin = copy.copy(self)
        twin._store = self.basis  # full, so the twin's first addition moves it
        return twin

    def without(self, rows: Array) -> "Span":
        """The same terms, with each of these rows in a group of its own."""
        groups = self.groups.copy()
        groups[rows] = len(self._counts) + rows
        span = Span(np.unique(groups, return_inverse=True)[1])
        span.include(self.basis)
        return span

    @property
    def basis(self) -> Array:
        return self._store[: self._size]

    @property
    def terms(self) -> int:
        return len(self._counts) + self._size

    @property
    def free(self) -> int:
        return self.rows - self.terms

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

    def extension(self, block: Array) -> Extension:
        scale = 1 / np.sqrt(np.einsum("ki,ki->k", block, block) + LEAST_VARIANCE)
        block = self._centred(block)
        overlap = block @ self.basis.T
        values, vectors = np.linalg.eigh((block @ block.T - overlap @ overlap.T) * np.outer(scale, scale))
        new = values > _LEAST_NEW_SHARE
        return Extension(block, overlap, (vectors[:, new] / np.sqrt(values[new])).T * scale)

    def add(self, extension: Extension) -> Array:
        """Returns the new rows of the basis."""
        block, overlap, whitener = extension
        added = whitener @ block
        added -= (whitener @ overlap) @ self.basis
        size = self._size + len(added)
        if size > len(self._store):
            store = np.empty((math.ceil(1.5 * size) + 16, self.rows))
            store[: self._size] = self.basis
            self._store = store
        self._store[self._size : size], self._size = added, size
        self.leverage = self.leverage + np.einsum("ki,ki->i", added, added)
        return added

    def include(self, block: Array) -> None:
        if len(block):
            self.add(self.extension(block))
