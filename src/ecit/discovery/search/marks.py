"""The marks at the ends of a skeleton's edges, which are set in rounds.

All of a round's proposals are made from the same graph and applied together, so the order of the columns
cannot favour any of them.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ecit.discovery.graphs.graph import Mark
from ecit.discovery.search.colliders import Triple
from ecit.discovery.search.relations import Relation, chained, either_way, reachable


class Proposal(NamedTuple):
    """The marks that rules want to set. The entry [a, b] refers to b's end of the edge between a and b."""

    arrows: Relation
    tails: Relation

    @classmethod
    def directing(cls, directed: Relation) -> "Proposal":
        return cls(arrows=directed, tails=directed.T)


class Marks:
    """The marks so far. The entry [a, b] refers to b's end of the edge between a and b. An end starts as a circle.

    Without ``hidden_causes``, both ends of an edge are set together, and two arrowheads mean a conflict.
    """

    def __init__(self, adjacent: Relation, *, hidden_causes: bool) -> None:
        self.adjacent, self.hidden_causes = adjacent, hidden_causes
        self.arrow, self.tail = np.zeros_like(adjacent), np.zeros_like(adjacent)
        self.disputed = np.zeros_like(adjacent)
        """These edges stay open, because the rules disagreed on them."""
        self.cyclic = np.zeros_like(adjacent)
        """These edges stay open, because they would have closed a cycle."""

    @property
    def circle(self) -> Relation:
        return self.adjacent & ~self.arrow & ~self.tail

    @property
    def directed(self) -> Relation:
        """Mark [a, b] if the edge is a --> b."""
        return self.arrow & self.tail.T

    def at(self, end: int, *, other: int) -> Mark:
        if self.arrow[other, end]:
            return Mark.ARROW
        return Mark.CIRCLE if self.hidden_causes and not self.tail[other, end] else Mark.TAIL

    def empty_proposal(self) -> Proposal:
        return Proposal(np.zeros_like(self.adjacent), np.zeros_like(self.adjacent))

    def _on_cycles(self, arrow: Relation, tail: Relation) -> Relation:
        """Mark the edges on cycles. With hidden causes, a <-> b and a directed path from a to b also form a cycle."""
        directed = arrow & tail.T
        leads_to = reachable(directed)
        cyclic = directed & leads_to.T
        if self.hidden_causes and (closing := arrow & arrow.T & leads_to).any():
            cyclic |= closing | (directed & chained(chained(leads_to.T, closing), leads_to.T))
        return either_way(cyclic)

    def apply(self, proposal: Proposal, *, noncolliders: Sequence[Triple] = ()) -> bool:
        """Set the marks that make no cycle and no collider in ``noncolliders``. Return False if none was proposed."""
        free = self.circle & ~self.disputed & ~self.cyclic
        arrows, tails = proposal.arrows & free, proposal.tails & free
        proposed = either_way(arrows | tails)
        if not proposed.any():
            return False
        disputed = arrows & tails if self.hidden_causes else np.zeros_like(free)
        tails &= ~arrows
        one_way = arrows if self.hidden_causes else arrows & ~arrows.T
        for a, b, c in noncolliders:
            if one_way[a, b] and one_way[c, b]:
                disputed[a, b] = True
        self.disputed |= either_way(disputed)
        arrows, tails = arrows & ~self.disputed, tails & ~self.disputed
        self.cyclic |= either_way(arrows | tails) & self._on_cycles(self.arrow | arrows, self.tail | tails)
        self.arrow |= arrows & ~self.cyclic
        self.tail |= tails & ~self.cyclic
        return True
