"""The result of a search: the graph, the tests behind it, and its conversions to other formats."""

import itertools
import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import networkx as nx
import pandas as pd

from ecit._types import USUAL_LEVEL
from ecit.checks.arguments import extra
from ecit.discovery.graphs import formats
from ecit.discovery.graphs.graph import Edge, Graph
from ecit.discovery.graphs.picture import can_draw, to_picture
from ecit.discovery.inputs import Usage
from ecit.discovery.options import SAMPLE_ROWS
from ecit.discovery.search.notes import Note, summary
from ecit.discovery.search.stability import FREQUENCY_FIELDS, Stability

if TYPE_CHECKING:
    from causallearn.graph.GeneralGraph import GeneralGraph

_METHOD_NAMES = {"order": "The search over orders", "pc": "PC", "fci": "FCI"}
_PRINTED_NEAR_MISSES = 30
_ASSUMPTION = (
    "Arrows assume that no hidden cause acts on two columns; --method fci allows for one. If you know which columns "
    "come first, say so with --tier (tiers= in Python)."
)


class Separated(NamedTuple):
    """A pair without an edge, and the test that finds it independent."""

    x: str
    y: str
    given: tuple[str, ...]
    pvalue: float


@dataclass(frozen=True, repr=False)
class Discovery:
    """The result of `ecit.discover`. It prints as its edges and notes, and draws itself in a notebook."""

    graph: Graph
    separated: tuple[Separated, ...]
    notes: tuple[Note, ...]
    """The notes on columns that were set aside, conflicts, queries that could not be tested, and so on."""
    method: str
    level: float
    """The level of each test: the one that was given, or else the one that the number of pairs led to."""
    false_discovery_rate: float | None
    """The rate for which the level was chosen, or None if the level was given."""
    test: str
    usage: Usage
    subsets: int
    """The number of subsets into which each test split the rows."""
    seed: int
    """Pass this as ``rng`` to get the same graph again."""
    subsampling: Stability | None = None

    @property
    def nodes(self) -> tuple[str, ...]:
        return self.graph.nodes

    @property
    def rows(self) -> int:
        return self.usage.rows

    def _frequencies(self, source: str, target: str) -> dict[str, float]:
        return self.subsampling.frequencies(source, target) if self.subsampling else {}

    def _record(self, edge: Edge) -> dict[str, Any]:
        return formats.edge_record(edge) | self._frequencies(edge.source, edge.target)

    @property
    def edges(self) -> pd.DataFrame:
        """A table with one row for each edge. It has the same columns as the command's JSON."""
        fields = formats.EDGE_FIELDS + (FREQUENCY_FIELDS if self.subsampling else ())
        return pd.DataFrame(map(self._record, self.graph.edges), columns=fields)

    @property
    def separations(self) -> pd.DataFrame:
        """A table with one row for each pair that a test separated: ``x``, ``y``, ``given`` and the ``pvalue``."""
        return pd.DataFrame(self.separated, columns=Separated._fields)

    @property
    def stability(self) -> pd.DataFrame:
        """A table of frequencies for the graph's edges, and then for the other pairs that any subsample joined."""
        if not self.subsampling:
            raise ValueError("no subsamples were searched; pass stability=50, say, to discover")
        in_graph = {(edge.source, edge.target): True for edge in self.graph.edges}
        for x, y in itertools.combinations(self.nodes, 2):
            if self.subsampling.counts[x, y, "stability"] and (y, x) not in in_graph:
                in_graph.setdefault((x, y), False)
        rows = [(*pair, flag, *self._frequencies(*pair).values()) for pair, flag in in_graph.items()]
        return pd.DataFrame(rows, columns=("from", "to", "in_graph", *FREQUENCY_FIELDS))

    def to_networkx(self) -> nx.DiGraph:
        """Return a graph whose arcs carry their rows of `edges`. An edge with equal marks is an arc each way."""
        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        for edge in self.graph.edges:
            record = self._record(edge)
            source, target = record.pop("from"), record.pop("to")
            graph.add_edge(source, target, **record)
            if edge.type.is_symmetric:
                graph.add_edge(target, source, **(record | self._frequencies(target, source)))
        return graph

    def to_causal_learn(self) -> "GeneralGraph":
        """Return a graph whose nodes have the columns' names and order."""
        extra("causallearn", name="causal-learn", purpose="to_causal_learn")
        from causallearn.graph.Edge import Edge as TheirEdge
        from causallearn.graph.Endpoint import Endpoint
        from causallearn.graph.GeneralGraph import GeneralGraph
        from causallearn.graph.GraphNode import GraphNode

        nodes = {name: GraphNode(name) for name in self.nodes}
        graph = GeneralGraph(list(nodes.values()))
        for edge in self.graph.edges:
            ends = (Endpoint[mark.name] for mark in edge.type.value)
            graph.add_edge(TheirEdge(nodes[edge.source], nodes[edge.target], *ends))
        return graph

    def to_dagitty(self) -> str:
        return formats.to_dagitty(self.graph)

    def to_dot(self) -> str:
        return formats.to_dot(self.graph)

    def to_csv(self) -> str:
        """Return `edges` as text, with names that a spreadsheet will not take for formulas."""
        return formats.to_csv(self.edges)

    def _repr_png_(self) -> bytes | None:
        """Draw the graph for a notebook. If this returns None, the notebook shows the text instead."""
        return to_picture(self.graph, ".png") if can_draw() else None

    def _repr_svg_(self) -> str | None:
        return to_picture(self.graph, ".svg").decode() if can_draw() else None

    def _edge_line(self, edge: Edge) -> str:
        line = f"  {formats.edge_text(edge)}"
        if frequencies := self._frequencies(edge.source, edge.target):
            line += "   adjacent {:.0%}: -> {:.0%}, <- {:.0%}, <-> {:.0%}".format(*frequencies.values())
        return line

    def _near_miss_lines(self) -> list[str]:
        """List the pairs that have no edge only because the level allows for the number of pairs."""
        near = sorted((one for one in self.separated if one.pvalue < USUAL_LEVEL), key=lambda one: one.pvalue)
        if not (near and self.false_discovery_rate):
            return []
        heading = f"No edge, because a p-value below {USUAL_LEVEL:g} missed the corrected level"
        if near[0].pvalue <= self.level:
            strict = self.false_discovery_rate / math.comb(len(self.nodes), 2)
            heading += f", which is {strict:.2g} for a pair that the score did not join"
        lines = [f"{heading}:"]
        for x, y, given, pvalue in near[:_PRINTED_NEAR_MISSES]:
            lines.append(f"  {x} and {y}   (p-value {pvalue:.3g}; {formats.given_text(given)})")
        if rest := near[_PRINTED_NEAR_MISSES:]:
            lines.append(f"  ... and {len(rest)} more, in .separations or with --json")
        return lines

    def lines(self) -> list[str]:
        """Return the edges and a summary of the notes, as the command prints them."""
        rate = self.false_discovery_rate
        aim = f", for a false discovery rate of {rate:g}" if rate else ""
        firm, doubtful = (
            [edge for edge in self.graph.edges if edge.in_doubt == flag] for flag in (False, True)
        )
        lines = [
            f"{_METHOD_NAMES[self.method]} found {len(firm)} edges among {len(self.nodes)} columns, "
            f"at level {self.level:.3g}{aim}.",
            *map(self._edge_line, firm),
        ]
        if doubtful:
            lines[0] += f" Not counted, because they are in doubt: {len(doubtful)} more."
            lines += ["Edges in doubt:", *map(self._edge_line, doubtful)]
        lines += self._near_miss_lines()
        if not self.graph.allows_hidden_causes and self.graph.edges:
            lines.append(_ASSUMPTION)
        if halves := self.subsampling:
            lines.append(f"Percentages are of {halves.subsamples} subsamples of {halves.rows} rows.")
        if sampled := sum(0 < edge.rows <= SAMPLE_ROWS < self.rows / 2 for edge in self.graph.edges):
            lines.append(f"{sampled} edges were tested on at most {SAMPLE_ROWS} rows; --exhaustive uses all.")
        return lines + [f"{line}." for line in summary(self.notes).values()]

    def __repr__(self) -> str:
        subsets = f" in {self.subsets} subsets" if self.subsets > 1 else ""
        return "\n".join(
            [*self.lines(), f"Test: {self.test} on {self.rows} rows{subsets}.", *self.usage.lines()]
        )
