"""The metrics of experiments that draw a dataset under each of H0 and H1."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ecit._types import Array
from ecit_paper.methods import splits
from ecit_paper.plan.grid import PLAIN_ENSEMBLE_AXES, SPLIT_AXES, VIEW_AXES
from ecit_paper.plan.model import Json
from ecit_paper.plan.names import WARNING_METRICS
from ecit_paper.scenarios import generate
from ecit_paper.summarise.outcomes import Outcome, mean_row

RATES = {"type1": "H0", "power": "H1"}
_BINS = 20
_BOOTSTRAPS = 200
_BLANK = dict.fromkeys(["value", "se", "sd"], math.nan)


def _fraction(flags: Array) -> Array:
    return flags.sum(axis=-1, dtype=np.int32) / flags.shape[-1]


def _power_at_level(null: Array, alternative: Array, level: float) -> Array:
    """Return the power at the cut-off that rejects a fraction ``level`` of the null p-values, along the last axis."""
    rank = int(np.quantile(np.arange(null.shape[-1]), level, method="inverted_cdf"))
    cut = np.partition(null, rank, axis=-1)[..., rank : rank + 1]
    tie_fraction = (level - _fraction(null < cut)) / _fraction(null == cut)
    return _fraction(alternative < cut) + tie_fraction * _fraction(alternative == cut)


def _adjusted_power(outcome: Outcome) -> Json:
    """Measure the power at the cut-off that gives exactly the level on the H0 trials. Ties there count in part."""
    p = np.where(np.isnan(outcome.pvalues), 1.0, outcome.pvalues)
    null, alternative = p[~outcome.dependent & ~outcome.failed], p[outcome.dependent & ~outcome.failed]
    row, level = mean_row("adjusted_power", outcome.under("H1"), rate=True), outcome.series.level
    if not (null.size and alternative.size):
        return row | _BLANK

    # The cut-off is itself estimated, so the error comes from a bootstrap of both samples.
    rng = np.random.default_rng(outcome.series.cell.test_seed(0, "bootstrap"))
    # Stored errors depend on the order of the draws: for each resample, the null trials and then the others.
    sizes = [null.size, alternative.size]
    bounds: Any = null.size if len(set(sizes)) == 1 else np.repeat(sizes, sizes)  # one bound is quicker
    picks = rng.integers(bounds, size=(_BOOTSTRAPS, sum(sizes)))
    nulls, alternatives = null[picks[:, : null.size]], alternative[picks[:, null.size :]]
    se = np.std(_power_at_level(nulls, alternatives, level), ddof=1)
    return row | {"value": float(_power_at_level(null, alternative, level)), "se": se, "sd": math.nan}


def _warning_rate(outcome: Outcome, metric: str) -> Json:
    """Measure how often H0 trials warn, or reject without a warning. It is blank if warnings were not recorded."""
    rejections = outcome.under("H0")
    if "warned" not in outcome.records:
        return mean_row(metric, rejections, rate=True) | _BLANK
    warned = outcome.records["warned"][~outcome.dependent]
    counted = warned if metric == "warned" else (rejections == 1) & ~warned
    return mean_row(metric, np.where(np.isnan(rejections), np.nan, counted), rate=True)


def _histogram(outcome: Outcome) -> Iterator[Json]:
    for hypothesis in RATES.values():
        p = outcome.pvalues[outcome.records["hypothesis"] == hypothesis]
        index = np.minimum(np.floor(p * _BINS), _BINS - 1)
        for i in range(_BINS):
            inside = np.where(np.isnan(p), np.nan, index == i)
            yield mean_row(f"share_{hypothesis}", inside, rate=True) | {"bin": (i + 0.5) / _BINS}


def _sample(outcome: Outcome) -> Iterator[Json]:
    """Yield each data row of the first H0 trial with its subset's p-value, and then the combined p-value."""
    cell, common = outcome.series.cell, {"trials": 1, "failures": int(outcome.failed[0]), "se": math.nan}
    data = generate.expand(cell.scenario, generate.mechanisms(cell.scenario, range(1))[0]).values
    subsets = splits.subsets(data, cell.method, np.random.default_rng(cell.test_seed(0, "H0")))
    for number, (subset, p) in enumerate(zip(subsets, outcome.records["pvalues"][0], strict=True), start=1):
        for x, y, z in data[subset.rows, :3]:
            yield {"metric": "subset_pvalue", "value": p, "subset": number, "x": x, "y": y, "z1": z} | common
    yield {"metric": "pvalue", "value": outcome.pvalues[0]} | common


def baseline(outcome: Outcome, outcomes: list[Outcome], changes: Mapping[str, Any]) -> Outcome | None:
    """Return the series that differs from this one only by the changes. Axes that do not apply to it are ignored."""
    wanted = {**outcome.labels, **changes}
    ignored = {"subsets", "df"}
    if wanted["variant"] == "original":
        ignored |= {"subset_size", *VIEW_AXES, *SPLIT_AXES}
    if wanted["variant"] == "calibrated":
        ignored |= {*PLAIN_ENSEMBLE_AXES, *SPLIT_AXES}
    elif outcome.series.variant == "calibrated":
        ignored |= {*PLAIN_ENSEMBLE_AXES, *SPLIT_AXES} - changes.keys()
    if wanted["combiner"] != "stable":
        ignored.add("alpha")
    if wanted.get("split") != "overlapping":
        ignored.add("overlap")
    for other in outcomes:
        if all(wanted.get(key, value) == value for key, value in other.labels.items() if key not in ignored):
            return None if other is outcome else other
    return None


def difference(first: Outcome, second: Outcome, hypothesis: str) -> Array:
    """Return the difference between the two outcomes' rejections, for each trial that both have."""
    rejections, other_rejections = first.under(hypothesis), second.under(hypothesis)
    shared = min(rejections.size, other_rejections.size)
    return rejections[:shared] - other_rejections[:shared]


def metric_rows(outcome: Outcome, metric: str) -> Iterator[Json]:
    if metric in RATES:
        yield mean_row(metric, outcome.under(RATES[metric]), rate=True)
    elif metric == "seconds_per_test":
        seconds = np.where(outcome.failed, np.nan, outcome.records["seconds"])
        yield mean_row(metric, seconds) | {"trials": outcome.series.trials}
    elif metric == "adjusted_power":
        yield _adjusted_power(outcome)
    elif metric in WARNING_METRICS:
        yield _warning_rate(outcome, metric)
    else:
        yield from {"histogram": _histogram, "sample": _sample}[metric](outcome)


def measure(outcome: Outcome, outcomes: list[Outcome]) -> Iterator[Json]:
    for metric in outcome.experiment.metrics:
        yield from metric_rows(outcome, metric)
    changes = outcome.experiment.paired
    if changes and (other := baseline(outcome, outcomes, changes)):
        named = {"baseline": other.name(changes)}
        for metric, hypothesis in RATES.items():
            yield mean_row(f"{metric}_difference", difference(outcome, other, hypothesis)) | named
