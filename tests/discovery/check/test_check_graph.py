import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from statsmodels.stats.multitest import multipletests

from ecit import DataWarning, check_graph, discover
from ecit.discovery.check.implications import implied
from ecit.discovery.graphs.readers import read_diagram

TRUE_GRAPH = "b <- a -> c -> d -> e"


@pytest.fixture
def data():
    a, b, c, d, e = np.random.default_rng(0).normal(size=(5, 500))
    c += a**2
    d += c
    return pd.DataFrame({"a": a, "b": a + b, "c": c, "d": d, "e": d + e})


@pytest.mark.parametrize("seed", range(60))
def test_implications_are_all_the_minimal_d_separators(seed):
    rng = np.random.default_rng(seed)
    names = rng.permutation(list("abcdefgh")).tolist()
    dag = nx.DiGraph(pair for pair in itertools.combinations(names, r=2) if rng.uniform() < 0.3)
    dag.add_nodes_from(names)
    diagram = read_diagram(dag)
    first, second, hidden, selected = rng.permutation(names).tolist()[:4]
    if seed % 2:
        diagram.latent.add(hidden)
        diagram.confounded.add((first, second))
        dag.add_edges_from([("U", first), ("U", second)])
    if seed % 3 == 0:
        diagram.selected.add(selected)
    expected = set()
    for x, y in itertools.combinations(diagram.observed, r=2):
        others, minimal = [name for name in diagram.observed if name not in (x, y)], []
        for size in range(len(others) + 1):
            for z in map(set, itertools.combinations(others, size)):
                if not any(z > smaller for smaller in minimal) and nx.is_d_separator(
                    dag, x, y, z | diagram.selected
                ):
                    minimal.append(z)
        expected |= {(x, y, tuple(sorted(z))) for z in minimal}
    assert sorted(implied(diagram, max_sets=100).implications) == sorted(expected)


def test_a_true_graph_stands_and_holm_is_holm(data):
    result = check_graph(data, TRUE_GRAPH, rng=0)
    assert result.verdict == "not violated" and result.violations.empty
    tests = result.tests
    assert tests.pvalue.is_monotonic_increasing
    np.testing.assert_allclose(tests.adjusted_pvalue, multipletests(tests.pvalue, method="holm")[1])


def test_a_missing_nonlinear_edge_comes_first(data):
    result = check_graph(data, "a -> b; c -> d -> e", rng=0)
    assert result.verdict == "violated"
    assert result.violations.loc[0, ["x", "y", "given"]].tolist() == ["a", "c", ()]
    assert "a _||_ c " in repr(result).splitlines()[1]


def test_order_and_unused_columns_do_not_matter(data):
    shuffled = data[list("dbeca")].assign(note=np.nan)
    results = [check_graph(frame, TRUE_GRAPH, test="rcit", rng=1) for frame in (data, shuffled)]
    assert results[0] == results[1]


def test_an_array_with_labels_and_blanks(data):
    values = data[["a", "b", "c"]].assign(b=np.digitize(data.b, bins=[-1, 1])).to_numpy(copy=True)
    values[0, 0] = np.nan
    assert check_graph(values, [(0, 1), (1, 2)], categorical=[1], drop_missing=True).verdict == "violated"


def test_a_hidden_cause_can_leave_nothing_to_test(data):
    result = check_graph(data, "b <- a -> c", latent="a")
    assert result.verdict == "implies nothing" and result.tests.empty and "implies no" in repr(result)


def test_the_limit_on_sets_is_reported(data):
    result = check_graph(data, TRUE_GRAPH, max_sets=1)
    assert (len(result.tests), result.capped_pairs) == (6, 3) and "--max-sets" in repr(result)


@pytest.mark.filterwarnings("ignore::ecit.DataWarning")
def test_an_untestable_implication_is_not_passed(data):
    town = np.arange(len(data)) % 6
    frame = data.assign(town=list("uvwxyz" * 84)[: len(data)], altitude=np.array([3, 9, 1, 4, 20, 7])[town])
    with pytest.warns(DataWarning, match="1 of 1 implications could not be tested"):
        result = check_graph(frame, "altitude <- town -> a")
    assert result.verdict == "incomplete" and result.tests.empty
    assert "altitude" in result.untestable.problem[0] and "neither passed" in repr(result)


def test_feedback_implies_only_what_survives_nonlinearity(data):
    """Given both b and c, d-separation would also part a from d, which holds only for linear feedback."""
    graph = "a -> b -> c -> b; d -> c -> e"
    with pytest.raises(ValueError, match="allow_cycles"):
        check_graph(data, graph)
    tests = check_graph(data, graph, allow_cycles=True).tests
    expected = {("a", "d", ()), *((name, "e", ("c",)) for name in "abd")}
    assert set(zip(tests.x, tests.y, tests.given, strict=True)) == expected


def test_a_search_result_can_be_checked_in_each_of_its_forms(data):
    found = discover(data, tiers=list("abcde"), level=0.01, rng=0)
    forms = [found, found.edges, found.to_networkx(), found.to_dagitty(), found.to_dot()]
    expected = check_graph(data, TRUE_GRAPH, rng=0)
    assert all(check_graph(data, form, rng=0) == expected for form in forms)


def test_alpha_is_not_the_level(data):
    with pytest.raises(ValueError, match="not the significance level"):
        check_graph(data, "a -> b", alpha=0.01)


@pytest.mark.parametrize("seed", range(10))
def test_a_pairs_first_set_holds_only_parents_of_its_later_node(seed):
    rng = np.random.default_rng(seed)
    names = rng.permutation(list("abcdefghij")).tolist()
    dag = nx.DiGraph(pair for pair in itertools.combinations(names, r=2) if rng.uniform() < 0.3)
    implications = implied(read_diagram(dag), max_sets=1).implications
    assert len(implications) == len(dag) * (len(dag) - 1) / 2 - len(dag.edges)
    for x, y, given in implications:
        later = [one for one, other in ((x, y), (y, x)) if not nx.has_path(dag, one, other)]
        assert any(set(given) <= set(dag.pred[node]) for node in later)


def test_a_wide_graph_gets_one_test_for_each_pair_and_still_fails():
    values = np.random.default_rng(0).normal(size=(200, 35))
    for column in range(1, 35):
        values[:, column] += 0.6 * values[:, column - 1]
    values[:, 30] += values[:, 5]
    result = check_graph(values, list(itertools.pairwise(range(35))), test="fisherz", independent_rows=True)
    assert (result.max_sets, len(result.tests)) == (1, 34 * 33 / 2)
    assert result.violations.loc[0, ["x", "y"]].tolist() == ["30", "5"]
