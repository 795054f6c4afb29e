import json

import numpy as np
import pytest
from oracles import dense_lpcit
from samples import FIXTURES, fork, heavy
from scipy.optimize import minimize
from sklearn.gaussian_process import GaussianProcessRegressor, kernels

from ecit.base import lpcit
from ecit.numerics.kernels import process, tuning

CASES = json.loads((FIXTURES / "lpcit_cases.json").read_text())["cases"]


def at_locations(data, locations, thetas=None):
    blocks = [np.array(v).T.copy() for v in data]
    widths = [lpcit.bandwidth(block) for block in blocks]
    x_features, y_features, z_features = map(lpcit.kernel_features, blocks, map(np.array, locations), widths)
    targets = np.vstack([x_features * z_features, y_features])
    thetas = thetas or lpcit.hyper_parameters(targets, blocks[2], widths[2])
    return lpcit.chi_square_test(lpcit.residuals(targets, blocks[2], thetas))


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["name"])
def test_fixture(case):
    data, locations = [case[v] for v in "xyz"], [case["locations"][v] for v in "xyz"]
    fits = [np.log([fit["c"], *fit["lengths"], fit["s"]]) for fit in case["fits_a"] + case["fits_b"]]
    assert at_locations(data, locations, fits)[0] == pytest.approx(case["statistic"], rel=1e-5)
    statistic, pvalue = at_locations(data, locations)
    assert statistic == pytest.approx(case["statistic"], rel=1e-4)
    assert pvalue == pytest.approx(case["p_value"], abs=1e-4)


@pytest.mark.parametrize("n, dz", [(1100, 1), (1100, 3)])
def test_subsampling_against_scikit_learn(n, dz):
    data = fork(n, dz=dz)
    locations = [v[:5] for v in data]
    assert at_locations(data, locations)[0] == pytest.approx(dense_lpcit(*data, locations)[0], rel=1e-4)


def test_locations_have_the_published_law():
    block = np.array([[3.0, 0], [2, 1]]) @ np.random.default_rng(0).normal(size=(2, 500)) + 7
    values, vectors = np.linalg.eigh(np.cov(block) + 1e-3 * np.eye(2))
    drawn = lpcit.draw_locations(block, 100_000, np.random.default_rng(1))
    assert np.cov(drawn.T) == pytest.approx(vectors * values**0.9 @ vectors.T + 1e-3 * np.eye(2), rel=0.02)
    assert drawn.mean(axis=0) == pytest.approx(block.mean(axis=1), abs=0.03)


@pytest.mark.parametrize("dense_below", [-np.inf, np.inf], ids=["low rank", "dense"])
def test_objective_against_scikit_learn(dense_below):
    x, _, z = fork(200, dz=2)
    theta = np.array([0.3, 1.2, 2.0, -2.0])
    kernel = kernels.ConstantKernel() * kernels.RBF([1, 1]) + kernels.WhiteKernel()
    model = GaussianProcessRegressor(kernel, optimizer=None).fit(z, x[:, 0])
    value, gradient = model.log_marginal_likelihood(theta, eval_gradient=True)
    ours = process.objective(theta, z.T.copy(), x[:, 0].copy(), dense_below)
    assert ours[0] == pytest.approx(-value, rel=1e-7) and ours[1] == pytest.approx(-gradient, abs=1e-4)
    assert ours[2] == dense_below


def test_the_optimiser_follows_scipys_path():
    gaps = []
    for seed in range(120):
        x, _, z = heavy(80, seed, dz=1 + seed % 4)
        block, target = z.T.copy(), np.exp(-((x[:, 0] - seed % 7) ** 2))
        start = np.array([0, *[seed % 3 - 1.0] * len(block), -3])
        expected = minimize(
            lambda theta, *data: process.objective(theta, *data, -np.inf)[:2],
            start,
            (block, target),
            method="L-BFGS-B",
            jac=True,
            bounds=[(-tuning.BOUND, tuning.BOUND)] * len(start),
            options={"maxiter": 15, "ftol": 1e-3},
        )
        gaps.append(abs(tuning.tune(start, block, target) - expected.x).max())
    assert max(gaps) < 1e-3


@pytest.mark.parametrize("width, low_rank", [(3.0, True), (0.02, False)])
def test_evidence_and_fit_against_scikit_learn(width, low_rank):
    x, y, z = fork(300)
    block, targets = z.T / width, np.hstack([x, y])
    assert (len(process._low_rank(block, 1e-9, 30)) > 0) == low_rank
    model = GaussianProcessRegressor(kernels.RBF(width), alpha=0.1, optimizer=None)
    expected = model.fit(z, targets).log_marginal_likelihood_value_
    tolerance = 1e-3 if low_rank else 1e-8  # the evidence's factor stops at a thousandth of the ridge
    assert process.evidence(block, targets.T.copy(), 0.1, 30) == pytest.approx(expected, rel=tolerance)
    expected = model.fit(z[:250], x[:250, 0]).predict(z)
    assert process.fitted(block, x[:, 0].copy(), 250, 0.1) == pytest.approx(expected, abs=1e-5)
