"""Writing a graph as text, CSV, DOT or dagitty. No column's name is interpreted as syntax in any of them."""

import math
import re
from collections.abc import Sequence
from typing import Any

import graphviz
import pandas as pd

from ecit._files import spreadsheet_text
from ecit._types import Effect
from ecit.discovery.graphs.graph import Edge, EdgeType, Graph, Mark

_SOURCE_SIGNS = {Mark.TAIL: "-", Mark.ARROW: "<", Mark.CIRCLE: "o"}
_TARGET_SIGNS = {Mark.TAIL: "-", Mark.ARROW: ">", Mark.CIRCLE: "o"}
_DOT_ENDS = {Mark.TAIL: "none", Mark.ARROW: "normal", Mark.CIRCLE: "odot"}
_DAGITTY_ARROWS = {
    EdgeType.DIRECTED: "->",
    EdgeType.UNDIRECTED: "--",
    EdgeType.BIDIRECTED: "<->",
    EdgeType.PARTIALLY_DIRECTED: "@->",
    EdgeType.NONDIRECTED: "@-@",
    EdgeType.PARTIALLY_UNDIRECTED: "--@",
}
_THINNEST_LINE, _THICKEST_LINE = 0.3, 3.5
"""The widths, in points, of an edge that no subsample has and of one that all have."""
_DAGITTY_WORD = re.compile(r"[0-9a-zA-Z_.]+")
EFFECT_FIELDS = ("effect", "effect_low", "effect_high")
EDGE_FIELDS = ("from", "to", "type", "max_pvalue", "given", "rows", *EFFECT_FIELDS, "in_doubt")


def effect_values(effect: Effect | None) -> tuple[float, float, float]:
    return (effect.correlation, effect.low, effect.high) if effect else (math.nan,) * 3


def effect_text(effect: Effect | None) -> list[str]:
    """Describe the partial correlation in phrases for a list. There are none if the test measures no effect."""
    if not effect:
        return []
    name, sign = ("r", "+") if effect.is_signed else ("|r|", "")
    size = f"{name} {effect.correlation:{sign}.2f} [{effect.low:{sign}.2f}, {effect.high:{sign}.2f}]"
    remarks = {
        "on a transformed scale": any(effect.scales),
        "the evidence lies elsewhere": not effect.holds_evidence,
    }
    return [size, *filter(remarks.get, remarks)]


def given_text(given: Sequence[str]) -> str:
    return f"given {', '.join(given) or 'nothing'}"


def edge_text(edge: Edge) -> str:
    at_source, at_target = edge.type.value
    arrow = f"{_SOURCE_SIGNS[at_source]}-{_TARGET_SIGNS[at_target]}"
    evidence = "untestable" if math.isnan(edge.max_pvalue) else f"p-value {edge.max_pvalue:.3g}"
    phrases = [evidence, *effect_text(edge.effect), *(["in doubt"] if edge.in_doubt else [])]
    return f"{edge.source} {arrow} {edge.target}   ({', '.join(phrases)}; {given_text(edge.given)})"


def edge_record(edge: Edge) -> dict[str, Any]:
    """Return the edge's values, under the names that they have in JSON and CSV."""
    test = (edge.max_pvalue, edge.given, edge.rows, *effect_values(edge.effect))
    values = (edge.source, edge.target, edge.type.name.lower(), *test, edge.in_doubt)
    return dict(zip(EDGE_FIELDS, values, strict=True))


def to_csv(edges: pd.DataFrame) -> str:
    """Write a table of edges, with names that a spreadsheet will not take for formulas."""
    texts = {"from": edges["from"], "to": edges["to"], "given": edges["given"].map("; ".join)}
    safe = edges.assign(**{field: column.map(spreadsheet_text) for field, column in texts.items()})
    return safe.to_csv(index=False, na_rep="nan", lineterminator="\n")


def dot_label(text: str) -> str:
    """Escape the text for Graphviz, which reads backslashes and HTML entities in any label."""
    return graphviz.escape(text.replace("&", "&amp;"))


def to_dot(graph: Graph) -> str:
    """Write the graph for Graphviz. Names are only labels, since a colon in a node's identifier would name a port."""
    dot = graphviz.Digraph()
    identifiers = {name: f"n{j}" for j, name in enumerate(graph.nodes)}
    for name, identifier in identifiers.items():
        dot.node(identifier, label=dot_label(name))
    for edge in graph.edges:
        tail, head = (_DOT_ENDS[mark] for mark in edge.type.value)
        look = {"style": "dashed"} if edge.in_doubt else {}
        if edge.stability is not None:
            # The square spreads out the widths, since most edges of a graph have a stability over a half.
            width = _THINNEST_LINE + (_THICKEST_LINE - _THINNEST_LINE) * edge.stability**2
            look |= {"penwidth": f"{width:.2f}", "tooltip": f"stability {edge.stability:.2f}"}
        dot.edge(
            identifiers[edge.source],
            identifiers[edge.target],
            dir="both",
            arrowtail=tail,
            arrowhead=head,
            **look,
        )
    return dot.source


def _dagitty_name(name: str) -> str:
    """Quote the name if it needs that. dagitty escapes only quotes, and drops a backslash before a line break."""
    if _DAGITTY_WORD.fullmatch(name):
        return name
    escaped = name.replace('"', '\\"')
    return f'"{escaped}\\\n"' if name.endswith("\\") else f'"{escaped}"'


def _dagitty_kind(graph: Graph) -> str:
    marks = {edge.type for edge in graph.edges}
    if any(Mark.CIRCLE in kind.value for kind in marks):
        return "pag"
    return "pdag" if EdgeType.UNDIRECTED in marks else "dag"


def to_dagitty(graph: Graph) -> str:
    """Write the graph for dagitty: as a pag if it has circles, a pdag if it has undirected edges, or else a dag."""
    nodes = [_dagitty_name(name) for name in graph.nodes]
    edges = [
        f"{_dagitty_name(edge.source)} {_DAGITTY_ARROWS[edge.type]} {_dagitty_name(edge.target)}"
        for edge in graph.edges
    ]
    return "\n".join([f"{_dagitty_kind(graph)} {{", *nodes, *edges, "}", ""])
