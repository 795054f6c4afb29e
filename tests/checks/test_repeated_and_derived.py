"""Copied rows and computed columns are recognised, and data that merely resemble them are not."""

import numpy as np
import pytest

import ecit
from ecit.checks import repeated


def refusal(*data):
    try:
        ecit.fisherz(*data)
    except ValueError as error:
        return str(error)
    return ""


def fork(n, rng, noise=1.0):
    return rng.normal(size=(n, 1)) + noise * rng.normal(size=(n, 3))


def mostly_equal_labels(n, rng):
    labels = np.where(rng.random((n, 3)) < 0.95, rng.integers(40, size=(n, 1)), rng.integers(40, size=(n, 3)))
    return np.column_stack([rng.permutation(40)[column] for column in labels.T])


def centred_counts(n, rng):
    cells = rng.integers(3, size=(n, 2))
    return np.c_[rng.geometric(0.2, size=n) - rng.normal(size=(3, 3))[*cells.T], cells]


COPIED = {
    "bootstrap": lambda n, rng: fork(n, rng)[rng.integers(n, size=n)],
    "bootstrap, 2 decimals": lambda n, rng: fork(n, rng).round(2)[rng.integers(n, size=n)],
    "bootstrap, binary x": lambda n, rng: np.c_[rng.random(n) < 0.5, fork(n, rng)][rng.integers(n, size=n)],
    "bootstrap, one fine column": lambda n, rng: np.c_[rng.random((n, 2)) < 0.5, rng.normal(size=n)][
        rng.integers(n, size=n)
    ],
    "pasted": lambda n, rng: np.tile(fork(n // 2, rng).round(1), (2, 1)),
    "join": lambda n, rng: fork(n, rng)[np.sort(np.r_[:n, : n // 10])],
}
DISCRETE = {
    "binary": lambda n, rng: fork(n, rng) > 0,
    "many binary": lambda n, rng: (rng.random((n, 1)) < 0.5) ^ (rng.random((n, 20)) < 0.05),
    "likert": lambda n, rng: fork(n, rng, noise=0.4).round().clip(-2, 2),
    "counts": lambda n, rng: rng.poisson(np.exp(1 + fork(n, rng, noise=0.1))),
    "log counts": lambda n, rng: np.log1p(rng.poisson(np.exp(1 + fork(n, rng, noise=0.1)))),
    "zero-inflated": lambda n, rng: np.exp(fork(n, rng)) * (rng.random((n, 1)) < 0.4),
    "1 decimal": lambda n, rng: fork(n, rng).round(1),
    "1 decimal, tight": lambda n, rng: fork(n, rng, noise=0.05).round(1),
    "3 decimals and binary": lambda n, rng: np.c_[rng.normal(size=n).round(3), rng.random(n) < 0.1],
    "counts less their cell's mean": centred_counts,
    "labels": mostly_equal_labels,
    "two accidents": lambda n, rng: fork(n, rng)[np.r_[:n, :2]],
}
FORMULAS = {
    "bmi": lambda a, b: (75 + 12 * a) / (1.7 + 0.1 * b) ** 2,
    "product": lambda a, b: a * b,
    "ratio": lambda a, b: a / b,
    "squares": lambda a, b: a**2 + b**2,
    "max": np.maximum,
    "distance": np.hypot,
}


def derived(name, n, dz, rng):
    z = rng.normal(size=(n, dz))
    x = FORMULAS[name](z[:, 0], z[:, 1]).round(2)
    if name == "bmi":
        z[:, :2] = [75, 1.7] + [12, 0.1] * z[:, :2]
    return x, rng.normal(size=n), z.round(6)


@pytest.mark.parametrize("n", [100, 400, 20_000])
@pytest.mark.parametrize("name", COPIED)
def test_copied_rows_are_refused_or_counted_once(name, n):
    data = COPIED[name](n, np.random.default_rng(0))
    found = refusal(data[:, 0], data[:, 1], data[:, 2:])
    assert all(text in found for text in ("are distinct", "ci_test", "independent_rows=True"))
    if n < 1000:
        result = ecit.ci_test(data[:, 0], data[:, 1], data[:, 2:])
        assert (result.assumed, result.rows) == ("copies counted once", len(np.unique(data, axis=0)))


@pytest.mark.parametrize("n", [100, 400, 20_000])
@pytest.mark.parametrize("name", DISCRETE)
def test_discrete_rows_are_not_copies(name, n):
    assert repeated.originals(DISCRETE[name](n, np.random.default_rng(0)).astype(float)) is None


@pytest.mark.parametrize("dz", [2, 30])
@pytest.mark.parametrize("name", FORMULAS)
def test_a_formula_is_named_unless_it_is_noisy(name, dz):
    rng = np.random.default_rng(0)
    x, y, z = derived(name, 400, dz, rng)
    assert "x is determined by z[:, 0] and z[:, 1], so" in refusal(x, y, z)
    assert "determined" not in refusal(x + 0.02 * rng.normal(size=400) * x.std(), y, z)


def test_few_rows_for_many_columns_fit_no_formula():
    assert refusal(*np.split(np.random.default_rng(0).normal(size=(30, 20)), [1, 2], axis=1)) == ""


@pytest.mark.parametrize("share", [0.9, 0.96, 0.99])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_nearly_constant_column_is_refused_only_if_determined(share, sign):
    a, y, z = np.random.default_rng(0).normal(size=(3, 400))
    assert refusal(sign * (a > np.quantile(a, share)), y, z) == ""
    assert "determined by z" in refusal(sign * (z > np.quantile(z, share)), y, z)


@pytest.mark.parametrize("sites", [30, 150])
def test_nested_labels_are_refused_but_shared_zeros_are_not(sites):
    rng = np.random.default_rng(0)
    site, y = rng.integers(sites, size=1500), rng.normal(size=1500)
    assert "x is determined by z" in refusal(rng.integers(5, size=sites)[site], y, site)
    x, z = rng.random((2, 1500)) * (y > 0)
    assert refusal(x, y, z) == ""


@pytest.mark.parametrize("origin", [0, 2000, -1e6])
def test_no_check_depends_on_an_origin(origin):
    rng = np.random.default_rng(0)
    year, y, z = rng.integers(7, 10, size=340), rng.normal(size=340), rng.lognormal(3, 0.1, size=(340, 3))
    assert ecit.ci_test(year + origin, y, z).pvalue == pytest.approx(
        ecit.ci_test(year, y, z).pvalue, rel=1e-6
    )
    assert "determined" in refusal(z[:, 0] - z[:, 1] + origin, y, z + origin)


def test_classes_that_overlap_in_a_few_rows_are_not_determined():
    """These are the cylinders and the displacements of R's mtcars. One car of each of two classes is out of order."""
    cylinders = [4] * 11 + [6] * 7 + [8] * 14
    sizes = np.fromstring(
        "71.1 75.7 78.7 79 95.1 108 120.1 120.3 121 140.8 146.7 145 160 160 167.6 167.6 225 258 "
        "275.8 275.8 275.8 301 304 318 350 351 360 360 400 440 460 472",
        sep=" ",
    )
    order = np.random.default_rng(0).permutation(32)
    y = np.random.default_rng(1).normal(size=32)
    assert ecit.ci_test(np.take(cylinders, order), y, sizes[order]).pvalue > 0.01
    assert "determined" in refusal(((sizes > 130) & (sizes < 300))[order], y, sizes[order])
