"""Awkward data: what is refused, what is warned of, and what passes in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest
from samples import fork
from scipy.signal import lfilter

import ecit
from ecit import base
from ecit.numerics.kernels.factors import gaussian_factor

every_test = pytest.mark.parametrize("name", base.names())


def refusal(*data):
    try:
        ecit.fisherz(*data)
    except ValueError as error:
        return str(error)
    return ""


@every_test
def test_a_determined_variable_is_refused(name):
    a, e = np.random.default_rng(0).normal(size=(2, 300))
    data = pd.DataFrame({"A": a, "B": 1.8 * a + 32, "D": a + e})
    for pair in ((data.A, data.D), (data.D, data.A)):
        with pytest.raises(ValueError, match="'A' is determined by column 'B'"):
            ecit.ensemble_test(*pair, data.B, base=name)


@pytest.mark.parametrize("n", [300, 5000])
def test_other_ways_to_be_determined(n):
    a, b, e = np.random.default_rng(0).normal(size=(3, n))
    with pytest.raises(ValueError, match=r"x is determined by z\[:, 0\] and z\[:, 2\],"):
        ecit.kcit(a - 2 * b, e, np.column_stack([a, e**2 + b**3, b]))
    for x, z in [
        ((1.8 * a + 32).round(2), a),
        (a, np.exp(a)),
        (a**2, a),
        (a.round() ** 2, a.round()),
        (a > 0, a),
    ]:
        assert "x is determined by z" in refusal(x, a + e, z)


@pytest.mark.parametrize("name", ["fisherz", "kcit", "rcit"])
@pytest.mark.parametrize("place", range(3))
def test_a_row_with_a_wild_value_is_left_out_and_named(name, place):
    data = fork(401, effect=0.4)
    clean = getattr(ecit, name)(*(column[1:] for column in data), rng=0)
    data[place][0] = 99999
    with pytest.warns(ecit.DataWarning, match="such as 99999, in 1 of its rows") as caught:
        assert getattr(ecit, name)(*data, rng=0) == clean
    assert caught[0].filename == __file__


@pytest.mark.filterwarnings("error")
def test_a_long_tail_is_not_wild():
    for seed in range(10):
        ecit.fisherz(*np.random.default_rng(seed).lognormal(size=(3, 1000)))


@pytest.mark.parametrize("seed", range(20))
def test_dependent_rows(seed):
    rng = np.random.default_rng(seed)
    x, y, z = lfilter([1], [1, -0.9], rng.normal(size=(3, 200 * (1 + seed))))
    subjects = np.repeat(rng.normal(size=(2, 40)), 10, axis=1) + 0.7 * rng.normal(size=(2, 400))
    for data in ((x, y), (x, y, z), (np.arange(len(y)), y), subjects):
        with warnings.catch_warnings(record=True, action="always") as caught:
            said = refusal(*data) or str(caught[0].message)
        assert "adjacent rows are alike" in said


@pytest.mark.parametrize("seed", range(20))
@pytest.mark.filterwarnings("ignore::ecit.DataWarning")
def test_a_table_that_is_sorted_by_one_column_is_never_refused(seed):
    rng = np.random.default_rng(seed)
    n = (60, 150, 400, 3000)[seed % 4]
    z, (first, second) = rng.normal(size=n), rng.normal(size=(2, n))
    for data in (
        np.hstack(fork(n, seed, effect=1)).T,
        np.array([np.sin(2 * z) + 0.2 * first, z**2 + 0.2 * second, z]),
        np.array([z.round() + 0.3 * first, z.round() + 0.3 * second, z.round()]),
        np.array([(z + first).round(), z + second > 0, z > 0]),
    ):
        for order in (
            np.arange(n),
            *data.argsort(axis=1, kind="stable"),
            (-data[2]).argsort(),
        ):
            assert refusal(*data[:, order]) == ""


@pytest.mark.parametrize("name", ["kcit", "fastkcit", "cmiknn"])
def test_a_million_rows_at_once_are_refused(name):
    with pytest.raises(ValueError, match="over the limit of 4 GB. Use the ensemble"):
        getattr(ecit, name)(*fork(1_000_000))


def test_the_limit_holds_when_a_rank_turns_out_high(monkeypatch):
    monkeypatch.setenv("ECIT_MAX_GB", "0.01")
    with pytest.raises(MemoryError, match="a kernel of rank over"):
        gaussian_factor(np.random.default_rng(0).normal(size=(6, 3000)), 1, 1e-8)


def test_repeats_are_valid_and_steadier():
    def spread(repeats):
        data = fork(1200, seed=2, effect=0.08)
        return np.std(
            [
                np.log(ecit.ensemble_test(*data, base="rcit", calibrate=False, rng=i, repeats=repeats).pvalue)
                for i in range(12)
            ]
        )

    assert spread(9) < spread(1) / 1.5
    result = ecit.ensemble_test(*fork(1200, effect=0.1), calibrate=False, rng=0, repeats=5)
    assert result.pvalue == pytest.approx(np.median(result.split_pvalues) * 5 / 3)
    nulls = np.random.default_rng(0).normal(size=(200, 2, 100))
    merged = [
        ecit.ensemble_test(*data, base="fisherz", n_subsets=2, rng=0, repeats=3, calibrate=False).pvalue
        for data in nulls
    ]
    assert np.mean(np.less(merged, 0.1)) <= 0.1
