from pathlib import Path

import networkx as nx
import pandas as pd
import pytest

from ecit.discovery.graphs import formats
from ecit.discovery.graphs.formats import edge_record, to_dagitty, to_dot
from ecit.discovery.graphs.graph import Edge, EdgeType, Graph
from ecit.discovery.graphs.readers import read_diagram

SACHS = Path(__file__).parents[3] / "src/ecit_paper/data/sachs"


def to_csv(graph):
    return formats.to_csv(pd.DataFrame(map(edge_record, graph.edges)))


COLUMNS = ["a", "b c", "d", "é"]
ARROWS = {("a", "d"), ("b c", "d"), ("d", "é")}
DAG = nx.DiGraph(sorted(ARROWS))
MATRIX = nx.to_pandas_adjacency(DAG)
TEXTS = [
    'dag {\nbb="0,0,1,1"\na [exposure,pos="-1.2,0.5"]\n{a "b c"} -> d -> é [pos="1,2"]\n}',
    '// mine\nDAG g { graph [bb="0,0,1,1"]; é<-d<-{a;"b c"} }',
    '{a "b c"}->d->é',
    'digraph { rankdir=LR; node [shape=box]; subgraph cluster_x {a; "b c"}; {a "b c"} -> d:n; d -> é }',
    '/* mine */ strict digraph "x y" { n [label="b\\nc"]; a -> d; n -> d; é -> d [dir=back]; a -> é [style=invis] }',
    'digraph { a [label="Age"]; a -> d; "b c" -> d; d -> é }',
    'digraph { a [exposure] "b c" -> d a -> d -> é }',
    'digraph { é <- d <- {a "b c"} }',
    'digraph { a [label=<<b>x</b> -- y>]; {a "b c"} -> d -> é [label="<->"] }',
    "Graph Nodes:\na;b c;d;é\n\nGraph Edges:\n1. a --> d dd nl\n2. b c --> d\n3. é <-- d\n\nGraph Attributes:\nBIC: 1",
    "# mine\na -> d -> é\nb c --> d  # surely\n",
    "A → d; é <- d, B  C -> d",
    "# mine, so far\na,d\nb c,d\n\n# sure\nd,é\n",
    'a d\n"b c"  d\nd é\n',
    "My edges\n\nto;weight;from\nd;0,5;a\nd;1;b c\né;2;d\n",
    '"","from","to"\n"1","a","d"\n"2","b c","d"\n"3","d","é"\n',
    "source\ttarget\ttype\na\td\t-->\nb c\td\tdirected\né\td\t<-\n",
    "\n".join(nx.generate_gml(DAG)),
    "\n".join(nx.generate_graphml(DAG)),
    'Creator "igraph"\nVersion 1\ngraph\n[\ndirected 1\n'
    + "".join(f'node [ id {j} name "{name}" ]\n' for j, name in enumerate(["a", "b c", "d", "&#233;"]))
    + "edge [ source 0 target 2 ] edge [ source 1 target 2 ] edge [ source 2 target 3 ] ]",
    MATRIX.to_csv(),
    MATRIX.rename(index=str.upper).to_csv(),
    MATRIX.reset_index(drop=True).to_csv(),
    MATRIX.assign(cause=MATRIX.index).to_csv(index=False),
    MATRIX.to_csv(index=False, sep=";", decimal=","),
    MATRIX[::-1].astype(bool).to_csv(index_label="from"),
    MATRIX.astype(int).to_csv(index_label=False, sep=" ", quoting=2),
]


@pytest.mark.parametrize("text", TEXTS)
def test_each_form_gives_the_same_dag(text, tmp_path):
    (tmp_path / "graph").write_text(text, encoding="utf-16", newline="\r\n")
    for source in (text, tmp_path / "graph", str(tmp_path / "graph")):
        diagram = read_diagram(source).over(COLUMNS)
        assert (diagram.arrows, diagram.observed) == (ARROWS, COLUMNS)


@pytest.mark.parametrize("convert", [list, nx.DiGraph, pd.DataFrame, lambda _: MATRIX])
def test_python_objects(convert):
    assert read_diagram(convert(sorted(ARROWS))).over(COLUMNS).arrows == ARROWS


@pytest.mark.parametrize("write", [to_dagitty, to_dot, to_csv, lambda graph: graph])
@pytest.mark.parametrize(
    "name",
    [
        'say "hi"',
        "ends\\",
        r"a\"b",
        r"\N",
        "<b>",
        "a:b",
        "R&D &lt;",
        "graph",
        "=1+1",
        "x->y",
        "n1",
        "年龄",
        "#1",
    ],
)
def test_our_own_output_reads_back(write, name):
    edges = (Edge(name, "b", EdgeType.DIRECTED, 0), Edge("b", "c", EdgeType.BIDIRECTED, 0))
    diagram = read_diagram(write(Graph((name, "b", "c"), edges))).over([name, "b", "c"])
    assert (diagram.arrows, diagram.confounded) == ({(name, "b")}, {("b", "c")})


