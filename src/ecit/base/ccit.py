"""The classifier conditional independence test (Sen et al., NeurIPS 2017), with a paired test on held-out rows.

The rows are put in small groups with similar z. Boosted trees then learn to distinguish the real rows from copies in
which y is shifted cyclically within each group. Under the null hypothesis, the held-out rows and their shifted copies
are exchangeable, whatever the trees have learnt.
"""

import math

import numpy as np
from scipy.special import ndtr

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.numerics import boosting
from ecit.residual.matching import exchangeable

DEPTHS, TREES, _FOLDS, _FOLD_SEED = (6, 10, 13), (100, 200, 300), 5, 11
"""These are the settings of the authors' package."""
_GROUP = 4
"""The number of rows in a group."""


def _auc(scores: Array, labels: Array) -> float:
    """Return the area under the ROC curve. A tie counts as one half."""
    positives, negatives = scores[labels == 1], np.sort(scores[labels == 0])
    wins = (
        np.searchsorted(negatives, positives, "left").sum()
        + np.searchsorted(negatives, positives, "right").sum()
    )
    return wins / max(2 * positives.size * negatives.size, 1)


def tune(train: Array, labels: Array, columns: Array, rng: np.random.Generator) -> tuple[int, int]:
    """Choose the depth, and then the number of trees, by cross-validated AUC. A tie goes to the smaller model."""
    order = np.random.RandomState(_FOLD_SEED).permutation(len(train))
    folds = []
    for held in np.array_split(order, _FOLDS):
        rest = np.delete(np.arange(len(train)), held)
        folds.append((boosting.binned(train[rest], labels[rest], train[held]), labels[held]))
    models = {depth: [boosting.start(data) for data, _ in folds] for depth in DEPTHS}
    seed = int(rng.integers(2**63))

    def extend(depth: int, trees: int) -> float:
        row_rng = np.random.default_rng([seed, trees])  # Every depth gets the same samples of rows.
        return sum(
            _auc(boosting.boost(data, odds, columns[trees - TREES[0] : trees], depth, row_rng), truth)
            for (data, truth), odds in zip(folds, models[depth], strict=True)
        )

    scores = [extend(depth, TREES[0]) for depth in DEPTHS]
    depth = DEPTHS[np.argmax(scores)]
    return depth, TREES[np.argmax([max(scores), *(extend(depth, trees) for trees in TREES[1:])])]


def _with_shifted_copies(x: Array, y: Array, z: Array, groups: Array, shifts: int) -> Array:
    """Stack the rows of these groups above copies in which y is shifted by 1, 2, ... places within each group."""
    rows = groups.ravel()
    donors = [np.roll(groups, shift, axis=1).ravel() for shift in range(shifts)]
    # Floating-point errors depend on the columns' units, and could move a row across a split. Rounding removes them.
    return np.vstack([np.hstack([x[rows], y[moved], z[rows]]) for moved in donors]).round(4)


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, tuning: str = "full", iterations: int = 30
) -> tuple[float, float]:
    """Average the scores of ``iterations`` models. ``tuning="fixed"`` uses the smallest model, without a search."""
    x, y, z = exchangeable(x, y, z, _GROUP, rng)
    groups = rng.permutation(np.arange(len(x) // _GROUP * _GROUP).reshape(-1, _GROUP))
    known, held_out = np.split(groups, [2 * len(groups) // 3])
    train, labels = _with_shifted_copies(x, y, z, known, shifts=2), np.repeat([1, 0], known.size)
    # A tree needs both x and y to see any dependence, so each gets all the columns.
    columns = np.tile(np.arange(train.shape[1]), (TREES[-1], 1))
    depth, trees = tune(train, labels, columns, rng) if tuning == "full" else (DEPTHS[0], TREES[0])
    data = boosting.binned(train, labels, _with_shifted_copies(x, y, z, held_out, shifts=_GROUP))
    odds = np.array(
        [boosting.boost(data, boosting.start(data), columns[:trees], depth, rng) for _ in range(iterations)]
    )
    scores = (odds / (1 + odds)).mean(axis=0, dtype=float).reshape(_GROUP, -1, _GROUP).sum(axis=2)
    statistic = float((scores[0] - scores.mean(axis=0)).sum()) / math.sqrt(scores.var(axis=0).sum() + 1e-12)
    return statistic, float(ndtr(-statistic))


TEST = LibraryTest(
    core,
    version=4,
    choices={"tuning": ("full", "fixed")},
    label="CCIT",
    colour="#d55e00",
    marker=">",
    seconds=lambda rows, dz, iterations=30, **_: (0.05 + 1.3e-4 * rows) * (1 + dz) / 2 * iterations / 30,
    memory=lambda rows, dz: 500 * rows * (1 + dz / 4),
    fewest_rows=lambda dz: 0,
    most_tested_labels=2,
    most_given_labels=2,
)
