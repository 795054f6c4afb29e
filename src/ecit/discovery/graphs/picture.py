"""Drawing a graph with Graphviz. pygraphviz, and Matplotlib for its fonts, come with the extra ``plot``."""

import html
import importlib.util
import os
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import networkx as nx

from ecit._files import write_atomically
from ecit.checks import diagnose
from ecit.checks.arguments import extra, one_of
from ecit.discovery.graphs.formats import dot_label, to_dot
from ecit.discovery.graphs.graph import EdgeType, Graph

_PACKAGES = ("matplotlib", "pygraphviz")
_FONT = "DejaVu Sans"
"""This font comes with Matplotlib, so a picture can be drawn on a machine that has no fonts of its own."""
_MEANINGS = {
    EdgeType.DIRECTED: ("⟶", "cause and effect"),
    EdgeType.UNDIRECTED: ("――", "direction left open"),
    EdgeType.BIDIRECTED: ("⟷", "hidden common cause, or conflict"),
    EdgeType.PARTIALLY_DIRECTED: ("○→", "cause, or hidden common cause"),
    EdgeType.NONDIRECTED: ("○―○", "both ends left open"),
    EdgeType.PARTIALLY_UNDIRECTED: ("―○", "cause, or selection"),
}
_DOUBT_COLOUR = "#d55e00"
_NODE_STYLE = {"shape": "box", "style": "rounded,filled", "fillcolor": "#e6f1f7", "color": "#0173b2"}
_LABEL_CHARACTERS = 18
_INCHES_PER_EDGE = 0.2
"""A node's side grows by this much for each edge, so that the marks at the edges' ends stay apart."""
_MOST_EDGES_FOR_CAREFUL_LAYOUT = 150
"""With more edges than this, Graphviz's search for a better layout is cut short, since it can take minutes."""


def can_draw() -> bool:
    return all(map(importlib.util.find_spec, _PACKAGES))


def check_picture(suffix: str) -> None:
    """Refuse a type of picture that cannot be drawn, or report a missing package."""
    one_of("picture type", suffix.lower(), (".png", ".pdf", ".svg"))
    for package in _PACKAGES:
        extra(package, name="plot", purpose="a picture")


def _font_configuration(names: Iterable[str]) -> str:
    """List the font folders in a file for Graphviz, and return its path. Warn of names that no font can draw."""
    from matplotlib import font_manager, ft2font, get_cachedir, get_data_path

    bundled = [str(path) for path in Path(get_data_path(), "fonts/ttf").glob("*.ttf")]
    # A "last resort" font has every character, but draws each as a box.
    fonts = [path for path in (*bundled, *font_manager.findSystemFonts()) if "LastResort" not in path]
    missing = {character for name in names for character in name if not character.isspace()}
    for path in fonts:
        with suppress(OSError, RuntimeError):  # A font may be damaged, or made of bitmaps.
            missing -= {*map(chr, ft2font.FT2Font(path).get_charmap())} if missing else set()
    if undrawn := [name for name in names if missing.intersection(name)]:
        diagnose.warn(
            f"no installed font has all the characters of {', '.join(map(repr, undrawn))}, so the picture shows "
            "boxes; install one that has them, such as Noto Sans CJK for Chinese, Japanese and Korean"
        )
    folders = "".join(sorted({f"<dir>{html.escape(os.path.dirname(path))}</dir>" for path in fonts}))
    file = Path(get_cachedir(), "ecit-fonts.conf")
    write_atomically(file, f'<fontconfig>{folders}<cachedir prefix="xdg">fontconfig</cachedir></fontconfig>')
    return str(file)


@contextmanager
def _using_fonts(configuration: str) -> Iterator[None]:
    """Make Graphviz use these fonts. Its font library prints warnings about newer systems' files, which are hidden."""
    with mock.patch.dict(os.environ, FONTCONFIG_FILE=configuration), open(os.devnull, "w") as nowhere:
        standard_error = os.dup(2)
        os.dup2(nowhere.fileno(), 2)
        try:
            yield
        finally:
            os.dup2(standard_error, 2)
            os.close(standard_error)


