"""Conditional mutual information from nearest neighbours, with local permutations (Runge, AISTATS 2018)."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma

from ecit._types import Array
from ecit.base import BaseTest
from ecit.neighbours.counting import NEIGHBOURS, digamma_sums
from ecit.neighbours.permutations import DONORS, local_permutations
from ecit.neighbours.points import LANES

_SUM_SCALE = 2.0**56
"""Digammas are scaled by this over the number of rows, which leaves their sum room in 64 bits."""


def _tree_sum(x: Array, y: Array, z: Array, table: Array) -> int:
    """One arrangement's digamma sum, by k-d trees."""
    joint = np.hstack([x, y, z])
    radius = np.nextafter(KDTree(joint).query(joint, [NEIGHBOURS + 1], p=np.inf)[0][:, 0], 0)

    def terms(*blocks: Array) -> int:
        space = np.hstack(blocks)
        if not space.size:
            return len(x) * table[-1]
        return table[KDTree(space).query_ball_point(space, radius, p=np.inf, return_length=True) - 1].sum()

    return terms(z) - terms(x, z) - terms(y, z)


def statistics(x: Array, y: Array, z: Array, donors: Array) -> Array:
    """The estimate of I(x; y | z) with y[d] in place of y, for each row d of ``donors``."""
    n = len(x)
    # Summed as whole numbers, so that equal statistics compare equal whatever the order of their terms.
    unit = _SUM_SCALE / n
    table = np.round(digamma(np.arange(1, n + 1)) * unit).astype(np.int64)
    if y.shape[1] == 1 and z.shape[1]:
        parts = (donors[i : i + LANES] for i in range(0, len(donors), LANES))
        sums = np.concatenate([digamma_sums(x, y[:, 0], z, part, table) for part in parts])
    else:  # the fast path needs an order on y, and few donors for each row
        sums = np.array([_tree_sum(x, y[row], z, table) for row in donors])
    return digamma(NEIGHBOURS) + sums / (unit * n)


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, permutations: int = 1000
) -> tuple[float, float]:
    """The estimated information, and the share of permutations that reach it."""
    n = len(x)
    if n <= DONORS:
        raise ValueError(f"too few rows: {n} cannot give {DONORS} neighbours")
    order = rng.permutation(n)  # so that ties in z are broken at random
    x, y, z = x[order], y[order], z[order]
    donors = np.tile(np.arange(n, dtype=np.uint32), (1 + permutations, 1))  # the first stays as it is
    if z.shape[1]:
        local_permutations(np.ascontiguousarray(z.T), rng.random((permutations, n)), donors[1:])
    else:
        rng.permuted(donors[1:], axis=1, out=donors[1:])
    values = statistics(x, y, z, donors)
    return float(values[0]), float(np.mean(values[1:] >= values[0]))


TEST = BaseTest(core, version=1, resampled=True, memory=lambda rows, dz: 40_000 * rows)
