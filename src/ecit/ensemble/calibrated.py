"""The calibrated ensemble. It compares each subset with copies of it in which x is permuted among similar rows.

First z is regressed out of the continuous columns, on all the rows. A subset and its permuted copies are together
called its *arrangements*. Under the null hypothesis they are nearly exchangeable, whatever the bias of the base test.
So their p-values are ranked and combined by the paper's rule, and the null distribution comes from choosing one
arrangement of each subset at random. Nothing here checks its input.
"""

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtr

from ecit import stable
from ecit._types import Array, Calibration
from ecit.checks.diagnose import UntestableError
from ecit.ensemble import random_sum
from ecit.ensemble.matching import GROUP, Matching, match
from ecit.residual import ranks

VERSION = "4"
"""Raise this number whenever the results change, because it is part of the key of every stored result."""
_FEWEST_COMBINATIONS, _MOST_PER_SUBSET = 1000, 200
"""The subsets' arrangements have at least 1000 combinations, unless that takes over 200 arrangements of one subset."""
_TINY, _LARGEST_QUANTILE = float(np.finfo(float).tiny), 1e290
_LARGEST_PVALUE = 0.95
"""In the t-test, larger p-values count as this one. Otherwise a single 1 would outweigh all the other subsets."""
_LARGEST_RANK = 0.7
"""Larger ranks count as this one, since they say little about a weak effect. It was tuned on real tables."""


class ArrangedSubset(NamedTuple):
    rows: Array
    donors: Array
    """In arrangement a, row i gets the x of row ``donors[a, i]``. The first arrangement is the unpermuted subset."""
    seed: int


def arrangement_count(subsets: int) -> int:
    """Return the number of arrangements of each subset. Fewer subsets need more of them to allow a small p-value."""
    shifts = next(
        shifts
        for shifts in range(1, _FEWEST_COMBINATIONS)
        if (GROUP * shifts) ** min(subsets, 10) >= _FEWEST_COMBINATIONS
    )
    return min(GROUP * shifts, _MOST_PER_SUBSET)


def arranged_subsets(matching: Matching, count: int, rng: np.random.Generator) -> Iterator[ArrangedSubset]:
    """Assign whole groups to subsets at random. The subsets' sizes then differ by a few rows at most.

    The first four arrangements shift x cyclically by 0, 1, 2 and 3 places within every group. Any further ones do the
    same from a random start in each group. So the groups stay small, however many arrangements are needed. Each pair
    is swapped at random instead, since swapping all pairs may only change the sign of their residuals.
    """
    starts = matching.sizes.cumsum() - matching.sizes
    order = rng.permutation(len(starts))
    edges = (
        np.searchsorted(matching.sizes[order].cumsum(), np.arange(1, count) * len(matching.rows) / count) + 1
    )
    for groups in np.split(order, edges):
        sizes = matching.sizes[groups]
        shuffle = rng.permutation(sizes.sum())  # Some base tests depend on the order of the rows.
        member_of = np.repeat(np.arange(len(groups)), sizes)[shuffle]
        places = shuffle - (sizes.cumsum() - sizes)[member_of]
        offsets = rng.integers(GROUP, size=(arrangement_count(count) // GROUP, len(groups)))
        offsets[0] = 0
        shifts = (offsets[:, None] + np.arange(GROUP)[:, None]).reshape(-1, len(groups))
        shifts[1:, sizes == 2] = rng.integers(2, size=shifts[1:, sizes == 2].shape)
        donors = matching.rows[starts[groups][member_of] + (places + shifts[:, member_of]) % sizes[member_of]]
        yield ArrangedSubset(donors[0], donors, int(rng.integers(2**63)))


def _far_tail(pvalues: Array) -> float:
    """Approximate a p-value that is too small for the permutations to resolve, by a t-test on the normal scores.

    The test is conservative in two ways. The scores' standard deviation counts as at least 1, and the degrees of
    freedom count as at most 30.
    """
    scores = ndtri(pvalues.clip(_TINY, _LARGEST_PVALUE))
    own, others = scores[:, 0], scores[:, 1:]
    subsets, count = others.shape
    variance = max(others.var(axis=1, ddof=1).mean(), 1.0) * (1 + 1 / count) / subsets
    return float(stdtr(min(subsets * (count - 1), 30), (own.mean() - others.mean()) / math.sqrt(variance)))


def _uniform(pvalues: Array, statistics: Array) -> Array:
    """Rank the p-values of all arrangements together, on a scale from 0 to 1. No subset can then outweigh the others.

    Among equal p-values, the largest absolute statistic comes first. A resampled p-value needs this, because it has a
    floor, and a copy from random starts leaves x in place in a quarter of the groups. So under a strong dependence the
    copies reach that floor too.
    """
    keys = [ranks.codes(key.ravel()) for key in (pvalues, -abs(statistics))]
    return ranks.uniform(ranks.joint_codes(keys, pvalues.size)).reshape(pvalues.shape)


def pvalue(pvalues: Array, statistics: Array, alpha: float) -> float:
    """Return the calibrated p-value, from the base test's results with the shape (subsets, arrangements)."""
    uniform = _uniform(pvalues, statistics)
    if np.mean(np.ptp(uniform, axis=1) == 0) > 0.5:
        raise UntestableError(
            "the base test gives most subsets the same p-value when x is permuted among similar rows, so it cannot "
            "be calibrated here; use ci_test or another base test, or calibrate=False (--no-calibrate)"
        )
    quantiles = stable.ppf(uniform.clip(max=_LARGEST_RANK), alpha)
    found = random_sum.lower_tail(quantiles.clip(-_LARGEST_QUANTILE, _LARGEST_QUANTILE))
    if found <= 1 / _FEWEST_COMBINATIONS:
        found = min(found, _far_tail(pvalues))
    return max(found, _TINY)


def summary(pvalues: Array, matching: Matching) -> Calibration:
    """Describe a calibration for the user, from the p-values with the shape (subsets, arrangements)."""
    subsets, arrangements = pvalues.shape
    return Calibration(
        twin_pvalues=pvalues[:, 1:],
        smallest_pvalue=max(math.exp(-subsets * math.log(arrangements)), _TINY),
        matched_on=matching.matched_on,
        mismatch=matching.mismatch,
        moved_share=float(matching.sizes[matching.sizes > 1].sum() / len(matching.rows)),
    )


def calibrated_pvalue(
    core: Callable[..., tuple[float, float]],
    x: Array,
    y: Array,
    z: Array,
    count: int,
    alpha: float,
    rng: np.random.Generator,
) -> float:
    """Return the calibrated p-value of a test's core. All arrangements of a subset use the same seed."""
    matching = match(x, y, z, rng)
    found = [
        [core(matching.x[moved], matching.y[rows], z[rows], np.random.default_rng(seed)) for moved in donors]
        for rows, donors, seed in arranged_subsets(matching, count, rng)
    ]
    statistics, pvalues = np.moveaxis(np.array(found, float), 2, 0)
    return pvalue(pvalues, statistics, alpha) if ((pvalues >= 0) & (pvalues <= 1)).all() else math.nan
