"""One random split of a checked sample into subsets, with the base test run on each and the p-values combined."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ecit import base
from ecit._types import Array, EnsembleResult, Result
from ecit.checks import diagnose, limits
from ecit.checks.validate import Sample
from ecit.ensemble.combiners import combine_pvalues
from ecit.ensemble.partition import partition
from ecit.run.single import RECOMMENDED, SingleTest
from ecit.run.workers import one_blas_thread

if TYPE_CHECKING:
    from ecit.ensemble.matching import Matching


def check_memory(rows: int, dz: int, subsets: int) -> None:
    """Refuse a calibration that would not fit in memory. It holds `ci_test`'s regression, and then the copies of x."""
    from ecit.ensemble.calibrated import arrangement_count  # It imports the regressions, which is slow.

    regression = base.get(RECOMMENDED).memory(rows, dz) if dz else 0
    needed = max(regression, rows * (100 + 16 * dz + 32 * arrangement_count(subsets)))
    limits.check_memory(needed, f"calibrating the ensemble on {rows:,} rows", is_linear=True)


def prepared(sample: Sample, rng: np.random.Generator) -> tuple[Sample, "Matching"]:
    """Return the sample with z regressed out of its continuous columns, and its groups of similar rows."""
    from ecit.ensemble.matching import match

    x, y, z = sample
    try:
        with one_blas_thread():
            matching = match(x.values, y.values, z.values, rng, sample.categorical)
    except diagnose.DeterminedError as error:
        raise error.named(x=" and ".join(x.names), y=" and ".join(y.names), z=" and ".join(z.names)) from None
    return Sample(replace(x, values=matching.x), replace(y, values=matching.y), z), matching


def _test_subset(test: SingleTest, subset: Sample, permuted_x: Array, seed: int, name: str) -> list[Result]:
    """Test a subset and then its permuted copies. A failure on the subset is an error, and one on a copy gives NaN."""
    try:
        results = [test(subset, np.random.default_rng(seed))]
    except Exception as error:
        raise ValueError(f"the base test failed on {name}: {type(error).__name__}: {error}") from error
    for values in permuted_x:
        copy = subset._replace(x=replace(subset.x, values=values))
        try:
            results.append(test(copy, np.random.default_rng(seed)))
        except Exception:
            results.append(Result(math.nan, math.nan))
    return results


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

    def _tests(self, subsets: Iterable[tuple[Array, Array, int]]) -> Array:
        """Return the usable subsets' p-values and statistics. Each has a column for the subset, and one for each copy.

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
            results = [_test_subset(self.test, *task) for task in tasks]
        else:
            from joblib import Parallel, delayed  # This package is slow to import.

            results = Parallel(self.n_jobs)(delayed(_test_subset)(self.test, *task) for task in tasks)
        found = np.array([[(one.pvalue, one.statistic) for one in row] for row in results]).transpose(2, 0, 1)
        # Leaving out only the failed copy would favour the unpermuted subset, so the whole subset is left out.
        failed = np.isnan(found[0]).any(axis=1)
        _leave_out(failed, "the base test failed on a permuted copy of", "it must accept x in any order")
        return found[:, ~failed]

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
        return self._result(self._tests((rows, no_copies, seed) for rows, seed in subsets)[0, :, 0])

    def calibrated(self, matching: "Matching", rng: np.random.Generator) -> EnsembleResult:
        """Run the calibrated ensemble, which permutes x within the groups of ``matching``."""
        from ecit.ensemble import calibrated  # It imports the regressions, which are slow to import.

        subsets = calibrated.arranged_subsets(matching, self.count, rng)
        pvalues, statistics = self._tests((rows, donors[1:], seed) for rows, donors, seed in subsets)
        return replace(
            self._result(pvalues[:, 0]),
            pvalue=calibrated.pvalue(pvalues, statistics, self.alpha),
            calibration=calibrated.summary(pvalues, matching),
        )


def merge_repeats(splits: list[EnsembleResult]) -> EnsembleResult:
    """Merge the results of R splits by Rüger's rule, at the median.

    The rule says that R / k times the k-th smallest of R p-values is a valid p-value, whatever their dependence.
    """
    pvalues, rank = np.array([split.pvalue for split in splits]), len(splits) // 2 + 1
    median = splits[pvalues.argsort(kind="stable")[rank - 1]]
    return replace(median, pvalue=min(median.pvalue * len(splits) / rank, 1.0), split_pvalues=pvalues)
