"""The quantities that claims are about, each with a 95% interval from a Poisson bootstrap.

Every trial gets a Poisson weight in each resample, and the weights depend only on the dataset. All the methods that ran
on a dataset are therefore resampled together, and subtracting two estimates gives their paired difference.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import special

from ecit._types import Array
from ecit_paper.draw import labels
from ecit_paper.draw.frames import wilson
from ecit_paper.plan.model import seed_of
from ecit_paper.summarise import flow, graphs, rates
from ecit_paper.summarise.outcomes import Outcome, mean_row

RESAMPLES = 1000
TAIL = 0.025
"""The probability that a 95% interval leaves out on each side."""


@dataclass(frozen=True)
class Estimate:
    draws: Array
    """The value in the sample, and then in each resample."""
    least_margin: float = 0
    """The least half-width of the interval, because resampling cannot show an event that never occurred."""
    known_bounds: tuple[float, float] | None = None

    @classmethod
    def exact(cls, value: float) -> "Estimate":
        return cls(np.full(1 + RESAMPLES, value))

    @classmethod
    def rate(cls, rejections: Array) -> "Estimate":
        """Estimate a proportion with Wilson's interval. It has no resamples, so it enters no mean or difference."""
        good = rejections[~np.isnan(rejections)]
        value = good.mean() if good.size else math.nan
        low, high = wilson(value, good.size)
        return cls(np.array([value]), known_bounds=(float(low), float(high)))

    @classmethod
    def mean(cls, estimates: Sequence["Estimate"]) -> "Estimate":
        margin = min(estimate.least_margin for estimate in estimates) / len(estimates)
        return cls(np.mean([estimate.draws for estimate in estimates], axis=0), margin)

    @property
    def value(self) -> float:
        return float(self.draws[0])

    @cached_property
    def bounds(self) -> tuple[float, float]:
        if self.known_bounds:
            return self.known_bounds
        low, high = np.quantile(self.draws[1:], [TAIL, 1 - TAIL])
        return min(low, self.value - self.least_margin), max(high, self.value + self.least_margin)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.draws - other.draws, max(self.least_margin, other.least_margin))

    def __truediv__(self, other: "Estimate") -> "Estimate":
        return Estimate(self.draws / other.draws)


_POISSON = np.searchsorted(special.pdtr(np.arange(12), 1), (np.arange(2**16) + 0.5) / 2**16).astype(np.uint8)
"""Quantiles of the Poisson distribution with mean 1. Looking them up is ten times as fast as NumPy's sampler."""


@lru_cache(maxsize=48)
def _weights(scenario: str, hypothesis: str, trials: int) -> Array:
    """Return each trial's weight in the sample and in each resample. A shorter run gets the first of these rows."""
    rng = np.random.default_rng(seed_of(scenario, hypothesis))
    weights = _POISSON.take(rng.integers(_POISSON.size, size=(trials, 1 + RESAMPLES), dtype=np.uint16))
    weights[:, 0] = 1
    return weights


def _zero_count_bound(trials: int) -> float:
    """Return the exact upper confidence bound on the rate of an event that occurred in none of these trials."""
    return 1 - TAIL ** (1 / trials)


class _Resampled:
    """A method's p-values under one hypothesis, sorted, with their weights in every resample."""

    def __init__(self, pvalues: Array, failed: Array, weights: Array) -> None:
        pvalues = np.nan_to_num(pvalues, nan=1.0)  # an undefined ensemble rejects nothing
        order = np.argsort(pvalues)
        order = order[~failed[order]]
        self._pvalues, self._weights = pvalues[order], weights[order]
        self.total = self._weights.sum(axis=0, dtype=np.int32)

    def _running_total(self, start: int, stop: int) -> Array:
        """Return in row i the weight of the start + i smallest p-values. Using only a window saves most of the time."""
        before = self._weights[:start].sum(axis=0, dtype=np.int32)
        return np.vstack([before, self._weights[start:stop]]).cumsum(axis=0, dtype=np.int32)

    def quantile(self, level: float) -> Array:
        wanted = level * self.total
        stop = math.ceil(2 * wanted.max())
        while (self._weights[:stop].sum(axis=0, dtype=np.int32) < wanted).any():
            stop *= 2
        return self._pvalues[(self._running_total(0, stop)[1:] < wanted).sum(axis=0)]

    def below_and_at(self, cut: Array) -> tuple[Array, Array]:
        """Return the weight of the p-values below each resample's cut-off, and of those equal to it."""
        first, past = np.searchsorted(self._pvalues, cut), np.searchsorted(self._pvalues, cut, side="right")
        start, resamples = first.min(), np.arange(cut.size)
        running = self._running_total(start, past.max())
        below = running[first - start, resamples]
        return below, running[past - start, resamples] - below


