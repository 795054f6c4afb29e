"""The search over orders, its scores, and the tests that judge its DAG."""

import itertools

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import gammaln
from searching import d_separation, ends, random_dag, structure
from sklearn.linear_model import LogisticRegression

import ecit
from ecit.discovery.progress import Progress
from ecit.discovery.search import scores
from ecit.discovery.search.elimination import by_elimination
from ecit.discovery.search.evidence import Evidence
from ecit.discovery.search.knowledge import Knowledge
from ecit.discovery.search.orders import Dag, best_dag
from ecit.discovery.search.scores import regressions
from ecit.discovery.search.structure import equivalence_class
from ecit.run.queries import Answer


def noise(columns, rows=600, seed=1):
    return np.random.default_rng(seed).normal(size=(columns, rows))


def types(found):
    return {edge.source + edge.target: edge.type.name.lower() for edge in found.graph.edges}


def scored(values, categorical=None):
    names = list(range(values.shape[1]))
    score = scores.score_for(values, categorical or [False] * len(names))
    return best_dag(score, Knowledge().constraints(names), most_parents=len(names), progress=Progress())


def test_a_gain_is_the_likelihood_ratio_less_the_penalty():
    a, b, c = noise(3)
    values = np.column_stack([a, a + b, a - b + c])
    sums = [np.linalg.lstsq(np.c_[np.ones(600), values[:, :k]], values[:, 2])[1][0] for k in (1, 2)]
    gain = scores.Regressions(values, [False] * 3).gains(2, ((0, 0),), [1])[0, 0]
    assert gain == pytest.approx(600 * np.log(sums[0] / sums[1]) - 2 * np.log(600), abs=0.01)


def test_the_logistic_gain_is_scikit_learns():
    a, b, c = noise(3)
    design, codes = np.array([a, b]), (a - b + c > 0.5).astype(float)
    fitted = LogisticRegression(C=1e6).fit(design.T, codes).predict_proba(design.T)
    shares = np.where(codes, codes.mean(), 1 - codes.mean())
    expected = 2 * np.log(fitted[np.arange(600), codes.astype(int)] / shares).sum()
    assert regressions._logistic_gain(design, codes) == pytest.approx(expected, abs=0.1)


def test_counts_give_bdeu():
    table = pd.DataFrame(np.random.default_rng(0).integers([2, 3, 4], size=(300, 3)))

    def bdeu(parents, prior):
        counts = pd.crosstab([table[j] for j in parents], table[2]).to_numpy()
        by_cell = gammaln(counts.sum(axis=1) + prior) - gammaln(prior)
        return (gammaln(counts + prior / 4) - gammaln(prior / 4)).sum() - by_cell.sum()

    gain = scores.Counts(table.to_numpy(float)).gains(2, ((0, 0),), [1])[0, 0]
    assert gain == pytest.approx(2 * (bdeu([0, 1], 4 / 6) - bdeu([0], 4 / 2) - np.log(3)))


@pytest.mark.parametrize("kind", ["normal", "exponential", "uniform", "blanks"])
def test_the_score_finds_the_skeleton_of_a_linear_graph(kind):
    rng = np.random.default_rng(3)
    dag = random_dag(rng, 8, degree=2.5)
    values = getattr(rng, kind, rng.normal)(size=(1500, 8))
    weights = np.zeros((8, 8))
    for edge in dag.edges:
        weights[edge] = rng.choice([-1, 1]) * rng.uniform(0.5, 1)
    values = values @ np.linalg.inv(np.eye(8) - weights)
    if kind == "blanks":
        values[rng.random(values.shape) < 0.2] = np.nan
    found = np.argwhere(scored(values).arrows).tolist()
    assert set(map(frozenset, found)) == set(map(frozenset, dag.edges))


@pytest.mark.parametrize("law", [stats.norm(), stats.uniform()], ids=["normal", "uniform"])
def test_the_negentropy_is_near_the_true_one(law):
    expected = stats.norm(scale=law.std()).entropy() - law.entropy()
    assert regressions._negentropy(law.rvs(5000, random_state=0)) == pytest.approx(expected, abs=0.06)


def test_rating_scales_get_few_false_edges_from_the_score():
    rng, found, false = np.random.default_rng(5), 0, 0
    for _ in range(3):
        dag, values = random_dag(rng, 10, degree=3), rng.normal(size=(10, 1500))
        for child in nx.topological_sort(dag):
            values[child] += sum(rng.choice([-0.6, 0.6]) * values[parent] for parent in dag.pred[child])
            values[child] /= values[child].std()
        edges = np.argwhere(scored(np.floor(6 * stats.norm.cdf(values.T + 0.5))).arrows).tolist()
        found += len(edges)
        false += sum(not dag.to_undirected().has_edge(*edge) for edge in edges)
    assert found > 30 and false <= 0.1 * found


def test_the_true_order_gives_pcs_equivalence_class_whatever_edges_the_score_has():
    """The tests must remove the score's false edges, and add those that it lacks."""
    rng = np.random.default_rng(0)
    for _ in range(30):
        dag, nodes = random_dag(rng, 6, degree=2.5), list(range(6))
        pvalue, order = d_separation(dag), list(nx.topological_sort(dag))
        arrows = np.zeros((6, 6), bool)
        for edge in itertools.combinations(order, 2):
            arrows[edge] = rng.random() < (0.9 if dag.has_edge(*edge) else 0.2)
        evidence = Evidence(
            lambda asked, p=pvalue: [Answer(p(*query)) for query in asked], columns=6, level=0.05
        )
        found = equivalence_class(Dag(order, arrows, arrows * 0.0), evidence, Knowledge().constraints(nodes))
        assert ends(found, nodes) == ends(structure(pvalue, nodes, hidden_causes=False), nodes)


