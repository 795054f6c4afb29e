"""Codes for a blank, and tables of counts, in each command and in Python."""

import itertools

import numpy as np
import pandas as pd
import pytest

import ecit
from ecit.checks.missing import refuse_nines

RNG = np.random.default_rng(0)
CLEAN = pd.DataFrame(RNG.normal(50, 10, size=(200, 2)).round(2), columns=["a", "b"])
CODED = CLEAN.mask(CLEAN.index.to_series() % 33 == 0, -999, axis=0).assign(c=CLEAN.a.to_numpy()[::-1])
ADMISSIONS = pd.DataFrame(
    [cell[::-1] for cell in itertools.product("ABCDEF", ["Male", "Female"], ["Admitted", "Rejected"])],
    columns=["a", "b", "dept"],
).assign(
    n=[
        512,
        313,
        89,
        19,
        353,
        207,
        17,
        8,
        120,
        205,
        202,
        391,
        138,
        279,
        131,
        244,
        53,
        138,
        94,
        299,
        22,
        351,
        24,
        317,
    ]
)
"""These are Berkeley's admissions of 1973, from R's UCBAdmissions."""


@pytest.fixture(params=["test", "discover", "check"])
def words(request, ecit_command):
    def for_table(table):
        graph = ecit_command.file("a\nb\n", "graph")
        rest = {"test": ["a", "b"], "discover": ["--columns", "a", "b"], "check": [graph]}[request.param]
        return request.param, ecit_command.file(table), *rest, "--seed", 0

    return for_table


def answer(result):
    return [result.get(key) for key in ("pvalue", "edges", "separations", "tests", "n")]


def test_a_code_is_refused_until_it_is_declared(ecit_command, words):
    expected = ecit_command.json(*words(CODED.replace(-999, np.nan)))
    assert "column 'a' has -999 in 7 rows" in ecit_command.error(*words(CODED))
    assert "-999" in ecit_command.error(*words(CODED), "--missing", 99)
    assert answer(ecit_command.json(*words(CODED), "--missing", -999)) == answer(expected)
    worded = CODED.astype(object).replace(-999, "not known")
    assert answer(ecit_command.json(*words(worded), "--missing", "not known")) == answer(expected)
    assert answer(ecit_command.json(*words(CODED), "--missing", "none")) != answer(expected)


@pytest.mark.parametrize("test", [ecit.ci_test, ecit.fisherz, ecit.ensemble_test])
def test_codes_in_python(test):
    with pytest.raises(ValueError, match="-999 in 7 rows"):
        test(CODED.a, CODED.b)
    with pytest.warns(ecit.DataWarning, match="7 of 200 rows"):
        found = test(CODED.a, CODED.b, missing=-999, rng=0)
    kept = CODED[CODED.a > 0]
    assert found.pvalue == test(kept.a, kept.b, rng=0).pvalue


def test_codes_in_an_adapter():
    with pytest.raises(ValueError, match="-999 in 7 rows"):
        ecit.pgmpy_test(CODED)
    assert (
        ecit.pgmpy_test(CODED, missing="none").run_test("a", "b")[1]
        == ecit.ci_test(CODED.a, CODED.b, missing="none").pvalue
    )


def test_a_declared_code_among_ordinary_values_is_named():
    with pytest.warns(ecit.DataWarning, match="rows of column 'a' too"):
        ecit.check_graph(CLEAN.round(), "a\nb", missing=50)


@pytest.mark.parametrize(
    "others, code",
    [
        (RNG.integers(1, 6, 300), [9]),
        (RNG.integers(0, 21, 300), [98, 99]),
        (RNG.integers(18, 70, 300), [99, 999]),
        (RNG.lognormal(10, 1, 300), [-9]),
        (RNG.normal(size=300).astype(np.float32), np.float32([-99.9])),
        (RNG.normal(0, 100, 300), [-999]),
    ],
)
def test_nines_that_stand_apart(others, code):
    with pytest.raises(ValueError, match="far from its other values"):
        refuse_nines(np.r_[others, code, code], "x")


@pytest.mark.parametrize(
    "values",
    [
        RNG.integers(0, 10, 300),
        RNG.integers(9, 12, 300),
        RNG.integers(40, 101, 300),
        RNG.integers(-9, 10, 300),
        RNG.choice([3, 6, 9], 300),
        RNG.choice([9.99, 19.99, 49.99, 99.99, 149.99], 300),
        np.r_[RNG.normal(size=300), 999],
    ],
)
def test_nines_that_are_ordinary_or_single(values):
    assert refuse_nines(values, "x") is None


def test_a_table_of_counts_is_refused_until_it_is_declared(ecit_command, words):
    cases = ADMISSIONS.loc[ADMISSIONS.index.repeat(ADMISSIONS.n), ["a", "b"]]
    expected = ecit_command.json(*words(cases), "--independent-rows")
    assert "--counts 'n'" in ecit_command.error(*words(ADMISSIONS))
    assert answer(ecit_command.json(*words(ADMISSIONS), "--counts", "N")) == answer(expected)
    assert ecit_command.json(*words(ADMISSIONS), "--counts", "none")["n"] == 24
    assert "whole numbers" in ecit_command.error(*words(ADMISSIONS.assign(n=0.5)), "--counts", "n")


def test_counts_in_python():
    a, b, dept, n = (column for _, column in ADMISSIONS.items())
    with pytest.raises(ecit.UntestableError, match="table of counts"):
        ecit.ci_test(a, b, dept)
    assert ecit.ci_test(a, b, counts="none").pvalue > 0.5
    found = ecit.ci_test(a, b, counts=n)
    assert found.rows == 4526 and found.pvalue < 1e-20
    assert ecit.check_graph(ADMISSIONS, "a\nb", counts="n").tests.pvalue[0] == pytest.approx(
        found.pvalue, abs=0
    )
    with pytest.raises(ValueError, match="the limit is"):
        ecit.ci_test(a, b, counts=n * 10**9)


def test_a_number_that_is_the_same_at_each_visit_is_no_count():
    visits = pd.DataFrame(itertools.product(range(30), "uvw"), columns=["a", "b"])
    assert ecit.check_graph(visits.assign(age=20 + visits.a % 7), "age\nb", independent_rows=True).tested


def test_counts_are_recognised_without_empty_cells_and_beside_shares():
    cases = pd.DataFrame(RNG.integers(4, size=(300, 4)), columns=list("abcd"))
    table = cases.value_counts().reset_index().assign(share=lambda table: (table["count"] / 3).round(2))
    with pytest.raises(ValueError, match="--counts 'count'"):
        ecit.discover(table)
    assert ecit.check_graph(cases, "a\nb").tested
