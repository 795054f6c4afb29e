"""Ranks tests by one score, which needs both a valid level and power.

A *source* is an experiment with its variants: a set of nulls and alternatives that one study made. A test earns points
for each null of a source, and `_points` has the rule. A source's score is the mean over its nulls, and the test's
score is the mean over the sources.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from ecit._types import Array
from ecit_paper.plan.model import Json, seed_of
from ecit_paper.summarise import FORMAT
from ecit_paper.summarise.outcomes import Outcome
from ecit_paper.summarise.thresholds import MOST_TYPE1, USUAL_LEVEL

FULLY_HELD, FULLY_LOST = MOST_TYPE1, 2 * MOST_TYPE1
"""Between these Type I errors a null is held in part, so that no single trial decides a whole source.

They limit the estimate and not an interval, so fewer trials do not make a null easier to hold.
"""
RANDOM_TESTS = 1000
"""For a rank, a test needs twice the best score of this many tests that return a random number."""
_BOOTSTRAPS = 200


class Sample(NamedTuple):
    """One test's p-values in one setting, under one hypothesis. NaN marks a failure."""

    source: str
    setting: str
    dependent: bool
    pvalues: Array


def _held(null: Array) -> Array:
    return np.interp((null < USUAL_LEVEL).mean(axis=-1), [FULLY_HELD, FULLY_LOST], [1, 0])


def _points(null: Array, alternatives: list[Array]) -> Array:
    """Return the mean power minus the level, times how far the null is held. Trials are along the last axis.

    If the test rejects this null more often than the level allows, its cut-off is lowered until it does not. This
    takes back the power that it gained by rejecting a little too often.
    """
    allowed = int(USUAL_LEVEL * null.shape[-1])
    cut = np.minimum(np.sort(null)[..., [allowed]], USUAL_LEVEL)
    power = np.mean([(pvalues < cut).mean(axis=-1) for pvalues in alternatives], axis=0)
    return _held(null) * np.maximum(power - USUAL_LEVEL, 0)


def _sides(samples: list[Sample]) -> Iterator[tuple[str, list[Array], list[Array]]]:
    """Yield each source with its nulls and its alternatives. A failure becomes the wrong decision."""
    for source in dict.fromkeys(sample.source for sample in samples):
        own = [sample for sample in samples if sample.source == source]
        nulls = [np.nan_to_num(one.pvalues, nan=0) for one in own if not one.dependent]
        yield source, nulls, [np.nan_to_num(one.pvalues, nan=1) for one in own if one.dependent]


def _score(samples: list[Sample]) -> Array:
    scores = [
        np.mean([_points(null, alternatives) for null in nulls], axis=0)
        for _, nulls, alternatives in _sides(samples)
    ]
    return np.mean(scores, axis=0)


def _rng(sample: Sample) -> np.random.Generator:
    """A setting gets the same random numbers for every test, and in every source that has it."""
    return np.random.default_rng(seed_of(sample.setting, sample.dependent))


def standing(samples: list[Sample]) -> Json:
    """Return a test's score, its parts, and whether it clearly beats a random number."""
    resampled = [
        one._replace(pvalues=_rng(one).choice(one.pvalues, (_BOOTSTRAPS, len(one.pvalues))))
        for one in samples
    ]
    random = [one._replace(pvalues=_rng(one).random((RANDOM_TESTS, len(one.pvalues)))) for one in samples]
    score, needed = float(_score(samples)), 2 * _score(random).max()
    row = {"score": score, "score_se": _score(resampled).std(ddof=1), "score_needed": needed}
    row["beats_chance"] = score > needed
    for source, nulls, _ in _sides(samples):
        row[f"{source}_score"] = float(_score([one for one in samples if one.source == source]))
        row[f"{source}_held"] = float(sum(map(_held, nulls)))
        row[f"{source}_nulls"] = len(nulls)
    distinct = {(one.setting, one.dependent): one.pvalues for one in samples}.values()
    return row | {
        "failures": sum(int(np.isnan(pvalues).sum()) for pvalues in distinct),
        "trials": sum(map(len, distinct)),
        "trials_per_setting": min(map(len, distinct)),
    }


def _samples(outcome: Outcome) -> Iterator[Sample]:
    source, setting = outcome.experiment.name, outcome.series.cell.scenario.key
    for dependent in np.unique(outcome.dependent).tolist():
        yield Sample(source, setting, dependent, outcome.pvalues[outcome.dependent == dependent])


def _on_equal_terms(tests: list[list[Sample]]) -> list[list[Sample]]:
    """Keep the sources in which every test has nulls and alternatives, and the trials that every test has."""
    complete = [{source for source, *sides in _sides(samples) if all(sides)} for samples in tests]
    if not (shared := set.intersection(*complete)):
        raise ValueError(
            "the tests share no experiment with both nulls and alternatives, so they have no ranks"
        )
    kept = [[one for one in samples if one.source in shared] for samples in tests]
    trials = min(len(one.pvalues) for samples in kept for one in samples)
    return [[one._replace(pvalues=one.pvalues[:trials]) for one in samples] for samples in kept]


def _seconds(outcomes: list[Outcome]) -> float:
    """Return the mean over the cells of the mean time of the trials that did not fail."""
    cells = {one.series.cell.key: one.records["seconds"][~one.failed] for one in outcomes}
    return pd.Series([seconds.mean() for seconds in cells.values() if seconds.size], dtype=float).mean()


def standings(outcomes: list[Outcome]) -> pd.DataFrame:
    """Return a row for each test, alone or in an ensemble, with the best first and those without a rank last."""
    methods: dict[tuple[str, str], list[Outcome]] = defaultdict(list)
    for outcome in outcomes:
        methods[outcome.series.test, outcome.series.variant].append(outcome)
    tests = _on_equal_terms(
        [[one for outcome in own for one in _samples(outcome)] for own in methods.values()]
    )
    sources = {one.source for one in tests[0]}
    table = pd.DataFrame(
        {"test": test, "variant": variant, **standing(samples)}
        | {"seconds_per_test": _seconds([one for one in own if one.experiment.name in sources])}
        for ((test, variant), own), samples in zip(methods.items(), tests, strict=True)
    ).sort_values(["beats_chance", "score"], ascending=False, ignore_index=True)
    ranked = table["score"].where(table.pop("beats_chance")).round(12)
    table.insert(0, "rank", ranked.rank(method="min", ascending=False).astype("Int64"))
    return table.assign(format=FORMAT)
