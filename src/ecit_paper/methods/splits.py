"""The ways to divide a dataset's rows into the subsets of an ensemble."""

from collections.abc import Callable

import numpy as np

from ecit._types import Array
from ecit.ensemble.partition import Subset, partition, with_seeds
from ecit_paper.methods import registry
from ecit_paper.plan.model import Method

BUILT_IN = ("shuffled", "blocks", "overlapping")


def _overlapping(n: int, count: int, size: int, rng: np.random.Generator) -> list[Array]:
    """Shuffle the rows onto a circle, and take evenly spaced windows, so that every row is used about equally often."""
    order = rng.permutation(n)
    return [order.take(range(start, start + size), mode="wrap") for start in np.arange(count) * n // count]


def subsets(data: Array, method: Method, rng: np.random.Generator) -> list[Subset]:
    """Return the rows of each of a method's subsets, with a seed for the test on each."""
    name, n, count = method.split.get("name", "shuffled"), len(data), method.subsets
    if name == "shuffled":
        return partition(n, count, rng)
    if name == "blocks":
        parts = np.array_split(np.arange(n), count)
    elif name == "overlapping":
        parts = _overlapping(n, count, method.subset_rows(n), rng)
    else:
        parts = registry.SPLITTERS[name](data, count, rng)
    return with_seeds(parts, count, rng)


def subset_pvalues(
    core: Callable[..., tuple[float, float]],
    x: Array,
    y: Array,
    z: Array,
    method: Method,
    rng: np.random.Generator,
) -> Array:
    """Return a test's p-value on each subset. A single subset is not shuffled."""
    if method.subsets == 1:
        return np.array([core(x, y, z, rng)[1]])
    parts = subsets(np.hstack([x, y, z]), method, rng)
    return np.array([core(x[rows], y[rows], z[rows], np.random.default_rng(seed))[1] for rows, seed in parts])
