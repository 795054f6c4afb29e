"""A graph over named columns, whose edges have a mark at either end."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from enum import Enum, auto
from graphlib import CycleError, TopologicalSorter

from ecit._types import Effect


class Mark(Enum):
    TAIL = auto()
    ARROW = auto()
    CIRCLE = auto()
    """FCI puts a circle at an end whose mark it cannot decide."""


class EdgeType(Enum):
    """The marks at an edge's source and at its target."""

    DIRECTED = (Mark.TAIL, Mark.ARROW)
    UNDIRECTED = (Mark.TAIL, Mark.TAIL)
    BIDIRECTED = (Mark.ARROW, Mark.ARROW)
    PARTIALLY_DIRECTED = (Mark.CIRCLE, Mark.ARROW)
    NONDIRECTED = (Mark.CIRCLE, Mark.CIRCLE)
    PARTIALLY_UNDIRECTED = (Mark.TAIL, Mark.CIRCLE)

    @property
    def is_symmetric(self) -> bool:
        return self.value[0] is self.value[1]


@dataclass(frozen=True)
class Edge:
    source: str
    target: str
    type: EdgeType
    max_pvalue: float = math.nan
    """The p-value of the test that supports the edge, or NaN if no test was possible."""
    given: tuple[str, ...] = ()
    """The conditioning set of that test."""
    effect: Effect | None = None
    rows: int = 0
    """The number of rows that the test used."""
    in_doubt: bool = False
    """Whether that test fails, is missing or may owe its result to blanks, or most subsamples lack the edge."""
    stability: float | None = None
    """The fraction of the subsamples in which the pair is adjacent, if any were drawn."""

    @classmethod
    def between(cls, first: str, second: str, at_first: Mark, at_second: Mark) -> "Edge":
        """Return the edge with these marks, with its ends swapped if its type lists the marks the other way."""
        if any(kind.value == (at_first, at_second) for kind in EdgeType):
            return cls(first, second, EdgeType((at_first, at_second)))
        return cls(second, first, EdgeType((at_second, at_first)))


@dataclass(frozen=True)
class Graph:
    nodes: tuple[str, ...]
    edges: tuple[Edge, ...]
    allows_hidden_causes: bool = False
    """Whether the search allowed for hidden common causes. If not, an arrow means a cause only where there are none."""


def a_cycle(arrows: Iterable[tuple[str, str]]) -> str:
    """Return one directed cycle of these (cause, effect) pairs as text, or an empty string if there is none."""
    sorter: TopologicalSorter[str] = TopologicalSorter()
    for cause, effect in sorted(arrows):
        sorter.add(effect, cause)
    try:
        sorter.prepare()
    except CycleError as error:
        return " -> ".join(error.args[1])
    return ""
