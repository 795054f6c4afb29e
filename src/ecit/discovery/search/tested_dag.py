"""Testing the DAG that the search over orders found: the tests remove edges, and add those that the score missed."""

import itertools
from collections.abc import Collection

import numpy as np

from ecit._types import GROUPS, USUAL_LEVEL
from ecit.discovery.options import FALSE_DISCOVERY_RATE
from ecit.discovery.search.colliders import Triple
from ecit.discovery.search.evidence import Columns, Evidence, Pair, Tested, ordered
from ecit.discovery.search.knowledge import Constraints
from ecit.discovery.search.orders import Dag
from ecit.discovery.search.relations import Relation, either_way, members, pairs, reachable
from ecit.run.queries import Answer, Query

_SCREEN_ALLOWANCE, _LEAST_SCREEN_LEVEL = 10, 1e-3
"""An absent pair gets the full test if its screening p-value is within this multiple of Bonferroni's level, or is
below this value, under which screening is not accurate."""
_CLOSEST_PAIRS = 50
"""At the end, this many more get it, so that the pairs that nearly have an edge can be reported."""
_MOST_COLUMNS_FOR_QUICK_TESTS = 30
"""With more columns, even the quick tests are too many, and are screened roughly."""
_CLEAR_GAIN = 10.0
"""An edge that raises the score by this much may stay although its test fails. This was tuned on a GraN-DAG graph."""
_SAMPLE_FRACTION = 0.1
"""A sample of a long table confirms an edge if its p-value is below this fraction of the level."""


def _by_pair(queries: list[Query], answers: list[Answer]) -> dict[Pair, Tested]:
    return {(x, y): Tested(given, answer) for (x, y, given), answer in zip(queries, answers, strict=True)}


