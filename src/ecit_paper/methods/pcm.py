"""A competing test: the projected covariance measure.

The method is that of Lundborg, Kim, Shah and Samworth, "The projected covariance measure for assumption-lean variable
significance testing", arXiv:2211.02039. It tests whether the mean of Y given X and Z depends on X. One half of the rows
learns a function f(X, Z) in which it may. The other half tests whether f and Y are still correlated once Z is regressed
out of both.

This version splits the rows once, uses untuned XGBoost trees, and cross-fits the second half, which the authors do not.
``pcm_additive`` is closer to their code.
"""

from collections.abc import Callable

import numpy as np
import xgboost
from scipy import optimize, special

from ecit._types import Array
from ecit.base import BaseTest

_TREES = 50
_SETTINGS = {"max_depth": 4, "learning_rate": 0.2, "min_child_weight": 5, "max_bin": 64, "nthread": 1}
_VARIANCE_TREES = 5
"""Squared residuals are noisy, and more trees would give a few rows nearly all the weight."""
_FOLDS = 4
_SMALLEST_VARIANCE = 1e-8
"""The fitted variance is at least this fraction of the mean squared residual."""


def _regression(features: Array, target: Array, rounds: int = _TREES) -> Callable[[Array], Array]:
    """Fit the target, and return the function that predicts it. Without features, that is its mean."""
    centre, scale = target.mean(), target.std()
    if not features.shape[1] or not scale:
        return lambda new: np.full(len(new), centre)
    matrix = xgboost.DMatrix(features, (target - centre) / scale, nthread=1)
    trees = xgboost.train(_SETTINGS, matrix, rounds)
    return lambda new: centre + scale * trees.inplace_predict(new).astype(float)


def _residuals(z: Array, target: Array) -> Array:
    """Each row's residual comes from trees that were fitted without it, because trees overfit their own rows."""
    residuals, folds = np.empty(len(z)), np.arange(len(z)) % _FOLDS
    for fold in range(_FOLDS):
        held = folds == fold
        residuals[held] = target[held] - _regression(z[~held], target[~held])(z[held])
    return residuals


def _projection(xz: Array, y: Array, z: Array) -> Callable[[Array, Array], Array]:
    """Learn f = (E[Y | X, Z] - E[Y | Z]) / Var(Y | X, Z), with the sign that makes its covariance with Y positive."""
    full = _regression(xz, y)
    fitted = full(xz)
    reduced = _regression(z, fitted)
    baseline, squares = reduced(z), (y - fitted) ** 2
    sign = np.sign(np.mean((y - baseline) * (fitted - baseline)))
    variance, floor = _regression(xz, squares, _VARIANCE_TREES), _SMALLEST_VARIANCE * squares.mean()
    fitted_variance = variance(xz).clip(min=0)

    def excess(offset: float) -> float:
        return np.mean(squares / (fitted_variance + offset)) - 1

    # The offset is the smallest one for which the standardised residuals have a mean square of at most 1.
    offset = floor if excess(floor) <= 0 else optimize.brentq(excess, floor, 2 * squares.mean(), xtol=floor)
    return lambda xz, z: sign * (full(xz) - reduced(z)) / (variance(xz).clip(min=0) + offset)


def _core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    xz, response = np.hstack([x, z]), y[:, 0]
    if abs(xz).max() > np.finfo(np.float32).max:
        raise ValueError("a value is too large for XGBoost's single precision")
    learning, testing = np.array_split(rng.permutation(len(x)), 2)
    if not np.ptp(response[learning]):
        return 0.0, 1.0
    projected = _projection(xz[learning], response[learning], z[learning])(xz[testing], z[testing])
    products = _residuals(z[testing], response[testing]) * _residuals(z[testing], projected)
    if not products.std():
        return 0.0, 1.0
    statistic = np.sqrt(len(products)) * products.mean() / products.std()
    return float(statistic), float(special.ndtr(-statistic))


TEST = BaseTest(_core, version=1)
