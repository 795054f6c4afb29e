"""Deciding whether the tests make b a collider in a - b - c, where a and c are not adjacent."""

import math
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property
from typing import Protocol

import numpy as np

from ecit.discovery.search.evidence import Columns, Evidence, Pair, ordered
from ecit.discovery.search.relations import Relation, chained, members, pairs, step_counts
from ecit.discovery.search.skeleton import Skeleton, subsets

Triple = tuple[int, int, int]
Sets = Mapping[Columns, float]
"""Conditioning sets, each with its p-value."""
_CLEAR_MAJORITY = 2


def _by_majority(middle: int, separating: Sets, tested: Sets) -> bool | None:
    """Vote among the separating sets, as Colombo and Maathuis (2014) do. The weights and thresholds are our own.

    Few of the small sets hold any one column, so a plain count would find colliders everywhere. The sets with the
    middle column and those without it are therefore counted apart. The fraction that separates the pair must be
    more than twice as large in one group as in the other.
    """
    holding, tested_holding = (sum(middle in columns for columns in sets) for sets in (separating, tested))
    with_middle = holding / max(tested_holding, 1)
    without = (len(separating) - holding) / max(len(tested) - tested_holding, 1)
    if max(with_middle, without) <= _CLEAR_MAJORITY * min(with_middle, without):
        return None
    return without > with_middle


def _by_largest_pvalue(middle: int, separating: Sets, tested: Sets) -> bool | None:
    """Apply the rule of Ramsey (2016): a collider is not in the separating set with the largest p-value."""
    largest = max(separating.values())
    verdicts = {middle not in columns for columns, pvalue in separating.items() if pvalue == largest}
    return verdicts.pop() if len(verdicts) == 1 else None


RULES: dict[str, Callable[[int, Sets, Sets], bool | None]] = {
    "majority": _by_majority,
    "max_p": _by_largest_pvalue,
}


class Colliders(Protocol):
    """The facts about the unshielded triples that Meek's rules need."""

    noncolliders: list[Triple]

    def arrowheads(self, allowed: Relation) -> Relation: ...


class Triples:
    """Each unshielded triple is a collider, a non-collider, or undecided.

    Colliders are not listed, since their number grows with the cube of the number of columns. A triple is a collider if
    a test separated its ends and it is in neither of the two lists.
    """

    def __init__(self, evidence: Evidence, skeleton: Skeleton, rule: str) -> None:
        self._evidence, self._skeleton, self._rule = evidence, skeleton, RULES[rule]
        self.adjacent, self._separated = skeleton.adjacent, skeleton.separated
        self._neighbours = [members(row) for row in self.adjacent]
        self.separating_sets: dict[Pair, dict[Columns, float]] = {}
        self._tested: dict[Pair, dict[Columns, float]] = {}
        self.noncolliders: list[Triple] = []
        """Each triple is listed from both ends, here and in ``undecided``."""
        self.undecided: list[Triple] = []
        evidence.progress.stage("Colliders")
        if evidence.depth > 0:  # Otherwise only the empty set separates, and it holds no middle column.
            self._judge(pairs(np.triu(self._separated & chained(self.adjacent, self.adjacent))))

    def _record(self, pair: Pair, columns: Columns, pvalue: float) -> None:
        if not math.isnan(pvalue):
            self._tested[pair][columns] = pvalue
        if pvalue > self._evidence.level:
            self.separating_sets[pair][columns] = pvalue

    def _keep_separating(self, candidates: Mapping[Pair, Iterable[Columns]]) -> None:
        queries = [(x, y, columns) for (x, y), sets in candidates.items() for columns in sets]
        for (x, y, columns), pvalue in zip(queries, self._evidence.quick_pvalues(queries), strict=True):
            self._record((x, y), columns, pvalue)

    def _candidates(self, x: int, y: int, *, removed_at: int) -> list[Columns]:
        """List the subsets of either end's neighbours, with up to one column more than the set that removed the pair.

        Larger sets are exponentially many, and too often separate a pair only because the test lacks power.
        """
        pools = (self._neighbours[x], self._neighbours[y])
        sizes = range(min(removed_at + 1, self._evidence.depth) + 1)
        return [columns for size in sizes for columns in subsets(pools, size)]

    def _find_sets(self, ends: list[Pair]) -> None:
        """Test sets of either end's neighbours. If none separates, test all sets of the size that removed the pair.

        The sets then do not depend on which one the skeleton's search met first. Screening may find no
        separating set at all, so the set that the full test found is counted as well.
        """
        removals = {pair: self._skeleton.separations[pair] for pair in ends}
        candidates = {}
        for (x, y), removal in removals.items():
            self.separating_sets[x, y], self._tested[x, y] = {}, {}
            candidates[x, y] = self._candidates(x, y, removed_at=len(removal.conditioning))
        self._keep_separating(candidates)
        if self._evidence.screener:
            for pair, removal in removals.items():
                if removal.conditioning in candidates[pair] or not self.separating_sets[pair]:
                    self._record(pair, removal.conditioning, removal.pvalue)
        self._keep_separating(
            {
                pair: subsets(removal.pools, len(removal.conditioning))
                for pair, removal in removals.items()
                if not self.separating_sets[pair]
            }
        )

    def _judge(self, ends: list[Pair]) -> None:
        self._find_sets(ends)
        for a, c in ends:
            for b in members(self.adjacent[a] & self.adjacent[c]):
                verdict = self.is_collider(a, b, c)
                if verdict is None:
                    self.undecided += [(a, b, c), (c, b, a)]
                elif not verdict:
                    self.noncolliders += [(a, b, c), (c, b, a)]

    def is_collider(self, a: int, b: int, c: int) -> bool | None:
        """Judge b by the sets that separate a from c. Return None if there are no such sets, or if they disagree."""
        pair = ordered(a, c)
        if not self._separated[pair]:
            return None
        if pair not in self.separating_sets:
            self._find_sets([pair])
        return self._rule(b, self.separating_sets[pair], self._tested[pair])

    @cached_property
    def onward(self) -> dict[Pair, set[int]]:
        """Map each step from a to b to the set of every c for which b is a non-collider between a and c."""
        onward: dict[Pair, set[int]] = {}
        for a, b, c in self.noncolliders:
            onward.setdefault((a, b), set()).add(c)
        return onward

    def arrowheads(self, allowed: Relation) -> Relation:
        """Mark [a, b] if a collider puts an arrowhead at b. Both arrowheads of the collider must be allowed."""
        partners = step_counts(self._separated, allowed)
        for a, b, c in (*self.noncolliders, *self.undecided):
            if allowed[c, b]:
                partners[a, b] -= 1
        return allowed & (partners > 0)
