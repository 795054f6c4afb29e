"""The tests that a search can run, and the results that it keeps. Columns are given by their positions.

A search has a full test, whose p-values it reports. It may also have a screening test, which is a quick approximation
that only helps to choose the queries for the full test.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ecit._types import GROUPS, SERIAL
from ecit.discovery.options import FALSE_DISCOVERY_RATE
from ecit.discovery.progress import Progress
from ecit.residual.screen import Screened
from ecit.run.queries import Answer, Query

Columns = tuple[int, ...]
Pair = tuple[int, int]
Tester = Callable[[Sequence[Query]], Sequence[Answer]]
"""A function that answers a batch of queries."""
Screener = Callable[[Sequence[Query]], Sequence[Screened | None]]
"""A function that screens a batch of queries. It returns None for a query that it cannot judge."""
Doubter = Callable[[Query, Answer], str]
"""A function that says how blank cells could have created a dependence, or returns an empty string."""

_CLEAR_PVALUE = 1e-6


class Tested(NamedTuple):
    given: Columns
    answer: Answer


def ordered(x: int, y: int) -> Pair:
    return (x, y) if x < y else (y, x)


class Evidence:
    """The tests of one search, with their level and the largest size of a conditioning set.

    If no level is given, the level starts at the false discovery rate, and `correct_level` lowers it.
    ``sample_tester`` runs the full test on a random sample of the rows.
    """

    def __init__(
        self,
        tester: Tester,
        *,
        columns: int,
        level: float | None,
        depth: int | None = None,
        sample_tester: Tester | None = None,
        screener: Screener | None = None,
        blanks_doubt: Doubter = lambda query, answer: "",
        progress: Progress | None = None,
    ) -> None:
        self._tester, self._sample_tester, self.screener = tester, sample_tester, screener
        self.level, self.level_is_given = level or FALSE_DISCOVERY_RATE, level is not None
        self.columns, self.depth = columns, columns if depth is None else depth
        self.bonferroni_level = FALSE_DISCOVERY_RATE / math.comb(columns, 2)
        self.blanks_doubt, self.progress = blanks_doubt, progress or Progress()
        self.weakest: dict[Pair, Tested] = {}
        """For each pair, this is the full test with the largest p-value."""
        self.problems: dict[Query, str] = {}
        """For each query that could not be tested, this is the reason."""
        self.assumed: dict[Query, str] = {}
        """For each other query, this is what the full test assumed about the rows."""
        self._with_dependent_rows: set[Pair] = set()
        self._known: dict[Tester, dict[Query, Answer]] = defaultdict(dict)

    def _ask(self, tester: Tester, queries: Sequence[Query]) -> dict[Query, Answer]:
        """Answer the queries. Only new ones count as progress, so that the estimate of the time left is right."""
        known = self._known[tester]
        new = [query for query in queries if query not in known]
        self.progress.expect(len(new), at_least=True)
        known |= zip(new, tester(new), strict=True)
        return {query: known[query] for query in queries}

    def answers(self, queries: Sequence[Query], *, settled_below: float = _CLEAR_PVALUE) -> list[Answer]:
        """Run the full test. A query that cannot be tested has the p-value NaN, which exceeds no level.

        If only the order of the rows prevents a test, the p-value is 1 instead. Unrelated random walks are such a case,
        so it must not pass for dependence.

        An answer from the sample is accepted if its p-value is below ``settled_below``. That raises the probability of
        a false rejection by at most this amount. Every other query is tested on all the rows.
        """
        sampled = self._ask(self._sample_tester, queries) if self._sample_tester else {}
        threshold = min(settled_below, self.level)
        found = {query: answer for query, answer in sampled.items() if answer.pvalue < threshold}
        found |= self._ask(self._tester, [query for query in queries if query not in found])
        for x, y, given in queries:
            pair, answer = ordered(x, y), found[x, y, given]
            if answer.problem and answer.assumed == SERIAL:
                answer = found[x, y, given] = answer._replace(pvalue=1.0)
            elif answer.problem:
                self.problems[*pair, given] = answer.problem
                continue
            self.assumed[*pair, given] = answer.assumed
            if answer.assumed in (SERIAL, GROUPS):
                self._with_dependent_rows.add(pair)
            if not self.largest_pvalue(x, y) >= answer.pvalue:
                self.weakest[pair] = Tested(given, answer)
        return [found[query] for query in queries]

    def pvalues(self, queries: Sequence[Query]) -> list[float]:
        return [answer.pvalue for answer in self.answers(queries)]

    def largest_pvalue(self, x: int, y: int) -> float:
        tested = self.weakest.get(ordered(x, y))
        return tested.answer.pvalue if tested else math.nan

    def screen(self, queries: Sequence[Query], *, roughly: bool = False) -> dict[Query, Screened]:
        """Screen the queries, except those of pairs that have dependent rows, for which screening cannot allow.

        Where the full test is quick, screening is rough, and its result is returned only if ``roughly`` is set.
        """
        if not self.screener:
            return {}
        asked = [
            query
            for query in queries
            if ordered(*query[:2]) not in self._with_dependent_rows and (roughly or query[2])
        ]
        self.progress.expect(len(asked), at_least=True)
        results = zip(asked, self.screener(asked), strict=True)
        self.progress.advance(len(asked))
        return {query: result for query, result in results if result and (roughly or not result.is_rough)}

    def quick_pvalues(self, queries: Sequence[Query]) -> list[float]:
        """Use the screening test where it has a result, and the full test elsewhere."""
        screened = self.screen(queries)
        full = iter(self.pvalues([query for query in queries if query not in screened]))
        return [screened[query].pvalue if query in screened else next(full) for query in queries]

    def correct_level(self, edge_pvalues: Iterable[float]) -> None:
        """Set the level by Benjamini and Hochberg's rule over all pairs. A pair without an edge has the p-value 1."""
        if not self.level_is_given:
            ascending = np.sort(list(edge_pvalues))
            passing = np.flatnonzero(ascending <= self.bonferroni_level * np.arange(1, len(ascending) + 1))
            self.level = min(self.level, self.bonferroni_level * int(passing.max(initial=0) + 1))