def _in_standard_order(graph: Graph) -> Graph:
    """Sort the nodes and edges. An edge with equal marks is turned to follow the arrows, so no arrow runs backward."""
    arrows = nx.DiGraph([(edge.source, edge.target) for edge in graph.edges if not edge.type.is_symmetric])
    arrows.add_nodes_from(graph.nodes)
    is_acyclic = nx.is_directed_acyclic_graph(arrows)
    nodes = tuple(nx.lexicographical_topological_sort(arrows) if is_acyclic else sorted(graph.nodes))
    edges = [
        replace(edge, source=edge.target, target=edge.source)
        if edge.type.is_symmetric and nodes.index(edge.source) > nodes.index(edge.target)
        else edge
        for edge in graph.edges
    ]
    return replace(
        graph, nodes=nodes, edges=tuple(sorted(edges, key=lambda edge: (edge.source, edge.target)))
    )


def _legend(graph: Graph) -> str:
    """Return a table, as one of Graphviz's HTML labels, that explains each kind of line in the graph."""
    entries = [entry for kind, entry in _MEANINGS.items() if any(edge.type is kind for edge in graph.edges)]
    if any(edge.in_doubt for edge in graph.edges):
        entries.append((f'<font color="{_DOUBT_COLOUR}">- - -</font>', "in doubt"))
    if any(edge.stability is not None for edge in graph.edges):
        entries.append(("▬▬", "a heavier line is in more of the subsamples"))
    if not graph.allows_hidden_causes and any(edge.type is EdgeType.DIRECTED for edge in graph.edges):
        entries += [
            ("", "Arrows assume no hidden common cause."),
            ("", "State what comes first with --tier."),
        ]
    rows = "".join(f'<tr><td>{sign}</td><td align="left">{meaning}</td></tr>' for sign, meaning in entries)
    return f'<<table border="0"><tr><td height="16"></td></tr>{rows}</table>>'


def _laid_out(graph: Graph, *, rightward: bool) -> Any:
    import pygraphviz

    dot = pygraphviz.AGraph(string=to_dot(graph))
    effort = (
        {"mclimit": 4}
        if len(graph.edges) <= _MOST_EDGES_FOR_CAREFUL_LAYOUT
        else {"nslimit": 1, "mclimit": 0.2}
    )
    dot.graph_attr.update(effort, rankdir="LR" if rightward else "TB", nodesep=0.35, ranksep=0.9, pad=0.2)
    dot.graph_attr.update(label=_legend(graph), labeljust="l", fontname=_FONT)
    edge_counts = Counter(edge.source for edge in graph.edges) | Counter(edge.target for edge in graph.edges)
    for node, name in zip(dot.nodes(), graph.nodes, strict=True):
        # The last line also ends in a break, because pygraphviz would take a label such as <b> for HTML.
        label = "".join(rf"{dot_label(line)}\n" for line in textwrap.wrap(name, _LABEL_CHARACTERS))
        node.attr.update(_NODE_STYLE, label=label, fontname=_FONT)
        node.attr["height" if rightward else "width"] = max(_INCHES_PER_EDGE * edge_counts[name], 0.5)
    for edge in dot.edges():
        edge.attr["color"] = _DOUBT_COLOUR if edge.attr["style"] == "dashed" else "gray20"
    dot.layout(prog="dot")
    return dot


def to_picture(graph: Graph, suffix: str = ".png") -> bytes:
    """Return a .png, .pdf or .svg file. Causes stand above their effects, or to their left if that is more compact."""
    check_picture(suffix)
    graph, kind = _in_standard_order(graph), suffix.lower().removeprefix(".")
    with _using_fonts(_font_configuration(graph.nodes)):
        layouts = [_laid_out(graph, rightward=rightward) for rightward in (False, True)]
        dot = min(layouts, key=lambda layout: max(map(float, layout.graph_attr["bb"].split(","))))
        if kind == "png":  # The size, in inches, limits a side to 7500 pixels.
            dot.graph_attr.update(dpi=150, size="50,50")
        return dot.draw(format=kind)
