"""ci_test on tables of 20 to 150 rows."""

import numpy as np
import pytest
import statsmodels.api as sm

import ecit


@pytest.mark.parametrize(
    "name, x, y",
    [("stackloss", "AIRFLOW", "STACKLOSS"), ("scotland", "MOR", "YES")],
)
def test_a_small_real_table_keeps_most_of_the_power_of_least_squares(name, x, y):
    table = getattr(sm.datasets, name).load_pandas().data
    fit, z = sm.OLS(table[y], sm.add_constant(table.drop(columns=y))).fit(), table.drop(columns=[x, y])
    noises = np.random.default_rng(0).normal(size=(30, len(table))) * fit.scale**0.5
    outcomes, design = [fit.fittedvalues + noise for noise in noises], fit.model.data.orig_exog
    ours = [ecit.ci_test(table[x], y, z, independent_rows=True).pvalue < 0.05 for y in outcomes]
    theirs = [sm.OLS(y, design).fit(cov_type="HC3", use_t=True).pvalues[x] < 0.05 for y in outcomes]
    assert np.mean(ours) >= 0.7 * np.mean(theirs) > 0.3


@pytest.mark.parametrize("rows, dz", [(20, 1), (20, 4), (21, 5), (24, 8), (30, 3)])
def test_the_fit_never_uses_up_the_rows(rows, dz):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        z = rng.lognormal(size=(rows, dz))
        x, y = np.sin(3 * z[:, 0]) + z[:, -1] ** 2 + 0.3 * rng.normal(size=(2, rows))
        assert ecit.ci_test(x, y, z, independent_rows=True).choices["terms"] <= rows - 10


def test_a_curve_that_both_columns_share_is_still_taken_out():
    draws = np.random.default_rng(0).normal(size=(60, 5, 60))
    pvalues = [ecit.ci_test(z[0] ** 2 + a, z[0] ** 2 + b, np.transpose(z)).pvalue for a, b, *z in draws]
    assert np.sum(np.less(pvalues, 0.05)) <= 7