def test_the_shape_of_a_curve_gives_no_arrow():
    a, b = noise(2)
    assert types(ecit.discover({"a": a, "b": a**2 + b})) == {"ab": "undirected"}


@pytest.mark.parametrize("seed", range(3))
def test_the_tests_add_a_product_that_the_score_misses(seed):
    a, b, c = noise(3, seed=seed)
    data = pd.DataFrame({"a": a, "b": b, "c": a * b + c / 3})
    assert types(ecit.discover(data)) == {"ac": "directed", "bc": "directed"}


def test_an_edge_is_tested_given_the_other_parents():
    a, b, c = noise(3)
    found = ecit.discover({"a": a, "b": b, "c": a + b + c})
    assert found.edges.given.tolist() == [("b",), ("a",)]
    assert found.edges.max_pvalue[0] == pytest.approx(ecit.ci_test(a, a + b + c, b).pvalue, rel=1e-3, abs=0)


def test_a_clear_score_keeps_an_edge_in_doubt_unless_a_level_is_given():
    a, b, c = noise(3)

    def blind_given_others(x, y, z):
        return ecit.fisherz(x, y).pvalue if z is None else 0.9

    options = {"data": {"a": a, "b": b, "c": a + b + c}, "test": blind_given_others, "n_subsets": 1}
    found = ecit.discover(**options)
    assert found.edges.in_doubt.tolist() == [True, True] and {note.kind for note in found.notes} == {"doubt"}
    assert len(ecit.discover(**options, level=0.05).edges) == 1


@pytest.mark.parametrize("method", ["order", "pc", "fci"])
def test_the_default_level_allows_for_the_number_of_pairs(method):
    options = {"data": noise(20, rows=200).T, "method": method, "test": "fisherz", "n_subsets": 1}
    found, fixed = ecit.discover(**options), ecit.discover(**options, level=0.05)
    assert (len(found.edges), found.level, found.false_discovery_rate) == (0, pytest.approx(0.05 / 190), 0.05)
    assert len(fixed.edges) > 1 and (fixed.level, fixed.false_discovery_rate) == (0.05, None)


def test_a_panel_keeps_its_identifier_and_its_time_as_causes():
    rng = np.random.default_rng(0)
    firm, year = np.divmod(np.arange(400), 10)
    sector, size = rng.integers(3, size=40)[firm], rng.normal(size=40)[firm]
    sales, staff = 2 * size + year / 3 + rng.normal(size=(2, 400))
    data = {"id": firm, "year": 2000 + year, "sector": sector, "sales": sales, "staff": staff}
    found = ecit.discover(data, categorical=["id", "sector"]).to_networkx().to_undirected()
    assert {node: set(found[node]) for node in ("sector", "sales", "staff")} == {
        "sector": {"id"},
        "sales": {"id", "year"},
        "staff": {"id", "year"},
    }


@pytest.mark.parametrize("method", ["order", "pc"])
def test_unrelated_random_walks_get_no_edge_unless_declared_independent(method):
    walks = noise(3, rows=300).cumsum(axis=1).T
    found = ecit.discover(walks, method=method)
    assert found.edges.empty and found.usage.assumed == "serial dependence"
    assert len(ecit.discover(walks, method=method, independent_rows=True).edges) > 0


def test_depth_limits_the_parents():
    *causes, error = noise(4)
    found = ecit.discover(np.array([*causes, sum(causes) + error]).T, depth=1)
    assert found.edges.given.map(len).max() == 1 and found.separations.given.map(len).max() <= 1


@pytest.mark.parametrize(
    "graph",
    [nx.path_graph(100), nx.balanced_tree(2, 5), nx.convert_node_labels_to_integers(nx.grid_2d_graph(7, 7))],
    ids=["chain", "tree", "grid"],
)
def test_the_score_finds_few_false_edges_on_a_wide_table(graph):
    values = noise(len(graph), rows=1000)
    for parent, child in sorted(map(sorted, graph.edges), key=max):
        values[child] += 0.6 * values[parent]
    places = np.random.default_rng(0).permutation(len(graph))
    is_true = [
        graph.has_edge(*edge) for edge in places[np.argwhere(scored(values[places].T).arrows)].tolist()
    ]
    assert sum(is_true) == len(graph.edges) and np.mean(is_true) >= 0.95


def test_a_table_of_noise_with_more_columns_than_rows_gets_few_full_tests():
    found = ecit.discover(noise(80, rows=60).T)
    assert found.edges.empty and found.usage.assumptions.total() < 0.1 * 80 * 79 / 2


def test_elimination_puts_causes_first_in_a_large_grid():
    """Removing the grid's first column nearly cancels a partial correlation, and so resembles removing its last."""
    grid = nx.convert_node_labels_to_integers(nx.grid_2d_graph(14, 14))
    values, edges = noise(len(grid), rows=1000), sorted(map(sorted, grid.edges), key=max)
    for parent, child in edges:
        values[child] += 0.6 * values[parent]
    places = np.random.default_rng(0).permutation(len(grid))
    position = np.argsort(places[by_elimination(values[places])])
    # The first row and the first column have no colliders, so the data leave their directions open.
    assert all(position[parent] < position[child] for parent, child in edges if child > 14 and child % 14)


def test_a_chain_with_as_many_columns_as_rows_gets_few_false_edges_from_the_score():
    values = noise(100, rows=150)
    for column in range(1, 100):
        values[column] += 0.8 * values[column - 1]
    places = np.random.default_rng(0).permutation(100)
    gaps = np.ptp(places[np.argwhere(scored(values[places].T).arrows)], axis=1)
    assert (gaps == 1).sum() >= 97 and (gaps > 1).sum() <= 10
