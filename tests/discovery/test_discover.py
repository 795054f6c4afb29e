"""`ecit.discover` on data: its arrows, its evidence, its options and its conversions."""

import sys

import numpy as np
import pandas as pd
import pytest

import ecit
from ecit.discovery.graphs.readers import read_diagram

pytestmark = pytest.mark.filterwarnings("error::ecit.DataWarning")
QUICK = {"test": "fisherz", "n_subsets": 1, "level": 0.01, "rng": 0}


def noise(columns, rows=600):
    return np.random.default_rng(1).normal(size=(columns, rows))


@pytest.fixture
def chain():
    return pd.DataFrame(noise(3).cumsum(axis=0).T, columns=list("ABC"))


@pytest.fixture
def confounded():
    a, b, c, d, hidden = noise(5)
    return pd.DataFrame({"A": a, "B": a + hidden + b, "C": d + hidden + c, "D": d})


def types(found):
    return {edge.source + edge.target: edge.type.name.lower() for edge in found.graph.edges}


def test_a_conflict_is_bidirected_in_any_order(confounded):
    for order, conflict in (("ABCD", "BC"), ("DCAB", "CB")):
        found = ecit.discover(confounded[list(order)], method="pc", **QUICK)
        assert types(found) == {"AB": "directed", conflict: "bidirected", "DC": "directed"}
        assert [(note.kind, set(note.columns)) for note in found.notes] == [("conflict", {"B", "C"})]


@pytest.mark.parametrize(
    "options", [{}, {"method": "pc"}, {"test": "fisherz", "n_subsets": 3, "method": "fci"}]
)
def test_order_names_and_workers_change_nothing(confounded, options):
    def evidence(found, rename):
        tests = {
            (frozenset(map(rename, (x, y))), frozenset(map(rename, z)), pvalue)
            for x, y, z, pvalue in found.separations.itertuples(index=False)
        }
        return tests, {
            (rename(source), rename(target)): arc | {"given": set(map(rename, arc["given"]))}
            for source, target, arc in found.to_networkx().edges(data=True)
        }

    old_names = dict(zip("wxyz", "CADB", strict=True))
    shuffled = confounded[list(old_names.values())].set_axis(list(old_names), axis=1)
    settings = {"rng": 3, "stability": 2, **options}
    assert evidence(ecit.discover(confounded, **settings), str) == evidence(
        ecit.discover(shuffled, n_jobs=2, **settings), old_names.get
    )


@pytest.mark.parametrize(
    "method, kind", [("order", "undirected"), ("pc", "undirected"), ("fci", "nondirected")]
)
def test_a_forbidden_pair_makes_no_collider(chain, method, kind):
    found = ecit.discover(chain, method=method, forbid=[("A", "C"), ("C", "A")], **QUICK)
    assert types(found) == {"AB": kind, "BC": kind}
    with pytest.warns(ecit.DataWarning, match="no test finds the two independent"):
        untested = ecit.discover(chain, method=method, forbid=[("A", "C"), ("C", "A")], depth=0, **QUICK)
    assert types(untested) == types(found)


def test_a_tier_allows_a_hidden_cause(chain):
    assert types(ecit.discover(chain[["A", "B"]], method="fci", tiers=["A", "B"], **QUICK)) == {
        "AB": "partially_directed"
    }


@pytest.mark.parametrize("method", ["order", "pc", "fci"])
@pytest.mark.parametrize(
    "knowledge, message",
    [
        ({"require": [("A", "C")]}, "A --> C is required, but a test finds"),
        ({"tiers": [["A", "C"], ["B"]]}, "makes B a collider"),
    ],
)
def test_knowledge_against_a_chain_is_reported(chain, method, knowledge, message):
    with pytest.warns(ecit.DataWarning, match=message):
        found = ecit.discover(chain, method=method, **knowledge, **QUICK)
    assert [note.kind for note in found.notes] == ["knowledge"]


@pytest.mark.parametrize("method", ["order", "pc", "fci"])
def test_knowledge_overrules_a_collider_and_says_so(confounded, method):
    with pytest.warns(ecit.DataWarning, match="overrules|arrowhead at B"):
        found = ecit.discover(confounded, columns=list("ABC"), method=method, require=[("B", "A")], **QUICK)
    assert types(found)["BA"] == "directed"


