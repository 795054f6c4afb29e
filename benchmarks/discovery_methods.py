"""Our search and its rivals behind one interface, and the scores of their graphs."""

import math
import random
from collections.abc import Callable
from functools import partial
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd
from causallearn.graph.Dag import Dag
from causallearn.graph.GraphNode import GraphNode
from causallearn.search.ConstraintBased.PC import pc
from causallearn.search.PermutationBased import BOSS
from causallearn.utils.DAG2CPDAG import dag2cpdag
from scipy.special import gammaln

import ecit
from ecit.residual.ranks import joint_codes

LEVEL = 0.05
_ARROWHEAD = 1
"""In causal-learn's matrix, at [head, tail]."""

Edges = dict[frozenset[str], frozenset[str]]
"""For each adjacent pair, those of its ends that have an arrowhead."""


def _ours(frame: pd.DataFrame, depth: int | None) -> Edges:
    edges, found = ecit.discover(frame, level=LEVEL, depth=depth, rng=0).edges, {}
    for source, target, kind in edges[["from", "to", "type"]].itertuples(index=False):
        heads = {"undirected": [], "directed": [target], "bidirected": [source, target]}[kind]
        found[frozenset((source, target))] = frozenset(heads)
    return found


def _edges(graph: Any, names: list[str]) -> Edges:
    marks = graph.graph
    return {
        frozenset((names[i], names[j])): frozenset(
            names[end] for end, other in ((i, j), (j, i)) if marks[end, other] == _ARROWHEAD
        )
        for i, j in zip(*np.nonzero(np.triu(marks)), strict=True)
    }


def _numbers(frame: pd.DataFrame) -> np.ndarray:
    return frame.apply(
        lambda column: column if column.dtype.kind == "f" else column.factorize()[0]
    ).to_numpy()


def _pc(test: str, frame: pd.DataFrame, depth: int | None) -> Edges:
    np.math = math  # type: ignore[attr-defined]  # without it RCIT skips the null that it asks for
    np.random.seed(0)  # RCIT draws from the global state
    found = pc(_numbers(frame), LEVEL, test, max_k=depth, show_progress=False)
    return _edges(found.G, list(frame.columns))


def bdeu(codes: np.ndarray, child: int, parents: list[int], parameters: None = None) -> float:
    """The BDeu score with a prior sample of one row, and a prior of one parent a node, as causal-learn's has."""
    levels, others = codes.max(axis=0) + 1.0, codes.shape[1] - 1
    cells = joint_codes([codes[:, parent] for parent in parents], len(codes))
    entries = joint_codes([cells, codes[:, child]], len(codes))

    def log_rises(counted: np.ndarray, prior: float) -> float:
        return float(np.sum(gammaln(np.bincount(counted) + prior) - gammaln(prior)))

    prior = 1 / levels[parents].prod()
    structure = len(parents) * math.log(1 / others) + (others - len(parents)) * math.log1p(-1 / others)
    return structure + log_rises(entries, prior / levels[child]) - log_rises(cells, prior)


def _boss(score: str, frame: pd.DataFrame, depth: int | None) -> Edges:
    """causal-learn's own BDeu loops over the cells in pandas, which is too slow for these networks."""
    random.seed(0)
    with mock.patch.object(BOSS, "local_score_BDeu", bdeu):
        return _edges(
            BOSS.boss(np.asfortranarray(_numbers(frame)), score, verbose=False), list(frame.columns)
        )


METHODS: dict[str, Callable[[pd.DataFrame, int | None], Edges]] = {
    "ecit": _ours,
    **{f"pc_{test}": partial(_pc, test) for test in ("fisherz", "chisq", "rcit", "kci")},
    "boss_bic": partial(_boss, "local_score_BIC_from_cov"),
    "boss_bdeu": partial(_boss, "local_score_BDeu"),
}


def true_cpdag(arrows: list[tuple[str, str]]) -> Edges:
    nodes = {name: GraphNode(name) for arrow in arrows for name in arrow}
    dag = Dag(list(nodes.values()))
    for cause, effect in arrows:
        dag.add_directed_edge(nodes[cause], nodes[effect])
    return _edges(dag2cpdag(dag), list(nodes))


def _f1(found: set[Any], true: set[Any]) -> float:
    return 2 * len(found & true) / (len(found) + len(true)) if found or true else 1.0


def _arrowheads(edges: Edges) -> set[tuple[frozenset[str], str]]:
    return {(pair, head) for pair, heads in edges.items() for head in heads}


def scores(found: Edges, true: Edges) -> dict[str, float]:
    """A two-headed edge counts as two arrowheads. SHD counts the pairs that differ in any way."""
    return {
        "skeleton_f1": round(_f1(set(found), set(true)), 3),
        "arrow_f1": round(_f1(_arrowheads(found), _arrowheads(true)), 3),
        "shd": sum(found.get(pair) != true.get(pair) for pair in found.keys() | true.keys()),
    }
