"""The classifier conditional independence test (Sen et al., NeurIPS 2017), as its package runs it.

Its p-value leaves out the sampling error of the held-out rows, so it does not keep its level.
"""

import math

import numpy as np
from scipy.special import ndtr
from sklearn.neighbors import BallTree

from ecit import boosting
from ecit._types import Array
from ecit.base import BaseTest

_DEPTHS, _TREES, _FOLDS = (6, 10, 13), (100, 200, 300), 5
_ITERATIONS = 30
_COLUMN_SHARE = 0.8
_FOLD_SEED = 11
"""These settings are all the package's."""
_LEAST_SPREAD = 1e-12
"""Accuracies that do not vary then give a statistic of 0, not 0 / 0."""


def examples(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """The rows as class 1, above the same rows with y from the nearest row in z (or any row) as class 0."""
    donors = BallTree(z, leaf_size=30).query(z, k=2)[1][:, 1] if z.shape[1] else rng.permutation(len(x))
    return np.vstack([np.hstack([x, y, z]), np.hstack([x, y[donors], z])]), np.repeat([1, 0], len(x))


def _draw_columns(columns: Array, count: int, rng: np.random.Generator) -> Array:
    """Each tree's columns. The package never changes XGBoost's seed, so all fits of a test share them."""
    return np.sort(rng.permuted(np.tile(columns, (_TREES[-1], 1)), axis=1)[:, :count], axis=1)


def _auc(scores: Array, labels: Array) -> float:
    """The area under the ROC curve, with ties counted as half."""
    positives, negatives = scores[labels == 1], np.sort(scores[labels == 0])
    wins = (
        np.searchsorted(negatives, positives, "left").sum()
        + np.searchsorted(negatives, positives, "right").sum()
    )
    return wins / max(2 * positives.size * negatives.size, 1)


def tune(train: Array, labels: Array, columns: Array, rng: np.random.Generator) -> tuple[int, int]:
    """The depth, and then the number of trees, with the best cross-validated AUC; the first among equals."""
    order = np.random.RandomState(_FOLD_SEED).permutation(len(train))
    folds = []
    for held in np.array_split(order, _FOLDS):
        rest = np.delete(np.arange(len(train)), held)
        folds.append((boosting.binned(train[rest], labels[rest], train[held]), labels[held]))
    models = {depth: [boosting.start(data) for data, _ in folds] for depth in _DEPTHS}
    seed = int(rng.integers(2**63))

    def extend(depth: int, trees: int) -> float:
        row_rng = np.random.default_rng([seed, trees])  # every depth meets the same row samples
        return sum(
            _auc(boosting.boost(data, odds, columns[trees - _TREES[0] : trees], depth, row_rng), truth)
            for (data, truth), odds in zip(folds, models[depth], strict=True)
        )

    scores = [extend(depth, _TREES[0]) for depth in _DEPTHS]
    depth = _DEPTHS[np.argmax(scores)]
    return depth, _TREES[np.argmax([max(scores), *(extend(depth, trees) for trees in _TREES[1:])])]


def verdicts(x: Array, y: Array, z: Array, rng: np.random.Generator, tuning: str, iterations: int) -> Array:
    """Whether each held-out example is classed rightly, as (model, iteration, example).

    The first model sees (x, y, z). The second, which there is only with a z, sees (y, z).
    """
    known, dz = 2 * len(x) // 3, z.shape[1]
    train, labels = examples(x[:known], y[:known], z[:known], rng)
    held_out, truth = examples(x[known:], y[known:], z[known:], rng)
    all_columns = np.arange(train.shape[1])
    if dz:
        plans = [
            _draw_columns(seen, int(_COLUMN_SHARE * seen.size), rng)
            for seen in (all_columns, all_columns[x.shape[1] :])
        ]
    else:  # a tree needs both x and y to see any dependence
        plans = [_draw_columns(all_columns, all_columns.size, rng)]
    depth, trees = tune(train, labels, plans[0], rng) if tuning == "full" else (_DEPTHS[0], _TREES[0])
    data = boosting.binned(train, labels, held_out)
    start = boosting.start(data)
    return np.array(
        [
            [
                (boosting.boost(data, start.copy(), plan[:trees], depth, rng) > 1) == truth
                for _ in range(iterations)
            ]
            for plan in plans
        ]
    )


def decide(full: Array, reduced: Array) -> tuple[float, float]:
    """From the two models' accuracies. Other numbers of iterations estimate what the published 30 would give."""
    spread = reduced.std(ddof=1) * math.sqrt((_ITERATIONS - 1) / _ITERATIONS)
    statistic = math.sqrt(_ITERATIONS) * float(np.mean(full - reduced)) / max(spread, _LEAST_SPREAD)
    return statistic, float(ndtr(-statistic))


def core(
    x: Array,
    y: Array,
    z: Array,
    rng: np.random.Generator,
    *,
    tuning: str = "full",
    iterations: int = _ITERATIONS,
) -> tuple[float, float]:
    """The statistic and p-value. With ``tuning="fixed"``, the smallest model is used without a search."""
    if iterations < 2:
        raise ValueError("ccit needs at least 2 iterations")
    correct = verdicts(x, y, z, rng, tuning, iterations)
    if z.shape[1]:
        return decide(*correct.mean(axis=2))
    # With no z, a held-out row and its shuffled twin are exchangeable under H0: a paired test against chance.
    gains = correct[0].mean(axis=0).reshape(2, -1).sum(axis=0) - 1
    statistic = float(gains.sum()) / max(math.sqrt(gains @ gains), _LEAST_SPREAD)
    return statistic, float(ndtr(-statistic))


TEST = BaseTest(core, version=1, choices={"tuning": ("full", "fixed")})
