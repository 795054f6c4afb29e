"""``ecit discover``"""

import contextlib
import io
import itertools
import os
from argparse import Namespace
from collections.abc import Callable, Iterable
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np
from causallearn.graph.GraphNode import GraphNode
from causallearn.search.ConstraintBased.FCI import fci
from causallearn.search.ConstraintBased.PC import pc
from causallearn.utils.cit import CIT_Base, register_ci_test
from causallearn.utils.PCUtils.BackgroundKnowledge import BackgroundKnowledge

from ecit._files import write_atomically
from ecit._types import Array
from ecit.adapters.queries import Queries
from ecit.cli import arguments, graph, table

Pairs = set[tuple[int, int]]
# causal-learn's marks at the two ends of an edge: -1 a tail, 1 an arrowhead, 2 a circle.
_TYPES = {(-1, 1): "directed", (-1, -1): "undirected", (1, 1): "bidirected", (2, 1): "partially_directed"}
_TYPES |= {(2, 2): "nondirected", (-1, 2): "partially_undirected"}


class _Answers(CIT_Base):
    method = "ecit_discover"

    def __init__(self, data: Array, answer: Callable[..., float]) -> None:
        super().__init__(data)
        self._answer = answer

    def __call__(self, x: int, y: int, condition_set: Iterable[int] = ()) -> float:
        return self._answer(int(x), int(y), set(condition_set))


def _knowledge(given: Namespace, place: Callable[[str], int], names: list[str]) -> tuple[Pairs, Pairs]:
    """The forbidden and the required edges, checked against each other."""
    tiers = [{place(name) for name in tier} for tier in given.tier]
    forbidden, required = (
        {(place(a), place(b)) for a, b in pairs} for pairs in (given.forbid, given.require)
    )
    for earlier, later in itertools.combinations(tiers, 2):
        if both := earlier & later:
            raise ValueError(f"column {names[both.pop()]!r} is in two tiers")
        forbidden |= set(itertools.product(later, earlier))
    for a, b in forbidden & required:
        raise ValueError(f"{names[a]!r} -> {names[b]!r} is required, but --forbid or the tiers rule it out")
    try:
        TopologicalSorter({b: [a for a, c in required if c == b] for _, b in required}).prepare()
    except CycleError as error:
        raise ValueError(
            f"the required edges form a cycle: {' -> '.join(names[j] for j in error.args[1])}"
        ) from None
    return forbidden, required


def _search(
    given: Namespace, data: Array, answer: Callable[..., float], forbidden: Pairs, required: Pairs
) -> Array:
    """The matrix of marks: [i, j] is the one at i, on the edge between i and j."""
    register_ci_test(_Answers.method, _Answers)
    nodes, knowledge = [GraphNode(f"X{j + 1}") for j in range(data.shape[1])], BackgroundKnowledge()
    for pairs, add in (
        (forbidden, knowledge.add_forbidden_by_node),
        (required, knowledge.add_required_by_node),
    ):
        for a, b in sorted(pairs):
            add(nodes[a], nodes[b])
    shared = {"alpha": given.level, "show_progress": not given.no_progress, "answer": answer}
    shared["background_knowledge"] = knowledge if forbidden or required else None
    with contextlib.redirect_stdout(io.StringIO()):  # FCI prints as it orients
        if given.method == "pc":
            return pc(data, indep_test=_Answers.method, max_k=given.depth, **shared).G.graph
        return fci(data, _Answers.method, depth=-1 if given.depth is None else given.depth, **shared)[0].graph


def _check_outputs(given: Namespace) -> None:
    """Before the search, so that its result is never lost to a bad path."""
    taken = {given.file.resolve(): "the data file"}
    for flag in ("dot", "csv", "picture"):
        if path := getattr(given, flag):
            if (owner := taken.setdefault(path.resolve(), f"--{flag}")) != f"--{flag}":
                raise ValueError(f"--{flag} {path} would overwrite {owner}")
            if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
                raise ValueError(f"--{flag} {path} must be a file in a folder that exists and can be written")
    if given.picture:
        graph.check_picture(given.picture)


def run(given: Namespace) -> tuple[dict[str, Any], list[str]]:
    _check_outputs(given)
    source = table.read(given, given.columns)
    columns = list(dict.fromkeys(map(source.find, given.columns))) or source.every_column()
    if len(columns) < 2:
        raise ValueError("a search needs at least two columns")
    frame, dropped = source.numbers(columns, given)
    names = list(frame.columns)

    def place(name: str) -> int:
        if source.find(name) not in columns:
            raise ValueError(f"prior knowledge names {name!r}, which is not among --columns")
        return columns.index(source.find(name))

    forbidden, required = _knowledge(given, place, names)
    test = arguments.chosen_test(given)
    queries = Queries(frame, test, given.seed)
    largest = np.zeros((len(names), len(names)))

    def answer(x: int, y: int, condition: set[int]) -> float:
        # FCI's second pass ignores the depth, and both searches would drop a required edge; 0 keeps an edge.
        if given.depth is not None and len(condition) > given.depth:
            return 0.0
        pvalue = queries(x, y, condition - {x, y})
        largest[x, y] = largest[y, x] = max(largest[x, y], pvalue)
        return 0.0 if {(x, y), (y, x)} & required else pvalue

    marks = _search(given, frame.to_numpy(), answer, forbidden, required)
    edges = []
    for pair in itertools.combinations(range(len(names)), 2):
        if marks[pair]:
            a, b = pair if (marks[pair], marks[pair[::-1]]) in _TYPES else pair[::-1]
            kind = _TYPES[marks[a, b], marks[b, a]]
            edges.append({"from": names[a], "to": names[b], "type": kind, "max_pvalue": float(largest[a, b])})
    for path, render in ((given.dot, graph.to_dot), (given.csv, graph.to_csv)):
        if path:
            write_atomically(path, render(names, edges))
    if given.picture:
        write_atomically(given.picture, graph.to_picture(names, edges, given.picture.suffix[1:].lower()))
    fields, how = arguments.described(given, test, len(frame), dropped, queries.subsets)
    heading = f"{given.method.upper()} found {len(edges)} edges among {len(names)} columns, at level {given.level:g}."
    result = {"edges": edges, "nodes": names, "method": given.method, "depth": given.depth, **fields}
    return result, [heading, *map(graph.to_text, edges), *how]
