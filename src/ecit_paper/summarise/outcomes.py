"""A series with its stored records, and the decisions that follow from them."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ecit._types import Array
from ecit_paper.execute.store import Records
from ecit_paper.methods import permutation, views
from ecit_paper.plan.experiment import Experiment
from ecit_paper.plan.grid import Series, records_per_trial
from ecit_paper.plan.model import Json, seed_of


@dataclass(frozen=True)
class Outcome:
    experiment: Experiment
    series: Series
    records: Records

    @property
    def labels(self) -> Json:
        return self.series.labels

    def name(self, axes: Iterable[str]) -> str:
        """Return a name such as "kcit ensemble, alpha=2" for a summary's column ``baseline``, with these axes."""
        method = f"{self.series.test} {self.series.variant if self.series.is_ensemble else 'alone'}"
        shown = [
            axis for axis in axes if axis not in ("test", "variant") and self.labels.get(axis) is not None
        ]
        return ", ".join([method, *(f"{axis}={self.labels[axis]}" for axis in shown)])

    @cached_property
    def failed(self) -> Array:
        return self.records["error"] != ""

    @cached_property
    def pvalues(self) -> Array:
        """Each record's combined p-value. It is NaN for a failure, and where the authors' rule gets a 0 and a 1."""
        resampled = self.experiment.tests[self.series.test].resampled
        seed = seed_of(self.series.cell.test_seed(0, ""), "jitter")
        jitter = np.random.default_rng(seed) if resampled else None
        subsets = np.where(self.failed[:, None], 0.5, self.records["pvalues"])
        subsets = permutation.corrected(subsets, self.series.view, self.labels.get("permutations"), jitter)
        combined = views.combined(subsets, self.series.view, self.series.test, jitter)
        return np.where(self.failed, np.nan, combined)

    @cached_property
    def dependent(self) -> Array:
        """Whether X and Y truly depend on each other given Z, for each record."""
        if self.experiment.generator.kind != "queries":
            return self.records["hypothesis"] == "H1"
        per_run = records_per_trial(self.experiment, self.labels)
        return self.records["trial"] % per_run >= self.labels["independent"]

    @cached_property
    def rejections(self) -> Array:
        """For each record, this is 1 if the test rejects, 0 if it does not, and NaN if it failed.

        Like the authors' code, it counts an undefined combined p-value as the correct decision.
        """
        rejected = np.where(np.isnan(self.pvalues), self.dependent, self.pvalues < self.series.level)
        return np.where(self.failed, np.nan, rejected)

    def under(self, hypothesis: str) -> Array:
        """Return the rejections of the trials under "H0" or "H1"."""
        return self.rejections[self.dependent == (hypothesis == "H1")]


def mean_row(metric: str, values: Array, *, rate: bool = False) -> Json:
    """Return a summary row with the mean of the trials' values. NaN marks a failure, which the mean leaves out."""
    good = values[~np.isnan(values)]
    mean = good.mean(dtype=float) if good.size else math.nan
    ddof = 0 if rate else 1
    sd = good.std(ddof=ddof, dtype=float) if good.size > ddof else math.nan
    return {
        "metric": metric,
        "value": mean,
        "se": sd / math.sqrt(max(good.size, 1)),
        "sd": sd,
        "trials": values.size,
        "failures": values.size - good.size,
    }
