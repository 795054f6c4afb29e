"""What a search or a check prints: the tests behind the edges, the doubts, and the order of the rows."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import ecit

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")
FISHERZ = {"test": "fisherz", "n_subsets": 1}
METHODS = ["order", "pc", "fci"]


def noise(columns, rows=400, seed=1):
    return np.random.default_rng(seed).normal(size=(columns, rows))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("seed", range(4))
def test_a_directed_edge_is_tested_given_the_drawn_parents(method, seed):
    """Hidden columns and arbitrary tiers make the drawn arrows differ from those with which a search began."""
    values, rng = noise(9, seed=seed), np.random.default_rng(seed)
    for child in range(1, 9):
        values[child] += 0.7 * values[rng.choice(child, min(child, 2), replace=False)].sum(axis=0)
    data = pd.DataFrame(values[2:].T, columns=list("abcdefg"))
    found = ecit.discover(data, method=method, tiers=[["d", "g"], ["b"], ["a", "e"]], **FISHERZ)
    arrows = found.edges[found.edges.type == "directed"]
    drawn = nx.DiGraph(zip(arrows["from"], arrows["to"], strict=True))
    assert len(arrows) or method == "fci"
    for parent, child, pvalue, given in arrows[["from", "to", "max_pvalue", "given"]].itertuples(index=False):
        assert set(given) == set(drawn.pred[child]) - {parent}
        expected = ecit.fisherz(data[parent], data[child], data[list(given)] if given else None).pvalue
        assert pvalue == pytest.approx(expected, rel=1e-6, abs=0)
        (line,) = [line for line in found.lines() if line.startswith(f"  {parent} --> {child}")]
        assert line.endswith(f"given {', '.join(given) or 'nothing'})")


def test_edges_in_doubt_are_counted_apart():
    a, b, c = noise(3)
    data = {"a": a, "b": a + b, "c": c}
    lines = ecit.discover(data, require=[("a", "c")], **FISHERZ).lines()
    assert "found 1 edges" in lines[0] and "in doubt: 1 more" in lines[0]
    assert lines[2] == "Edges in doubt:" and lines[3].startswith("  a --> c")


@pytest.mark.parametrize("columns", [5, 12, 32])
def test_a_pair_that_misses_only_the_correction_is_listed(columns):
    """Each column has a parent, so that the pair is screened if the table is wide."""
    values = noise(columns)
    values[2] -= values[[0, 1]].T @ np.linalg.lstsq(values[[0, 1]].T, values[2])[0]
    values[2] += 0.14 * values[1]
    values[1:] += values[0]
    found = ecit.discover(values.T)
    assert not found.to_networkx().to_undirected().has_edge("1", "2")
    assert "missed the corrected level" in repr(found) and "\n  1 and 2   (p-value 0.0" in repr(found)


@pytest.mark.parametrize("method", METHODS)
def test_the_assumption_is_stated_where_it_is_made(method):
    a, b, c, d = noise(4)
    found = ecit.discover({"a": a, "b": b, "c": a + b + c, "d": a + b + c + d}, method=method, **FISHERZ)
    for text in (repr(found), found._repr_svg_().replace("&#45;", "-")):
        assert ("no hidden" in text and "--tier" in text) == (method != "fci")


@pytest.mark.parametrize("options", [{}, {"method": "pc"}, {"method": "fci"}, FISHERZ])
def test_random_walks_get_no_edge_but_one_note(options):
    walks = noise(4, rows=300).cumsum(axis=1).T
    with pytest.warns(ecit.DataWarning, match="--independent-rows.*--groups"):
        found = ecit.discover(walks, **options)
    assert found.edges.empty and [note.kind for note in found.notes] == ["order"]


@pytest.mark.parametrize("seed", [1, 3, 21])
def test_walks_that_resemble_each_other_by_chance_are_no_discovery(seed):
    """In each of these tables, `ci_test` gave some pair a p-value below Bonferroni's level."""
    walks = np.random.default_rng(seed).normal(size=(300, 8)).cumsum(axis=0)
    assert ecit.discover(walks).edges.empty
    assert ecit.check_graph(walks, "\n".join("01234567")).verdict == "incomplete"


@pytest.mark.parametrize("method", ["order", "pc"])
def test_sorting_by_a_cause_leaves_the_graph(method):
    data = pd.DataFrame(noise(4).cumsum(axis=0).T, columns=list("abcd"))
    found, in_order = (ecit.discover(rows, method=method) for rows in (data, data.sort_values("b")))
    assert in_order.to_dagitty() == found.to_dagitty() and len(found.edges) == 3


def test_a_check_does_not_pass_what_only_the_order_of_the_rows_excuses():
    slow = pd.DataFrame(noise(2, rows=1000, seed=2).T, columns=["a", "b"]).ewm(alpha=0.05).mean().iloc[100:]
    assert ecit.check_graph(slow, "a\nb", independent_rows=True).verdict == "violated"
    with pytest.warns(ecit.DataWarning, match="--independent-rows.*--groups"):
        result = ecit.check_graph(slow, "a\nb")
    assert result.verdict == "incomplete" and result.tests.empty
    assert "for independent rows" in result.untestable.problem[0] and "Order of the rows" in repr(result)
