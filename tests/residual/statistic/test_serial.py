"""ci_test on time series, groups and sorted files."""

import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats
from scipy.signal import lfilter

import ecit


def autoregressions(seed, persistence, rows=400):
    return lfilter([1], [1, -persistence], np.random.default_rng(seed).normal(size=(3, rows)))


def clusters(seed, count=40, size=10):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    return rng.normal(size=(3, count))[:, groups] + rng.normal(size=(3, count * size)), groups


@pytest.mark.parametrize("persistence", [0.8, 0.95, 1])
def test_unrelated_series_are_not_dependent(persistence):
    series = [autoregressions(seed, persistence) for seed in range(40)]
    results = [ecit.ci_test(a, b) for a, b, _ in series]
    assert {result.assumed for result in results} == {"serial dependence"}
    assert sum(result.pvalue < 0.05 for result in results) <= 5
    assert sum(ecit.ci_test(a, b, independent_rows=True).pvalue < 0.05 for a, b, _ in series) > 10


def test_series_given_a_series():
    z, a, b = autoregressions(0, 0.9)
    assert ecit.ci_test(z + a, z + b, z).pvalue > 0.01
    assert ecit.ci_test(z + a, z + b + a / 2, z).pvalue < 1e-4


def test_the_level_of_the_nile_does_not_follow_the_sunspots():
    nile, spots = (
        sm.datasets.nile.load_pandas().data.volume,
        sm.datasets.sunspots.load_pandas().data.SUNACTIVITY,
    )
    results = [ecit.ci_test(nile, spots[start : start + 100].to_numpy()) for start in range(0, 200, 20)]
    assert min(result.pvalue for result in results) > 0.005


def test_two_smooth_trends_are_refused():
    time = np.linspace(0, 1, 300)
    with pytest.raises(ecit.UntestableError, match="fewer than 10 independent blocks"):
        ecit.ci_test(time, np.exp(time))


@pytest.mark.parametrize("key", range(3))
@pytest.mark.parametrize("digits", [0, 9])
def test_sorting_independent_rows_changes_nothing(key, digits):
    for seed in range(5):
        z, a, b = np.random.default_rng(seed).normal(size=(3, 500))
        data = np.array([z + a, z + b + a / 4, z])
        data[key] = data[key].round(digits)
        result = ecit.ci_test(*data[:, data[key].argsort(kind="stable")])
        assert result.pvalue == pytest.approx(ecit.ci_test(*data).pvalue, rel=1e-4)


def test_groups_keep_the_level_in_any_order_of_the_rows():
    order, rejected = np.random.default_rng(0).permutation(400), np.zeros(2)
    for seed in range(60):
        (z, a, b), groups = clusters(seed)
        data = (z + a)[order], (z + b)[order], z[order]
        rejected += [
            ecit.ci_test(*data, groups=labels).pvalue < 0.05 for labels in (groups[order].astype(str), None)
        ]
    assert rejected[0] <= 7 < 12 < rejected[1]


def test_the_monotone_part_with_groups_is_a_t_test_on_their_sums():
    (_, a, b), groups = clusters(0)
    x, y = 1.0 * (a > 0), 1.0 * (b + a / 3 > 0)
    sums = np.bincount(groups, (x - x.mean()) * (y - y.mean()))
    expected = stats.ttest_1samp(sums, 0).pvalue
    assert ecit.ci_test(x, y, groups=groups).parts["monotone"] == pytest.approx(expected, rel=0.05)


@pytest.mark.parametrize(
    "options, cause",
    [
        ({"groups": np.arange(400) % 9}, "only 9 groups"),
        ({"groups": np.arange(399)}, "a label for each of the 400 rows"),
        ({"groups": "site"}, "a label for each of the 400 rows"),
        ({"groups": np.r_[np.nan, np.arange(399)]}, "groups is missing in 1 rows"),
        ({"groups": np.arange(400), "independent_rows": True}, "give one"),
    ],
)
def test_bad_groups_are_named(options, cause):
    with pytest.raises(ValueError, match=cause):
        ecit.ci_test(*clusters(0)[0], **options)


@pytest.mark.parametrize("test", [ecit.kcit, ecit.ensemble_test])
def test_other_tests_refuse_a_series_unless_told(test):
    with pytest.raises(ValueError, match="Use ci_test.* or pass independent_rows=True"):
        test(*autoregressions(0, 0.8))
    assert 0 < test(*autoregressions(0, 0.8), independent_rows=True).pvalue <= 1


@pytest.mark.parametrize("years", [2, 10])
def test_a_trend_within_the_units_of_a_panel_is_found(years):
    rng = np.random.default_rng(0)
    unit, year = np.divmod(np.arange(400), years)
    sales = rng.normal(size=400)[unit] + 3 * year / years + rng.normal(size=400)
    assert ecit.ci_test(2000 + year, sales, unit, categorical="z").pvalue < 1e-3


def test_an_outcome_that_only_follows_an_alternating_treatment_has_independent_rows():
    rng = np.random.default_rng(0)
    treatment, subject = np.tile([0, 1], 500), np.repeat(rng.normal(size=(500, 2)), 2, axis=0)
    result = ecit.ci_test(treatment, treatment + rng.normal(size=1000), subject)
    assert result.assumed == "independent rows" and result.pvalue < 1e-10


def test_a_column_that_rises_in_one_class_and_falls_in_the_other_is_only_sorted():
    """MatchIt's table `lalonde` is sorted like this."""
    x, noise = np.random.default_rng(0).normal(size=(2, 600))
    order = np.r_[x[:200].argsort(), 200 + (-x[200:]).argsort()]
    result = ecit.ci_test(x[order], (x + noise)[order])
    assert result.assumed == "independent rows"
    assert result.pvalue == pytest.approx(ecit.ci_test(x, x + noise).pvalue)
