"""The authors' rules for combining subset p-values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from ecit_paper.methods import as_run, views
from ecit_paper.plan import grid

AS_RUN = grid.View("stable", alpha=1.75, endpoints="as_run", nulls="as_run")


def test_the_as_run_rule_is_scipys():
    p = np.array([[0.01, 0.3, 0.6], [1e-9, 0.999, 0.5], [0, 0.9, 0.9], [1e-12, 1, 0.01], [1e-20, 1, 0.5]])
    with np.errstate(invalid="ignore"):
        means = stats.levy_stable.ppf(1 - (1 - p), 1.75, 0).mean(axis=1)
    expected = stats.levy_stable.cdf(means, 1.75, 0, scale=3 ** (1 / 1.75 - 1))
    assert views.combined(p, AS_RUN, "kcit") == pytest.approx(expected, abs=1e-4, nan_ok=True)
    assert stats.levy_stable.ppf(1e-9, 1.75, 0) == pytest.approx(-as_run.SCIPY_QUANTILE_CAP, abs=0.01)


@pytest.mark.parametrize("test, forced", [("kcit", True), ("ccit", False), ("lpcit", False)])
def test_only_causal_learns_tests_round_a_tiny_pvalue_to_zero(test, forced):
    assert (views.combined(np.array([1e-30, 0.5]), AS_RUN, test) == 0) == forced


def test_the_as_run_nulls():
    p = np.array([0.1, 0.5, 0.35])
    expected = {
        "edgington": stats.gamma.cdf(p.sum(), 3),
        "pearson": stats.chi2.pdf(-2 * np.log(1 - p).sum(), 6),
        "mudholkar": 2 * stats.norm.sf(abs(np.log(p / (1 - p)).sum()) / np.pi),
    }
    for name, value in expected.items():
        assert views.combined(p, replace(AS_RUN, combiner=name, alpha=None), "kcit") == pytest.approx(value)
