"""The calibrated ensemble. It compares each subset with copies of it in which x is permuted among similar rows.

A subset and its permuted copies are together called its *arrangements*. Under the null hypothesis they are nearly
exchangeable, whatever the bias of the base test. So the null distribution of the paper's statistic is its distribution
when one arrangement of each subset is chosen at random. Nothing here checks its input.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri, stdtr

from ecit import stable
from ecit._types import Array, Calibration
from ecit.checks.diagnose import UntestableError
from ecit.ensemble import random_sum
from ecit.ensemble.matching import GROUP, Matching, match

VERSION = "3"
"""Raise this number whenever the results change, because it is part of the key of every stored result."""
_FEWEST_COMBINATIONS, _MOST_PER_SUBSET = 1000, 200
"""The subsets' arrangements have at least 1000 combinations, unless that takes over 200 arrangements of one subset."""
_TINY, _LARGEST_QUANTILE = float(np.finfo(float).tiny), 1e290
_LARGEST_PVALUE = 0.95
"""Larger p-values of the base test count as this one. Otherwise a single 1 would outweigh all the other subsets."""
_HARMLESS_MISMATCH, _LARGEST_MISMATCH = 0.25, 4.0
"""In standard errors, the p-value is corrected for a mismatch above the first limit, and refused above the second."""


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
    same from a random start in each group. So the groups stay small, however many arrangements are needed.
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
        shifts = (offsets[:, None, member_of] + np.arange(GROUP)[:, None]).reshape(-1, len(places))
        donors = matching.rows[starts[groups][member_of] + (places + shifts) % sizes[member_of]]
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


def pvalue(pvalues: Array, alpha: float, mismatch: float = 0.0) -> float:
    """Return the calibrated p-value, from the base test's p-values with the shape (subsets, arrangements)."""
    if np.mean(np.ptp(pvalues, axis=1) == 0) > 0.5:
        raise UntestableError(
            "the base test gives most subsets the same p-value when x is permuted among similar rows, so it cannot "
            "be calibrated here; use ci_test or another base test, or calibrate=False (--no-calibrate)"
        )
    quantiles = stable.ppf(pvalues.clip(_TINY, _LARGEST_PVALUE), alpha)
    found = random_sum.lower_tail(quantiles.clip(-_LARGEST_QUANTILE, _LARGEST_QUANTILE))
    if found <= 1 / _FEWEST_COMBINATIONS:
        found = min(found, _far_tail(pvalues))
    if mismatch > _HARMLESS_MISMATCH:
        found = float(ndtr(ndtri(found) + mismatch - _HARMLESS_MISMATCH))
    return max(found, _TINY)


def close_matching(
    x: Array, y: Array, z: Array, rng: np.random.Generator, categorical: Sequence[bool] = ()
) -> Matching:
    """Group similar rows, and raise an error if they are not similar enough for the calibration."""
    matching = match(x, y, z, rng, categorical)
    if matching.mismatch > _LARGEST_MISMATCH:
        raise UntestableError(
            "the rows cannot be matched well enough to calibrate the ensemble: z predicts x and y so closely that the "
            f"mismatch is {matching.mismatch:.2g} standard errors; use ci_test"
        )
    return matching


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
    matching, found = close_matching(x, y, z, rng), []
    for rows, donors, seed in arranged_subsets(matching, count, rng):
        found.append([core(x[moved], y[rows], z[rows], np.random.default_rng(seed))[1] for moved in donors])
    pvalues = np.array(found)
    return pvalue(pvalues, alpha, matching.mismatch) if ((pvalues >= 0) & (pvalues <= 1)).all() else math.nan
