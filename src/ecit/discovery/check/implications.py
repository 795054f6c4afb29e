"""The independences that a DAG implies: each pair without an edge, given each minimal set that d-separates it."""

import heapq
import itertools
import math
from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import networkx as nx

from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.progress import Progress

_Neighbours = dict[Any, set[Any]]
_MOST_SETS, _USUAL_TESTS = 10, 1000


class Implication(NamedTuple):
    x: str
    y: str
    given: tuple[str, ...]

    def __str__(self) -> str:
        pair = f"{self.x} _||_ {self.y}"
        return f"{pair} | {', '.join(self.given)}" if self.given else pair


class Implied(NamedTuple):
    implications: list[Implication]
    capped_pairs: int
    """The number of pairs that have more separating sets than were listed."""


def default_max_sets(nodes: int) -> int:
    """Allow each pair fewer separating sets as the graph grows, since each further test costs time and power.

    The first set of every pair is enough: if dependence on a group of columns always shows in one of them, as it does
    in normal data, those independences imply all the others.
    """
    return min(max(_USUAL_TESTS // max(math.comb(nodes, 2), 1), 1), _MOST_SETS)


def implied(diagram: Diagram, *, max_sets: int, progress: Progress | None = None) -> Implied:
    """List each pair's minimal separating sets. networkx can find one such set, but cannot list them."""
    dag = _acyclic(diagram)
    parents = {node: set(dag.pred[node]) for node in dag}
    ancestors = {node: {node} | nx.ancestors(dag, node) for node in dag}
    causes_of_selection = set().union(*(ancestors[node] for node in diagram.selected))
    observed = diagram.observed
    implications, capped_pairs = [], 0
    pairs = list(itertools.combinations(observed, r=2))
    for x, y in (progress or Progress()).track(pairs, "Listing implications", "pair"):
        ancestral = ancestors[x] | ancestors[y] | causes_of_selection
        neighbours = _moral_graph(ancestral, parents, conditioned=diagram.selected)
        for node in neighbours.keys() - observed:
            _bypass(node, neighbours)
        later, earlier = sorted((x, y), key=lambda node: -len(ancestors[node]))
        separators = list(itertools.islice(_minimal_separators(later, earlier, neighbours), max_sets + 1))
        if len(separators) > max_sets:
            capped_pairs += 1
        implications += [Implication(x, y, separator) for separator in separators[:max_sets]]
    return Implied(implications, capped_pairs)


def _acyclic(diagram: Diagram) -> nx.DiGraph:
    """Return a DAG whose d-separations are the diagram's sigma-separations, which hold for nonlinear feedback too.

    Each hidden common cause becomes a node. So does each cycle: it is a hidden cause of the cycle's members, and their
    causes become its causes.
    """
    drawn = nx.DiGraph(diagram.arrows)
    drawn.add_nodes_from(diagram.nodes)
    drawn.add_edges_from((pair, effect) for pair in diagram.confounded for effect in pair)
    dag = nx.DiGraph()
    dag.add_nodes_from(drawn)
    for members in map(frozenset, nx.strongly_connected_components(drawn)):
        causes = {cause for member in members for cause in drawn.pred[member]} - members
        if len(members) == 1:
            dag.add_edges_from(itertools.product(causes, members))
        else:
            dag.add_edges_from((cause, members) for cause in causes)
            dag.add_edges_from((members, member) for member in members)
    return dag


def _moral_graph(ancestral: set[Hashable], parents: _Neighbours, *, conditioned: set[str]) -> _Neighbours:
    """Return the moral graph of a pair's ancestors. In it, d-separation is ordinary separation."""
    neighbours: _Neighbours = {node: set() for node in ancestral - conditioned}
    for child in ancestral:
        family = (parents[child] | {child}) - conditioned
        for member in family:
            neighbours[member] |= family - {member}
    return neighbours


def _bypass(node: Hashable, neighbours: _Neighbours) -> None:
    """Remove a latent node and join its neighbours. No test can condition on it, so the paths through it stay open."""
    around = neighbours.pop(node)
    for neighbour in around:
        neighbours[neighbour] = (neighbours[neighbour] | around) - {node, neighbour}


def _border(start: str, blocked: set[str], neighbours: _Neighbours) -> tuple[str, ...]:
    """Return the blocked nodes that can be reached from the start."""
    reached, pending = {start}, [start]
    while pending:
        new = neighbours[pending.pop()] - reached
        reached |= new
        pending += new - blocked
    return tuple(sorted(reached & blocked))


def _minimal_separators(x: str, y: str, neighbours: _Neighbours) -> Iterator[tuple[str, ...]]:
    """Yield the minimal separators, with small ones first.

    The first is the one nearest to x. Moving one member of a separator to x's side gives another separator.
    """
    if y in neighbours[x]:
        return
    nearest = _border(y, neighbours[x], neighbours)
    seen, pending = {nearest}, [(len(nearest), nearest)]
    while pending:
        _, separator = heapq.heappop(pending)
        yield separator
        for member in set(separator) - neighbours[y]:
            moved = _border(y, neighbours[member].union(separator), neighbours)
            if moved not in seen:
                seen.add(moved)
                heapq.heappush(pending, (len(moved), moved))
