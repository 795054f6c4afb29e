"""One random split of a checked sample into subsets, with the base test run on each and the p-values combined."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ecit._types import Array, EnsembleResult
from ecit.checks import diagnose
from ecit.checks.validate import Sample
from ecit.ensemble.combiners import combine_pvalues
from ecit.ensemble.partition import partition
from ecit.run.single import SingleTest

if TYPE_CHECKING:
    from ecit.ensemble.matching import Matching


def _subset_pvalues(test: SingleTest, subset: Sample, permuted_x: Array, seed: int, name: str) -> list[float]:
    """Test a subset and then its permuted copies. A failure on the subset is an error, and one on a copy gives NaN."""
    try:
        pvalues = [test(subset, np.random.default_rng(seed)).pvalue]
    except Exception as error:
        raise ValueError(f"the base test failed on {name}: {type(error).__name__}: {error}") from error
    for values in permuted_x:
        copy = subset._replace(x=replace(subset.x, values=values))
        try:
            pvalues.append(test(copy, np.random.default_rng(seed)).pvalue)
        except Exception:
            pvalues.append(math.nan)
    return pvalues


def _leave_out(is_bad: Array, problem: str, remedy: str) -> None:
    """Warn that some subsets are left out, or raise an error if none would remain."""
    problem = f"{problem} {is_bad.sum()} of {len(is_bad)} subsets"
    if is_bad.all():
        raise ValueError(f"{problem}; {remedy}")
    if is_bad.any():
        diagnose.warn(f"{problem}, which are left out; {remedy}")


@dataclass(frozen=True)
class Splitter:
    """What stays the same over the repeated splits of one call of the ensemble."""

    test: SingleTest
    sample: Sample
    count: int
    alpha: float
    n_jobs: int
    seed: int | None
    """The seed of the whole call, if it is known. It is only reported, and nothing is drawn from it here."""

    def _pvalues(self, subsets: Iterable[tuple[Array, Array, int]]) -> Array:
        """Return the p-values of the usable subsets, with one column for the subset and one for each permuted copy.

        Each subset is given as its rows, the rows from which each copy takes x, and its seed.
        """
        tasks, x, y = [], self.sample.x, self.sample.y
        for number, (rows, donors, seed) in enumerate(subsets, start=1):
            origin = f"subset seed {seed}" if self.seed is None else f"seed {self.seed}"
            name = f"subset {number} of {self.count} ({origin})"
            tasks.append((self.sample.at(rows), x.values[donors], seed, name))
        varies = np.array([all(np.ptp(side.values, axis=0).any() for side in task[0][:2]) for task in tasks])
        _leave_out(~varies, f"{' or '.join(x.names + y.names)} is constant in", "use larger subsets")
        tasks = [tasks[place] for place in np.flatnonzero(varies)]
        if self.n_jobs == 1:
            pvalues = np.array([_subset_pvalues(self.test, *task) for task in tasks])
        else:
            from joblib import Parallel, delayed  # This package is slow to import.

            pvalues = np.array(Parallel(self.n_jobs)(delayed(_subset_pvalues)(self.test, *t) for t in tasks))
        # Leaving out only the failed copy would favour the unpermuted subset, so the whole subset is left out.
        failed = np.isnan(pvalues).any(axis=1)
        _leave_out(failed, "the base test failed on a permuted copy of", "it must accept x in any order")
        return pvalues[~failed]

    def _result(self, subset_pvalues: Array) -> EnsembleResult:
        result = combine_pvalues(subset_pvalues, alpha=self.alpha)
        return EnsembleResult(
            result.statistic, result.pvalue, subset_pvalues, np.array([result.pvalue]), self.seed
        )

    def plain(self, rng: np.random.Generator) -> EnsembleResult:
        """Run the paper's method. A single subset is not shuffled."""
        if self.count == 1:
            return self._result(np.array([self.test(self.sample, rng).pvalue]))
        subsets, no_copies = partition(self.sample.rows, self.count, rng), np.empty(0, int)
        return self._result(self._pvalues((rows, no_copies, seed) for rows, seed in subsets)[:, 0])

    def calibrated(self, matching: "Matching", rng: np.random.Generator) -> EnsembleResult:
        """Run the calibrated ensemble, which permutes x within the groups of ``matching``."""
        from ecit.ensemble import calibrated  # It imports the regressions, which are slow to import.

        subsets = calibrated.arranged_subsets(matching, self.count, rng)
        pvalues = self._pvalues((rows, donors[1:], seed) for rows, donors, seed in subsets)
        return replace(
            self._result(pvalues[:, 0]),
            pvalue=calibrated.pvalue(pvalues, self.alpha, matching.mismatch),
            calibration=calibrated.summary(pvalues, matching),
        )


def merge_repeats(splits: list[EnsembleResult]) -> EnsembleResult:
    """Merge the results of R splits by Rüger's rule, at the median.

    The rule says that R / k times the k-th smallest of R p-values is a valid p-value, whatever their dependence.
    """
    pvalues, rank = np.array([split.pvalue for split in splits]), len(splits) // 2 + 1
    median = splits[pvalues.argsort(kind="stable")[rank - 1]]
    return replace(median, pvalue=min(median.pvalue * len(splits) / rank, 1.0), split_pvalues=pvalues)
