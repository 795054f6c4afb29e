"""Finding the dependences that blank cells alone could have created.

A test uses only complete rows, so it conditions on being complete. If both tested columns affect that, directly or
through other columns, they are dependent in those rows even if they are independent in all the rows. Tu and others
(2019) describe this for the PC algorithm.
"""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import special

from ecit._types import USUAL_LEVEL, Array
from ecit.discovery.inputs import Inputs
from ecit.discovery.search.evidence import Tester
from ecit.discovery.search.scores.bases import bases_of
from ecit.run.queries import Answer, Query

_FEWEST_BLANKS = 5
"""Fewer blanks than this do not show what predicts them."""
_PREDICTOR_LEVEL = 0.01
"""This is about the probability of finding a predictor of cells that are blank completely at random."""


class _Pattern(NamedTuple):
    """What predicts the blanks of one column."""

    predictors: list[int]
    reach: float
    """A bound on the correlation that leaving out those rows can create, from the Cauchy-Schwarz inequality: the
    standard deviation of a row's probability of being complete, divided by its mean."""


def _residual(target: Array, bases: Sequence[Array]) -> Array:
    design = np.vstack([np.ones(len(target)), *bases]).T
    return target - design @ np.linalg.lstsq(design, target)[0]


def _pvalue(residual: Array, basis: Array) -> float:
    """Test whether a line, or a curve of any degree, fits the residual. The basis is orthogonal and of variance 1."""
    squares = np.square(basis @ residual).cumsum() / max(residual @ residual, 1)
    return len(squares) * special.chdtrc(np.arange(1, len(squares) + 1), squares).min()


def _pattern(column: int, is_blank: Array, bases: list[Array]) -> _Pattern:
    """Choose the predictors of the column's blanks one at a time, while one is significant."""
    target, level = is_blank[column].astype(float), _PREDICTOR_LEVEL / len(bases)
    predictors, residual = list[int](), target - target.mean()
    pvalues = {j: _pvalue(residual, basis) for j, basis in enumerate(bases) if j != column}
    while pvalues and pvalues[best := min(pvalues, key=pvalues.__getitem__)] <= level:
        del pvalues[best]
        # A column that is blank in the same rows also fits the residual, so it must fit where it is present.
        rows = ~is_blank[[best, *predictors]].any(axis=0)
        known = [bases[j][:, rows] for j in predictors]
        if rows.any() and _pvalue(_residual(target[rows], known), bases[best][:, rows]) <= level:
            predictors.append(best)
            residual = _residual(target, [bases[j] for j in predictors])
            pvalues = {j: _pvalue(residual, bases[j]) for j in pvalues}
    return _Pattern(predictors, float(np.std(target - residual) / (1 - target.mean())))


def _least_strength(answer: Answer) -> float:
    """Return a lower confidence limit for the dependence, as a correlation. The p-value gives one for any test."""
    score = -special.ndtri(max(answer.pvalue / 2, np.finfo(float).tiny)) + special.ndtri(USUAL_LEVEL / 2)
    effect = answer.effect
    return max(score / math.sqrt(answer.rows), *((effect.low, -effect.high) if effect else (0,)))


class Blanks:
    """The blanks of one table, including those of the rows that ``drop_missing`` has left out."""

    def __init__(self, inputs: Inputs, tester: Tester) -> None:
        self._names, self._tester = inputs.names, tester
        self._whole, self._are_dropped = inputs.with_blanks or inputs, inputs.with_blanks is not None

    @cached_property
    def _patterns(self) -> dict[int, _Pattern]:
        readings = [self._whole.readings[name] for name in self._names]
        values = np.column_stack([reading.values for reading in readings])
        is_blank = np.isnan(values.T)
        columns = np.flatnonzero(is_blank.sum(axis=1) >= _FEWEST_BLANKS).tolist()
        if not columns:
            return {}
        bases = bases_of(values, [bool(reading.labels) for reading in readings])
        return {column: _pattern(column, is_blank, bases) for column in columns}

    def _bears_on(self, column: int, predictors: Sequence[int], given: tuple[int, ...]) -> bool:
        """Tell whether the column is one of the predictors, or may depend on one of them."""
        if column in predictors:
            return True
        queries = [(column, predictor, given) for predictor in predictors if predictor not in given]
        return any(not answer.pvalue > USUAL_LEVEL for answer in self._tester(queries))

    def doubt(self, query: Query, answer: Answer) -> str:
        """Say how the blanks could have created this dependence, or return an empty string if they could not."""
        x, y, z = query
        patterns = {j: one for j, one in self._patterns.items() if self._are_dropped or j in (x, y, *z)}
        if not patterns or _least_strength(answer) > sum(one.reach for one in patterns.values()):
            return ""
        for column, (predictors, _) in patterns.items():
            if self._bears_on(x, predictors, (y, *z)) and self._bears_on(y, predictors, (x, *z)):
                sources = " and ".join(self._names[j] for j in predictors)
                return (
                    f"whether {self._names[column]} is blank depends on {sources}, so leaving out those rows may "
                    "have created the dependence"
                )
        return ""
