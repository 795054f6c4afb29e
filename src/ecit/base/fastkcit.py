"""FastKCI (Schacht and Huang, 2025): KCIT within the blocks of a random partition of the rows by z.

The published test rejects too often, because its blocks are small and because it chooses the partition in which x best
predicts y. Here the blocks are large, and the partition depends on z alone.
"""

from collections.abc import Iterable

import numpy as np

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.base.kcit import fewest_rows, kernel_factor, regression
from ecit.numerics.dense import panels
from ecit.numerics.kernels.nulls import POWERS, moment_tail
from ecit.numerics.kernels.widths import standardised

_ROWS_PER_BLOCK, _FEWEST_BLOCK_ROWS = 250, 50
"""There is at most one block for each 250 rows. A block that still has under 50 rows is not tested."""
_CONCENTRATION = 500.0
"""The mixture's weights follow a Dirichlet distribution with this concentration, so they are nearly equal."""


def membership(block: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw a mixture of unit normal distributions, and return each row's unnormalised membership probabilities.

    ``block`` has the shape (columns, rows), and the result has the shape (components, rows).
    """
    centres = block.mean(axis=1) + block.std(axis=1) * rng.normal(size=(count, len(block)))
    logs = np.log(rng.dirichlet(np.full(count, _CONCENTRATION)))[:, None]
    for column, coordinates in zip(block, centres.T, strict=True):
        logs = logs - np.square(column - coordinates[:, None]) / 2
    return np.exp(logs - logs.max(axis=0))


def draw_partition(block: Array, count: int, rng: np.random.Generator) -> Array:
    """Assign each row of a (columns, rows) block to a component of a random mixture."""
    cumulative = membership(block, count, rng).cumsum(axis=0)
    return np.count_nonzero(cumulative[:-1] <= rng.random(block.shape[1]) * cumulative[-1], axis=0)


def _gram(factor: Array) -> Array:
    """Return factor.T @ factor in the layout of `ecit.numerics.dense.panels`."""
    packed = panels.packed(factor)
    return panels.product(packed, packed, symmetric=True)


def _power_sums(matrix: Array) -> Array:
    """Return the traces of the first eight powers of a symmetric matrix, which is given as panels."""
    second = panels.product(matrix, matrix, symmetric=True)
    third, fourth = (panels.product(second, other, symmetric=True) for other in (matrix, second))
    pairs = (second, third), (third, third), (third, fourth), (fourth, fourth)
    traces = [panels.diagonal(power).sum() for power in (matrix, second, third, fourth)]
    return np.array(traces + [np.vdot(a, b) for a, b in pairs])


def _block_test(x: Array, y: Array, z: Array, widths: str) -> tuple[float, Array]:
    """Return one block's statistic, and the power sums of the weights of its chi-square null distribution."""
    rows, dz = z.shape
    x, y, z = standardised(x), standardised(y), standardised(z)
    x_factor, y_factor = (kernel_factor(block, dz, widths) for block in (np.vstack([x, z / 2]), y))
    if dz:
        x_factor, y_factor = map(regression(z, widths), (x_factor, y_factor))
        product = _gram(x_factor)
        product *= _gram(y_factor)
        return product.sum(), _power_sums(product)
    x_sums, y_sums = _power_sums(_gram(x_factor.T) / rows), _power_sums(_gram(y_factor.T))
    return np.square(x_factor @ y_factor.T).sum(), x_sums * y_sums


def pooled_test(
    x: Array, y: Array, z: Array, blocks: Iterable[tuple[Array, float]], widths: str
) -> tuple[float, float]:
    """Return the weighted sum of the blocks' statistics, and the probability of a larger one under the null.

    Each block is a boolean mask of the rows, with a weight. Without any block, the probability is 1.
    """
    statistic, sums = 0.0, np.zeros(len(POWERS))
    for rows, weight in blocks:
        block_statistic, block_sums = _block_test(x[rows], y[rows], z[rows], widths)
        statistic, sums = statistic + weight * block_statistic, sums + weight**POWERS * block_sums
    return float(statistic), moment_tail(statistic, sums) if sums[0] > 0 else 1.0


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
    """Draw ``partitions`` partitions into at most ``blocks`` blocks, and test within the most balanced one."""
    count = min(blocks, max(len(x) // max(_ROWS_PER_BLOCK, 2 * fewest_rows(z.shape[1])), 1))
    clustered = np.ascontiguousarray(standardised(z)) if z.shape[1] else np.zeros((1, len(x)))
    drawn = [draw_partition(clustered, count, rng) for _ in range(partitions)]
    labels = max(drawn, key=lambda labels: np.bincount(labels, minlength=count).min())
    masks = [labels == k for k in np.flatnonzero(np.bincount(labels) >= min(_FEWEST_BLOCK_ROWS, len(x)))]
    usable = [
        (rows, 1.0) for rows in masks if np.ptp(x[rows], axis=0).any() and np.ptp(y[rows], axis=0).any()
    ]
    statistic, tail = pooled_test(x, y, z, usable, widths="median")
    return statistic, (np.count_nonzero(rng.random(draws) < tail) + 1) / (draws + 1)


TEST = LibraryTest(
    core,
    version=2,
    resampled=True,
    label="FastKCIT",
    colour="#cc78bc",
    marker="^",
    seconds=lambda rows, dz, **_: 8e-6 * rows + 7e-9 * rows**2,
    memory=lambda rows, dz: 48 * max(rows / 4, min(rows, 2 * max(_ROWS_PER_BLOCK, 2 * fewest_rows(dz)))) ** 2,
    # It needs more rows than KCIT: on 100 rows with three columns in z, it rejected 9% of true nulls.
    fewest_rows=lambda dz: 4 * fewest_rows(dz),
    most_tested_labels=2,
    most_given_labels=2,
)
