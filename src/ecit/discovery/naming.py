"""Turning what a search found, by the columns' positions, into edges and notes with the columns' names."""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from ecit.discovery.graphs.graph import Edge, Graph
from ecit.discovery.result import Separated
from ecit.discovery.search.evidence import Evidence, Tested, ordered
from ecit.discovery.search.notes import Note, Remark, order_advice
from ecit.discovery.search.structure import Structure
from ecit.run.queries import Answer

_UNTESTED = Tested((), Answer(math.nan))


def named_results(
    structure: Structure, evidence: Evidence, names: Sequence[str], nodes: tuple[str, ...]
) -> tuple[Graph, tuple[Separated, ...], tuple[Note, ...]]:
    """Return the graph, the separated pairs and the notes. ``nodes`` has the ``names`` in the order for the user."""

    def named(columns: Iterable[int]) -> tuple[str, ...]:
        return tuple(sorted((names[j] for j in columns), key=nodes.index))

    marks, tests, findings, from_blanks = structure
    edges, separated, reordered = [], [], []
    notes = [finding.note(names) for finding in findings]
    refuted = {ordered(*one.columns) for one in findings if one.remark is Remark.REQUIRED_BUT_SEPARATED}
    for x, y in itertools.combinations(map(names.index, nodes), 2):
        pair, ends, has_edge = ordered(x, y), (names[x], names[y]), marks.adjacent[x, y]
        given, answer = tests.get(pair) or from_blanks.get(pair, _UNTESTED)
        pvalue = math.nan if answer.problem else answer.pvalue
        is_dependent, doubt = pvalue <= evidence.level, ""
        # A pair without an edge may have missed only Bonferroni's level.
        level = evidence.bonferroni_level if is_dependent and not has_edge else evidence.level
        if answer.independent_pvalue <= level < answer.pvalue:
            reordered.append(ends)
        if pair in from_blanks or (has_edge and is_dependent):
            doubt = evidence.blanks_doubt((x, y, given), answer)
        if doubt:
            state = "in doubt" if has_edge else "left out"
            notes.append(Note("blanks", ends, f"the edge between {' and '.join(ends)} is {state}: {doubt}"))
        if has_edge:
            edge = Edge.between(*ends, marks.at(x, other=y), marks.at(y, other=x))
            edge = replace(
                edge, max_pvalue=pvalue, given=named(given), effect=answer.effect, rows=answer.rows
            )
            edges.append(replace(edge, in_doubt=bool(doubt) or pair in refuted or not is_dependent))
        elif pair in tests and not answer.problem:
            separated.append(Separated(*ends, named(given), pvalue))
    if reordered:
        notes.append(
            Note("order", tuple(itertools.chain(*reordered)), order_advice(map(" and ".join, reordered)))
        )
    for (x, y, z), problem in evidence.problems.items():
        notes.append(Note("untestable", named((x, y)) + named(z), problem))
    return Graph(nodes, tuple(edges), marks.hidden_causes), tuple(separated), tuple(notes)
