"""A search's queries: batches agree with single tests, and depend on the columns' content alone."""

import itertools
import math
import pickle
import warnings

import numpy as np
import pandas as pd
import pytest

import ecit
from ecit.checks.diagnose import DataWarning
from ecit.residual.regression import Conditioning
from ecit.run import shared
from ecit.run.queries import Queries
from ecit.run.runner import choose

pytestmark = pytest.mark.filterwarnings("ignore::ecit.checks.diagnose.DataWarning")


def mixed_table(rows):
    rng = np.random.default_rng(0)
    a, b, c, d, e, f, g = rng.normal(size=(7, rows))
    return pd.DataFrame(
        {
            "a": a,
            "b": 0.2 * a + b,
            "curved": np.sin(2 * a) + 0.3 * b**2 + c,
            "skewed": np.exp(d + 0.1 * a * b),
            "binary": (e + a > 0).astype(float),
            "rare": (rng.random(rows) < 0.04).astype(float),
            "counts": np.digitize(f + b, [-1, 1]).astype(float),
            "label": np.array(list("uvwx"))[np.digitize(g + c, [-1, 0, 1])],
        }
    )


def all_pairs(columns, z):
    return [(x, y, z) for x, y in itertools.combinations(range(columns), 2) if x not in z and y not in z]


def pvalues(queries, wanted):
    return [answer.pvalue for answer in queries.many(wanted)]


@pytest.mark.parametrize(
    ("rows", "z"),
    [(300, z) for z in [(), (0,), (4,), (7,), (0, 1), (0, 6), (0, 1, 3), (0, 1, 3, 6)]] + [(2500, (0,))],
)
def test_a_batch_equals_ci_test(rows, z):
    frame, wanted = mixed_table(rows), all_pairs(8, z)
    conditioning = frame.iloc[:, list(z)] if z else None
    expected = [ecit.ci_test(frame.iloc[:, x], frame.iloc[:, y], conditioning).pvalue for x, y, _ in wanted]
    assert pvalues(Queries(frame, choose(), rng=0), wanted) == pytest.approx(expected, rel=1e-6, abs=0)


def test_a_small_memory_changes_no_answer(monkeypatch):
    frame, wanted = mixed_table(300), all_pairs(8, ()) + all_pairs(8, (0,))
    expected = pvalues(Queries(frame, choose(), rng=0), wanted)
    monkeypatch.setattr(shared, "_KEPT_SHARE", 0)
    assert pvalues(Queries(frame, choose(), rng=0), wanted) == pytest.approx(expected, rel=1e-6, abs=0)


def lopsided_and_random(x, y, z, rng):
    return (rng.random() + abs(x[0] + 2 * y[0] + (0 if z is None else z[0] @ np.arange(z.shape[1])))) % 1


@pytest.mark.parametrize("base", [None, "rcit", lopsided_and_random])
def test_answers_ignore_the_columns_order_and_names(base):
    frame, wanted = mixed_table(200).iloc[:, :6], all_pairs(6, ()) + all_pairs(6, (0, 3))
    order = [4, 3, 5, 1, 0, 2]
    moved = [(order.index(y), order.index(x), tuple(map(order.index, z))) for x, y, z in reversed(wanted)]
    first = Queries(frame, choose(base=base, calibrate=False if base else None), rng=1)
    second = Queries(frame.to_numpy()[:, order], choose(base=base, calibrate=False if base else None), rng=1)
    assert second.column_keys == [first.column_keys[j] for j in order]
    assert pvalues(first, wanted) == pvalues(second, moved)[::-1]


def test_workers_change_no_digit(monkeypatch):
    monkeypatch.setattr(shared, "_COST_WORTH_PROCESSES", 0)
    frame, wanted = mixed_table(200), [query for z in [(), (0,), (1, 2)] for query in all_pairs(8, z)]
    serial, parallel = (Queries(frame, choose(n_jobs=jobs), rng=0).many(wanted) for jobs in (1, 2))
    assert serial == parallel


