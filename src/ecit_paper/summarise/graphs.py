"""Measures how well PC recovered each skeleton, and how long it took."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ecit._types import Array
from ecit_paper.plan.model import Json
from ecit_paper.summarise.outcomes import Outcome, mean_row


def per_graph(outcome: Outcome) -> dict[str, Array]:
    found, true = outcome.records["skeleton"], outcome.records["truth"]
    return {
        "f1": 2 * (found & true).sum(axis=1) / (found.sum(axis=1) + true.sum(axis=1)),
        "shd": (found != true).sum(axis=1, dtype=float),
        "seconds_per_graph": outcome.records["seconds"].astype(float),
    }


def _differences(outcome: Outcome, outcomes: list[Outcome], metric: str) -> Iterator[Json]:
    """Yield the paired difference between an ensemble's score and that of each test alone, on the same graphs."""
    series, score = outcome.series, metric.removesuffix("_difference")
    if not series.is_ensemble:
        return
    for rival in outcomes:
        same_graphs = rival.series.cell.scenario == series.cell.scenario
        if same_graphs and rival.series.level == series.level and not rival.series.is_ensemble:
            ours, theirs = (per_graph(side)[score] for side in (outcome, rival))
            shared, options = min(ours.size, theirs.size), rival.experiment.tests[rival.series.test].options
            name = rival.name(option for option, values in options.items() if len(values) > 1)
            yield mean_row(metric, ours[:shared] - theirs[:shared]) | {"baseline": name}


def measure(outcome: Outcome, outcomes: list[Outcome]) -> Iterator[Json]:
    """Yield the summary's rows. Here ``failures`` counts failed tests, which keep their edges. No graph is left out."""
    values, records = per_graph(outcome), outcome.records
    counts = {name: records[name].mean() for name in ("marginal_tests", "conditional_tests")}
    for metric in outcome.experiment.metrics:
        if metric.endswith("_difference"):
            rows = list(_differences(outcome, outcomes, metric))
        else:
            rows = [mean_row(metric, values[metric])]
        for row in rows:
            yield row | counts | {"failures": int(records["failed_tests"].sum())}


def causal_learn_seconds(summary: pd.DataFrame, timings: pd.DataFrame) -> pd.DataFrame:
    """Return rows with the time that causal-learn's KCIT would take in place of ours.

    The time of one test is measured. The time of a search is projected as its number of tests times the time of one.
    Every conditional test is given the time for one column in Z, because causal-learn's dense algebra costs about the
    same for any number of columns.
    """
    ours = summary[(summary["test"] == "kcit") & summary["metric"].str.startswith("seconds")]
    keys = ["noise", "n", "subsets"]
    timed = timings.groupby([*keys, "dz"])[["value", "se"]].mean().reset_index()
    if "marginal_tests" not in ours:
        return ours.drop(columns=["value", "se"]).merge(timed).assign(metric="seconds_causal_learn")
    wide = timed.pivot(index=keys, columns="dz", values="value").reindex(columns=[0, 1]).dropna()
    both = ours.merge(wide.set_axis(["marginal", "conditional"], axis=1).reset_index())
    seconds = both["marginal_tests"] * both["marginal"] + both["conditional_tests"] * both["conditional"]
    return both[list(ours)].assign(value=seconds, se=np.nan, sd=np.nan, metric="seconds_projected")
