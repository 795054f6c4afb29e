"""Finding the adjacent pairs: stable PC's search for separating sets, and FCI's second pass."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ecit.discovery.search.evidence import Columns, Evidence, Pair
from ecit.discovery.search.relations import Relation, members, pairs
from ecit.discovery.search.shortlist import Shortlist
from ecit.run.queries import Query

Pools = Sequence[Sequence[int]]
"""Each pool is a list of columns. A conditioning set is drawn from any one of them."""
_FIRST_SCREENED_BATCH, _LARGEST_BATCH = 4, 32
"""The numbers of sets that are tried for one pair at once. Batches double, so under half of the tests are wasted."""


class Separation(NamedTuple):
    conditioning: Columns
    pvalue: float
    pools: Pools
    """The pools from which the search drew this set."""


def subsets(pools: Pools, size: int) -> Iterator[Columns]:
    """Yield each set once. The pools take turns, so that the first columns of every pool are tried early."""
    seen = set()
    for turn in itertools.zip_longest(*(itertools.combinations(pool, size) for pool in pools)):
        for drawn in turn:
            if drawn is not None and (columns := tuple(sorted(drawn))) not in seen:
                seen.add(columns)
                yield columns


class Skeleton:
    """The adjacent pairs, and a separating set for each other pair.

    Pairs whose edge prior knowledge requires or rules out are tested too, so that a contradiction can be reported.
    """

    def __init__(self, evidence: Evidence, *, absent: Relation, present: Relation) -> None:
        self._evidence, self._absent, self._present = evidence, absent, present
        self._unseparated = ~np.eye(evidence.columns, dtype=bool)
        self.separations: dict[Pair, Separation] = {}
        self._shortlist = Shortlist(evidence)
        self._marginal_pvalues = np.ones(absent.shape)

    @property
    def adjacent(self) -> Relation:
        return (self._unseparated & ~self._absent) | self._present

    @property
    def separated(self) -> Relation:
        """Mark the pairs that a test separated and that have no required edge."""
        return ~(self._unseparated | self._present | np.eye(self._evidence.columns, dtype=bool))

    @property
    def unseparated_pairs(self) -> list[Pair]:
        return pairs(np.triu(self._unseparated))

    def _record(self, pair: Pair, separation: Separation) -> None:
        if pair not in self.separations or separation.pvalue > self.separations[pair].pvalue:
            self.separations[pair] = separation
            self._unseparated[pair] = self._unseparated[pair[::-1]] = False

    def _test(self, queries: list[Query], pools: Mapping[Pair, Pools] | None = None) -> None:
        for (x, y, columns), pvalue in zip(queries, self._evidence.pvalues(queries), strict=True):
            if pvalue > self._evidence.level:
                self._record((x, y), Separation(columns, pvalue, pools[x, y] if pools else (columns,)))

    def _separate(self, pools: Mapping[Pair, Pools], size: int) -> None:
        """Try sets of one size, in batches, until each pair is separated or has no set left."""
        waiting = {pair: subsets(pair_pools, size) for pair, pair_pools in pools.items()}
        done, batch = 0, _FIRST_SCREENED_BATCH if self._evidence.screener else 1
        counts = {pair: sum(math.comb(len(pool), size) for pool in pools[pair]) for pair in pools}
        while waiting:
            self._evidence.progress.expect(sum(max(counts[pair] - done, 0) for pair in waiting))
            queries = [(x, y, z) for (x, y), sets in waiting.items() for z in itertools.islice(sets, batch)]
            self._test(self._shortlist.promising(queries), pools)
            waiting = {(x, y): waiting[x, y] for x, y, _ in queries if (x, y) not in self.separations}
            done, batch = done + batch, min(2 * batch, _LARGEST_BATCH)

    def _correct_level(self) -> None:
        """Lower the level for the number of edges that are left, and remove those that no longer meet it."""
        evidence = self._evidence
        evidence.correct_level(evidence.largest_pvalue(*pair) for pair in self.unseparated_pairs)
        for pair in self.unseparated_pairs:
            if evidence.largest_pvalue(*pair) > evidence.level:
                given, answer = evidence.weakest[pair]
                self._record(pair, Separation(given, answer.pvalue, pools=(given,)))

    def _likeliest_first(self, pair: Pair, pool: Iterable[int]) -> list[int]:
        """Sort the pool. A column that separates a pair tends to depend on both columns of the pair."""
        columns = np.array([column for column in pool if column not in pair], dtype=int)
        weaker_link = self._marginal_pvalues[np.ix_(np.array(pair), columns)].max(axis=0)
        return columns[np.argsort(weaker_link, kind="stable")].tolist()

    def _deepen(self, pools_of: Callable[[Pair], Pools], stage: str, *, are_fixed: bool) -> None:
        """Try ever larger sets. A depth's pools are taken before its first test, so the order of tests has no effect.

        Where removing an edge shrinks the pools of other pairs, unclear queries get the full test at each depth. With
        pools that ``are_fixed``, that would save nothing, and the remaining edges are only confirmed at the end.
        """
        for size in range(1, self._evidence.depth + 1):
            pools = {
                pair: [self._likeliest_first(pair, pool) for pool in pools_of(pair)]
                for pair in self.unseparated_pairs
            }
            if all(len(pool) < size for pair_pools in pools.values() for pool in pair_pools):
                break
            self._evidence.progress.stage(f"{stage}, depth {size}")
            self._separate(pools, size)
            if not are_fixed:
                self._test(self._shortlist.unclear(self.separations), pools)
            self._correct_level()
        self._evidence.progress.stage("Confirming edges")
        self._test(self._shortlist.confirmations(self.separations))
        self._correct_level()

    def search_neighbours(self) -> None:
        """Condition each pair on ever more neighbours of either of its columns."""
        self._evidence.progress.stage("Skeleton, depth 0")
        self._test([(x, y, ()) for x, y in self.unseparated_pairs])
        for (x, y), tested in self._evidence.weakest.items():
            self._marginal_pvalues[x, y] = self._marginal_pvalues[y, x] = tested.answer.pvalue
        self._correct_level()
        self._deepen(lambda pair: [*map(members, self.adjacent[list(pair)])], "Skeleton", are_fixed=False)

    def search_pools(self, pools: Mapping[Pair, Pools]) -> None:
        """Condition each remaining pair on ever larger sets from its own pools."""
        self._deepen(pools.__getitem__, "Beyond neighbours", are_fixed=True)
