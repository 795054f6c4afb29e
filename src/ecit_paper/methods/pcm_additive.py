"""A competing test: the projected covariance measure, with additive models.

The method is that of Lundborg, Kim, Shah and Samworth, arXiv:2211.02039. This follows their code (test_functions.R and
sim_gam_comparison.R in ARLundborg/pcm_code). One half of the rows learns a function f(X, Z) on which Y's mean may
depend. The other half tests whether f and Y are correlated once Z is regressed out of both, without cross-fitting.
The statistic is the mean over six random splits.

It departs from that code in the regressions. The authors use R's package mgcv, with about 50 basis functions for a
column at 800 rows, and a gamma model for the variance. Here the splines have at most 30 knots, their smoothness is
chosen by restricted likelihood, and the variance is fitted by least squares.
"""

import numpy as np
from scipy import optimize, special

from ecit._types import Array
from ecit.base import BaseTest
from ecit_paper.methods.additive import Model

SPLITS = 6
_SMALLEST_VARIANCE = 0.01
"""This is the authors' floor. Here it is a fraction of the mean squared residual, so that units do not matter."""


def _projection(x: Array, y: Array, z: Array, new_x: Array, new_z: Array) -> Array:
    """Learn f = (E[Y | X, Z] - E[Y | Z]) / Var(Y | X, Z), and return its values on the new rows.

    Only X's term of the first model is regressed on Z, because the other terms cancel.
    """
    full, reduced = Model(np.hstack([x, z])), Model(z)
    new_basis, fit = full.basis(np.hstack([new_x, new_z])), full.coefficients(y)
    residuals, x_term = y - full.design @ fit, fit * (full.column_of == 0)
    baseline = reduced.coefficients(full.design @ x_term)
    contrast = full.design @ x_term - reduced.design @ baseline
    sign = -1 if np.mean((residuals + contrast) * contrast) < 0 else 1
    squares = residuals**2 / (np.mean(residuals**2) or 1)
    variance = full.coefficients(squares)
    fitted_variance, tiny = (full.design @ variance).clip(min=0), np.finfo(float).eps

    def excess(offset: float) -> float:
        return np.mean(squares / (fitted_variance + offset)) - 1

    # The offset is the smallest one for which the standardised residuals have a mean square of at most 1.
    offset = 0 if excess(tiny) <= 0 else optimize.brentq(excess, tiny, 2)
    new_contrast = new_basis @ x_term - reduced.basis(new_z) @ baseline
    return sign * new_contrast / (new_basis @ variance + offset).clip(min=_SMALLEST_VARIANCE)


def _statistic(x: Array, y: Array, z: Array, rng: np.random.Generator) -> float:
    learning, testing = np.array_split(rng.permutation(len(x)), 2)
    if not (np.ptp(y[learning]) and np.ptp(y[testing]) and np.ptp(x[learning])):
        return 0.0
    projected = _projection(x[learning], y[learning], z[learning], x[testing], z[testing])
    model = Model(z[testing])
    products = model.residuals(y[testing]) * model.residuals(projected)
    return np.sqrt(len(products)) * products.mean() / products.std(ddof=1) if products.std() else 0.0


def _core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    response = (y[:, 0] - y.mean()) / (y.std() or 1)
    statistic = np.mean([_statistic(x, response, z, rng) for _ in range(SPLITS)])
    return float(statistic), float(special.ndtr(-statistic))


TEST = BaseTest(_core, version=1)
