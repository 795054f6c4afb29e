"""The steps of the three searches, from the tests to the marks on the edges. Columns are given by their positions."""

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np

from ecit.discovery.options import DEFAULT_RULE
from ecit.discovery.search import meek, zhang
from ecit.discovery.search.colliders import Colliders, Triples
from ecit.discovery.search.evidence import Evidence, Pair, Tested, ordered
from ecit.discovery.search.knowledge import Constraints
from ecit.discovery.search.marks import Marks, Proposal
from ecit.discovery.search.notes import Finding, Remark
from ecit.discovery.search.orders import Dag
from ecit.discovery.search.possible_dsep import possible_dsep
from ecit.discovery.search.relations import Relation, either_way, pairs, reachable
from ecit.discovery.search.skeleton import Skeleton
from ecit.discovery.search.tested_dag import DagTriples, TestedDag


class Structure(NamedTuple):
    marks: Marks
    tests: Mapping[Pair, Tested]
    """The test to report for each edge, and for each pair that a test separated. An untestable edge has none."""
    findings: list[Finding]


def _findings(remark: Remark, relation: Relation) -> list[Finding]:
    return [Finding(remark, pair) for pair in pairs(relation)]


def _known_marks(adjacent: Relation, constraints: Constraints, *, hidden_causes: bool) -> Marks:
    """Set the marks that prior knowledge implies.

    If a cannot cause b, their edge has an arrowhead at a. Without hidden causes, it follows that b causes a.
    """
    marks = Marks(adjacent, hidden_causes=hidden_causes)
    marks.apply(Proposal.directing(constraints.required))
    for ruled_out in (constraints.backward, constraints.forbidden):
        tails = np.zeros_like(adjacent) if hidden_causes else ruled_out
        marks.apply(Proposal(arrows=ruled_out.T, tails=tails))
    return marks


def _orient(marks: Marks, triples: Colliders) -> None:
    arrows = triples.arrowheads(allowed=marks.adjacent & ~marks.tail)
    if marks.hidden_causes:
        assert isinstance(triples, Triples)
        marks.apply(Proposal(arrows, tails=np.zeros_like(arrows)))
        zhang.complete(marks, triples)
    else:
        marks.apply(Proposal.directing(arrows))
        meek.complete(marks, triples)


def _contradictions(marks: Marks, triples: Colliders, constraints: Constraints) -> Iterator[Finding]:
    """Find where prior knowledge contradicts the arrows, including those that the tests would give without it."""
    ruled_out = constraints.ruled_out & marks.adjacent
    known_arrow = ruled_out.T | constraints.required
    if known_arrow.any():
        from_tests = Marks(marks.adjacent, hidden_causes=marks.hidden_causes)
        _orient(from_tests, triples)
        says_cause = from_tests.tail.T if marks.hidden_causes else from_tests.arrow
        wrong_cause = says_cause & ruled_out
        wrong_arrowhead = constraints.required & (from_tests.arrow | from_tests.tail.T).T & ~wrong_cause.T
        yield from _findings(Remark.OVERRULED_CAUSE, wrong_cause)
        yield from _findings(Remark.OVERRULED_ARROWHEAD, wrong_arrowhead)
        reported = either_way(wrong_cause | wrong_arrowhead)
        imposed = marks.arrow & ~from_tests.arrow
        for a, b, c in triples.noncolliders:
            is_new_collider = marks.arrow[a, b] and marks.arrow[c, b] and (imposed[a, b] or imposed[c, b])
            if a < c and is_new_collider and not (reported[a, b] or reported[c, b]):
                yield Finding(Remark.IMPOSED_COLLIDER, (a, b, c))
    if constraints.backward.any():
        yield from _findings(Remark.BACKWARD_PATH, reachable(marks.directed) & constraints.backward)


def _oriented(
    adjacent: Relation, triples: Colliders, constraints: Constraints, *, hidden_causes: bool
) -> tuple[Marks, list[Finding]]:
    marks = _known_marks(adjacent, constraints, hidden_causes=hidden_causes)
    known_cycles = marks.cyclic.copy()
    _orient(marks, triples)
    findings = [
        *_findings(Remark.FORBIDDEN_INTO_CYCLE, np.triu(known_cycles)),
        *_contradictions(marks, triples, constraints),
        *_findings(Remark.CYCLIC, np.triu(marks.cyclic & ~known_cycles)),
        *_findings(Remark.DISPUTED, np.triu(marks.disputed)),
    ]
    if not hidden_causes:
        findings += _findings(Remark.OPPOSED, np.triu(marks.arrow & marks.arrow.T))
    return marks, findings


def _unconfirmed(
    adjacent: Relation, tests: Mapping[Pair, Tested], level: float, required: Relation
) -> list[Finding]:
    """Report each edge whose test does not reject independence."""
    return [
        Finding(Remark.REQUIRED_BUT_SEPARATED, (x, y) if required[x, y] else (y, x))
        if required[x, y] or required[y, x]
        else Finding(Remark.SCORE_ONLY, (x, y))
        for (x, y), tested in tests.items()
        if adjacent[x, y] and tested.answer.pvalue > level
    ]


def find_structure(
    evidence: Evidence, constraints: Constraints, *, hidden_causes: bool, colliders: str = DEFAULT_RULE
) -> Structure:
    """Run FCI if there may be hidden causes, and stable PC otherwise."""
    ruled_out = constraints.forbidden if hidden_causes else constraints.ruled_out
    absent = ruled_out & ruled_out.T
    skeleton = Skeleton(evidence, absent=absent, present=either_way(constraints.required))
    skeleton.search_neighbours()
    triples = Triples(evidence, skeleton, colliders)
    if hidden_causes and evidence.depth > 0:
        skeleton.search_pools(possible_dsep(skeleton.unseparated_pairs, triples))
        triples = Triples(evidence, skeleton, colliders)
    marks, findings = _oriented(skeleton.adjacent, triples, constraints, hidden_causes=hidden_causes)
    tests = {
        pair: tested
        for pair, tested in evidence.weakest.items()
        if skeleton.adjacent[pair] or pair in skeleton.separations
    }
    findings += _unconfirmed(skeleton.adjacent, tests, evidence.level, constraints.required)
    findings += _findings(Remark.ABSENT_BUT_DEPENDENT, np.triu(absent & ~skeleton.separated))
    return Structure(marks, tests, findings)


def equivalence_class(
    scored: Dag, evidence: Evidence, constraints: Constraints, identifiers: Collection[int] = ()
) -> Structure:
    """Test the DAG that the search over orders found, and keep only the directions that its colliders imply."""
    dag = TestedDag(evidence, scored, constraints, identifiers)
    marks, findings = _oriented(dag.adjacent, DagTriples(dag), constraints, hidden_causes=False)
    edge_tests = dag.edge_tests(dag.arrows).items()
    tests = dag.separations | {ordered(*edge): test for edge, test in edge_tests if not test.answer.problem}
    findings += _unconfirmed(dag.adjacent, tests, evidence.level, constraints.required)
    absent = constraints.ruled_out & constraints.ruled_out.T
    findings += _findings(Remark.ABSENT_BUT_DEPENDENT, np.triu(dag.unexplained & absent))
    findings += _findings(Remark.UNEXPLAINED, np.triu(dag.unexplained & ~absent))
    return Structure(marks, tests, findings)
