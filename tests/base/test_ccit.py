import numpy as np
import pytest
import xgboost
from CCIT import CCIT
from numba import njit
from samples import fork, heavy
from sklearn.metrics import roc_auc_score
from sklearn.utils import murmurhash3_32

from ecit.base import ccit
from ecit.numerics import boosting
from ecit.numerics.boosting.rows import row_hash
from ecit_paper.methods.published import ccit as published

SETTINGS = {"eta": 0.02, "max_depth": 6, "objective": "binary:logistic", "nthread": 1}


def parts(x, y, z):
    known = 2 * len(x) // 3
    return [
        published.examples(x[rows], y[rows], z[rows], None) for rows in (slice(known), slice(known, None))
    ]


@pytest.mark.parametrize("dz, decimals", [(1, 9), (3, 9), (1, 0), (2, 0)])
def test_examples_are_the_packages(dz, decimals):
    x, y, z = fork(200, dz=dz)
    theirs = CCIT.CI_sampler_conditional_kNN(x, y, z.round(decimals))
    for ours, other in zip(parts(x, y, z.round(decimals)), (theirs[:2], theirs[2:4]), strict=True):
        assert sorted(np.column_stack(ours).tolist()) == sorted(np.column_stack(other).tolist())


@pytest.mark.parametrize("columns, depth", [([0], 6), ([0, 1], 6), ([0, 1, 2], 3), ([0, 1, 2], 13)])
def test_without_sampling_the_trees_are_xgboosts(columns, depth):
    rng = np.random.default_rng(0)
    data = rng.normal(size=(900, 3)).round(1)[:, columns]  # few enough values that each has its own bin
    labels = (np.sin(2 * data).sum(axis=1) + rng.normal(size=900) > 0.4)[:700].astype(int)
    model = xgboost.train(SETTINGS | {"max_depth": depth}, xgboost.DMatrix(data[:700], labels), 20)
    expected = model.predict(xgboost.DMatrix(data), output_margin=True)
    binned = boosting.binned(data[:700], labels, data[700:])
    odds = boosting.start(binned)
    boosting.boost(binned, odds, np.tile(columns, (20, 1)), depth, rng, subsample=1.0)
    gaps = abs(np.log(odds) - expected)
    # Splits that tie exactly may be taken in another order, which moves a few rows.
    assert np.median(gaps) < 2e-4 and gaps.mean() < 3e-3 < expected.std() / 20


def xgboost_gap(data, seed, iterations):
    (train, labels), (held_out, truth) = parts(*data)
    rng, right = np.random.default_rng(seed), []
    for _ in range(iterations):
        order = rng.permutation(len(train))
        for first in (0, 1):
            sampled = SETTINGS | {"subsample": 0.8, "colsample_bytree": 0.8, "seed": seed}
            model = xgboost.train(sampled, xgboost.DMatrix(train[order, first:], labels[order]), 100)
            right.append(np.mean((model.predict(xgboost.DMatrix(held_out[:, first:])) > 0.5) == truth))
    return np.mean(right[::2]) - np.mean(right[1::2])


def test_accuracy_gaps_differ_from_xgboosts_about_as_its_seeds_do():
    gaps = []
    for seed in range(24):
        data = heavy(400, seed) if seed % 2 else fork(400, seed, effect=seed / 24)
        full, reduced = published.verdicts(*data, np.random.default_rng(seed), "fixed", 5).mean(axis=(1, 2))
        gaps.append([full - reduced, xgboost_gap(data, 11, 5), xgboost_gap(data, 12, 5)])
    ours, first, second = np.transpose(gaps)
    between_seeds = np.sqrt(np.mean((first - second) ** 2))
    assert np.sqrt(np.mean((ours - first) ** 2)) < 1.5 * between_seeds < first.std() / 2
    assert abs(np.mean(ours - (first + second) / 2)) < 0.005


def test_pvalue_is_the_packages():
    full, reduced = np.random.default_rng(0).normal(0.5, 0.01, (2, 30))
    assert published.decide(full, reduced)[1] == pytest.approx(
        CCIT.pvalue(np.mean(full - reduced), reduced.std() / 30**0.5)
    )
    assert published.decide(np.full(30, 0.5), np.full(30, 0.5)) == (0, 0.5)  # NaN in the package


def test_auc():
    scores, labels = np.random.default_rng(0).integers(0, [[9], [2]], (2, 100))
    assert ccit._auc(scores, labels) == pytest.approx(roc_auc_score(labels, scores))


def test_tuning_goes_deeper_and_longer_when_that_pays():
    rng = np.random.default_rng(0)
    data = rng.random((3000, 2))
    board = ((8 * data).astype(int).sum(axis=1) % 2).astype(int)
    depth, trees = ccit.tune(data, board, np.tile([0, 1], (300, 1)), rng)
    assert depth > 6 and trees > 100


@njit
def hashed(key, row):
    return row_hash(np.uint32(key), np.uint32(row))


def test_the_rows_hash_is_murmurs():
    """scikit-learn's hash of no bytes is the whole finaliser, on the seed."""
    for key, row in np.random.default_rng(0).integers(2**32, size=(20, 2)).tolist():
        counter = (key + row * 0x9E3779B9) % 2**32
        ours = hashed(key, row)
        assert ours ^ (ours >> 16) == murmurhash3_32(b"", seed=counter, positive=True)
