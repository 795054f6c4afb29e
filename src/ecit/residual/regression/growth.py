"""The steps of forward selection: testing a block of terms against a target's residual, and adding it to the fit."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual.ranks import ROUNDING, codes
from ecit.residual.regression import basis, discontinuities
from ecit.residual.regression.groups import MOST_INDICATORS, ROWS_PER_CELL, Grouping
from ecit.residual.regression.span import FEWEST_FREE_ROWS, Extension, Span, evidence, freedom

CLEAR, LENIENT = 3.0, 1.3
"""These are two levels of evidence, as normal scores. Noise reaches them once in 700 tries and once in 10."""
MOST_TERMS, MOST_VALUES = 700, 100_000_000
"""These bound the selected terms, and with them the time and the memory."""


def most_new_terms(span: Span) -> int:
    """Return how many terms a selection may add to this span. At least half of its free rows stay free."""
    return min(span.free // 2, MOST_TERMS, MOST_VALUES // span.rows)


def needed_evidence(tries: float) -> float:
    """Return the normal score that the best of so many useless blocks reaches with a probability of 0.1."""
    return -ndtri(0.1 / tries)


class Trial(NamedTuple):
    extension: Extension
    coordinates: Array
    """The residual's coordinates along the directions that the block would add."""
    evidence: float

    @property
    def explained(self) -> float:
        return float(self.coordinates @ self.coordinates)


class Growth:
    """This holds a span that grows to fit one target.

    An F-test assumes that all rows are equally noisy, so it accepts a block that fits only a few unusual rows, such as
    the exceptions to a label that z nearly separates. With ``is_cautious``, each block is therefore tested against the
    noise of the rows in which it has leverage.
    """

    def __init__(self, span: Span, target: Array, most_terms: int, *, is_cautious: bool) -> None:
        self.span, self.target, self._most_terms, self.is_cautious = span, target, most_terms, is_cautious
        self.residual = span.residuals(target[None])[0]
        self.is_excluded = np.zeros(span.rows, bool)
        self._stages: list[Array] = []
        """The residuals before each block that explained more than 8% of them."""

    @property
    def room(self) -> int:
        """The number of terms that may still be added."""
        return min(self._most_terms - len(self.span.basis), self.span.free // 2)

    def evidence(self, explained: float, terms: int) -> float:
        return evidence(explained, terms, self.residual @ self.residual - explained, self.span.free - terms)

    def judge(self, block: Array, tuned_terms: int = 0) -> Trial:
        """``tuned_terms`` counts the parameters that were already tuned to this residual in making the block."""
        extension = self.span.extension(block)
        along = extension.whitener @ (extension.block @ self.residual)
        return Trial(extension, along, self.evidence(along @ along, len(along) + tuned_terms))

    def _move_to(self, span: Span, needed: float = -math.inf) -> bool:
        residual, terms = span.residuals(self.residual[None])[0], span.terms - self.span.terms
        squares, noise_ratio = self.residual**2, 1.0
        explained = squares.sum() - residual @ residual
        if self.is_cautious and terms > 0:
            weights = (span.leverage - self.span.leverage) / freedom(self.span.leverage) / terms
            noise_ratio = max(weights @ squares * self.span.free / (squares.sum() + ROUNDING**2), 1)
        if span.free < FEWEST_FREE_ROWS or self.evidence(explained / noise_ratio, terms) < needed:
            return False
        if explained > 0.08 * squares.sum():
            self._stages.append(self.residual)
        self.span, self.residual = span, residual
        return True

    def take(self, trial: Trial, needed: float = -math.inf) -> bool:
        """Add the block if it has the needed evidence, and there is room. Return whether it was added."""
        if trial.evidence < needed or not 0 < len(trial.coordinates) <= self.room:
            return False
        return self._move_to(self.span.extended(trial.extension), needed)

    def take_grouping(self, grouping: Grouping, needed: float = -math.inf) -> bool:
        if grouping.slope is not None:
            return grouping.size <= self.room and self.take(
                self.judge(basis.indicators(grouping.codes, grouping.size) * grouping.slope), needed
            )
        fewer, more = sorted([self.span.groups, grouping.codes], key=np.max)
        if fewer.max() > min(MOST_INDICATORS, MOST_VALUES // len(fewer)):
            return False
        span = Span(more).including(np.vstack([self.span.basis, basis.indicators(fewer, fewer.max() + 1)]))
        # A column is easily constant in tiny groups. That does not show that a measurement in z is a code.
        are_tiny = ROWS_PER_CELL * grouping.size > span.rows
        if are_tiny and np.mean(span.residuals(self.residual[None]) ** 2) < ROUNDING:
            return False
        return self._move_to(span, needed)

    @property
    def _room_to_exclude(self) -> int:
        return self.span.rows // 3 - int(self.is_excluded.sum())

    def exclude_jump_along(self, index: Array) -> None:
        kept = np.flatnonzero(~self.is_excluded)
        self.exclude(kept[discontinuities.along(index[kept], self.target[kept])])

    def exclude_unstable_rows(self) -> None:
        kept = np.flatnonzero(~self.is_excluded)
        squares = self.residual**2 / freedom(self.span.leverage) + ROUNDING
        moves = [abs(stage - self.residual)[kept] for stage in self._stages]
        self.exclude(kept[discontinuities.unstable(squares[kept], moves, self._room_to_exclude)])

    def exclude(self, rows: Array) -> None:
        """Give each of these rows a mean of its own, so that it affects neither the other rows' fit nor a test."""
        if 0 < len(rows) <= min(self._room_to_exclude, self.span.free / 2, self.span.free - FEWEST_FREE_ROWS):
            self.is_excluded[rows] = True
            groups = self.span.groups.copy()
            groups[rows] = groups.max() + 1 + rows
            self._move_to(Span(codes(groups)).including(self.span.basis))
