"""The steps of the three searches, from the tests to the marks on the edges. Columns are given by their positions."""

from collections.abc import Collection, Iterator, Mapping, Sequence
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
from ecit.discovery.search.relations import Relation, either_way, members, pairs, reachable
from ecit.discovery.search.skeleton import Skeleton
from ecit.discovery.search.tested_dag import DagTriples, TestedDag
from ecit.run.queries import Query

Tests = Mapping[Pair, Tested]


class Structure(NamedTuple):
    marks: Marks
    tests: Tests
    """The test to report for each edge, and for each pair that a test separated."""
    findings: list[Finding]
    from_blanks: Tests = {}
    """The pairs that have no edge because blank cells could have created their dependence."""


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
    adjacent: Relation, searched: Tests, drawn: Tests, level: float, required: Relation
) -> Iterator[Finding]:
    """Report each edge whose test does not reject independence. For a required edge, the search's test counts too."""

    def fails(tests: Tests, pair: Pair) -> bool:
        return pair in tests and tests[pair].answer.pvalue > level and not tests[pair].answer.problem

    for x, y in pairs(np.triu(adjacent)):
        if not (required[x, y] or required[y, x]):
            if fails(drawn, (x, y)):
                yield Finding(Remark.FAILED_TEST, (x, y))
        elif fails(searched, (x, y)) or fails(drawn, (x, y)):
            yield Finding(Remark.REQUIRED_BUT_SEPARATED, (x, y) if required[x, y] else (y, x))


def _as_drawn(
    marks: Marks, evidence: Evidence, tests: Tests, open_edges: Sequence[Query] = ()
) -> dict[Pair, Tested]:
    """Test each directed edge given the child's other parents, as far as the depth allows.

    The arrows come from the colliders and from prior knowledge, so a search may have tested an edge on another set. The
    queries of ``open_edges`` likewise gain their second column's parents, and lose the pair's effects.
    """
    directed, found, queries = marks.directed, dict(tests), []
    leads_to = reachable(directed)
    for x, y, others in (*((*edge, ()) for edge in pairs(directed)), *open_edges):
        kept = {other for other in others if not (leads_to[x, other] or leads_to[y, other])}
        given = tuple(sorted(kept.union(members(directed[:, y])) - {x}))
        if len(given) <= evidence.depth and given != found.get(ordered(x, y), (None,))[0]:
            queries.append((x, y, given))
    evidence.progress.stage("Testing drawn edges")
    for (x, y, given), answer in zip(queries, evidence.answers(queries), strict=True):
        found[ordered(x, y)] = Tested(given, answer)
    evidence.correct_level(tested.answer.pvalue for pair, tested in found.items() if marks.adjacent[pair])
    return found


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
    drawn = _as_drawn(marks, evidence, tests)
    findings += _unconfirmed(skeleton.adjacent, tests, drawn, evidence.level, constraints.required)
    findings += _findings(Remark.ABSENT_BUT_DEPENDENT, np.triu(absent & ~skeleton.separated))
    return Structure(marks, drawn, findings)


def equivalence_class(
    scored: Dag, evidence: Evidence, constraints: Constraints, identifiers: Collection[int] = ()
) -> Structure:
    """Test the DAG that the search over orders found, and keep only the directions that its colliders imply."""
    dag = TestedDag(evidence, scored, constraints, identifiers)
    marks, findings = _oriented(dag.adjacent, DagTriples(dag), constraints, hidden_causes=False)
    edge_tests, directed = dag.edge_tests(dag.arrows), either_way(marks.directed)
    tests = dag.separations | {ordered(*edge): tested for edge, tested in edge_tests.items()}
    open_edges = [(*edge, tested.given) for edge, tested in edge_tests.items() if not directed[edge]]
    drawn = _as_drawn(marks, evidence, tests, open_edges)
    findings += _unconfirmed(dag.adjacent, tests, drawn, evidence.level, constraints.required)
    absent = constraints.ruled_out & constraints.ruled_out.T
    findings += _findings(Remark.ABSENT_BUT_DEPENDENT, np.triu(dag.unexplained & absent))
    findings += _findings(Remark.UNEXPLAINED, np.triu(dag.unexplained & ~absent))
    return Structure(marks, drawn, findings, dag.from_blanks)
