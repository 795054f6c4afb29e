"""Dividing the rows into subsets. Nothing here checks its input."""

from typing import NamedTuple

import numpy as np

from ecit._types import Array


class Subset(NamedTuple):
    rows: Array
    seed: int


def subset_count(rows: int, subset_size: int) -> int:
    return max(1, rows // subset_size)


def with_seeds(parts: list[Array], count: int, rng: np.random.Generator) -> list[Subset]:
    """Give each set of rows its own seed. There must be exactly ``count`` sets."""
    return [
        Subset(part, int(seed)) for part, seed in zip(parts, rng.integers(2**63, size=count), strict=True)
    ]


def partition(rows: int, count: int, rng: np.random.Generator) -> list[Subset]:
    """Shuffle the rows into subsets whose sizes differ by at most one, and give each its own seed."""
    return with_seeds(np.array_split(rng.permutation(rows), count), count, rng)