def test_each_column_is_fitted_once_for_a_set(monkeypatch):
    fitted, fit = [], Conditioning.fit
    monkeypatch.setattr(
        Conditioning, "fit", lambda *arguments, **options: fitted.append(1) or fit(*arguments, **options)
    )
    queries, wanted = Queries(mixed_table(200), choose(), rng=0), all_pairs(8, (0,))
    queries.many(wanted[:10])
    queries.many(wanted[10:])
    assert len(fitted) == 7


def designed_table():
    """Thickness is a setting that follows from the other two, by no formula."""
    rng = np.random.default_rng(0)
    angle, chord = rng.integers(5, size=(2, 300))
    frame = pd.DataFrame({"angle": angle, "chord": chord, "thickness": rng.random((5, 5))[angle, chord]})
    return frame.assign(**{f"noise{j}": rng.normal(size=300) for j in range(6)})


@pytest.mark.parametrize("base", [None, "fisherz"])
def test_a_determined_column_is_a_named_problem(base):
    answers = Queries(designed_table(), choose(base=base), rng=0).many([(2, 3, (0, 1)), (3, 4, (0, 1))])
    assert math.isnan(answers[0].pvalue)
    assert "column 'thickness' is determined" in answers[0].problem
    assert all(name in answers[0].problem for name in ("angle", "chord", "noise0"))
    assert answers[1].problem == ""
    assert 0 < answers[1].pvalue < 1


def test_a_failing_test_is_a_named_problem():
    def failing(x, y, z):
        raise ValueError("no luck")

    (answer,) = Queries(mixed_table(100), choose(base=failing), rng=0).many([(0, 1, (2,))])
    assert math.isnan(answer.pvalue)
    assert all(text in answer.problem for text in ("'a'", "'b'", "'curved'", "no luck"))


@pytest.mark.parametrize("settings", [{}, {"base": "fisherz"}])
def test_a_host_keeps_the_edge_of_a_determined_column_and_is_told(settings):
    queries = pickle.loads(pickle.dumps(Queries(designed_table(), choose(**settings), rng=0)))
    with pytest.warns(DataWarning, match="'thickness' against column 'noise0' given column 'angle'"):
        assert queries(2, 3, [0, 1]).pvalue == 0


def test_a_host_is_told_of_a_few_untestable_queries_and_the_count_of_the_rest():
    queries = Queries(designed_table(), choose(), rng=0)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for other in range(3, 9):
            queries(2, other, [0, 1])
    *named, count = (str(warning.message) for warning in caught)
    assert len(named) == 3 and count.startswith("4 queries")


@pytest.mark.parametrize("base", [None, "fisherz"])
def test_each_query_uses_the_rows_that_are_complete_for_it(base):
    frame = mixed_table(300).iloc[:, :4]
    frame = frame.mask(np.random.default_rng(1).random(frame.shape) < 0.2)
    (answer,) = Queries(frame, choose(base=base), rng=0).many([(0, 2, (1,))])
    kept = frame.iloc[:, :3].dropna()
    expected = getattr(ecit, base or "ci_test")(kept.a, kept.curved, kept.b).pvalue
    assert (answer.rows, answer.pvalue) == (len(kept), pytest.approx(expected, rel=1e-6))


def test_a_column_cannot_be_given_itself():
    with pytest.raises(ValueError, match="distinct columns"):
        Queries(mixed_table(100), choose(), rng=0).many([(0, 1, (1,))])


def test_each_query_keeps_the_limit_on_memory(monkeypatch):
    monkeypatch.setenv("ECIT_MAX_GB", "0.01")
    queries = Queries(np.random.default_rng(0).normal(size=(2000, 5)), choose(), rng=0)
    small, large = queries.many([(0, 1, ()), (0, 1, (2, 3, 4))])
    assert not small.problem and "over the limit of 0.01 GB" in large.problem
