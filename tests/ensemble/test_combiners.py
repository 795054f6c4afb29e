"""The contract of every registered combiner, and the paper's two theorems."""

import numpy as np
import pytest
from scipy import stats

from ecit import combine_pvalues
from ecit.ensemble.combiners import COMBINERS

every_combiner = pytest.mark.parametrize(
    "settings", [{"method": name} for name in COMBINERS] + [{"alpha": a} for a in (0.25, 1, 2)], ids=str
)


@every_combiner
@pytest.mark.parametrize("k", [1, 2, 5, 40])
def test_uniform_under_the_null(settings, k):
    p = np.random.default_rng(k).random((4000, k))
    assert stats.kstest(combine_pvalues(p, **settings).pvalue, "uniform").pvalue > 0.001


@pytest.mark.parametrize("alpha, beta", [(1, 0.8), (1.5, -1), (0.6, 0.5)])
def test_uniform_under_a_skewed_law(alpha, beta):
    p = np.random.default_rng(0).random((150, 4))
    combined = combine_pvalues(p, alpha=alpha, beta=beta, gamma=3, delta=-2).pvalue
    assert stats.kstest(combined, "uniform").pvalue > 0.001


@every_combiner
def test_never_falls_when_an_input_rises(settings):
    ladder = np.array([0, 1e-320, 1e-300, 1e-30, 2.0**-53, 1e-9, 0.1, 0.5, 0.9, 1 - 1e-9, 1 - 2.0**-53, 1])
    for others in np.random.default_rng(0).choice(ladder, (60, 3)):
        result = combine_pvalues(np.column_stack([ladder, np.tile(others, (len(ladder), 1))]), **settings)
        assert np.isfinite(result.statistic).all()
        assert ((result.pvalue >= 0) & (result.pvalue <= 1)).all()
        assert (np.diff(result.pvalue) >= -1e-12 * result.pvalue[1:]).all(), others


@pytest.mark.parametrize("method", ["fisher", "pearson", "tippett", "stouffer", "mudholkar"])
@pytest.mark.parametrize("p", [[0.01, 0.4, 0.83, 0.2], [1e-40, 0.3]])
def test_against_scipy(method, p):
    expected = stats.combine_pvalues(p, method.replace("mudholkar", "mudholkar_george")).pvalue
    assert combine_pvalues(p, method).pvalue == pytest.approx(expected, rel=1e-9, abs=0)


def test_special_cases():
    p = np.array([0.01, 0.3, 0.5])
    assert combine_pvalues(p, "edgington").pvalue == pytest.approx(p.sum() ** 3 / 6)
    assert combine_pvalues(p, alpha=2).pvalue == pytest.approx(combine_pvalues(p, "liptak").pvalue)
    assert combine_pvalues(p, alpha=1).pvalue == pytest.approx(stats.cauchy.cdf(stats.cauchy.ppf(p).mean()))
    scaled = combine_pvalues(p, alpha=2, gamma=3, delta=1)
    assert scaled.statistic == pytest.approx(stats.norm.ppf(p, 1, 3 * 2**0.5).mean())


@pytest.mark.parametrize("alpha", [1, 1.5, 1.75, 2])
def test_power_tends_to_one(alpha):
    rng = np.random.default_rng(0)
    power = [
        (combine_pvalues(rng.beta(5, 95, (2000, k)), alpha=alpha).pvalue < 0.05).mean() for k in (1, 10, 100)
    ]
    assert power[0] < power[1] <= power[2] and power[2] > 0.99


@every_combiner
def test_unbiased_inputs_give_an_unbiased_test(settings):
    p = np.random.default_rng(0).beta(0.8, 1, (4000, 5))
    assert (combine_pvalues(p, **settings).pvalue < 0.05).mean() > 0.05


def test_jitter_is_seeded_and_smooths_a_grid():
    grid = np.random.default_rng(0).integers(0, 21, (4000, 1)) / 20
    first, again = (combine_pvalues(grid, jitter=0.025, rng=1).pvalue for _ in range(2))
    assert (first == again).all()
    assert len(set(first)) == 4000 and first.min() > 0 and first.max() < 1


@pytest.mark.parametrize(
    "p, settings, cause",
    [
        ([], {}, "empty"),
        ([0.1, np.nan], {}, r"p\[1\] is nan"),
        ([1.3], {}, "1.3"),
        (["a"], {}, "numbers"),
        ([0.1], {"method": "fischer"}, "did you mean 'fisher'"),
        ([0.1], {"alpha": 3}, "alpha"),
    ],
)
def test_refusals(p, settings, cause):
    with pytest.raises(ValueError, match=cause):
        combine_pvalues(p, **settings)


@pytest.mark.parametrize(
    "method", ["stable", "stouffer", "liptak", "mudholkar", "pearson", "fisher", "edgington"]
)
@pytest.mark.parametrize("one", [1, 1 - 1e-12])
def test_a_one_cannot_overturn_the_rest(method, one):
    assert combine_pvalues([1e-4] * 20 + [one], method).pvalue < 1e-4
    assert combine_pvalues([one] * 5, method).pvalue > 0.99


@pytest.mark.parametrize("rates, low, high", [((0.3, 0.3), 0, 0.05), ((0.25, 0.55), 0.85, 1)])
def test_fisher_exact_tests_keep_their_level_and_power(rates, low, high):
    table = np.array(
        [[stats.fisher_exact([[a, 20 - a], [b, 20 - b]])[1] for b in range(21)] for a in range(21)]
    )
    counts = np.random.default_rng(0).binomial(20, np.reshape(rates, (2, 1, 1)), size=(2, 2000, 10))
    assert low <= np.mean(combine_pvalues(table[*counts]).pvalue < 0.05) <= high


def test_a_mask_is_not_ignored():
    masked = np.ma.array([0.5, 0.4, 1e-9], mask=[False, False, True])
    for p in (masked, [masked, masked]):
        with pytest.raises(ValueError, match="mask"):
            combine_pvalues(p)
    assert combine_pvalues(masked[:2]) == combine_pvalues([0.5, 0.4])
