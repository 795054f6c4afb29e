"""Possible-D-Sep: the further columns that FCI conditions on (Spirtes, Glymour and Scheines 2000)."""

import networkx as nx

from ecit.discovery.search.colliders import Triples
from ecit.discovery.search.evidence import Pair
from ecit.discovery.search.relations import members, pairs
from ecit.discovery.search.skeleton import Pools


def _reached(start: int, *, avoiding: int, within: set[int], triples: Triples) -> list[int]:
    """List the columns that paths from the start reach without passing a known non-collider."""
    steps = {(start, b) for b in members(triples.adjacent[start]) if b in within and b != avoiding}
    frontier = list(steps)
    while frontier:
        a, b = frontier.pop()
        barred = {a, start, avoiding, *triples.onward.get((a, b), ())}
        for c in members(triples.adjacent[b]):
            if c in within and c not in barred and (b, c) not in steps:
                steps.add((b, c))
                frontier.append((b, c))
    return sorted({column for _, column in steps})


def possible_dsep(unseparated: list[Pair], triples: Triples) -> dict[Pair, Pools]:
    """Return each pair's two pools. Only columns on a path between the pair can matter (Colombo and others 2012)."""
    graph = nx.Graph([*pairs(triples.adjacent), *unseparated])
    blocks = list(nx.biconnected_components(graph))
    pools: dict[Pair, Pools] = {}
    for x, y in unseparated:
        block = next(block for block in blocks if x in block and y in block)
        candidates = {
            x: _reached(x, avoiding=y, within=block, triples=triples),
            y: _reached(y, avoiding=x, within=block, triples=triples),
        }
        # A pool that holds only the column's neighbours has been searched already.
        pools[x, y] = [pool for end, pool in candidates.items() if not triples.adjacent[end, pool].all()]
    return pools
