import itertools
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pygraphviz
import pytest
from matplotlib import font_manager

from ecit import DataWarning
from ecit.discovery.graphs.formats import to_dot
from ecit.discovery.graphs.graph import Edge, EdgeType, Graph
from ecit.discovery.graphs.picture import to_picture


def random_graph(nodes, edges, seed, types=tuple(EdgeType)):
    rng = np.random.default_rng(seed)
    names = [f"v{j}" for j in rng.permutation(nodes)]
    pairs = rng.permutation(list(itertools.combinations(names, r=2)))[:edges].tolist()
    drawn = [Edge(*pair, rng.choice(types), max_pvalue=0, stability=rng.uniform()) for pair in pairs]
    return Graph(tuple(names), tuple(drawn))


def texts(graph):
    """Map each text of the SVG picture to its position."""
    elements = ElementTree.fromstring(to_picture(graph, ".svg")).findall(".//{*}text")
    return {element.text: np.array([element.get("x"), element.get("y")], float) for element in elements}


def test_every_arrow_runs_the_same_way():
    graph = random_graph(nodes=20, edges=30, seed=0, types=[EdgeType.DIRECTED])
    places = texts(graph)
    assert (
        (np.array([places[edge.target] - places[edge.source] for edge in graph.edges]) > 0).all(axis=0).any()
    )


@pytest.mark.parametrize("name", ['say "hi"', "ends\\", r"\N", "<b>bold</b>", "R&D &lt;", "a:b"])
def test_a_name_is_drawn_as_it_is_written(name):
    assert name in texts(pair(name=name))


def test_the_legend_explains_the_lines_that_are_drawn():
    doubtful = Graph(("a", "b"), (Edge("a", "b", EdgeType.UNDIRECTED, in_doubt=True),))
    assert {"direction left open", "in doubt"} <= texts(doubtful).keys() - texts(pair()).keys()
    assert to_picture(doubtful, ".pdf").startswith(b"%PDF")


@pytest.mark.parametrize("suffix", [".png", ".svg"])
def test_the_order_of_the_columns_does_not_matter(suffix):
    graph = random_graph(nodes=8, edges=12, seed=1)
    turned = [
        replace(edge, source=edge.target, target=edge.source) if edge.type.is_symmetric else edge
        for edge in reversed(graph.edges)
    ]
    assert to_picture(Graph(graph.nodes[::-1], tuple(turned)), suffix) == to_picture(graph, suffix)


def pair(kind=EdgeType.DIRECTED, stability=None, name="a"):
    return Graph((name, "b"), (Edge(name, "b", kind, max_pvalue=0, stability=stability),))


def test_each_type_and_stability_looks_different():
    graphs = [*map(pair, EdgeType), pair(stability=0.5), pair(stability=1), Graph(("a", "b"), ())]
    assert len({to_picture(graph) for graph in graphs}) == len(graphs)
    assert b"of the subsamples" in to_picture(pair(stability=1), ".svg")
    assert b"of the subsamples" not in to_picture(pair(), ".svg")


def test_dot_shows_stability_as_weight():
    graphs = [pygraphviz.AGraph(string=to_dot(pair(stability=share))) for share in (0, 0.5, 1)]
    lightest, middle, heaviest = (float(graph.edges()[0].attr["penwidth"]) for graph in graphs)
    assert 0 < lightest < middle < heaviest


def test_a_character_from_a_second_font_gives_no_warning(recwarn):
    to_picture(pair(name="\U0001d49c"))  # Matplotlib's STIX fonts have it, and DejaVu Sans does not.
    assert not recwarn


def test_a_name_that_no_font_has_is_named_once(monkeypatch):
    monkeypatch.setattr(font_manager, "findSystemFonts", list)
    with pytest.warns(DataWarning, match="'年龄'") as caught:
        to_picture(pair(name="年龄"))
    assert len(caught) == 1
