"""Corrections to a permutation p-value b / B, where b of B permutations are at least as large as the statistic."""

import numpy as np

from ecit._types import Array
from ecit_paper.plan.grid import View


def corrected(
    p: Array, view: View | None, permutations: int | None, rng: np.random.Generator | None
) -> Array:
    """Apply the view's rule to subset p-values. ``rng`` is None for a test that does not resample.

    ``plus_one`` gives (b + 1) / (B + 1), which is valid but conservative. ``randomised`` gives (b + U) / (B + 1) with U
    uniform, which is exactly uniform under the null if the permutations are exchangeable.
    """
    if (
        view is None
        or view.endpoints not in ("plus_one", "randomised")
        or permutations is None
        or rng is None
    ):
        return p
    added = 1 if view.endpoints == "plus_one" else rng.uniform(size=p.shape)
    return (np.round(p * permutations) + added) / (permutations + 1)
