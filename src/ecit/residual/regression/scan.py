"""The scan for sparse structure: a function of one column of z, times a parent that is a function of up to two more.

The scan scores all such blocks at once, as if their terms were orthonormal and new. It only makes a shortlist.
"""

import itertools
import math
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ecit._types import Array
from ecit.residual.columns import Column
from ecit.residual.ranks import ROUNDING
from ecit.residual.regression import basis, trees

_SIZES = (1, 2, 3, 5, 8, 12, 17, 24, 34, 48, 68, 96)
"""A block may have these numbers of basis functions."""
_PENALTY_PER_TERM = 2.5
"""When several sizes of a block are significant, each further term must add this much to its chi-square."""
MOST_SCANNED_VALUES = 40_000_000
"""With many columns, each gets fewer basis functions, so that the scan's memory is bounded."""

Parent = dict[int, Array]
"""A product of functions of one column each, keyed by the column's position. The empty product is 1."""


class Candidate(NamedTuple):
    parent: Parent
    column: int
    size: int
    tries: float
    """How many candidates of its kind compete, which sets the evidence that it needs."""
    merit: float
    """How far its chi-square exceeds what the best of them would reach on noise."""


def penalty(terms: Array | int, tries: float) -> Array:
    """Estimate the chi-square that the best of so many useless blocks reaches, by Laurent and Massart's bound."""
    return terms + 2 * np.sqrt((terms - 1) * math.log(tries)) + 2 * math.log(tries)


def scanned_rows(rows: int) -> slice:
    """Choose the rows to scan. Their number grows with the root of the table's, which bounds the bias left unseen."""
    return slice(None, None, math.ceil(rows / max(4000, 50 * math.sqrt(rows))))


def _functions_per_column(rows: int) -> int:
    """Return the most basis functions of a column: 31 at 400 rows, for a dozen waves. Tuned on `additive_wave`."""
    return int(min(rows / 4, 12 * rows**0.16, _SIZES[-1]))


def _unit_rows(rows: Array) -> Array:
    return rows / np.sqrt(np.einsum("...i,...i->...", rows, rows) / rows.shape[-1] + ROUNDING)[..., None]


class Scanner:
    """This holds the basis functions of one z, which the scans for all targets share."""

    def __init__(self, columns: list[Column]) -> None:
        self.columns, rows = columns, len(columns[0].codes)
        self._rows = scanned_rows(rows)
        scanned = len(range(rows)[self._rows])
        self._dimensions = np.array([column.levels - 1 for column in columns])
        affordable = max(MOST_SCANNED_VALUES // (len(columns) * scanned), 3)
        self.width = min(_functions_per_column(rows), int(self._dimensions.max()), affordable)
        self._functions = np.empty((len(columns), self.width, scanned))
        for functions, column in zip(self._functions, columns, strict=True):
            functions[:] = basis.of_column(column, self.width, self._rows)
        self._means = self._functions.mean(axis=2, keepdims=True)
        self._functions -= self._means
        self._whiteners = basis.whitener(self._functions)

    @cached_property
    def cutter(self) -> trees.Cutter:
        return trees.Cutter(self.columns, self._rows)

    def functions(self, column: int, count: int) -> Array:
        """Return a column's first uncorrelated basis functions on all the rows. A column with few values has fewer."""
        count = min(count, self.width, self._dimensions[column])
        if self._rows.step == 1:
            centred = self._functions[column, :count]
        else:
            centred = basis.of_column(self.columns[column], count) - self._means[column, :count]
        return self._whiteners[column, :count, :count] @ centred

    def thinned(self, residuals: Array) -> Array:
        """Return the residuals on the scanned rows, each with a mean square of 1."""
        return _unit_rows(residuals[..., self._rows])

    def _weights(self, parents: list[Parent]) -> Array:
        weights = np.ones((len(parents), self._functions.shape[2]))
        for weight, parent in zip(weights, parents, strict=True):
            for factor in parent.values():
                weight *= factor[self._rows]
        return _unit_rows(weights)

    @cached_property
    def _first_parents(self) -> tuple[list[Parent], Array]:
        """About twenty slow functions are parents from the start, so that an interaction needs no main effect."""
        places = range(min(len(self.columns), 100))
        slow = [self.functions(j, min(max(20 // len(places), 1), 4)) for j in places]
        parents = [{j: function} for j in places for function in slow[j]]
        if 2 < len(places) <= 12:
            parents += [{j: slow[j][0], k: slow[k][0]} for j, k in itertools.combinations(places, 2)]
        return parents, self._weights(parents)

    def candidates(
        self, targets: Array, parents: list[Parent], tries: float, width: int
    ) -> Iterator[Candidate]:
        """Yield the blocks that exceed their penalty. ``targets`` holds a thinned residual times each parent."""
        width = min(width, self.width)
        sizes = np.array([*(size for size in _SIZES if size < width), width])
        terms = np.minimum(sizes, self._dimensions[:, None])[..., None]
        sums = self._whiteners[:, :width, :width] @ (self._functions[:, :width] @ targets.T)
        squares = np.square(sums) / targets.shape[1]
        # Where a parent is large the residual may be large too, and fast functions would then fit single rows.
        squares[:, 3:] /= np.maximum(np.mean(targets**2, axis=1), 1)
        squares = squares.cumsum(axis=1)[:, sizes - 1]
        merits = squares - penalty(terms, tries)
        if merits.max() <= 0:
            return
        chosen = np.where(merits > 0, squares - _PENALTY_PER_TERM * terms, -np.inf).argmax(axis=1)
        for column, place in zip(*np.nonzero(merits.max(axis=1) > 0), strict=True):
            if column not in parents[place]:
                size = chosen[column, place]
                yield Candidate(parents[place], column, sizes[size], tries, merits[column, size, place])

    def shortlist(self, target: Array, learned: list[Parent]) -> list[Candidate]:
        """List the blocks that seem to explain more of a thinned residual than noise would, with the best first."""
        columns = len(self.columns)
        found = list(self.candidates(target[None], [{}], tries=2 * columns, width=self.width))
        if learned:
            found += self.candidates(
                self._weights(learned) * target, learned, 4 * columns * len(learned), self.width
            )
        parents, weights = self._first_parents
        found += self.candidates(weights * target, parents, 4 * columns * len(parents), width=17)
        return sorted(found, key=lambda candidate: -candidate.merit)
