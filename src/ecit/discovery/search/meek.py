"""Meek's (1995) four rules, which direct the edges that PC's colliders and prior knowledge imply."""

from ecit.discovery.search.colliders import Colliders
from ecit.discovery.search.marks import Marks, Proposal
from ecit.discovery.search.relations import chained


def _implied(marks: Marks, triples: Colliders) -> Proposal:
    directed, undirected = marks.directed, marks.circle
    two_steps = chained(directed, directed)
    implied = two_steps.copy()  # Rule 2: the other direction would close a cycle.
    for a, b, c in triples.noncolliders:
        if directed[a, b]:  # Rule 1: the other direction would make b a collider.
            implied[b, c] = True
        elif undirected[a, b] and undirected[b, c]:
            implied[b] |= directed[a] & directed[c]  # Rule 3: b is a parent of their common children.
            implied[b, c] |= two_steps[a, c]  # Rule 4: c -> b would force b -> a, and so a cycle.
    return Proposal.directing(implied)


def complete(marks: Marks, triples: Colliders) -> None:
    """Apply the rules until they imply nothing more."""
    while marks.apply(_implied(marks, triples), noncolliders=triples.noncolliders):
        pass
