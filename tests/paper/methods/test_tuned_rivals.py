"""The rivals that follow their authors' code, and the additive models that one of them uses."""

import numpy as np
import pytest
import xgboost
from scipy import interpolate, optimize, stats

from ecit_paper.methods import additive, gcm_tuned, pcm_additive

RIVALS = [gcm_tuned, pcm_additive]


def test_cross_validation_gives_xgboosts_own_errors():
    z, noise = np.random.default_rng(0).standard_normal((2, 200, 1))
    rows, halves = xgboost.DMatrix(z, z + noise), np.split(np.arange(200), 2)
    splits = [(halves[0], halves[1]), (halves[1], halves[0])]
    ours = list(gcm_tuned._errors([(rows.slice(a), rows.slice(b)) for a, b in splits], depth=3))
    settings = {"max_depth": 3, "max_bin": gcm_tuned.BINS, "nthread": 1}
    theirs = xgboost.cv(settings, rows, len(ours), folds=splits)
    expected = 2 * (theirs["test-rmse-mean"] ** 2 + theirs["test-rmse-std"] ** 2)
    np.testing.assert_allclose([error for error, *_ in ours], expected, rtol=1e-4)
    assert len(ours) == min(ours)[2] + 10


def test_the_tuned_trees_leave_the_noise_in_the_residuals():
    rng = np.random.default_rng(0)
    z, noise = rng.standard_normal((400, 5)), rng.standard_normal(400)
    target = z[:, 0] + noise
    assert 0.85 < gcm_tuned._residuals(z, target, rng).std() * target.std() < 1.05


def test_one_column_gives_one_of_scipys_smoothing_splines():
    rng = np.random.default_rng(0)
    z = np.sort(rng.uniform(0, 6, 200))
    target = np.sin(z) + 0.3 * rng.standard_normal(200)
    fitted = target - additive.Model(z[:, None]).residuals(target)

    def gap(log_penalty):
        return abs(interpolate.make_smoothing_spline(z, target, lam=np.exp(log_penalty))(z) - fitted).max()

    assert optimize.minimize_scalar(gap, bounds=(-5, 3)).fun < 0.005
    assert np.std(fitted - np.sin(z)) < 0.08


def test_each_column_gets_its_own_smoothness():
    rng = np.random.default_rng(0)
    z = rng.standard_normal((800, 4))
    truth = np.sin(2 * np.pi * z[:, 0]) + z[:, 1]
    model = additive.Model(z[:400])
    fit = model.coefficients(truth[:400] + 0.1 * rng.standard_normal(400))
    assert np.median(abs(model.basis(z[400:]) @ fit - truth[400:])) < 0.04


def test_pcm_finds_an_effect_that_has_no_covariance_and_not_its_confounder():
    rng = np.random.default_rng(0)
    z, a, b = rng.standard_normal((3, 400, 1))
    wave = np.sin(2 * np.pi * z)
    assert pcm_additive.TEST.core(wave + a, wave + 0.4 * (wave + a) ** 2 + b, z, rng)[1] < 0.001
    assert pcm_additive.TEST.core(wave + 0.1 * a, wave + b, z, rng)[1] > 0.05


def test_without_z_gcm_is_close_to_a_test_of_correlation():
    rng = np.random.default_rng(0)
    x, b = rng.standard_normal((2, 2000, 1))
    y = 0.04 * x + b
    expected = stats.pearsonr(x[:, 0], y[:, 0]).pvalue
    assert gcm_tuned.TEST.core(x, y, x[:, :0], rng)[1] == pytest.approx(expected, rel=0.2)


@pytest.mark.parametrize("rival", RIVALS)
def test_units_do_not_matter_and_awkward_columns_are_accepted(rival):
    z, a, b = np.random.default_rng(0).standard_normal((3, 120, 1))
    columns = np.hstack([z, z, z > 0, z > 2, z.round(), 0 * z])

    def pvalue(x, y, z):
        return rival.TEST.core(x, y, z, np.random.default_rng(1))[1]

    found = pvalue(z + a, z + b, columns)
    assert pvalue(1e-6 * (z + a), 1e6 * (z + b) + 5, 1024 * columns) == pytest.approx(found, rel=0.01)
    assert pvalue(a, a + 0.5 * b, z[:, :0]) < 0.001
    assert min(pvalue(0 * a, b, z), pvalue(a, 0 * b, z)) >= 0.5
