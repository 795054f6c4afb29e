"""The effect that ci_test reports."""

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from scipy.signal import lfilter
from statsmodels.api import OLS

import ecit


def linear(seed, correlation, dz=2, rows=300):
    a, b, *z = np.random.default_rng(seed).normal(size=(2 + dz, rows))
    return sum(z) + a, sum(z) + correlation * a + np.sqrt(1 - correlation**2) * b, np.transpose(z)


@pytest.mark.parametrize("dz", [1, 2])
@pytest.mark.parametrize("correlation", [-0.6, 0, 0.3])
def test_the_interval_covers_the_partial_correlation(correlation, dz):
    effects = [ecit.ci_test(*linear(seed, correlation, dz)).effect for seed in range(60)]
    assert sum(effect.low < correlation < effect.high for effect in effects) >= 53
    expected_width = 2 * 1.96 * (1 - correlation**2) / np.sqrt(300)
    assert np.mean([effect.high - effect.low for effect in effects]) == pytest.approx(expected_width, rel=0.1)


def test_labels_get_the_unsigned_canonical_correlation():
    rng = np.random.default_rng(0)
    kind = rng.integers(4, size=500)
    y = np.array([0, -1, 0.5, 0])[kind] + rng.normal(size=500)
    effect = ecit.ci_test(np.array(list("abcd"))[kind], y).effect
    assert not effect.is_signed and 0 < effect.low < effect.correlation < effect.high
    assert effect.correlation == pytest.approx(OLS(y, np.eye(4)[kind], hasconst=True).fit().rsquared ** 0.5)


def test_it_says_when_the_evidence_lies_elsewhere():
    x, noise, z = np.random.default_rng(1).normal(size=(3, 600))
    assert not ecit.ci_test(x, x * noise, z).effect.holds_evidence
    assert ecit.ci_test(x, x + noise, z).effect.holds_evidence


def test_pgmpy_gets_its_absolute_value():
    x, y, z = linear(0, -0.5, dz=1)
    test = ecit.pgmpy_test(pd.DataFrame({"x": x, "y": y, "z": z[:, 0]}))
    test("x", "y", ["z"])
    assert test.effect_size_ == pytest.approx(-ecit.ci_test(x, y, z).effect.correlation)


@pytest.mark.parametrize("rows, correlation", [(200, 0), (400, 0), (200, 0.25)])
def test_the_intervals_cover_the_truth_for_rare_events(rows, correlation):
    both = 0.05**2 + correlation * 0.05 * 0.95
    cells = np.random.default_rng(0).choice(4, (60, rows), p=[0.9 + both, 0.05 - both, 0.05 - both, both])
    effects = [ecit.ci_test(row % 2, row // 2).effect for row in cells]
    assert sum(one.low <= correlation <= one.high for one in effects) >= 54
    assert sum(one.slope.low <= correlation <= one.slope.high for one in effects) >= 54


def test_the_interval_covers_the_truth_in_a_series():
    series = lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(60, 2, 500)))
    effects = [ecit.ci_test(a, 0.6 * a + 0.8 * b).effect for a, b in series]
    assert sum(one.low <= 0.6 <= one.high for one in effects) >= 54


def test_one_row_with_a_label_of_its_own_is_no_certain_effect():
    x, y = np.c_[np.random.default_rng(0).choice(["a", "b"], (2, 99)), ["other", "other"]]
    assert ecit.ci_test(x, y).effect.low == 0


@pytest.mark.parametrize("labels", [("no", "yes"), (False, True), ("Control", "treated"), (9, 10)])
@pytest.mark.parametrize("share", [0.2, 0.8])
@pytest.mark.parametrize("step", [1, -1])
def test_two_labels_get_a_sign_whichever_comes_first_or_is_commoner(labels, share, step):
    rng = np.random.default_rng(0)
    is_higher = np.r_[0, rng.random(198) < share, 1].astype(int)[::step]
    y = rng.normal(size=200) - 3 * is_higher
    effect = ecit.ci_test(np.array(labels)[is_higher], y, categorical="x").effect
    assert effect.higher_labels == (str(labels[1]), "") and effect.high < 0
    assert effect.slope.estimate == pytest.approx(y[is_higher == 1].mean() - y[is_higher == 0].mean())


def test_the_slope_is_in_the_columns_own_units_on_any_scale():
    table = sm.datasets.engel.load_pandas().data
    effect = ecit.ci_test(table.income, table.foodexp, independent_rows=True).effect
    oracle = OLS(table.foodexp, sm.add_constant(table.income)).fit(cov_type="HC2")
    assert all(effect.scales) and effect.slope.estimate == pytest.approx(oracle.params["income"])
    assert effect.slope.high - effect.slope.estimate == pytest.approx(1.96 * oracle.bse["income"], rel=0.3)


def test_the_slope_allows_for_a_curved_confounder():
    a, b, *z = np.random.default_rng(0).normal(size=(4, 1000))
    x = 10 * (z[0] ** 2 + a)
    slope = ecit.ci_test(x, 0.2 * x + 5 * z[0] ** 2 + z[1] + b, np.transpose(z)).effect.slope
    assert 0.18 < slope.low < 0.2 < slope.high < 0.22
