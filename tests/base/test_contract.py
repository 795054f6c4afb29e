"""What every registered base test must do."""

import itertools

import numpy as np
import pandas as pd
import pytest
from samples import fork

import ecit
from ecit import base
from ecit.run.runner import run_checked
from ecit.run.single import SingleTest

pytestmark = pytest.mark.parametrize("name", base.names())


def run(name, *data, rng=0):
    """Through the ensemble with one subset, which any registered test supports."""
    return ecit.ensemble_test(*data, base=name, n_subsets=1, rng=rng).pvalue


def alone(name, *data):
    """Through the test's public function, or the code behind one if the test has none."""
    if hasattr(ecit, name):
        return getattr(ecit, name)(*data, rng=0)
    return run_checked(SingleTest(name, {}), *data, rng=0).result


def test_its_costs_grow_with_the_rows_and_accept_every_option(name):
    test = base.get(name)
    assert 0 < test.seconds(100, 1, **test.defaults) <= test.seconds(10_000, 1, **test.defaults)
    assert 0 < test.memory(100, 1) < test.memory(10_000, 1)


def test_alone_it_equals_an_ensemble_of_one_subset(name):
    data = fork(150)
    result = alone(name, *data)
    assert np.isfinite(result.statistic)
    assert result.pvalue == run(name, *data)


@pytest.mark.parametrize("dz", [0, 1, 2])
def test_finds_a_strong_dependence(name, dz):
    x, y, z = fork(400, dz=2, effect=2)
    assert run(name, x, y, z[:, :dz]) < 0.01


QUICK = {
    "cmiknn": {"permutations": 59},
    "ccit": {"tuning": "fixed", "iterations": 2},
    "lpcit": {"locations": 2},
}


def quick(name, *data, rng=0):
    return ecit.ensemble_test(*data, base=name, n_subsets=1, base_options=QUICK.get(name), rng=rng).pvalue


def test_holds_its_level_on_a_linear_fork(name):
    """With 450 trials, the pooled bound fails a true Type I error of 0.10 with probability 0.97, and 0.05 with 0.01."""
    rejected = dict.fromkeys([0, 1, 3], 0)
    for dz, seed in itertools.product(rejected, range(150)):
        x, y, *z = np.random.default_rng([dz, seed]).normal(size=(2 + dz, 110))
        rejected[dz] += quick(name, x + sum(z), y + sum(z), np.transpose(z) if dz else None, rng=seed) <= 0.05
    assert sum(rejected.values()) <= 33 and max(rejected.values()) <= 16, rejected


@pytest.mark.parametrize("dz", [0, 2])
def test_units_and_origins_change_nothing(name, dz):
    x, y, z = fork(150, dz=2, effect=0.25)
    moved = quick(name, 1000 * x + 5, y / 1000, (z * [1000, 0.01] - 70)[:, :dz])
    assert moved == pytest.approx(quick(name, x, y, z[:, :dz]), rel=1e-3)


def test_overwhelming_evidence_gives_a_pvalue_above_zero(name):
    x, noise, z = fork(400)
    assert 0 < quick(name, x, x + noise / 1000, z) < 0.02


@pytest.mark.filterwarnings("ignore::ecit.DataWarning")
def test_an_extreme_outlier_does_no_harm(name):
    x, y, z = fork(300, effect=1.5)
    x[7] = 99999
    assert quick(name, x, y, z) < 0.02


def test_one_seed_one_result_whatever_the_container(name):
    x, y, z = fork(120, dz=2)
    frame = pd.DataFrame(np.hstack([x, y, z]), columns=list("xyab"))
    expected = run(name, x, y, z)
    assert run(name, frame.x, frame.y, frame[["a", "b"]]) == expected
    assert run(name, x[:, 0].tolist(), y, np.asfortranarray(z), rng=np.random.default_rng(0)) == expected


def test_workers_change_nothing(name):
    data = fork(240)
    one, two = (
        ecit.ensemble_test(
            *data, base=name, n_subsets=3, base_options=QUICK.get(name), calibrate=False, rng=4, n_jobs=jobs
        )
        for jobs in (1, 2)
    )
    assert one.subset_pvalues.tolist() == two.subset_pvalues.tolist()


def test_core_leaves_its_input_and_the_global_generator_alone(name):
    data = fork(120)
    state = np.random.get_state()[1].copy()
    base.get(name).core(*data, np.random.default_rng(0))
    assert all(np.array_equal(a, b) for a, b in zip(data, fork(120), strict=True))
    assert np.array_equal(state, np.random.get_state()[1])


@pytest.mark.parametrize("rows", [20, 150])
def test_ties_and_small_samples(name, rows):
    x, y, z = fork(rows)
    assert 0 <= run(name, x.round(), y.round(), z > 0) <= 1


def test_too_many_columns_for_the_rows_are_refused_or_harmless(name):
    x, y, *z = np.random.default_rng(0).normal(size=(22, 100))
    if base.get(name).fewest_rows(20) > 100:
        with pytest.raises(ecit.UntestableError, match="use ci_test"):
            alone(name, x + sum(z), y + sum(z), np.transpose(z))
    else:
        assert quick(name, x + sum(z), y + sum(z), np.transpose(z)) > 0.02


X, Y, Z = (column[:, 0] for column in fork(100))


@pytest.mark.parametrize(
    "data, cause",
    [
        ((X, pd.Series(np.full(100, 7), name="sevens"), Z), "'sevens' is constant"),
        ((X, np.where(np.arange(100) % 10, Y, np.nan), Z), "y is missing .* in 10 of 100 rows"),
        ((X, pd.Series([None, *Y[1:]], dtype="Float64", name="Y"), Z), "'Y' is missing"),
        ((X, np.ma.masked_greater(Y, 1), Z), "y is missing"),
        ((X, Y, np.r_[np.inf, Z[1:]]), "z is infinite"),
        ((pd.Series([*X[1:], "high"], name="X"), Y, Z), "'X' holds text.*'high'"),
        ((X, Y[1:], Z), "unequal lengths"),
        ((X, Y, Z[:0]), "unequal lengths: x has 100 rows, but z has 0"),
        ((X, Y, 3.0), "z must be a column"),
        ((X, Y, np.column_stack([Z, X])), "x is also in z"),
        ((X[:5], Y[:5], Z[:5]), "too few rows"),
        ((X, Y, [Z, Z**2]), "transposed"),
        ((X + 1j, Y, Z), "real numbers"),
    ],
)
def test_bad_input_is_named(name, data, cause):
    with pytest.raises(ValueError, match=cause):
        alone(name, *data)
