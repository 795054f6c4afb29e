"""Choosing the queries of PC and FCI that get the full test, after all of them have been screened."""

from collections import defaultdict
from collections.abc import Container, Sequence

from ecit.discovery.search.evidence import Evidence, Pair
from ecit.run.queries import Query

_CLEAR_FRACTION = 0.02
"""Screening shows a clear dependence if its cautious p-value is below this fraction of the level."""


class Shortlist:
    """Only the full test removes an edge, and it also confirms each edge that stays."""

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._skipped: dict[Pair, dict[int, tuple[float, float, Query]]] = defaultdict(dict)
        """For each pair and size of set, this is the query with the largest p-values among those only screened."""

    def promising(self, queries: Sequence[Query]) -> list[Query]:
        """Return the queries that cannot be screened, and each pair's best query if it seems to separate the pair."""
        screened = self._evidence.screen(queries)
        ascending = sorted((result.pvalue, query) for query, result in screened.items())
        best = {query[:2]: query for pvalue, query in ascending if pvalue > self._evidence.level}
        for query, result in screened.items():
            if query != best.get(query[:2]):
                by_size, size = self._skipped[query[:2]], len(query[2])
                entry = (result.cautious, result.pvalue, query)
                by_size[size] = max(by_size.get(size, entry), entry)
        return [*(query for query in queries if query not in screened), *best.values()]

    def unclear(self, separated: Container[Pair]) -> list[Query]:
        """Return the skipped queries of the remaining pairs in which screening showed no clear dependence."""
        return [
            query
            for pair, by_size in self._skipped.items()
            for cautious, _, query in by_size.values()
            if pair not in separated and cautious > _CLEAR_FRACTION * self._evidence.level
        ]

    def confirmations(self, separated: Container[Pair]) -> list[Query]:
        """Return each remaining pair's most promising skipped query, and the one with the largest set.

        An interaction that screening cannot fit looks like a clear dependence. The largest set is the most likely one
        to hold all the columns of such an interaction.
        """
        return [
            query
            for pair, by_size in self._skipped.items()
            if pair not in separated
            for _, _, query in dict.fromkeys([max(by_size.values()), by_size[max(by_size)]])
        ]
