import mpmath
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import FIXTURES
from scipy import special, stats

from ecit import stable

SKEWED = [(1.5, 0.5), (0.5, 1), (1, 0.5), (1, -1), (1.75, -1), (0.7, -0.3)]


def inverted(x, alpha, beta=0):
    """The CDF from the characteristic function (Gil-Pelaez), which shares nothing with our integral."""
    with mpmath.workdps(25):
        skew = beta * mpmath.tan(mpmath.pi * mpmath.mpf(alpha) / 2)

        def wave(u):
            return mpmath.exp(-(u**alpha)) * mpmath.sin(u * x - skew * u**alpha) / u

        return float(0.5 + mpmath.quad(wave, mpmath.linspace(0, 45, 46)) / mpmath.pi)


@pytest.mark.parametrize("alpha, rows", list(pd.read_csv(FIXTURES / "stable_cdf.csv").groupby("alpha")))
def test_fixture_in_both_tails(alpha, rows):
    assert_allclose(stable.cdf(rows.x, alpha), rows.cdf, rtol=1e-9)
    assert_allclose(stable.sf(-rows.x, alpha), rows.cdf, rtol=1e-9)
    assert_allclose(stable.cdf(-rows.x, alpha), 1 - rows.cdf, rtol=1e-9)
    assert_allclose(stable.ppf(rows.cdf, alpha), rows.x, rtol=1e-9)


@pytest.mark.parametrize("alpha", [1 - 1e-3, 1 - 1e-7, 1 + 1e-13, 1 + 1e-5, 2 - 1e-9])
def test_next_to_the_closed_forms(alpha):
    for x in (-4, -1, -1e-3):
        assert stable.cdf(x, alpha) == pytest.approx(inverted(x, alpha), rel=1e-9)


@pytest.mark.parametrize("alpha", [0.25, 0.999, 1.001, 1.75])
def test_slope_at_zero(alpha):
    assert stable.cdf(0, alpha) == 0.5
    slope = (stable.cdf(1e-8, alpha) - stable.cdf(-1e-8, alpha)) / 2e-8
    assert slope == pytest.approx(special.gamma(1 + 1 / alpha) / np.pi, rel=1e-6)


@pytest.mark.parametrize("alpha", [0.02, 0.5, 1 - 1e-9, 1, 1.3, 1.999, 2])
def test_monotone(alpha):
    assert (np.diff(stable.cdf(np.sinh(np.linspace(-40, 40, 100_001)), alpha)) >= 0).all()
    assert (np.diff(stable.ppf(np.linspace(1e-4, 1 - 1e-4, 100_001), alpha)) > 0).all()


@pytest.mark.parametrize("alpha, beta", SKEWED)
def test_skewed_against_scipy(alpha, beta):
    x = np.array([-5, -1, 0, 0.3, 2, 9])
    expected = stats.levy_stable.cdf(x, alpha, beta, loc=1, scale=2)
    assert_allclose(stable.cdf(x, alpha, beta, 2, 1), expected, atol=1e-9)
    assert_allclose(stable.sf(x, alpha, beta, 2, 1), 1 - expected, atol=1e-9)
    p = np.array([1e-12, 0.01, 0.5, 0.7, 1 - 1e-6])
    assert_allclose(stable.cdf(stable.ppf(p, alpha, beta, 2, 1), alpha, beta, 2, 1), p, rtol=1e-8)


def test_skewed_next_to_alpha_one():
    for x in (-63, -60):
        assert stable.cdf(x, 1.01, 1) == pytest.approx(inverted(x, 1.01, 1), rel=1e-8)


def test_parameters_broadcast():
    rows = pd.read_csv(FIXTURES / "stable_cdf.csv")
    assert_allclose(stable.cdf(rows.x, rows.alpha), rows.cdf, rtol=1e-9)
    assert stable.ppf(0.75, 1, gamma=[[1], [2]], delta=[0, 10]) == pytest.approx(np.array([[1, 11], [2, 12]]))


def test_levy_in_both_tails():
    x = np.array([0.002, 0.1, 1e3, 1e12])
    assert_allclose(stable.cdf(x, 0.5, 1), special.erfc((2 * x) ** -0.5), rtol=1e-8)
    assert_allclose(stable.sf(x, 0.5, 1), special.erf((2 * x) ** -0.5), rtol=1e-8)
    assert stable.ppf([0, 1], 0.5, 1).tolist() == [0, np.inf]


@pytest.mark.parametrize("alpha, beta", [(1.75, 0), (1, 0), (2, 0), (1.5, 0.5), (1, 0.5)])
def test_ends_and_shapes(alpha, beta):
    assert stable.cdf([-np.inf, np.inf], alpha, beta).tolist() == [0, 1]
    assert stable.ppf([0, 1], alpha, beta).tolist() == [-np.inf, np.inf]
    assert stable.sf(np.ones((2, 3)), alpha, beta).shape == (2, 3)
    assert isinstance(stable.ppf(0.3, alpha, beta), float)


@pytest.mark.parametrize(
    "arguments, cause",
    [
        ((0.5, 0), "alpha"),
        ((0.5, 2.1), "alpha"),
        ((0.5, 1, 2), "beta"),
        ((0.5, 1, 0, 0), "gamma"),
        ((np.nan, 1), "NaN"),
        ((1.5, 1), r"\[0, 1\]"),
    ],
)
def test_refusals(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        stable.ppf(*arguments)
