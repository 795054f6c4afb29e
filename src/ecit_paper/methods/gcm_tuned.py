"""A competing test: the generalised covariance measure, with boosted trees that are tuned by cross-validation.

The method is that of Shah and Peters, arXiv:1804.07203, and this follows their R package GeneralisedCovarianceMeasure.
X and Y are each regressed on Z with XGBoost, and the test asks whether the residuals of the same rows are correlated.
The package chooses among the depths 1, 3, 4, 5 and 6 with ten folds. To save time, this version has fewer of both, and
coarser bins.
"""

from collections.abc import Iterator

import numpy as np
import xgboost
from scipy import special

from ecit._types import Array
from ecit.base import BaseTest

DEPTHS, FOLDS, BINS = (1, 3, 6), 3, 64
_MOST_ROUNDS, _PATIENCE = 50, 10
"""A depth's search ends if this many rounds in a row do not lower the error."""


def _booster(rows: xgboost.DMatrix, depth: int) -> xgboost.Booster:
    return xgboost.Booster({"max_depth": depth, "max_bin": BINS, "nthread": 1}, [rows])


def _errors(
    folds: list[tuple[xgboost.DMatrix, xgboost.DMatrix]], depth: int
) -> Iterator[tuple[float, int, int]]:
    """Yield the squared error on the held-out rows after each round, with the depth and the number of rounds."""
    boosters, least, best_rounds = [_booster(training, depth) for training, _ in folds], np.inf, 0
    for rounds in range(1, _MOST_ROUNDS + 1):
        error = 0.0
        for booster, (training, held_out) in zip(boosters, folds, strict=True):
            booster.update(training, rounds - 1)
            error += float(booster.eval(held_out).rpartition(":")[2]) ** 2
        yield error, depth, rounds
        least, best_rounds = min((least, best_rounds), (error, rounds))
        if rounds - best_rounds >= _PATIENCE:
            return


def _residuals(z: Array, target: Array, rng: np.random.Generator) -> Array:
    centred = target - target.mean()
    if not z.shape[1] or not centred.std():
        return centred
    standardised, fold_of = centred / centred.std(), rng.permutation(len(z)) % FOLDS

    def matrix(rows: Array | slice) -> xgboost.DMatrix:
        return xgboost.DMatrix(z[rows], standardised[rows], nthread=1)

    folds = [(matrix(fold_of != fold), matrix(fold_of == fold)) for fold in range(FOLDS)]
    _, depth, rounds = min(found for depth in DEPTHS for found in _errors(folds, depth))
    every_row = matrix(slice(None))
    booster = _booster(every_row, depth)
    for done in range(rounds):
        booster.update(every_row, done)
    return standardised - booster.predict(every_row)


def _core(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[float, float]:
    if abs(z).max(initial=0) > np.finfo(np.float32).max:
        raise ValueError("a value is too large for XGBoost's single precision")
    products = _residuals(z, x[:, 0], rng) * _residuals(z, y[:, 0], rng)
    if not products.std():
        return 0.0, 1.0
    statistic = np.sqrt(len(products)) * products.mean() / products.std()
    return float(statistic), float(2 * special.ndtr(-abs(statistic)))


TEST = BaseTest(_core, version=1)