@pytest.mark.parametrize("write", [to_dagitty, to_dot, to_csv])
@pytest.mark.parametrize("kind", ["UNDIRECTED", "PARTIALLY_DIRECTED", "NONDIRECTED", "PARTIALLY_UNDIRECTED"])
def test_an_open_edge_is_refused(write, kind):
    with pytest.raises(ValueError, match="leaves a -- d undirected"):
        read_diagram(write(Graph(("a", "d"), (Edge("a", "d", EdgeType[kind], 0),)))).over(COLUMNS)


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_pgmpy_reads_our_dagitty():
    dags = pytest.importorskip("pgmpy.base").DAG
    edges = tuple(Edge(cause, "c", EdgeType.DIRECTED, 0) for cause in "ab")
    assert set(dags.from_dagitty(to_dagitty(Graph(("a", "b", "c"), edges))).edges) == {("a", "c"), ("b", "c")}


@pytest.mark.parametrize(
    "text", ["dag { u [latent] a <- u -> d }", "digraph { u [latent=true]; u -> {a d} }"]
)
def test_latent_nodes(text):
    assert read_diagram(text).over(COLUMNS).observed == ["a", "d"]


def test_the_consensus_edges():
    path = SACHS / "consensus_edges.csv"
    assert read_diagram(path).arrows == set(pd.read_csv(path).itertuples(index=False, name=None))


@pytest.mark.parametrize(
    ("graph", "message"),
    [
        ("a -> d -> é -> a", "cycle .*é -> a -> d"),
        ("a -> a", "cycle a -> a"),
        ("a -> dd", "'dd' is not a column; the nearest names are 'd'.*latent"),
        ("a -> A", "both stand for 'a'"),
        ("graph { a -- d }", "undirected"),
        (nx.Graph([("a", "d")]), "undirected"),
        ("dag {\na -> d", "line 2: expected a closing }"),
        ("dag {\na -> \n}", "line 3: expected a name"),
        ('dag { a -> "d }', "line 1: expected a name"),
        ("dag { a [latent }", "line 1: expected an attribute"),
        ("a -> d\nd ->", "line 2"),
        ("digraph { a -> }", "not valid DOT"),
        ("a,d,0.5\n", "line 1 has 3 cells"),
        ("from,to,type\na,d,maybe", "line 2: an edge's type"),
        ("from,to\na,d\nd,", "line 3: an edge needs both"),
        ("a E @0.1,0.2\nd O @1,2\n\na d", "legacy format"),
        ("a E\nd O\né 1\n\na d é\né d", "legacy format"),
        ("Graph Nodes:\na,d\n\nGraph Edges:\n1. a o-> d", "partly directed"),
        ("Graph Nodes:\na,d\n\nGraph Edges:\n1. a --> e", "line 5: expected an edge"),
        ("dag {}", "no nodes"),
        ("network unknown {\n}\nvariable a {\n}", "BIF"),
        ('<?xml version="1.0"?>\n<BIF VERSION="0.3"></BIF>', "BIF"),
        ("graph [ directed 1 node [ id 0 ", "not valid GML"),
        ("<graphml><graph>", "not valid GraphML"),
        ("\n".join(nx.generate_gml(DAG.to_undirected())), "undirected"),
        (MATRIX.to_csv(index=False, header=False), "has no names"),
        ((MATRIX * 0.7).to_csv(), "line 2: the adjacency matrix has '0.7'"),
        (MATRIX.rename(index={"a": "z"}).to_csv(), "same names"),
        ("absent.dag", "cannot read absent.dag"),
        (["ad"], "pair"),
        ({"a": "d"}, "not dict"),
    ],
)
def test_refusals(graph, message):
    with pytest.raises(ValueError, match=message):
        read_diagram(graph).over(COLUMNS)


@pytest.mark.parametrize(
    "text",
    [
        "digraph { x.1 <-> PLCγ; PLCγ -> z }",
        "Graph Nodes:\nx.1,PLCγ,z\n\nGraph Edges:\n1. x.1 <-> PLCγ\n2. PLCγ --> z",
    ],
)
def test_a_hidden_cause_is_kept(text, tmp_path):
    (tmp_path / "graph").write_text(text, encoding="utf-8")
    diagram = read_diagram(tmp_path / "graph")
    assert (diagram.nodes, diagram.confounded) == ({"x.1", "PLCγ", "z"}, {("x.1", "PLCγ")})
    assert read_diagram("digraph { x.1 -> y.2 }").arrows == {("x.1", "y.2")}


def test_what_causal_learn_prints():
    from causallearn.graph.GeneralGraph import GeneralGraph
    from causallearn.graph.GraphNode import GraphNode

    nodes = {name: GraphNode(name) for name in COLUMNS}
    graph = GeneralGraph(list(nodes.values()))
    for cause, effect in ARROWS:
        graph.add_directed_edge(nodes[cause], nodes[effect])
    assert read_diagram(str(graph)).arrows == ARROWS
