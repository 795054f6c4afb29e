"""Prior knowledge: what the user knows about the graph before the search."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ecit.checks.arguments import one_of
from ecit.discovery.graphs.graph import a_cycle
from ecit.discovery.search.relations import Relation, pairs, reachable


class Constraints(NamedTuple):
    """Prior knowledge as relations, indexed by the positions of the cause and the effect."""

    forbidden: Relation
    backward: Relation
    """The edges that would lead from a later tier to an earlier one."""
    required: Relation

    @property
    def ruled_out(self) -> Relation:
        return self.forbidden | self.backward


@dataclass(frozen=True)
class Knowledge:
    """Prior knowledge, by the columns' names. An edge is a (cause, effect) pair."""

    tiers: Sequence[Sequence[str]] = ()
    """The earliest tier comes first. No column causes one in an earlier tier."""
    forbidden: Sequence[tuple[str, str]] = ()
    required: Sequence[tuple[str, str]] = ()

    @property
    def names(self) -> set[str]:
        return {name for group in (*self.tiers, *self.forbidden, *self.required) for name in group}

    def merged(self, other: "Knowledge") -> "Knowledge":
        if self.tiers and other.tiers:
            raise ValueError("tiers are stated both in the knowledge file and beside it; keep one of the two")
        return Knowledge(
            self.tiers or other.tiers, [*self.forbidden, *other.forbidden], [*self.required, *other.required]
        )

    def constraints(self, names: Sequence[str]) -> Constraints:
        """Return the forbidden and required edges among these columns. Knowledge that contradicts itself is refused."""

        def position(name: str) -> int:
            if name not in names:
                one_of("column", name, names)
            return names.index(name)

        def relation(edges: Sequence[tuple[str, str]]) -> Relation:
            related = np.zeros((len(names), len(names)), dtype=bool)
            for cause, effect in edges:
                related[position(cause), position(effect)] = True
            return related

        tier_of = np.full(len(names), np.nan)
        for number, tier in enumerate(self.tiers):
            for name in tier:
                if tier_of[position(name)] < number:
                    raise ValueError(f"column {name!r} is in two tiers")
                tier_of[position(name)] = number
        forbidden, required = relation(self.forbidden), relation(self.required)
        np.fill_diagonal(forbidden, val=False)  # No column causes itself anyway.
        constraints = Constraints(forbidden, backward=tier_of[:, None] > tier_of, required=required)
        _refuse_contradictions(constraints, names)
        return constraints


def _refuse_contradictions(constraints: Constraints, names: Sequence[str]) -> None:
    _, backward, required = constraints
    for cause, effect in pairs(required & constraints.ruled_out):
        raise ValueError(
            f"{names[cause]!r} -> {names[effect]!r} is required, but forbidden edges or the tiers rule it out"
        )
    if cycle := a_cycle((names[cause], names[effect]) for cause, effect in pairs(required)):
        raise ValueError(f"the required edges form a cycle: {cycle}")
    for cause, effect in pairs(reachable(required) & backward):
        raise ValueError(
            f"the required edges lead from {names[cause]!r} to {names[effect]!r}, which is in an earlier tier"
        )
