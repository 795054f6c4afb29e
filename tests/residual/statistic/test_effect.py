"""The effect that ci_test reports."""

import numpy as np
import pandas as pd
import pytest
from statsmodels.api import OLS

import ecit


def linear(seed, correlation, dz=2, rows=300):
    a, b, *z = np.random.default_rng(seed).normal(size=(2 + dz, rows))
    return sum(z) + a, sum(z) + correlation * a + np.sqrt(1 - correlation**2) * b, np.transpose(z)


@pytest.mark.parametrize("dz", [1, 2])
@pytest.mark.parametrize("correlation", [-0.6, 0, 0.3])
def test_the_interval_covers_the_partial_correlation(correlation, dz):
    effects = [ecit.ci_test(*linear(seed, correlation, dz)).effect for seed in range(60)]
    assert sum(effect.low < correlation < effect.high for effect in effects) >= 53
    expected_width = 2 * 1.96 * (1 - correlation**2) / np.sqrt(300)
    assert np.mean([effect.high - effect.low for effect in effects]) == pytest.approx(expected_width, rel=0.1)


def test_labels_get_the_unsigned_canonical_correlation():
    rng = np.random.default_rng(0)
    kind = rng.integers(4, size=500)
    y = np.array([0, -1, 0.5, 0])[kind] + rng.normal(size=500)
    effect = ecit.ci_test(np.array(list("abcd"))[kind], y).effect
    assert not effect.is_signed and 0 < effect.low < effect.correlation < effect.high
    assert effect.correlation == pytest.approx(OLS(y, np.eye(4)[kind], hasconst=True).fit().rsquared ** 0.5)


def test_it_says_when_the_evidence_lies_elsewhere():
    x, noise, z = np.random.default_rng(1).normal(size=(3, 600))
    assert not ecit.ci_test(x, x * noise, z).effect.holds_evidence
    assert ecit.ci_test(x, x + noise, z).effect.holds_evidence


def test_pgmpy_gets_it():
    x, y, z = linear(0, -0.5, dz=1)
    test = ecit.pgmpy_test(pd.DataFrame({"x": x, "y": y, "z": z[:, 0]}))
    test("x", "y", ["z"])
    assert test.effect_size_ == pytest.approx(ecit.ci_test(x, y, z).effect.correlation)