def test_forbidden_directions_close_no_cycle(chain):
    with pytest.warns(ecit.DataWarning, match="would close a cycle"):
        found = ecit.discover(
            chain, method="pc", forbid=[("B", "A"), ("C", "B"), ("A", "C")], depth=0, **QUICK
        )
    assert set(types(found).values()) == {"undirected"} and len(found.notes) == 3


@pytest.mark.parametrize("options", [{}, {"test": "fisherz"}])
def test_an_untestable_query_keeps_its_edge(options):
    setting = np.random.default_rng(0).integers(-3, 4, size=600)
    data = {"setting": setting, "square": setting**2, "sound": setting**2 + noise(1)[0]}
    data["setting"] = setting + 0.3 * setting**2
    with pytest.warns(ecit.DataWarning) as caught:
        found = ecit.discover(data, method="pc", rng=0, **options)
    assert found.to_networkx().to_undirected().has_edge("square", "sound")
    (note,) = [note for note in found.notes if set(note.columns[:2]) == {"square", "sound"}]
    assert (note.kind, note.columns[2:]) == ("untestable", ("setting",))
    assert "given column 'setting'" in note.text and any(
        "Untestable" in str(entry.message) for entry in caught
    )


def test_a_removed_pair_has_its_test(chain):
    (row,) = ecit.discover(chain, **QUICK).separations.itertuples(index=False)
    assert row == ("A", "C", ("B",), pytest.approx(ecit.fisherz(chain.A, chain.C, chain.B).pvalue))


def test_an_array_has_numbered_columns(chain):
    assert types(ecit.discover(chain.to_numpy(), tiers=[[2], [0, 1]], **QUICK)) == {
        "10": "directed",
        "21": "directed",
    }


def test_labels_blanks_and_unused_columns(chain):
    data = chain.assign(A=np.where(chain.A > 0, "high", "low"), unused=np.nan)
    data.loc[0, "A"], data.loc[1, "C"] = None, np.nan
    with pytest.warns(ecit.DataWarning, match="unused is empty"):
        found = ecit.discover(data)
    assert (found.usage.blanks, found.edges.rows.min() >= 598, found.rows) == ({"A": 1, "C": 1}, True, 600)
    found = ecit.discover(data, columns=list("ABC"), categorical="A", drop_missing=True, level=0.01)
    assert (found.rows, set(types(found))) == (598, {"AB", "BC"})


def test_an_edge_has_the_effect_of_its_test(chain):
    edge = ecit.discover(chain[["A", "B"]]).edges.iloc[0]
    assert edge.effect_low < edge.effect < edge.effect_high
    assert edge.effect == pytest.approx(chain.A.corr(chain.B), abs=0.01)


def test_groups_are_allowed_for_and_are_no_node():
    site = np.random.default_rng(0).permutation(600) % 30
    a, b = noise(2) + 3 * noise(2, rows=30)[:, site]
    data = pd.DataFrame({"a": a, "b": b, "site": site.astype(float)})
    data.loc[0, "site"] = np.nan
    found = ecit.discover(data, groups="site", stability=2, rng=0)
    assert (found.nodes, len(found.edges), found.usage.assumed, found.usage.dropped) == (
        ("a", "b"),
        0,
        "groups",
        1,
    )
    assert len(ecit.discover(data, exclude="site").edges) == 1
    checked = ecit.check_graph(data, "a\nb", groups=data.site)
    assert checked.tests.pvalue[0] == pytest.approx(ecit.ci_test(a[1:], b[1:], groups=site[1:]).pvalue)


def test_a_knowledge_file_adds_to_the_options(chain, tmp_path):
    path = tmp_path / "prior.txt"
    path.write_text("/knowledge\naddtemporal\n1 B\n2 A\n")
    found = ecit.discover(chain, knowledge=path, require=[("B", "C")], **QUICK)
    assert types(found) == {"BA": "directed", "BC": "directed"}
    with pytest.raises(ValueError, match="tiers are stated both"):
        ecit.discover(chain, knowledge=path, tiers=["A", "C"])


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"forbid": ("AB", "C")}, "list of .cause, effect. pairs"),
        ({"tiers": ["A", "C"], "require": [("C", "B"), ("B", "A")]}, "lead from 'C' to 'A'"),
        ({"columns": ["A", "b"]}, "unknown column 'b'"),
        ({"colliders": "first"}, "unknown collider rule"),
        ({"colliders": "max_p", "method": "order"}, "applies to the methods pc and fci"),
        ({"method": "ges"}, "unknown method"),
        ({"level": 5}, "between 0 and 1"),
        ({"depth": -1}, "depth must be"),
        ({"forbid": [("A", "D")]}, "unknown column 'D'"),
        ({"exclude": "D"}, "unknown column 'D'"),
        ({"require": [("A", "B"), ("B", "A")]}, "cycle"),
        ({"stability": 0}, "stability must be"),
        ({"stability": 2, "test": "fisherz", "n_subsets": 10}, "half of the rows"),
        ({"test": lambda x, y, z: 2.0}, "not a p-value"),
    ],
)
def test_refusals(chain, options, cause):
    with pytest.raises(ValueError, match=cause):
        ecit.discover(chain.head(300), **options)


