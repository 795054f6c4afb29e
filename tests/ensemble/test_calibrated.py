"""The calibrated ensemble: its null distribution against enumeration, its permutations, its level and its power."""

import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pytest
from samples import fork
from scipy import stats

import ecit
from ecit import base
from ecit.ensemble import calibrated, matching, random_sum


def calibrate(*data, **options):
    return ecit.ensemble_test(*data, **{"base": "fisherz", "rng": 0, "calibrate": True} | options)


def squares(n, seed, effect=0.0):
    """Fisher's z always rejects this null."""
    z, a, b = np.random.default_rng(seed).normal(size=(3, n))
    return z**2 + a, z**2 + b + effect * a, z


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("kind", ["normal", "ties", "wild"])
def test_the_null_law_is_that_of_every_arrangement(kind, seed):
    rng = np.random.default_rng(seed)
    table = {
        "normal": rng.normal(size=(6, 4)),
        "ties": rng.integers(3, size=(6, 4)) * 0.25,
        "wild": -(2.0 ** rng.integers(-20, 20, size=(6, 4))),
    }[kind]
    sums = np.array([sum(row) for row in itertools.product(*table)])
    assert random_sum.lower_tail(table) == pytest.approx(np.mean(sums <= sums[0]))


@pytest.mark.parametrize("subsets, wins", [(40, 20), (60, 40), (200, 75), (2500, 800)])
def test_the_far_tail_is_binomial(subsets, wins):
    """With one low value a row, the sum counts how many are picked."""
    table = np.zeros((subsets, 4))
    table[:wins, 0] = table[wins:, 1] = -1
    at_least, over = stats.binom.sf([wins - 1, wins], subsets, 0.25)
    assert over <= random_sum.lower_tail(table) <= at_least * 1.001


@pytest.mark.parametrize("n, count, dz", [(403, 1, 0), (801, 2, 1), (2002, 5, 3)])
def test_x_is_permuted_within_groups_and_no_row_is_dropped(n, count, dz):
    x, y, z = fork(n, dz=3)
    rng = np.random.default_rng(0)
    matched = matching.match(x, y, z[:, :dz], rng)
    group = np.empty(n, int)
    group[matched.rows] = np.repeat(np.arange(len(matched.sizes)), matched.sizes)
    subsets = list(calibrated.arranged_subsets(matched, count, rng))
    assert sorted(np.concatenate([subset.rows for subset in subsets])) == list(range(n))
    assert np.ptp([len(subset.rows) for subset in subsets]) < 2 * matching.GROUP
    for rows, donors, _ in subsets:
        assert len(donors) == calibrated.arrangement_count(count)
        assert (np.sort(donors) == np.sort(rows)).all() and (group[donors] == group[rows]).all()
        assert np.mean(donors[1] != rows) > 0.98


def test_it_is_exact_where_z_repeats():
    """A base test that rejects by the size of a correlation, ignoring z."""

    def pvalue(seed):
        rng = np.random.default_rng(seed)
        z = rng.integers(37, size=150)
        x, y = np.sin(z) * 3 + rng.normal(size=(2, 150))
        result = calibrate(x, y, z, base=lambda x, y, z: 1 / (1 + (x @ y) ** 2), n_subsets=5, rng=seed)
        assert (result.calibration.matched_on, result.calibration.mismatch) == ("equal z", 0)
        return result.pvalue

    assert stats.kstest([pvalue(seed) for seed in range(200)], "uniform").pvalue > 0.01


def test_a_biased_base_test_keeps_its_level_and_finds_an_effect():
    assert ecit.ensemble_test(*squares(4000, 0), base="fisherz", rng=0, calibrate=False).pvalue < 1e-9
    assert np.mean([calibrate(*squares(4000, seed), rng=seed).pvalue < 0.05 for seed in range(80)]) < 0.12
    strong = calibrate(*squares(4000, 0, effect=0.7))
    assert strong.pvalue <= strong.calibration.smallest_pvalue == pytest.approx(4.0**-10)


@pytest.mark.parametrize("subsets", [1, 2, 3, 4, 5, 30])
def test_strong_evidence_gives_a_small_pvalue_without_a_warning(subsets, recwarn):
    result = calibrate(*fork(200 * subsets, effect=0.8), n_subsets=subsets)
    assert result.pvalue <= (0.005 if subsets == 1 else 1e-6) and not recwarn


@pytest.mark.parametrize("name", base.names())
def test_every_base_test(name):
    options = {"cmiknn": {"permutations": 50}, "ccit": {"tuning": "fixed", "iterations": 3}}.get(name)
    result = calibrate(*fork(600, effect=2), base=name, base_options=options, n_subsets=5)
    assert result.pvalue < 0.05 and result.calibration.twin_pvalues.shape == (5, 3)


