"""Reading a user's graph from a file, from text or from another library's object."""

import os
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

import networkx as nx
import pandas as pd

from ecit._files import read_text
from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.graph import Graph
from ecit.discovery.graphs.readers import dagitty, dot, edge_list, matrix, tetrad

_COMMENTS = r"(?:\s|//[^\n]*|#[^\n]*|/\*.*?\*/)*+"
_OPENING = re.compile(
    _COMMENTS + r'(?:strict\s+)?(?P<kind>digraph|graph|dag|pdag|mag|pag)\b\s*(?:"[^"]*"|[\w.]+)?\s*\{',
    re.IGNORECASE | re.DOTALL,
)
_GML = re.compile(_COMMENTS + r'(?:\w+\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[(?![^\]]*=)', re.DOTALL)
_XML = re.compile(r"\s*<[?!a-zA-Z]")
_BIF = re.compile(_COMMENTS + r"network\b[^{\n]*\s*\{|\s*<.*?<BIF\b", re.IGNORECASE | re.DOTALL)
_DAGITTY_PUNCTUATION = re.compile(r'[{["]')


def read_diagram(graph: Any) -> Diagram:
    """Read a path, text, pairs, a DataFrame, a networkx graph, or a graph that a search found."""
    if isinstance(graph, Diagram):
        return graph
    if isinstance(graph, str) and _is_text(graph):
        return _from_text(graph)
    if isinstance(graph, str | os.PathLike):
        text = read_text(os.fspath(graph))
        try:
            return _from_text(text)
        except ValueError as error:
            raise ValueError(f"{graph}: {error}") from None
    if isinstance(graph, nx.Graph):
        return _from_networkx(graph)
    if isinstance(graph, pd.DataFrame):
        return _from_frame(graph)
    if isinstance(found := getattr(graph, "graph", graph), Graph):
        return _from_search(found)
    if isinstance(graph, Iterable) and not isinstance(graph, Mapping | bytes):
        return _from_pairs(graph)
    raise ValueError(
        f"graph must be a path, text, (cause, effect) pairs or a networkx DiGraph, not {type(graph).__name__}"
    )


def _is_text(graph: str) -> bool:
    looks_like_text = (
        "\n" in graph or "{" in graph or dagitty.ARROW.search(graph) or _GML.match(graph) or _XML.match(graph)
    )
    return bool(looks_like_text) and not os.path.isfile(graph)


def _from_text(text: str) -> Diagram:
    """Recognise the format, and pass the text to its reader."""
    text = "\n".join(re.split(r"\r\n?", text))
    if _BIF.match(text):
        raise ValueError("the graph is in the format BIF, which is not read; write its edges as an edge list")
    if _GML.match(text):
        return _parsed("GML", partial(nx.parse_gml, label=None), text)
    if _XML.match(text):
        return _parsed("GraphML", nx.parse_graphml, text.lstrip())
    if opening := _OPENING.match(text):
        start = opening.end() - 1
        if opening["kind"].lower() in ("digraph", "graph") and not dagitty.has_own_syntax(text, start=start):
            return dot.read_dot(text)
        return dagitty.read_dagitty(text, start=start)
    if tetrad.is_graph(text):
        return tetrad.read_graph(text)
    if diagram := matrix.read_matrix(edge_list.rows_of(text)):
        return diagram
    dagitty.refuse_legacy_format(text)
    if edge_list.has_header(text) or not dagitty.ARROW.search(edge_list.without_comments(text)):
        return edge_list.read_rows(text)
    if _DAGITTY_PUNCTUATION.search(edge_list.without_comments(text)):
        return dagitty.read_dagitty(text)
    return edge_list.read_arrows(text)


def _parsed(kind: str, parse: Callable[[str], Any], text: str) -> Diagram:
    """Read a format that networkx parses. Programs keep a node's name in its identifier, its name or its label."""
    try:
        graph = parse(text)
    except Exception as error:  # A damaged file can make these parsers raise almost anything.
        raise ValueError(f"it is not valid {kind} ({error})") from None
    diagram = _from_networkx(graph)
    for node, fields in graph.nodes(data=True):
        diagram.labels[str(node)] = str(fields.get("name") or fields.get("label") or node)
    return diagram


def _from_networkx(graph: Any) -> Diagram:
    """Read a networkx graph. pgmpy's DAG is one too, and keeps its latent nodes in ``latents``."""
    diagram = Diagram(nodes=set(map(str, graph)))
    diagram.latent = {str(node) for node, is_latent in graph.nodes(data="latent") if is_latent}
    diagram.latent |= set(map(str, getattr(graph, "latents", ())))
    usual = edge_list.TYPES["directed" if graph.is_directed() else "undirected"]
    for source, target, kind in graph.edges(data="type"):
        diagram.join(str(source), str(target), edge_list.TYPES.get(kind, usual))
    return diagram


def _from_frame(edges: Any) -> Diagram:
    is_named = any(isinstance(heading, str) for heading in edges.columns)
    with_index = edges.to_csv(index=not isinstance(edges.index, pd.RangeIndex))
    if is_named and (diagram := matrix.read_matrix(edge_list.rows_of(with_index))):
        return diagram
    text = edges.to_csv(index=False)
    if edge_list.has_header(text):
        return edge_list.read_rows(text)
    return _from_pairs(edges.itertuples(index=False, name=None))


def _from_search(graph: Graph) -> Diagram:
    diagram = Diagram(nodes=set(graph.nodes))
    for edge in graph.edges:
        diagram.join(edge.source, edge.target, edge.type.value)
    return diagram


def _from_pairs(pairs: Iterable[Any]) -> Diagram:
    diagram = Diagram()
    for pair in pairs:
        is_ordered = isinstance(pair, Iterable) and not isinstance(pair, str | set | frozenset)
        names = list(map(str, pair)) if is_ordered else []
        if len(names) != 2:
            raise ValueError(f"an edge must be a (cause, effect) pair, not {pair!r}")
        diagram.join(names[0], names[1])
    return diagram
