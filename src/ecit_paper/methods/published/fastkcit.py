"""FastKCI (Schacht and Huang, 2025): KCIT within the blocks of random partitions of the rows by z.

This follows causal-learn with scikit-learn 1.4, in which the Gaussian process that scores a partition is not tuned.
"""

import numpy as np
from scipy.special import softmax

from ecit._types import Array
from ecit.base import BaseTest
from ecit.base.fastkcit import draw_partition, pooled_test
from ecit.numerics.kernels.process import JITTER, evidence
from ecit.numerics.kernels.widths import standardise

_MIN_BLOCK, _MIN_MARGINAL_BLOCK = 6, 2
"""Smaller blocks are not tested."""
_WEIGHT_DECIMALS = 6
"""The partitions' weights are rounded, so most are 0 and need no test."""
_DENSE_JOINT_ROWS = 1200
"""In a block with at most this many rows, the kernel on (x, z) is computed densely, without a low-rank factor."""


def _score(data: Array, dx: int, dz: int, labels: Array) -> float:
    """Return the log marginal likelihood of Gaussian processes within the blocks that ``labels`` defines.

    ``data`` has the shape (columns, rows), with the columns of x, then z, then y.
    """
    total = 0.0
    for label in np.flatnonzero(np.bincount(labels) >= (_MIN_BLOCK if dz else 1)):
        block = data.compress(labels == label, axis=1)
        rows, x, z, y = block.shape[1], block[:dx], block[dx : dx + dz], block[dx + dz :]
        if dz == 0:
            total += evidence(y, x, JITTER, rows // 3)
            continue
        standardise(block)
        whole_z = z.copy()
        z *= 0.5
        total += evidence(whole_z, block[: dx + dz], JITTER, rows // 3)
        z *= 5**0.5  # Distances in (x, z / 2, z) equal those in (x, z * sqrt(5) / 2).
        total += evidence(block[: dx + dz], y, JITTER, rows // 4 if rows > _DENSE_JOINT_ROWS else 0)
    return total


def on_partitions(x: Array, y: Array, z: Array, partitions: list[Array]) -> tuple[float, float]:
    """Return the weighted statistic, and the probability that one draw from the null distribution exceeds it."""
    data = np.ascontiguousarray(np.hstack([x, z, y]).T)
    scores = np.array([_score(data, x.shape[1], z.shape[1], labels) for labels in partitions])
    if not np.isfinite(scores.max()):
        raise ValueError("no partition could be scored")
    weights = softmax(scores).round(_WEIGHT_DECIMALS)
    fewest_rows = _MIN_BLOCK if z.shape[1] else _MIN_MARGINAL_BLOCK
    blocks = (
        (labels == label, weight)
        for labels, weight in zip(partitions, weights / weights.sum(), strict=True)
        for label in np.flatnonzero(np.bincount(labels) >= fewest_rows)
        if weight > 0
    )
    return pooled_test(x, y, z, blocks, widths="size")


def core(
    x: Array,
    y: Array,
    z: Array,
    rng: np.random.Generator,
    *,
    blocks: int = 10,
    partitions: int = 8,
    draws: int = 5000,
) -> tuple[float, float]:
    """Draw ``partitions`` partitions of the rows into ``blocks`` blocks, by z or else by y, and test within them."""
    clustered = np.ascontiguousarray((z if z.shape[1] else y).T)
    labels = [draw_partition(clustered, blocks, rng) for _ in range(partitions)]
    statistic, tail = on_partitions(x, y, z, labels)
    # The published p-value is the fraction of null draws above the statistic, and their count is binomial.
    # It is drawn by comparison with uniforms, so that a rounding error in the tail cannot move it far.
    return statistic, float(np.mean(rng.random(draws) < tail))


TEST = BaseTest(core, version=1, resampled=True)