def test_workers_repeats_and_labels():
    x, y, z = fork(1200, effect=0.05)
    frame = pd.DataFrame({"z": z[:, 0], "site": np.resize(["a", "b", "c"], 1200)})
    first = calibrate(x, y, frame, repeats=3)
    assert len(set(first.split_pvalues)) == 3 and first.calibration.matched_on == "fitted values"
    assert calibrate(x, y, frame, repeats=3, n_jobs=2).pvalue == first.pvalue


def test_a_failure_on_a_permuted_copy_costs_its_subset():
    (x, y, z), first = fork(1000), {}

    def fragile(x_part, y_part, z_part):
        row = z_part[:, 0] == z[0, 0]
        if row.any() and first.setdefault("x", x_part[row][0, 0]) != x_part[row][0, 0]:
            raise ArithmeticError
        return stats.pearsonr(x_part[:, 0], y_part[:, 0]).pvalue

    with pytest.warns(ecit.DataWarning, match="failed on a permuted copy of 1 of 5 subsets"):
        assert len(calibrate(x, y, z, base=fragile, n_subsets=5).subset_pvalues) == 4


def rejection_rate(draw, trials, **options):
    return np.mean(
        [calibrate(*draw(np.random.default_rng(seed)), **options).pvalue < 0.05 for seed in range(trials)]
    )


@pytest.mark.parametrize("effect, least, most", [(0, 0, 0.12), (0.12, 0.8, 1)])
def test_a_strong_confounder_costs_neither_level_nor_power(effect, least, most):
    def draw(rng):
        z, a, b = rng.normal(size=(3, 2000))
        return np.sin(2 * z) + 0.1 * a, z**2 + 0.1 * (b + effect * a), z

    assert least <= rejection_rate(draw, 60) <= most
    found = calibrate(*draw(np.random.default_rng(0))).calibration
    assert (found.moved_share, found.mismatch) == (1, 0)


def test_discrete_columns_are_matched_on_their_fitted_values():
    """Matched on z alone, most of these nulls are rejected."""

    def draw(rng):
        z = rng.normal(size=(1000, 5))
        return *(z.sum(axis=1) + rng.normal(size=(2, 1000)) > 0), z

    assert rejection_rate(draw, 30, n_subsets=5) <= 0.15


def test_a_large_bias_of_the_base_test_does_not_hide_an_effect_on_counts():
    def draw(rng):
        z = rng.normal(size=4000)
        x = rng.poisson(mean := np.exp(0.5 + 0.6 * z))
        return x, rng.poisson(np.exp(0.5 + 0.5 * z + 0.04 * (x - mean))), z

    assert rejection_rate(draw, 40) >= 0.9


def test_centred_columns_are_matched_on_their_spread():
    rng = np.random.default_rng(0)
    z = rng.normal(size=(2000, 8))
    index = z.sum(axis=1) / 8**0.5
    matched = matching.match(*np.exp(index / 2)[:, None] * rng.normal(size=(2, 2000, 1)), z, rng)
    assert index[matched.rows].reshape(-1, 4).var(axis=1, ddof=1).mean() < 0.25


def test_rows_with_equal_z_are_not_matched_on_their_own_x():
    """Leave-one-out fits would sort them by x, and a permutation would then change nothing."""
    rng = np.random.default_rng(0)
    z = np.r_[np.zeros((600, 2)), rng.normal(size=(600, 2))]
    x, y = (z.sum(axis=1) + rng.normal(size=(2, 1200)) > 0)[..., None] * 1.0
    groups = matching.match(x, y, z, rng).rows.reshape(-1, 4)
    assert x[groups[(groups < 600).all(axis=1)]].var(axis=1, ddof=1).mean() > 0.2


def test_an_effect_within_pairs_is_found():
    rng = np.random.default_rng(0)
    z, (a, b) = np.repeat(rng.normal(size=1000), 2), rng.normal(size=(2, 2000))
    result = calibrate(np.sin(9 * z) + a, np.sin(9 * z) + b + 0.3 * a, z, independent_rows=True)
    assert result.pvalue < 0.001 and result.calibration.matched_on == "equal z"


def test_a_users_test_gets_residuals_of_continuous_columns_and_all_else_unchanged():
    rng = np.random.default_rng(0)
    z, a, b = rng.normal(size=(3, 1000))
    counts, seen = rng.poisson(np.exp(z / 2)), []

    def spy(x, y, z):
        seen.append(np.column_stack([x, y, z]))
        return rng.random()

    calibrate(np.c_[np.sin(2 * z) + 0.1 * a, counts], 50 + z**2 + b, z, base=spy, n_subsets=5)
    rows = np.vstack(seen[::4])
    rows, order = rows[rows[:, 3].argsort()], z.argsort()
    assert (rows[:, 3] == z[order]).all() and (rows[:, 1] == counts[order]).all()
    assert min(np.corrcoef(rows[:, 0], a[order])[0, 1], np.corrcoef(rows[:, 2], b[order])[0, 1]) > 0.95


