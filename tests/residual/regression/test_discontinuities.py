"""Rows that ci_test sets aside, where z's effect jumps along a curve."""

import numpy as np
import pytest
from scipy import stats

import ecit
from ecit.residual.regression import growth, span

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")

JUMPS = {
    "sum of curves": lambda z: np.sign(np.sin(2 * z[:, 0]) + np.sin(2 * z[:, 1])),
    "ball": lambda z: 2.0 * (np.square(z[:, :3]).sum(axis=1) < 2.4),
    "beside a slope": lambda z: z[:, 2] + 2.0 * (z[:, 0] * z[:, 1] > 0.4),
}


def confounded(mean, seed, effect=0.0):
    rng = np.random.default_rng(seed)
    z, (a, b) = rng.normal(size=(2000, 3)), rng.normal(size=(2, 2000))
    return mean(z) + 0.3 * a, mean(z) + 0.3 * (b + effect * a), z


def test_a_span_without_rows_is_least_squares_on_the_others():
    rng = np.random.default_rng(0)
    groups, terms, target = np.arange(60) % 3, rng.normal(size=(5, 60)), rng.normal(size=60)
    start, aside = span.Span(groups).including(terms), np.array([4, 17, 30])
    grown = growth.Growth(start, target, most_terms=30, is_cautious=True)
    grown.exclude(aside)
    residual = grown.residual
    design = np.delete(np.column_stack([np.eye(3)[groups], terms.T]), aside, axis=0)
    kept = np.delete(target, aside)
    assert np.delete(residual, aside) == pytest.approx(kept - design @ np.linalg.lstsq(design, kept)[0])
    assert residual[aside] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("shape", JUMPS)
def test_a_curved_jump_leaves_no_bias_and_keeps_its_power(shape):
    results = [ecit.ci_test(*confounded(JUMPS[shape], seed)) for seed in range(5)]
    assert stats.combine_pvalues([result.parts["monotone"] for result in results]).pvalue > 0.001
    assert all(0 < result.choices["rows_set_aside"] <= 700 for result in results)
    assert ecit.ci_test(*confounded(JUMPS[shape], 5, effect=0.2)).pvalue < 0.001


@pytest.mark.parametrize("mean", [lambda z: z.sum(axis=1), lambda z: np.cos(z.sum(axis=1))])
def test_a_smooth_effect_costs_no_rows(mean):
    assert ecit.ci_test(*confounded(mean, 0)).choices["rows_set_aside"] == 0


def test_a_binary_column_keeps_the_rows_where_it_varies_most():
    x, y, z = confounded(lambda z: z[:, 0] + z[:, 1] ** 2 - 1, 0)
    assert ecit.ci_test(x > 0, y > 0, z).choices["rows_set_aside"] == 0