class Point:
    """One method in one scenario, and what can be estimated from its trials."""

    def __init__(self, outcome: Outcome) -> None:
        self.outcome, self.series = outcome, outcome.series
        self.labels = dict(outcome.labels)
        if outcome.experiment.generator.kind == "queries":
            self.labels["scoring"] = outcome.experiment.scoring
        self.scenario = outcome.series.cell.scenario.key

    def __getitem__(self, axis: str) -> Any:
        return self.labels.get(axis)

    def name(self, *axes: str) -> str:
        return labels.point({axis: self[axis] for axis in axes})

    def _mean(self, values: Array, hypothesis: str) -> Estimate:
        weights, good = _weights(self.scenario, hypothesis, values.size), ~np.isnan(values)
        if not good.any():
            return Estimate.exact(math.nan)
        draws = np.einsum("i,ij->j", values[good], weights[good]) / weights[good].sum(axis=0, dtype=np.int32)
        return Estimate(draws, _zero_count_bound(good.sum()))

    def _student(self, mean: float, se: float, size: int) -> Array:
        """Draw values around a mean from Student's distribution, which suits a few values better than resampling."""
        if size < 2:
            return np.full(1 + RESAMPLES, mean)
        rng = np.random.default_rng(seed_of(self.series.cell.key))
        return np.r_[mean, mean + se * rng.standard_t(size - 1, RESAMPLES)]

    @cached_property
    def type1(self) -> Estimate:
        return Estimate.rate(self.outcome.under("H0"))

    def type1_above(self, other: "Point") -> Estimate:
        return self._mean(rates.difference(self.outcome, other.outcome, "H0"), "H0")

    @cached_property
    def power(self) -> Estimate:
        return self._mean(self.outcome.under("H1"), "H1")

    @cached_property
    def adjusted_power(self) -> Estimate:
        """Power at equal size. P-values that are tied at the cut-off are rejected in part, to reach the exact level."""
        outcome, trials, level = self.outcome, self.series.trials, self.series.level
        null, alternative = (
            _Resampled(
                outcome.pvalues[rows], outcome.failed[rows], _weights(self.scenario, hypothesis, trials)
            )
            for hypothesis, rows in (("H0", ~outcome.dependent), ("H1", outcome.dependent))
        )
        if not (null.total.all() and alternative.total.all()):  # nearly all trials failed
            return Estimate.exact(math.nan)
        cut = null.quantile(level)
        (false_alarms, null_ties), (found, ties) = null.below_and_at(cut), alternative.below_and_at(cut)
        tie_fraction = (level * null.total - false_alarms) / null_ties
        return Estimate((found + tie_fraction * ties) / alternative.total, _zero_count_bound(trials))

    @cached_property
    def seconds(self) -> Estimate:
        times = self.outcome.records["seconds"].astype(float)
        relative_se = times.std(ddof=1) / times.mean() / math.sqrt(times.size)
        return Estimate(np.exp(self._student(math.log(times.mean()), relative_se, times.size)))

    @cached_property
    def f1(self) -> Estimate:
        """The F1 score of a search's skeletons, or of the answers to a list of queries."""
        if self.outcome.experiment.generator.kind == "graphs":
            return self._mean(graphs.per_graph(self.outcome)["f1"], "graphs")
        row = mean_row("f1", flow.per_run(self.outcome)["f1"])
        return Estimate(self._student(row["value"], row["se"], row["trials"]))

    @cached_property
    def shd(self) -> Estimate:
        return self._mean(graphs.per_graph(self.outcome)["shd"], "graphs")