@pytest.mark.parametrize("dz", [1, 3])
def test_the_replication_computes_the_librarys_pvalue(dz):
    data = fork(1200, dz=dz, effect=0.05)
    found = calibrated.calibrated_pvalue(base.get("rcit").core, *data, 3, 1.75, np.random.default_rng(0))
    assert found == calibrate(*data, base="rcit", rng=np.random.default_rng(0)).pvalue


def test_units_do_not_matter():
    x, y, z = fork(900, dz=3, effect=0.05)
    assert calibrate(1e3 * x + 7, y / 50, z * [1, 1e4, 0.01]).pvalue == pytest.approx(
        calibrate(x, y, z).pvalue
    )


def test_wide_groups_of_columns_that_are_not_centred_stay_unpermuted():
    def draw(rng):
        z, a, b = rng.normal(size=(3, 1000))
        return np.maximum(z + 0.05 * a, 0), np.maximum(z + 0.05 * b, 0), z

    found = calibrate(*draw(np.random.default_rng(0))).calibration
    assert 0.5 < found.moved_share < 1 and 0 < found.mismatch <= 0.1
    assert rejection_rate(draw, 60, n_subsets=5) <= 0.12


def test_rows_that_cannot_be_matched_are_refused():
    z, a, b = np.random.default_rng(0).normal(size=(3, 400))
    x, y = (np.maximum(z + 0.005 * noise, -1) for noise in (a, b))
    with pytest.raises(ecit.UntestableError, match="cannot be matched well enough"):
        calibrate(x, y, z)


def test_a_column_that_z_determines_is_refused_by_name():
    _, y, z = fork(900)
    with pytest.raises(ecit.UntestableError, match="'dose' is determined by z"):
        calibrate(pd.Series(z[:, 0] ** 3 - z[:, 0], name="dose"), y, z[:, 0])


@pytest.mark.parametrize("name", base.names())
def test_every_base_test_finds_an_overwhelming_effect_in_two_subsets(name):
    """The copies reach the smallest p-value of a resampled test too."""
    options = {"cmiknn": {"permutations": 50}, "ccit": {"tuning": "fixed", "iterations": 3}}.get(name)
    assert calibrate(*fork(800, effect=1.5), base=name, base_options=options).pvalue < 0.01


def test_breaking_ties_at_the_floor_keeps_the_level():
    statistics = np.random.default_rng(0).normal(size=(300, 2, 32))
    found = [calibrated.pvalue(np.where(abs(one) > 0.5, 0.01, 0.5), one, 1.75) for one in statistics]
    assert 0.02 < np.mean(np.less(found, 0.05)) < 0.08


@pytest.mark.parametrize("dz, subsets", [(0, 2), (1, 50), (5, 50)])
def test_the_memory_limit_is_kept_or_the_query_refused(monkeypatch, dz, subsets):
    x, y, z = fork(20_000, dz=5)
    data = x, y, z[:, :dz] if dz else None
    calibrate(*fork(800, dz=2))  # Imports do not count.
    tracemalloc.start()
    calibrate(*data, n_subsets=subsets)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    monkeypatch.setenv("ECIT_MAX_GB", str(peak / 1e9))
    with pytest.raises(MemoryError, match="calibrating the ensemble on 20,000 rows"):
        calibrate(*data, n_subsets=subsets)
    calibrate(*data, n_subsets=subsets, calibrate=False)


def test_a_base_test_that_ignores_the_permutations_is_refused():
    with pytest.raises(ecit.UntestableError, match="calibrate=False"):
        calibrate(*fork(300), base=lambda x, y, z: 0.0)


def test_it_is_the_default_from_two_subsets():
    def calibration(rows, **options):
        return ecit.ensemble_test(*fork(rows), base="fisherz", rng=0, **options).calibration

    assert calibration(800) and not calibration(799) and not calibration(800, calibrate=False)
    with pytest.raises(ValueError, match="calibrate must be True or False"):
        calibrate(*fork(100), calibrate="no")


def test_the_far_tail_is_no_smaller_than_it_should_be():
    tables = np.random.default_rng(0).random((20_000, 2, 32))
    assert np.mean([calibrated._far_tail(table) < 0.001 for table in tables]) <= 0.001


def test_the_adapters_take_it():
    frame = pd.DataFrame(np.column_stack(squares(2000, 1)), columns=["x", "y", "z"])
    plain, corrected = (
        ecit.pgmpy_test(frame, base="fisherz", calibrate=flag, rng=0) for flag in (False, True)
    )
    assert corrected("x", "y", ["z"], 0.001) and not plain("x", "y", ["z"], 0.001)
