"""Reading DOT, which Graphviz itself parses."""

import html
import re
from typing import Any

from ecit.checks.arguments import extra
from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.graph import Mark

_MARKS = {"none": Mark.TAIL, "odot": Mark.CIRCLE}
_ESCAPE = re.compile(r"\\(.)")
_FALSE = ("", "false", "no", "0")


def _label(node: Any) -> str:
    meanings = {"N": str(node), "n": " ", "l": " ", "r": " "}
    label = node.attr.get("label") or r"\N"
    return html.unescape(_ESCAPE.sub(lambda escape: meanings.get(escape[1], escape[1]), label))


def _mark(edge: Any, attribute: str, *, is_drawn: bool) -> Mark:
    return _MARKS.get(edge.attr.get(attribute), Mark.ARROW) if is_drawn else Mark.TAIL


def read_dot(text: str) -> Diagram:
    """Give each edge the marks that Graphviz would draw. An invisible edge only controls the layout, and is skipped."""
    pygraphviz = extra("pygraphviz", name="dot", purpose="reading DOT")
    try:
        graph = pygraphviz.AGraph(string=text)
    except pygraphviz.DotError:
        raise ValueError(
            "it is not valid DOT, as Graphviz reports on standard error; quote any name with punctuation"
        ) from None
    diagram = Diagram(labels={str(node): _label(node) for node in graph})
    diagram.nodes = set(diagram.labels)
    diagram.latent = {str(node) for node in graph if (node.attr.get("latent") or "").lower() not in _FALSE}
    for edge in graph.edges():
        if "invis" in (edge.attr.get("style") or ""):
            continue
        direction = edge.attr.get("dir") or ("forward" if graph.is_directed() else "none")
        at_tail = _mark(edge, "arrowtail", is_drawn=direction in ("back", "both"))
        at_head = _mark(edge, "arrowhead", is_drawn=direction in ("forward", "both"))
        diagram.join(str(edge[0]), str(edge[1]), (at_tail, at_head))
    return diagram