class TestedDag:
    """A DAG in which tests remove and add edges in turn. A removed edge is never added again, so the process ends."""

    def __init__(
        self, evidence: Evidence, dag: Dag, constraints: Constraints, identifiers: Collection[int]
    ) -> None:
        """``identifiers`` are the columns that name groups of rows, such as the units and the years of a panel."""
        self._evidence, self._constraints, self._identifiers = evidence, constraints, identifiers
        self._scored, self.arrows = dag, dag.arrows.copy()
        self._removed: set[Pair] = set()
        self.separations: dict[Pair, Tested] = {}
        """The pairs that a test found independent."""
        self.unexplained = np.zeros_like(dag.arrows)
        """The pairs that a test found dependent, but that could not be given an edge."""
        self.from_blanks: dict[Pair, Tested] = {}
        """The pairs that get no edge because blank cells could have created their dependence."""
        self.overruling: dict[Pair, Columns] = {}
        """The separating sets that are not a column's parents, and so overrule the DAG's directions."""
        # A column's edges are tested again whenever its parents change. So the changes that are likely come first.
        self._revise(dag.gains < _CLEAR_GAIN, "weak edges")
        self._revise(np.ones_like(dag.arrows), "edges")
        if evidence.screener and not evidence.level_is_given:
            self._revise(np.ones_like(dag.arrows), "edges", closest=_CLOSEST_PAIRS)

    def _revise(self, among: Relation, description: str, *, closest: int = 0) -> None:
        """Remove the failing edges among these, and add missing edges, until nothing changes."""
        has_added = True
        while has_added:
            self._evidence.progress.stage(f"Testing {description}")
            while self._remove_weakest(among) or self._remove_from_triangle():
                pass
            self._evidence.progress.stage("Testing absent pairs")
            has_added = self._add_strongest(closest)

    @property
    def adjacent(self) -> Relation:
        return either_way(self.arrows)

    def _query(self, parent: int, child: int) -> Query:
        others = [column for column in members(self.arrows[:, child]) if column != parent]
        return parent, child, tuple(others[: self._evidence.depth])

    def edge_tests(self, among: Relation) -> dict[Pair, Tested]:
        """Test each of these edges, as (parent, child), given the child's other parents."""
        evidence, queries = self._evidence, [self._query(*edge) for edge in pairs(self.arrows & among)]
        if evidence.level_is_given:
            return _by_pair(queries, evidence.answers(queries))
        return _by_pair(queries, evidence.answers(queries, settled_below=_SAMPLE_FRACTION * evidence.level))

    def _remove(self, parent: int, child: int, tested: Tested) -> None:
        self.arrows[parent, child] = False
        if tested.answer.pvalue > self._evidence.level:
            self.separations[ordered(parent, child)] = tested
        self._removed.add(ordered(parent, child))

    def _stays(self, parent: int, child: int, tested: Tested) -> bool:
        """Decide whether the edge stays. It may stay, in doubt, although its test fails or is impossible.

        Given many strong parents, the test has much less power than the score. But the score assumes independent rows,
        so only the effective rows' share of it counts. It can also be misled by a few rare values, so the pair must at
        least be marginally dependent.
        """
        evidence, answer = self._evidence, tested.answer
        if answer.pvalue <= evidence.level or self._constraints.required[parent, child]:
            return True
        gain = 0.0 if evidence.level_is_given else self._scored.gains[parent, child]
        # The test discounts what related rows share, and that is the whole effect of their unit or their period.
        if gain >= _CLEAR_GAIN and parent in self._identifiers:
            return True
        if not answer.problem:
            if answer.effective_rows:
                gain *= answer.effective_rows / answer.rows
            if gain < _CLEAR_GAIN or answer.assumed == GROUPS:
                return False
        return evidence.pvalues([(parent, child, ())])[0] <= evidence.level

    def _remove_weakest(self, among: Relation) -> bool:
        """Test these edges, and remove each column's weakest failing parent.

        Two similar parents can hide each other's effect, so a second failing parent is removed at the same time only
        if it is also marginally independent of the child.
        """
        evidence, pvalues = self._evidence, np.zeros(self.arrows.shape)
        for edge, tested in self.edge_tests(among).items():
            pvalues[edge] = tested.answer.pvalue
        evidence.correct_level(pvalues[self.arrows])
        tests = self.edge_tests(among)  # At a lower level, a sample may no longer confirm an edge.
        failed = [edge for edge, tested in tests.items() if not self._stays(*edge, tested)]
        failed.sort(key=lambda edge: np.nan_to_num(tests[edge].answer.pvalue, nan=1))
        weakest = {child: parent for parent, child in failed}
        for parent, child in failed:
            if weakest[child] == parent or evidence.pvalues([(parent, child, ())])[0] > FALSE_DISCOVERY_RATE:
                self._remove(parent, child, tests[parent, child])
        return bool(failed)

    def _remove_from_triangle(self) -> bool:
        """Remove one edge that only a wrong direction makes necessary.

        The score says nothing about the direction of an edge that a test added or that prior knowledge fixed. So each
        edge of its triangles is also tested with the third column moved into or out of the conditioning set.
        """
        adjacent, queries = self.adjacent, []
        constrained = either_way(self._constraints.ruled_out | self._constraints.required)
        doubtful = adjacent & (~either_way(self._scored.arrows) | constrained)
        for edge in pairs(self.arrows & ~self._constraints.required):
            x, y, given = self._query(*edge)
            for third in members(adjacent[x] & adjacent[y] & (doubtful[x, y] | doubtful[x] | doubtful[y])):
                if len(changed := tuple(sorted({*given} ^ {third}))) <= self._evidence.depth:
                    queries.append((x, y, changed))
        if not queries:
            return False
        answers = self._evidence.answers(queries)
        # Leaving a sorted column out of the set makes the rows look dependent, and the test then has little power.
        pvalues = np.nan_to_num([np.fmin(answer.pvalue, answer.independent_pvalue) for answer in answers])
        best = int(pvalues.argmax())
        if pvalues[best] <= max(self._evidence.level, FALSE_DISCOVERY_RATE):
            return False
        x, y, given = queries[best]
        self._remove(x, y, Tested(given, answers[best]))
        self.overruling[ordered(x, y)] = given
        return True

    def _absent_queries(self) -> list[Query]:
        """List a query for each absent pair. Given its parents, a column is independent of all but its descendants."""
        leads_to, adjacent = reachable(self.arrows), self.adjacent
        return [
            self._query(y, x) if leads_to[y, x] else self._query(x, y)
            for x, y in itertools.combinations(self._scored.order, 2)
            if not adjacent[x, y] and ordered(x, y) not in self._removed
        ]

    def _worth_testing(self, queries: list[Query], closest: int) -> list[Query]:
        """Choose the absent pairs that get the full test: those that screening marks, and the ``closest`` others."""
        evidence = self._evidence
        screened = evidence.screen(queries, roughly=evidence.columns > _MOST_COLUMNS_FOR_QUICK_TESTS)
        threshold = max(_SCREEN_ALLOWANCE * evidence.bonferroni_level, _LEAST_SCREEN_LEVEL)
        passed = sorted((one.pvalue, query) for query, one in screened.items() if one.pvalue > threshold)
        near = {query for pvalue, query in passed[:closest] if pvalue <= 2 * USUAL_LEVEL}
        skipped = {query for _, query in passed} - near
        return [query for query in queries if query not in skipped]

    def _add_strongest(self, closest: int) -> bool:
        """Add at most one parent to each column. Unless a level was given, Bonferroni's correction applies."""
        evidence, marked = self._evidence, self._worth_testing(self._absent_queries(), closest)
        level = evidence.level if evidence.level_is_given else evidence.bonferroni_level
        tests, extended = _by_pair(marked, evidence.answers(marked)), set[int]()
        # An earlier round's test of an absent pair may have been given parents that have since changed.
        self.separations = {
            pair: tested for pair, tested in self.separations.items() if pair in self._removed
        }
        self.from_blanks, dependent = {}, []
        for pair, tested in tests.items():
            if tested.answer.pvalue > level:
                self.separations[ordered(*pair)] = tested
            elif tested.answer.pvalue <= level:
                if evidence.blanks_doubt((*pair, tested.given), tested.answer):
                    self.from_blanks[ordered(*pair)] = tested
                else:
                    dependent.append(pair)
        self.unexplained[:] = False
        for x, y in sorted(dependent, key=lambda pair: tests[pair].answer.pvalue):
            self.unexplained[x, y] = self.unexplained[y, x] = True
            if not extended & {x, y} and (self._add(x, y) or self._add(y, x)):
                extended.add(y)
        return bool(extended)

    def _add(self, parent: int, child: int) -> bool:
        """Add the edge, unless prior knowledge or the depth rules it out, or it would close a cycle."""
        is_full = self.arrows[:, child].sum() > self._evidence.depth
        if is_full or self._constraints.ruled_out[parent, child] or reachable(self.arrows)[child, parent]:
            return False
        self.arrows[parent, child] = True
        return True


class DagTriples:
    """The colliders and non-colliders of a tested DAG, from which its equivalence class follows."""

    def __init__(self, dag: TestedDag) -> None:
        adjacent, arrows = dag.adjacent, dag.arrows
        self._colliders: list[Triple] = []
        self.noncolliders: list[Triple] = []
        for b, neighbours in enumerate(adjacent):
            for a, c in itertools.permutations(members(neighbours), 2):
                if not (adjacent[a, c] or dag.unexplained[a, c]):
                    given = dag.overruling.get(ordered(a, c))
                    is_collider = arrows[a, b] and arrows[c, b] if given is None else b not in given
                    (self._colliders if is_collider else self.noncolliders).append((a, b, c))

    def arrowheads(self, allowed: Relation) -> Relation:
        """Mark [a, b] if a collider puts an arrowhead at b. Both arrowheads of the collider must be allowed."""
        heads = np.zeros_like(allowed)
        for a, b, c in self._colliders:
            heads[a, b] |= allowed[a, b] and allowed[c, b]
        return heads
