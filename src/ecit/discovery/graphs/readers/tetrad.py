"""Reading Tetrad's text format for a graph, which causal-learn prints too."""

import re

from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.readers.dagitty import arrow_marks

_GRAPH = re.compile(
    r"^\s*Graph Nodes:(?P<nodes>.*?)^\s*Graph Edges:(?P<edges>.*?)(?=^[^\d\n][^\n]*:|\Z)",
    re.IGNORECASE | re.MULTILINE | re.DOTALL,
)
"""The edges end at the next heading, such as "Graph Attributes:"."""
_EDGE = re.compile(r"(?:\d+\.\s*)?(?P<first>.+?)\s+(?P<arrow>[-<o]-[->o])\s+(?P<rest>.+)")


def is_graph(text: str) -> bool:
    return _GRAPH.search(text) is not None


def read_graph(text: str) -> Diagram:
    """Read the graph. A node in parentheses is latent. Text after an edge, such as its frequencies, is ignored."""
    graph = _GRAPH.search(text)
    assert graph
    listed = graph["nodes"].strip()
    separator = next((sign for sign in ";," if sign in listed), None)
    diagram = Diagram()
    for name in filter(None, map(str.strip, listed.split(separator))):
        if name.startswith("(") and name.endswith(")"):
            name = name[1:-1]
            diagram.latent.add(name)
        diagram.nodes.add(name)
    first_line = 1 + text.count("\n", 0, graph.start("edges"))
    for number, line in enumerate(map(str.strip, graph["edges"].split("\n")), start=first_line):
        if not line:
            continue
        edge = _EDGE.fullmatch(line)
        rest = " ".join(edge["rest"].split()) + " " if edge else ""
        seconds = [name for name in diagram.nodes if rest.startswith(f"{name} ")]
        if not (edge and seconds and edge["first"] in diagram.nodes):
            raise ValueError(f"line {number}: expected an edge between two of the Graph Nodes, not {line!r}")
        diagram.join(edge["first"], max(seconds, key=len), arrow_marks(edge["arrow"]))
    return diagram
