"""ci_test on time series, groups and sorted files."""

import re
import warnings
from functools import partial

import numpy as np
import pytest
import statsmodels.api as sm
from causallearn.search.ConstraintBased.PC import pc
from scipy import stats
from scipy.signal import lfilter

import ecit

pytestmark = pytest.mark.filterwarnings("ignore::ecit.DataWarning")


def autoregressions(seed, persistence, rows=400):
    return lfilter([1], [1, -persistence], np.random.default_rng(seed).normal(size=(3, rows)))


def clusters(seed, count=40, size=10):
    rng, groups = np.random.default_rng(seed), np.repeat(np.arange(count), size)
    return rng.normal(size=(3, count))[:, groups] + rng.normal(size=(3, count * size)), groups


def pvalue_or_nan(*data, test=ecit.ci_test, **options):
    try:
        return test(*data, **options).pvalue
    except ecit.UntestableError:
        return np.nan


@pytest.mark.parametrize("persistence", [0.8, 0.95, 1])
def test_unrelated_series_are_not_dependent(persistence):
    series = [autoregressions(seed, persistence)[:2] for seed in range(40)]
    pvalues = np.array([pvalue_or_nan(*pair) for pair in series])
    assert (pvalues < 0.05).sum() <= 5 and (persistence > 0.8 or not np.isnan(pvalues).any())
    assert sum(ecit.ci_test(*pair, independent_rows=True).pvalue < 0.05 for pair in series) > 10


@pytest.mark.parametrize("persistence", [0.5, 0.8])
def test_the_effective_rows_are_bartletts(persistence):
    result = ecit.ci_test(*autoregressions(0, persistence, rows=20_000)[:2])
    assert result.effective_rows == pytest.approx(
        20_000 * (1 - persistence**2) / (1 + persistence**2), rel=0.1
    )


def test_shuffled_rows_all_count():
    tables = np.random.default_rng(0).normal(size=(100, 2, 200))
    assert sum(ecit.ci_test(*table).effective_rows < 200 for table in tables) <= 2


@pytest.mark.parametrize("seed", range(6))
def test_the_order_raises_the_pvalue_and_leaves_the_effect(seed):
    z, a, b = autoregressions(seed, 0.7)
    data = (z + a, z + b + a / 4, z) if seed % 2 else (a > 0, b + a / 2 > 0, z > 0)
    ordered, plain = ecit.ci_test(*data), ecit.ci_test(*data, independent_rows=True)
    assert ordered.pvalue > ordered.independent_pvalue == plain.pvalue
    assert ordered.effect.correlation == plain.effect.correlation
    assert ordered.effect.low < plain.effect.low and ordered.effect.high > plain.effect.high


def test_a_memory_in_the_spread_alone_is_allowed_for():
    def returns(seed):
        return np.exp(autoregressions(seed, 0.97)[:2] / 4) * np.random.default_rng([seed, 1]).normal(
            size=(2, 400)
        )

    results = [ecit.ci_test(*returns(seed)) for seed in range(60)]
    assert (
        sum(one.pvalue < 0.05 for one in results) <= 7 < sum(one.independent_pvalue < 0.05 for one in results)
    )


def test_python_warns_only_when_the_order_changes_the_verdict():
    a, b, _ = autoregressions(2, 0.9)
    pairs = [(a, b + effect * a) for effect in np.linspace(0, 1, 11)]
    changed = []
    for pair in pairs:
        with warnings.catch_warnings(record=True, action="always") as caught:
            result = ecit.ci_test(*pair)
        changed.append(result.independent_pvalue <= 0.05 < result.pvalue)
        assert len(caught) == changed[-1]
        for entry in caught:
            assert re.search(
                f"{result.independent_pvalue:.3g}.*--independent-rows.*--groups", str(entry.message)
            )
    assert any(changed) and not all(changed)


def test_series_given_a_series():
    z, a, b = autoregressions(0, 0.9)
    assert ecit.ci_test(z + a, z + b, z).pvalue > 0.01
    assert ecit.ci_test(z + a, z + b + 2 * a, z).pvalue < 1e-3


def test_the_level_of_the_nile_does_not_follow_the_sunspots():
    nile, spots = (
        sm.datasets.nile.load_pandas().data.volume,
        sm.datasets.sunspots.load_pandas().data.SUNACTIVITY,
    )
    results = [ecit.ci_test(nile, spots[start : start + 100].to_numpy()) for start in range(0, 200, 20)]
    assert min(result.pvalue for result in results) > 0.005


def test_two_smooth_trends_are_refused():
    time = np.linspace(0, 1, 300)
    with pytest.raises(ecit.UntestableError, match="test the differences.*--independent-rows"):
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


@pytest.mark.parametrize(
    "test", [ecit.kcit, ecit.fisherz, partial(ecit.ensemble_test, n_subsets=2, calibrate=False)]
)
def test_other_tests_thin_a_series_and_say_so(test):
    series = [autoregressions(seed, 0.8) for seed in range(30)]
    with pytest.warns(ecit.DataWarning, match="evenly spaced rows of the 400.*--independent-rows"):
        thinned = np.array([test(*data, rng=0).pvalue for data in series])
    with warnings.catch_warnings(action="error"):
        plain = np.array([test(*data, rng=0, independent_rows=True).pvalue for data in series])
    assert (thinned >= plain).all() and (thinned < 0.05).sum() <= 4 < (plain < 0.05).sum()
    z, a, b = series[0]
    assert test(z + a, z + b + 2 * a, z, rng=0).pvalue < 0.01


@pytest.mark.parametrize("options", [{}, {"base": "fisherz"}, {"base": "rcit", "n_subsets": 4}])
def test_the_order_never_ends_a_hosts_search(options):
    ecit.register_causal_learn("ordered", rng=0, **options)
    macro = sm.datasets.macrodata.load_pandas().data[["realgdp", "cpi", "unemp", "pop"]]
    with pytest.warns(ecit.DataWarning, match="adjacent rows are alike"):
        found = pc(macro.to_numpy(), indep_test="ordered", show_progress=False)
    assert found.G.get_graph_edges()


@pytest.mark.parametrize("seed", range(5))
def test_sorting_by_both_columns_creates_no_dependence(seed):
    age, noise = np.random.default_rng(seed).normal(size=(2, 2000))
    age = (40 + 5 * age).round()
    order = np.lexsort((noise, age))
    assert ecit.ci_test(age[order], noise[order]).pvalue >= ecit.ci_test(age, noise).pvalue * (1 - 1e-6)


def test_a_published_table_that_is_sorted_keeps_its_correlation():
    table = sm.datasets.engel.load_pandas().data.sort_values("income")
    result = ecit.ci_test(table.income, table.foodexp)
    assert result.pvalue < 1e-6 and result.effect.correlation > 0.85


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
