"""Text, booleans and categories, as the public tests and the adapters read them."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from causallearn.search.ConstraintBased.PC import pc
from scipy import stats

import ecit
from ecit.checks import validate

ROWS = 200
RNG = np.random.default_rng(3)
SITE = RNG.integers(5, size=ROWS)
AGE, X_NOISE, Y_NOISE = RNG.normal(size=(3, ROWS))
EFFECT = np.array([0.0, 3, -2, 2, -3])[SITE]
X, Y = EFFECT + X_NOISE, EFFECT + Y_NOISE
TEXT = np.array(["Oslo", "None", "-", "Lima", "Pune"])[SITE]
CODES = np.array([40, 7, 19, 3, 1000])[SITE]
FORMS = {
    "list": TEXT.tolist(),
    "objects": TEXT.astype(object),
    "bytes": TEXT.astype(bytes),
    "string": pd.Series(TEXT, dtype="string"),
    "padded": [" " * (row % 3) + label for row, label in enumerate(TEXT)],
    "unused category": pd.Categorical(TEXT, categories=["Rome", *np.unique(TEXT)]),
    "category called NA": pd.Categorical(np.where(SITE == 0, "NA", TEXT)),
    "category of numbers": pd.Series(CODES, dtype="category"),
}


@pytest.mark.parametrize("form", FORMS)
def test_relabelling_changes_nothing(form):
    assert ecit.ci_test(X, Y, FORMS[form]) == ecit.ci_test(X, Y, SITE, categorical="z")
    assert ecit.ci_test(FORMS[form], AGE) == ecit.ci_test(SITE, AGE, categorical="x")
    assert ecit.kcit(X, Y, FORMS[form]) == ecit.kcit(X, Y, TEXT)


def test_booleans_are_two_labels():
    flag = SITE < 2
    expected = ecit.ci_test(np.where(flag, "yes", "no"), AGE, Y_NOISE)
    for form in (flag, ~flag, pd.Series(flag, dtype="boolean"), flag.astype(object)):
        result = ecit.ci_test(form, AGE, Y_NOISE)
        assert replace(result, effect=expected.effect) == expected
        assert result.effect.correlation == expected.effect.correlation * (1 if (form == flag).all() else -1)
    assert ecit.fisherz(flag, AGE) == ecit.fisherz(flag.astype(float), AGE)


def test_ways_to_declare_and_to_mix():
    mixed, coded = pd.DataFrame({"age": AGE, "site": TEXT}), pd.DataFrame({"age": AGE, "site": CODES})
    expected = ecit.ci_test(X, Y, mixed)
    assert ecit.ci_test(X, Y, mixed.to_numpy()) == expected
    assert ecit.ci_test(X, Y, mixed.to_numpy().tolist()) == expected
    assert ecit.ci_test(X, Y, coded, categorical=["site"]) == expected
    assert ecit.ci_test(X, Y, coded.to_numpy(), categorical=1) == expected


def test_ordered_categories_and_numeric_text_are_numbers():
    ordered = pd.Categorical.from_codes(SITE, ["none", "low", "fair", "high", "top"], ordered=True)
    assert ecit.fisherz(ordered, Y) == ecit.fisherz(SITE, Y)
    for form in (pd.Categorical(CODES, ordered=True), CODES.astype(str)):
        assert ecit.fisherz(form, Y) == ecit.fisherz(CODES, Y)


@pytest.mark.parametrize(
    "z, categorical, cause",
    [
        (["1", "2", "3", "oops"] + ["1", "2"] * 98, None, "'oops' at position 3"),
        ([f"{age:.1f}".replace(".", ",") for age in AGE[1:]] + ["oops"], None, "'oops' at position 199"),
        ([f"{age:.0%}" for age in AGE], None, "not a number"),
        ([f"P{row}" for row in range(ROWS)], None, "identifier"),
        (np.arange(ROWS), "z", "identifier"),
        (["a"] * ROWS, None, "always 'a'"),
        *(([*TEXT[1:], gap], None, "missing .* position 199") for gap in (None, np.nan, pd.NA, " ")),
        ([*TEXT[1:], "NA"], None, "may be a blank or a label"),
        (np.ma.masked_where(SITE == 0, TEXT), None, "missing"),
        (pd.DataFrame({"site": CODES}), ["stie"], "did you mean 'site'"),
        (CODES, [1], "position 1, but z has 1"),
        (CODES, [True], "names or positions"),
    ],
)
def test_refusal_names_the_cause(z, categorical, cause):
    with pytest.raises(ValueError, match=cause):
        ecit.ci_test(X, Y, z, categorical=categorical)


def test_fisherz_conditions_on_group_means():
    within = pd.DataFrame({"x": X, "y": Y}).groupby(TEXT).transform(lambda column: column - column.mean())
    expected = np.sqrt(ROWS - 4 - 3) * np.arctanh(stats.pearsonr(within.x, within.y).statistic)
    assert ecit.fisherz(X, Y, TEXT).statistic == pytest.approx(expected)


@pytest.mark.parametrize("name", ["fisherz", "lpcit", "fastkcit", "cmiknn", "ccit"])
def test_a_test_without_indicators_refuses_labels(name):
    with pytest.raises(ValueError, match=f"x has 5 labels, and {name}.*ci_test"):
        getattr(ecit, name)(TEXT, Y)


def test_a_category_of_numbers_falls_back_on_them_aloud():
    for numbers in (CODES, X):
        with pytest.warns(ecit.DataWarning, match="read as ordered numbers"):
            assert ecit.fisherz(pd.Categorical(numbers), Y) == ecit.fisherz(numbers, Y)


def test_the_ensemble_keeps_labels():
    alone = ecit.ensemble_test(X, Y, CODES, base="ci_test", n_subsets=1, categorical="z")
    assert alone.subset_pvalues[0] == ecit.ci_test(X, Y, TEXT).pvalue
    seen = []

    def spy(x, y, z):
        seen.append(z.shape)
        return 0.5

    ecit.ensemble_test(X, Y, TEXT, base=spy, n_subsets=2, calibrate=False, rng=0)
    assert seen == [(100, 4), (100, 4)]


def test_adapters_take_labels():
    frame = pd.DataFrame({"x": X, "y": Y, "site": TEXT})
    coded = frame.assign(site=CODES)
    expected = ecit.ci_test(X, Y, TEXT).pvalue
    assert ecit.pgmpy_test(frame).run_test("x", "y", ["site"])[1] == expected
    assert ecit.pgmpy_test(coded, categorical="site").run_test("x", "y", ["site"])[1] == expected
    ecit.register_causal_learn()
    for table, options in ((frame, {}), (coded, {"categorical": [2]})):
        found = pc(table.to_numpy(), alpha=0.01, indep_test="ecit", show_progress=False, **options)
        assert [str(edge) for edge in found.G.get_graph_edges()] == ["X1 --- X3", "X2 --- X3"]


def test_codes_are_neither_outliers_nor_a_formula():
    codes = np.where(np.arange(ROWS) == 7, 10**9, SITE)
    with warnings.catch_warnings():
        warnings.simplefilter("error", ecit.DataWarning)
        checked = validate.sample(pd.Categorical(codes), AGE, np.column_stack([2.0 * SITE, X]))
        validate.refuse_untestable(checked)
