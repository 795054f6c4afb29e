"""Precision, recall and F1 over the Flow-Cytometry queries, averaged over runs."""

from collections.abc import Iterator

import numpy as np

from ecit._types import Array
from ecit_paper.methods import as_run
from ecit_paper.plan.model import Json
from ecit_paper.summarise.outcomes import Outcome, mean_row


def per_run(outcome: Outcome) -> dict[str, Array]:
    """Return the scores of each run through the queries. Failed queries are not counted, and 0 / 0 counts as 0."""
    split = outcome.labels["independent"]
    rejected = outcome.rejections.reshape(-1, split + outcome.labels["dependent"])
    kept, false_alarms = ((rejected[:, :split] == value).sum(axis=1) for value in (0, 1))
    missed, found = ((rejected[:, split:] == value).sum(axis=1) for value in (0, 1))
    if outcome.experiment.scoring == "as_run":
        precision, recall = as_run.flow_scores(kept, missed, kept + false_alarms)
    else:
        precision, recall = found / np.maximum(found + false_alarms, 1), found / np.maximum(found + missed, 1)
    f1 = 2 * precision * recall / np.maximum(precision + recall, 1e-300)
    scores = np.where(np.isnan(rejected).all(axis=1), np.nan, [precision, recall, f1])
    return dict(zip(["precision", "recall", "f1"], scores, strict=True))


def measure(outcome: Outcome, outcomes: list[Outcome]) -> Iterator[Json]:
    scores, common = (
        per_run(outcome),
        {"failures": int(outcome.failed.sum()), "scoring": outcome.experiment.scoring},
    )
    for metric in outcome.experiment.metrics:
        yield mean_row(metric, scores[metric]) | common
