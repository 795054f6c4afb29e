"""Guarding many tests against slow series that resemble each other by chance.

If the order of the rows leaves few effective rows, the allowance for it is itself uncertain: about 1% of pairs of
unrelated random walks get a tiny p-value. One test keeps its level, but a correction over many does not. The steps of
such walks are independent, so a rejection stands only if the differences between successive rows confirm it.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from ecit._types import SERIAL, USUAL_LEVEL, Array
from ecit.discovery.search.scores.bases import bases_of
from ecit.run.queries import Answer, Queries, Query

_MOST_EFFECTIVE_ROWS, _LEAST_INFLATION = 150, 1.5
"""A rejection needs confirming below this many effective rows, and over this inflation. Both were tuned on walks."""
_LEAST_SAFE_LEVEL = 0.01


class Guarded:
    """A function that answers a batch of queries. ``level`` is the strictest level at which they will be judged."""

    def __init__(self, queries: Queries, level: float, done: Callable[[int], Any]) -> None:
        self._queries, self._level, self._done = queries, level, done

    @cached_property
    def _lines(self) -> list[Array]:
        """List each column's indicators, or its one linear term."""
        values, categorical = self._queries.values, self._queries.categorical
        bases = zip(bases_of(values, categorical), categorical, strict=True)
        return [basis if is_categorical else basis[:1] for basis, is_categorical in bases]

    def _pvalue_of_differences(self, query: Query) -> float:
        """Test the partial correlations of the differences, with Bonferroni's correction if there are labels."""
        x, y, z = query
        rows = ~np.isnan(self._queries.values[:, [x, y, *z]]).any(axis=1)
        of_x, of_y, *of_z = (np.diff(self._lines[j][:, rows]).T for j in (x, y, *z))
        design = np.column_stack([np.ones(len(of_x)), *of_z])
        of_x, of_y = (side - design @ np.linalg.lstsq(design, side)[0] for side in (of_x, of_y))
        scales = np.outer(np.square(of_x).sum(axis=0), np.square(of_y).sum(axis=0))
        squares = np.square(of_x.T @ of_y) / scales.clip(min=np.finfo(float).tiny)
        return squares.size * special.chdtrc(1, (len(design) - design.shape[1]) * squares.max())

    def _guard(self, query: Query, answer: Answer) -> Answer:
        effective = answer.effective_rows or answer.rows
        if (
            self._level < _LEAST_SAFE_LEVEL
            and answer.assumed == SERIAL
            and answer.pvalue <= USUAL_LEVEL
            and effective < min(_MOST_EFFECTIVE_ROWS, answer.rows / _LEAST_INFLATION)
            and self._pvalue_of_differences(query) > USUAL_LEVEL
        ):
            problem = (
                f"p-value {answer.pvalue:.3g}, but the rows are worth only {effective:.0f} independent ones, and the "
                "differences between successive rows show no correlation"
            )
            return answer._replace(pvalue=math.nan, problem=problem)
        return answer

    def __call__(self, asked: Sequence[Query]) -> list[Answer]:
        return list(map(self._guard, asked, self._queries.many(asked, self._done)))
