import math

import momentchi2
import numpy as np
import pytest
from numba import njit
from numpy.testing import assert_allclose
from samples import heavy
from scipy import stats
from scipy.spatial.distance import cdist, pdist

from ecit.base import kcit, rcit
from ecit.numerics.compiled import elementary
from ecit.numerics.kernels import factors, nulls
from ecit.numerics.kernels.factors import gaussian_factor
from ecit.numerics.kernels.widths import median_distance, standardised


def test_elementary_functions():
    x = np.random.default_rng(0).uniform(-99, 99, 2000)
    exp, cos = np.transpose(list(map(njit(lambda v: (elementary.exp(v), elementary.cos_turns(v))), x)))
    assert_allclose(exp, np.exp(x), rtol=1e-15)
    assert_allclose(cos, np.cos(2 * np.pi * (x % 1)), atol=2e-15)


@pytest.mark.parametrize("n", [2, 3, 17, 300, 1000])
@pytest.mark.parametrize("form", ["plain", "sorted", "rounded", "clusters", "mostly equal"])
@pytest.mark.parametrize("columns", [1, 2])
def test_the_median_survives_a_misleading_sample(n, form, columns):
    data = np.random.default_rng(n).standard_t(2, (n, columns))
    data = {
        "sorted": np.sort(data, axis=0),
        "rounded": data.round(),
        "clusters": 1e6 * (data > 0) + data,
        "mostly equal": data * (np.arange(n) % 9 == 0)[:, None],
    }.get(form, data)
    gaps = pdist(data)
    assert median_distance(data.T.copy(), skip_zeros=False) == pytest.approx(np.median(gaps), rel=1e-12)
    assert median_distance(data.T.copy()) == pytest.approx(
        np.median(gaps[gaps > 0]) if gaps.any() else 0, rel=1e-12
    )


@pytest.mark.parametrize("columns", [1, 3])
@pytest.mark.parametrize("skip_zeros", [True, False])
def test_median_distance(columns, skip_zeros):
    rng = np.random.default_rng(0)
    for n in range(4, 90):
        data = rng.standard_cauchy((n, columns)).round(n % 3 * 4) ** 3
        distances = pdist(data)
        expected = np.median(distances[distances > 0] if skip_zeros else distances)
        assert median_distance(data.T, skip_zeros=skip_zeros) == pytest.approx(expected, rel=1e-13)
    assert median_distance(np.ones((columns, 9)), skip_zeros=skip_zeros) == 0


@pytest.mark.parametrize("n, columns, width", [(300, 1, 1), (900, 2, 0.4), (700, 6, 0.8)])
def test_factor_meets_its_tolerance(n, columns, width):
    data = np.random.default_rng(0).standard_t(3, (n, columns))
    factor = gaussian_factor(data.T, width, 1e-10)
    assert abs(factor.T @ factor - np.exp(-cdist(data, data, "sqeuclidean") / (2 * width**2))).max() < 1.1e-10


@pytest.mark.parametrize("unit", [1, 1e200, 1e-200])
def test_standardising(unit):
    data = np.random.default_rng(0).normal(size=(50, 1))
    block = standardised(np.column_stack([data * unit, np.full(50, 0.1)]))
    assert_allclose(block, [stats.zscore(data[:, 0], ddof=1), np.zeros(50)], atol=1e-13)


def test_weighted_chi_square_tails(monkeypatch):
    monkeypatch.setattr(np, "math", math, raising=False)  # momentchi2 predates NumPy 2
    rng = np.random.default_rng(0)
    for _ in range(20):
        weights = rng.exponential(size=25) ** 3
        statistic = float(weights.sum() * rng.uniform(0.3, 4))
        assert nulls.lpb_tail(statistic, weights) == pytest.approx(
            1 - momentchi2.lpb4(weights, statistic), abs=1e-5
        )
        assert nulls.hbe_tail(statistic, np.array([(weights**k).sum() for k in (1, 2, 3)])) == pytest.approx(
            1 - momentchi2.hbe(weights, statistic)
        )
    for count in (1, 3, 10):
        assert nulls.lpb_tail(12.0, np.ones(count)) == pytest.approx(stats.chi2.sf(12, count), rel=1e-6)


def test_a_nystrom_factor_keeps_kcits_pvalue(monkeypatch):
    x, y, z = heavy(3000, seed=0)
    exact = kcit.core(x, y**7, z, None)[
        1
    ]  # The public function would leave out the outliers that raise the rank.
    rank = len(kcit.kernel_factor(standardised(y**7), 1))
    monkeypatch.setattr(factors, "_NYSTROM_VALUES", 3000 * 100)
    assert len(kcit.kernel_factor(standardised(y**7), 1)) < rank / 2
    assert kcit.core(x, y**7, z, None)[1] == pytest.approx(exact, abs=0.03)


def test_rcits_polynomial_form_is_its_plain_one():
    """A second, constant column of z changes nothing but the code path, given the same frequencies."""
    z = standardised(heavy(900)[2])
    frequencies, phases = rcit._draw(z, 100, np.random.default_rng(0))
    rows, mix = rcit._span(z, frequencies, phases, spare=0)
    plain, none = rcit._span(np.vstack([z, 0 * z]), np.hstack([frequencies] * 2), phases, spare=0)
    assert len(rows) < 50 and none is None
    assert_allclose(standardised((mix @ rows).T), plain, atol=1e-10)


def test_rcits_features_and_polynomials():
    rng = np.random.default_rng(0)
    block, frequencies, phases = rng.uniform(-1, 1, (3, 50)), rng.normal(size=(4, 3)), rng.random(4)
    out = np.empty((4, 50))
    rcit._fourier_features(block, frequencies, phases, out)
    waves = np.cos(2 * np.pi * (frequencies @ block + phases[:, None]))
    assert_allclose(out, stats.zscore(waves, axis=1, ddof=1), atol=1e-12)
    rcit._chebyshev(block[0], out)
    polynomials = np.polynomial.chebyshev.chebvander(block[0], 4)[:, 1:]
    assert_allclose(out.T, polynomials - polynomials.mean(axis=0), atol=1e-12)
