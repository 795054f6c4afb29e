"""The classifier conditional independence test (Sen et al., NeurIPS 2017), as its authors' package runs it.

Its p-value ignores the sampling error of the held-out rows, so it rejects true null hypotheses too often.
"""

import math

import numpy as np
from scipy.special import ndtr
from sklearn.neighbors import BallTree

from ecit._types import Array
from ecit.base import BaseTest
from ecit.base.ccit import DEPTHS, TREES, tune
from ecit.numerics import boosting

_ITERATIONS, _COLUMN_FRACTION = 30, 0.8
"""These are the settings of the authors' package."""
_LEAST_SPREAD = 1e-12
"""With this floor, accuracies that do not vary give a statistic of 0 rather than 0 / 0."""


def examples(x: Array, y: Array, z: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Label the real rows 1, and label 0 copies whose y comes from the nearest row in z (without z, from any row)."""
    donors = BallTree(z, leaf_size=30).query(z, k=2)[1][:, 1] if z.shape[1] else rng.permutation(len(x))
    return np.vstack([np.hstack([x, y, z]), np.hstack([x, y[donors], z])]), np.repeat([1, 0], len(x))


def _draw_columns(columns: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw the columns of each tree. The package never changes XGBoost's seed, so all fits of one test share them."""
    return np.sort(rng.permuted(np.tile(columns, (TREES[-1], 1)), axis=1)[:, :count], axis=1)


def verdicts(x: Array, y: Array, z: Array, rng: np.random.Generator, tuning: str, iterations: int) -> Array:
    """Return whether each held-out example is classified correctly, with the shape (models, iterations, examples).

    The first model uses (x, y, z). The second uses (y, z), and exists only if z has columns.
    """
    known, dz = 2 * len(x) // 3, z.shape[1]
    train, labels = examples(x[:known], y[:known], z[:known], rng)
    held_out, truth = examples(x[known:], y[known:], z[known:], rng)
    all_columns = np.arange(train.shape[1])
    if dz:
        plans = [
            _draw_columns(seen, int(_COLUMN_FRACTION * seen.size), rng)
            for seen in (all_columns, all_columns[x.shape[1] :])
        ]
    else:  # A tree needs both x and y to detect any dependence.
        plans = [_draw_columns(all_columns, all_columns.size, rng)]
    depth, trees = tune(train, labels, plans[0], rng) if tuning == "full" else (DEPTHS[0], TREES[0])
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
    """Compare the two models' accuracies. With another number of iterations, estimate what the published 30 give."""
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
    """Return the statistic and the p-value. ``tuning="fixed"`` uses the smallest model, without a search."""
    if iterations < 2:
        raise ValueError("ccit needs at least 2 iterations")
    correct = verdicts(x, y, z, rng, tuning, iterations)
    if z.shape[1]:
        return decide(*correct.mean(axis=2))
    # Without z, a held-out row and its permuted copy are exchangeable under H0, so a paired test applies.
    gains = correct[0].mean(axis=0).reshape(2, -1).sum(axis=0) - 1
    statistic = float(gains.sum()) / max(math.sqrt(gains @ gains), _LEAST_SPREAD)
    return statistic, float(ndtr(-statistic))


TEST = BaseTest(core, version=1, choices={"tuning": ("full", "fixed")})
