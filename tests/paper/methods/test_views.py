"""The rules for combining subset p-values."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import ecit
from ecit.ensemble.combiners import COMBINERS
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


@pytest.mark.parametrize("combiner, alpha", [(name, 1.5 if name == "stable" else None) for name in COMBINERS])
def test_the_lowered_rule_is_the_librarys(combiner, alpha):
    p = np.random.default_rng(0).choice([0, 1e-20, 0.003, 0.4, 0.95, 1], size=(50, 3))
    view = grid.View(combiner, alpha, endpoints="lowered", nulls="correct")
    expected = [ecit.combine_pvalues(row, combiner, alpha=1.5).pvalue for row in p]
    assert views.combined(p, view, "kcit") == pytest.approx(expected, abs=0)
    assert views.combined(p[0], view, "kcit") == expected[0]


def test_the_lowered_rule_keeps_its_numbers():
    """The keys of PC's cells name the rule, so a change to the library's rule needs a new version of the search."""
    view = grid.View("stable", alpha=2, endpoints="lowered", nulls="correct")
    expected = stats.norm.cdf(stats.norm.ppf([0.001, 0.02, 0.9]).sum() / np.sqrt(3))
    assert views.combined(np.array([0.001, 0.02, 1]), view, "kcit") == pytest.approx(expected)


def test_the_as_run_nulls():
    p = np.array([0.1, 0.5, 0.35])
    expected = {
        "edgington": stats.gamma.cdf(p.sum(), 3),
        "pearson": stats.chi2.pdf(-2 * np.log(1 - p).sum(), 6),
        "mudholkar": 2 * stats.norm.sf(abs(np.log(p / (1 - p)).sum()) / np.pi),
    }
    for name, value in expected.items():
        assert views.combined(p, replace(AS_RUN, combiner=name, alpha=None), "kcit") == pytest.approx(value)
