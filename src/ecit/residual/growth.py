"""A regression that grows: judging a block of terms against what is left of a target, and taking it."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ecit._types import Array
from ecit.residual import cliffs
from ecit.residual.span import LEAST_VARIANCE, Extension, Span, evidence, freedom

CLEAR = 3.0
"""Evidence, as a normal score, that leaves little doubt."""
_FALSE_BLOCKS = 0.1
"""How often the best of a kind's candidates is taken though it is noise."""
_COMFORTABLE_SHARE, _LARGEST_SHARE = 0.25, 0.5
"""Of the rows that the groups and linear terms leave: what further terms may take without, and with, a warning."""
_MOST_ASIDE = 0.35
"""Of the rows."""
_STAGE_SHARE = 0.08
"""A block that explains this much of what was left begins a new stage of the fit."""
MOST_TERMS, MOST_VALUES = 700, 100_000_000
"""These bound the time and the memory."""


def needed_evidence(tries: float) -> float:
    return -ndtri(_FALSE_BLOCKS / tries)


class Trial(NamedTuple):
    extension: Extension
    along: Array
    """The residual's coordinates along what the block would add."""
    evidence: float

    @property
    def explained(self) -> float:
        return float(self.along @ self.along)

    @property
    def coefficients(self) -> Array:
        return self.along @ self.extension.whitener


class Growth:
    def __init__(self, start: Span) -> None:
        self.span = start.copy()
        self._most_terms = start.terms + int(
            min(_LARGEST_SHARE * start.free, MOST_TERMS, MOST_VALUES / start.rows)
        )
        self._comfortable_terms = start.terms + _COMFORTABLE_SHARE * start.free
        self.residual = np.zeros(start.rows)
        self.active: set[int] = set()
        """The places of the columns of z that were found to matter."""
        self.is_exhausted = False
        """Whether clear structure had to be left, for want of room."""
        self._is_aside = np.zeros(start.rows, bool)
        self._avoids_cliffs = False
        self._stages: list[Array] = []
        """The target's residuals before each stage."""

    @property
    def room(self) -> int:
        return self._most_terms - self.span.terms

    @property
    def is_strained(self) -> bool:
        """Whether it ran out of room, or needed so many terms that there is likely more than the rows can show."""
        return self.is_exhausted or self.span.terms > self._comfortable_terms

    def aim_at(self, target: Array, *, avoid_cliffs: bool = False) -> None:
        self.residual = self.span.residuals(target[None])[0]
        self._avoids_cliffs, self._stages = avoid_cliffs, []

    def evidence(self, explained: float, terms: int) -> float:
        if not 0 < terms < self.span.free:
            return -math.inf
        return evidence(
            explained, terms, float(self.residual @ self.residual) - explained, self.span.free - terms
        )

    def judge(self, block: Array, fitted_terms: int = 0) -> Trial:
        """``fitted_terms`` counts what was already tuned to this residual in making the block."""
        extension = self.span.extension(block)
        along = extension.whitener @ (extension.block @ self.residual)
        return Trial(extension, along, self.evidence(float(along @ along), len(along) + fitted_terms))

    def take(self, trial: Trial, needed: float) -> bool:
        if trial.evidence < needed or not len(trial.along):
            return False
        if len(trial.along) > self.room:
            self.is_exhausted |= trial.evidence > max(needed, CLEAR)
            return False
        if self._avoids_cliffs and trial.explained > _STAGE_SHARE * (self.residual @ self.residual):
            self._stages.append(self.residual)
        self.residual = self.residual - trial.along @ self.span.add(trial.extension)
        return True

    def include(self, block: Array) -> None:
        """Whatever its evidence, if there is room."""
        if 0 < len(block) <= self.room:
            self.take(self.judge(block), needed=-math.inf)

    @property
    def rows_aside(self) -> int:
        """Each counts among the span's terms."""
        return int(self._is_aside.sum())

    @property
    def _room_aside(self) -> int:
        return int(_MOST_ASIDE * self.span.rows) - self.rows_aside

    def _set_aside(self, rows: Array) -> None:
        """Fit these rows exactly, so that they bear neither on the other rows' fit nor on a test."""
        rows = rows[~self._is_aside[rows]]
        if not 0 < len(rows) <= min(self._room_aside, self.span.free / 2):
            return
        self._is_aside[rows] = True
        before, self.span = self.span.terms, self.span.without(rows)
        self._most_terms += self.span.terms - before
        self._comfortable_terms += self.span.terms - before
        self.residual = self.span.residuals(self.residual[None])[0]

    def avoid_cliff_along(self, index: Array, target: Array) -> None:
        """For an index along which the fit has just taken a curve."""
        if self._avoids_cliffs:
            kept = np.flatnonzero(~self._is_aside)
            self._set_aside(kept[cliffs.along(index[kept], target[kept])])

    def avoid_unsettled_rows(self) -> None:
        """For a finished fit."""
        if not self._stages:
            return
        kept = np.flatnonzero(~self._is_aside)
        squares = self.residual**2 / freedom(self.span.leverage) + LEAST_VARIANCE
        moves = [abs(stage - self.residual)[kept] for stage in self._stages]
        self._set_aside(kept[cliffs.unsettled(squares[kept], moves, self._room_aside)])
