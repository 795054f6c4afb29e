"""The calibrated ensemble: its null distribution against enumeration, its permutations, its level and its power."""

import itertools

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
        assert np.mean(donors[1] != rows) > 0.7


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
    x, y, z = fork(1000)

    def fragile(x_part, y_part, z_part):
        row = y_part[:, 0] == y[0, 0]
        if row.any() and x_part[row][0, 0] != x[0, 0]:
            raise ArithmeticError
        return stats.pearsonr(x_part[:, 0], y_part[:, 0]).pvalue

    with pytest.warns(ecit.DataWarning, match="failed on a permuted copy of 1 of 5 subsets"):
        assert len(calibrate(x, y, z, base=fragile, n_subsets=5).subset_pvalues) == 4


def test_a_mismatch_is_corrected_for_and_a_large_one_refused():
    def confounded(seed, noise):
        z, a, b = np.random.default_rng(seed).normal(size=(3, 300))
        return np.sin(3 * z) + noise * a, np.sin(3 * z) + noise * b, z

    results = [calibrate(*confounded(seed, 0.1), n_subsets=5) for seed in range(30)]
    assert min(result.calibration.mismatch for result in results) > 0.3
    assert sum(result.pvalue < 0.05 for result in results) <= 3
    with pytest.raises(ecit.UntestableError, match="cannot be matched well enough"):
        calibrate(*confounded(0, 0.02), n_subsets=5)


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
