"""The screening test, and the searches that shortlist their queries with it."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import ecit
from ecit.discovery.search.colliders import RULES
from ecit.residual import Column
from ecit.residual.screen import Screen

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")


def screened(x, y, *z):
    columns = [Column.of(np.asarray(values, float)) for values in (x, y, *z)]
    return Screen(columns.__getitem__, len(x)).results(tuple(range(2, len(columns))), [(0, 1)]).get((0, 1))


def draws(seed, rows=1000):
    return np.random.default_rng(seed).normal(size=(5, rows))


def test_null_pvalues_are_not_too_small():
    pvalues = [screened(u**2 + v + a, u * v + b, u, v).pvalue for a, b, u, v, _ in map(draws, range(200))]
    assert stats.kstest(pvalues, "uniform", alternative="greater").pvalue > 0.01
    assert np.mean(np.array(pvalues) < 0.5) > 0.3


@pytest.mark.parametrize("effect", [lambda a: 0.3 * a, lambda a: 0.3 * a**2])
def test_real_dependence_is_clear(effect):
    a, b, u, v, _ = draws(0)
    assert screened(u + a, v + b + effect(a), u, v).cautious < 1e-4


@pytest.mark.parametrize(
    "mean",
    [lambda u, v: np.sin(9 * u) + v, lambda u, v: np.sin(3 * u * v), lambda u, v: v * np.sin(4 * u)],
)
def test_dependence_from_a_poor_fit_is_not_clear(mean):
    a, b, u, v, _ = draws(0, rows=2000)
    found = screened(mean(u, v) + 0.4 * a, mean(u, v) + 0.4 * b, u, v)
    assert found.pvalue < 1e-6 and found.cautious > 0.01


def test_it_declines_what_it_cannot_judge():
    a, b, u, v, _ = draws(0)
    assert screened(u + v, b, u, v) is None
    assert screened(a[:50], b[:50], u[:50], v[:50]).is_rough and screened(a, b).is_rough
    assert not screened(a, b, u, v).is_rough


@pytest.fixture(scope="module")
def table():
    """c and d share only an interaction that the screening test cannot fit."""
    a, b, c, d, e, f, g, h, i = np.random.default_rng(0).normal(size=(9, 800))
    shared = a + b + 2 * b * np.sin(4 * a)
    c, d = shared + c, shared + d
    f, h = np.tanh(2 * e) + f / 2, g**2 + h
    return pd.DataFrame(dict(zip("abcdefghi", (a, b, c, d, e, f, g, h, f + h + i), strict=True)))


def adjacent(found):
    return {"".join(sorted(pair)) for pair in found.edges[["from", "to"]].to_numpy()}


def test_the_skeleton_is_the_exhaustive_one_and_its_separations_are_ci_tests(table):
    found = ecit.discover(table, method="pc", level=0.01)
    assert adjacent(found) == adjacent(ecit.discover(table, method="pc", level=0.01, exhaustive=True))
    assert "cd" not in adjacent(found) and {"ac", "bd", "ef", "gh", "hi"} <= adjacent(found)
    for x, y, given, pvalue in found.separations.itertuples(index=False):
        z = table[list(given)] if len(given) else None
        assert pvalue == pytest.approx(ecit.ci_test(table[x], table[y], z).pvalue, rel=1e-4)


@pytest.mark.parametrize("method", ["order", "pc"])
def test_order_and_names_change_nothing(table, method):
    def marked(frame):
        edges = ecit.discover(frame, method=method, level=0.01).edges
        ends = [(one.lower(), other.lower()) for one, other in edges[["from", "to"]].to_numpy()]
        return {
            (pair if kind == "directed" else frozenset(pair), kind, pvalue)
            for pair, kind, pvalue in zip(ends, edges["type"], edges["max_pvalue"], strict=True)
        }

    assert marked(table) == marked(table.iloc[:, ::-1].rename(columns={"a": "A", "g": "G"}))


def test_an_interaction_of_four_columns_leaves_no_false_edge():
    causes, others = np.split(np.random.default_rng(0).normal(size=(9, 700)), [4])
    others[:2] += causes.sum(axis=0) + causes.prod(axis=0)
    data = pd.DataFrame(np.vstack([causes, others]).T, columns=list("abcdxyuvw"))
    assert ecit.ci_test(data.x, data.y, data[list("abcd")]).pvalue > 0.05
    assert "xy" not in adjacent(ecit.discover(data, method="pc"))


def test_a_sample_of_a_long_table_settles_only_clear_dependence():
    a, b, c, *_ = draws(0, rows=8000)
    data = {"a": a, "b": a + b, "c": 0.07 * a + c}
    found = ecit.discover(data, tiers=[["a"], ["b", "c"]])
    assert found.edges.rows.tolist() == [2000, 8000] and "--exhaustive" in repr(found)
    assert set(ecit.discover(data, exhaustive=True).edges.rows) == {8000}


def test_a_vote_is_not_swayed_by_how_few_small_sets_hold_the_middle():
    tested = dict.fromkeys([(), *((column,) for column in range(10))], 0.5)
    only = {(3,): 0.5}
    majority = RULES["majority"]
    assert majority(3, tested, tested) is None
    assert majority(3, only, tested) is False
    assert majority(4, only, tested) is True
