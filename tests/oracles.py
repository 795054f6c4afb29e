"""Slow references, shared by the tests and the benchmark."""

import contextlib
import warnings
from functools import partial
from unittest import mock

import joblib
import numpy as np
from causallearn.utils.FastKCI import FastKCI
from scipy import optimize, stats
from scipy.spatial.distance import cdist, pdist
from sklearn.gaussian_process import GaussianProcessRegressor, kernels


@contextlib.contextmanager
def fastkci_as_published():
    """causal-learn's FastKCI in one process, with the untuned Gaussian process of scikit-learn 1.4."""
    untuned = partial(GaussianProcessRegressor, optimizer=None)
    with (
        mock.patch.object(FastKCI, "GaussianProcessRegressor", untuned),
        joblib.parallel_config(backend="sequential"),
    ):
        yield FastKCI


def _stop_early(objective, start, bounds):
    options = {"maxiter": 15, "ftol": 1e-3}
    found = optimize.minimize(objective, start, method="L-BFGS-B", jac=True, bounds=bounds, options=options)
    return found.x, found.fun


def dense_lpcit(x, y, z, locations=None):
    """LPCIT on dense matrices, with scikit-learn's Gaussian process and SciPy's optimiser, rows in order."""
    known, rng = min(len(x), 1000), np.random.default_rng(0)
    widths = [np.median(pdist(v[:known])) for v in (x, y, z)]
    locations = locations or [v[rng.choice(len(v), 5)] for v in (x, y, z)]
    a, b, given = (
        np.exp(-cdist(t, v, "sqeuclidean") / (2 * w**2))
        for t, v, w in zip(locations, (x, y, z), widths, strict=True)
    )
    start = kernels.ConstantKernel() * kernels.RBF([widths[2]] * z.shape[1]) + kernels.WhiteKernel(
        known ** (-2 / 3)
    )
    residuals = []
    for target in (*(a * given), *b):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tuned = GaussianProcessRegressor(start, optimizer=_stop_early).fit(z[:200], target[:200]).kernel_
        residuals.append(
            target - GaussianProcessRegressor(tuned, optimizer=None).fit(z[:known], target[:known]).predict(z)
        )
    products = np.multiply(residuals[:5], residuals[5:])
    mean = products.mean(axis=1)
    statistic = len(x) * mean @ np.linalg.solve(products @ products.T / len(x) + 1e-10 * np.eye(5), mean)
    return statistic, stats.chi2.sf(statistic, 5)
