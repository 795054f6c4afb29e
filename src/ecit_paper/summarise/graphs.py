"""Measures how well PC recovered each skeleton, and how long it took."""

from collections.abc import Iterator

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
