"""Conditional mutual information from nearest neighbours, with local permutations (Runge, AISTATS 2018)."""

import numpy as np
from scipy.spatial import KDTree
from scipy.special import digamma

from ecit._types import Array
from ecit.base import LibraryTest
from ecit.numerics.neighbours.counting import NEIGHBOURS, digamma_sums
from ecit.numerics.neighbours.points import LANES
from ecit.residual.matching import exchangeable

_GROUP = 8
"""y is permuted within groups of this many rows."""
_SUM_SCALE = 2.0**56
"""Digamma values are multiplied by this number over the number of rows, so that their sum fits a 64-bit integer."""


def _tree_sum(x: Array, y: Array, z: Array, table: Array) -> int:
    """Compute the estimator's sum of digamma terms for one permutation, with k-d trees."""
    joint = np.hstack([x, y, z])
    radius = np.nextafter(KDTree(joint).query(joint, [NEIGHBOURS + 1], p=np.inf)[0][:, 0], 0)

    def terms(*blocks: Array) -> int:
        space = np.hstack(blocks)
        if not space.size:
            return len(x) * table[-1]
        return table[KDTree(space).query_ball_point(space, radius, p=np.inf, return_length=True) - 1].sum()

    return terms(z) - terms(x, z) - terms(y, z)


def statistics(x: Array, y: Array, z: Array, donors: Array) -> Array:
    """Estimate I(x; y | z) once for each row d of ``donors``, which is a permutation that replaces y by y[d]."""
    n = len(x)
    # The terms are summed as integers, so that equal statistics compare equal whatever the order of their terms.
    unit = _SUM_SCALE / n
    table = np.round(digamma(np.arange(1, n + 1)) * unit).astype(np.int64)
    if y.shape[1] == 1 and z.shape[1]:
        parts = (donors[i : i + LANES] for i in range(0, len(donors), LANES))
        sums = np.concatenate([digamma_sums(x, y[:, 0], z, part, table) for part in parts])
    else:  # The fast method needs a single column y, and few distinct values of y for each row.
        sums = np.array([_tree_sum(x, y[row], z, table) for row in donors])
    return digamma(NEIGHBOURS) + sums / (unit * n)


def core(
    x: Array, y: Array, z: Array, rng: np.random.Generator, *, permutations: int = 1000
) -> tuple[float, float]:
    """Return the estimate and the p-value (b + 1) / (B + 1), where b of the B permutations are at least as large."""
    n = len(x)
    if n <= _GROUP:
        raise ValueError(f"too few rows: {n} cannot be permuted in groups of {_GROUP}")
    # The estimator assumes no ties, so a little noise breaks them. Rounding removes errors that depend on the units.
    x, y, z = (v.round(7) + 1e-5 * rng.normal(size=v.shape) for v in exchangeable(x, y, z, _GROUP, rng))
    donors = np.tile(np.arange(n, dtype=np.uint32), (1 + permutations, 1))  # The first is the identity.
    size = _GROUP if z.shape[1] else n
    for start in range(0, n, size):
        donors[1:, start : start + size] = rng.permuted(donors[1:, start : start + size], axis=1)
    values = statistics(x, y, z, donors)
    return float(values[0]), float(np.mean(values >= values[0]))


def _seconds(rows: int, dz: int, permutations: int = 1000, **_: object) -> float:
    return (7e-5 * rows + 5e-8 * rows**2) * max(permutations, 200) / 1000


TEST = LibraryTest(
    core,
    version=4,
    resampled=True,
    label="CMIknn",
    colour="#ca9161",
    marker="<",
    seconds=_seconds,
    memory=lambda rows, dz: 40_000 * rows,
    fewest_rows=lambda dz: 0,
    most_tested_labels=2,
    most_given_labels=2,
)