def test_nodes_need_distinct_names(chain):
    with pytest.raises(ValueError, match="two columns are named 'a'"):
        ecit.discover(chain.set_axis(list("aba"), axis=1))


def test_the_seed_repeats_an_unseeded_search(chain):
    found = ecit.discover(chain, test="fisherz", n_subsets=2)
    assert found.subsets == 2 and ecit.discover(chain, test="fisherz", n_subsets=2, rng=found.seed) == found


@pytest.mark.parametrize(
    "package, extra, use",
    [
        ("causallearn", "causal-learn", lambda found: found.to_causal_learn()),
        ("causallearn", "causal-learn", lambda found: ecit.register_causal_learn()),
        ("pygraphviz", "dot", lambda found: read_diagram(found.to_dot())),
    ],
)
def test_a_missing_extra_is_named(chain, monkeypatch, package, extra, use):
    monkeypatch.setitem(sys.modules, package, None)
    with pytest.raises(ValueError, match=f"extra '{extra}'"):
        use(ecit.discover(chain, **QUICK))


def test_alpha_is_not_the_level(chain):
    with pytest.raises(ValueError, match="use level=0.01"):
        ecit.discover(chain, test="fisherz", alpha=0.01)


def test_stability_counts_searches_of_halves(confounded):
    halves = set()

    def recording(x, y, z):
        if len(x) < len(confounded) and np.isin(x, confounded.B).all() | np.isin(y, confounded.B).all():
            halves.add(tuple(x if np.isin(x, confounded.B).all() else y))
        return ecit.fisherz(x, y, z)

    found = ecit.discover(confounded, **QUICK | {"test": recording, "level": 0.2}, stability=6)
    assert [len(set(half)) for half in halves] == [300] * 6
    graphs = [
        types(ecit.discover(confounded[confounded.B.isin(half)], **QUICK | {"level": 0.2})) for half in halves
    ]
    assert not found.stability.in_graph.all()
    for row in found.stability.to_dict("records"):
        pair = row["from"] + row["to"]
        assert row["stability"] == np.mean([pair in graph or pair[::-1] in graph for graph in graphs])
        assert row["stability_forward"] == np.mean([graph.get(pair) == "directed" for graph in graphs])
        assert row["stability_backward"] == np.mean([graph.get(pair[::-1]) == "directed" for graph in graphs])
    assert list(found.edges.stability) == [edge.stability for edge in found.graph.edges]


def test_a_refused_subsample_is_named(chain):
    data = chain.assign(rare=np.arange(len(chain)) == 7)
    with pytest.warns(ecit.DataWarning) as caught:
        found = ecit.discover(data, stability=8, **QUICK)
    assert 0 < found.subsampling.subsamples < 8
    assert any("left out: column 'rare' is constant" in str(entry.message) for entry in caught)


def test_conversions(confounded):
    found = ecit.discover(confounded, method="pc", **QUICK)
    assert set(found.to_networkx().edges) == {("A", "B"), ("B", "C"), ("C", "B"), ("D", "C")}
    assert "B <-> C" in found.to_dagitty() and read_diagram(found.to_dagitty()) == read_diagram(found)
    assert "<svg" in found._repr_svg_() and found._repr_png_().startswith(b"\x89PNG")
    theirs = ecit.discover(confounded, method="fci", **QUICK).to_causal_learn()
    assert set(map(str, theirs.get_graph_edges())) == {"A o-> B", "B <-> C", "D o-> C"}
    assert theirs.get_node_names() == list("ABCD")


def test_a_graph_without_edges_keeps_its_columns():
    found = ecit.discover(noise(2).T, stability=2, **QUICK)
    assert found.edges.empty and found.to_csv().startswith("from,to,type,max_pvalue,")
