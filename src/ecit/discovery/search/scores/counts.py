"""The BDeu score, for a table in which every column holds labels."""

import math

import numpy as np
from scipy import special

from ecit._types import Array
from ecit.discovery.search.scores.bases import Terms

_PRIOR_ROWS = 4.0
"""The equivalent sample size of the BDeu score."""


def _log_rising_factorials(counts: Array, priors: Array) -> Array:
    """Sum log Γ(count + prior) - log Γ(prior) over each table. The first axis runs over the tables."""
    tables, cells = np.nonzero(flat := counts.reshape(len(counts), -1))
    logs = special.gammaln(flat[tables, cells] + priors[tables]) - special.gammaln(priors[tables])
    return np.bincount(tables, weights=logs, minlength=len(counts))


def _bdeu(counts: Array, priors: Array) -> Array:
    """Return the log marginal likelihood of each table of counts, whose last axis is the child's label."""
    by_label = _log_rising_factorials(counts, priors / counts.shape[-1])
    return by_label - _log_rising_factorials(counts.sum(axis=-1), priors)


class Counts:
    """A score from contingency tables. It allows any interaction among the parents."""

    def __init__(self, values: Array) -> None:
        self._codes = np.array(
            [np.where(np.isnan(column), -1, np.unique(column, return_inverse=True)[1]) for column in values.T]
        )
        self._levels, self.lines = self._codes.max(axis=1) + 1, self._codes

    def gains(self, child: int, terms: Terms, candidates: list[int]) -> Array:
        """Compare the scores with and without a candidate, on the rows that are complete with it."""
        parents = list(dict(terms))
        codes = self._codes[:, (self._codes[[child, *parents]] >= 0).all(axis=0)]
        cells = np.zeros(codes.shape[1], int)
        for parent in parents:
            cells = cells * self._levels[parent] + codes[parent]
            cells = (np.bincount(cells) > 0).cumsum()[cells] - 1
        shape = (len(candidates), self._levels.max() + 1, cells.max(initial=0) + 1, self._levels[child])
        slices = np.arange(shape[0])[:, None] * shape[1] + codes[candidates] + 1
        entries = slices * (shape[2] * shape[3]) + (cells * shape[3] + codes[child])
        counts = np.bincount(entries.ravel(), minlength=math.prod(shape)).reshape(shape)
        counts = counts[:, 1:]  # The first slice counts the rows in which the candidate is blank.
        priors = np.full(len(candidates), _PRIOR_ROWS / self._levels[parents].prod(dtype=float))
        fit = _bdeu(counts, priors / self._levels[candidates]) - _bdeu(counts.sum(axis=1), priors)
        return (
            2 * (fit - math.log(len(self._codes)))[:, None]
        )  # The prior expects one parent for each column.

    def correction(self, child: int, terms: Terms) -> float:
        return 0.0
