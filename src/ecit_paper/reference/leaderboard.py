"""Ranks plug-in tests among the built-in ones, whose results come from the reference."""

from pathlib import Path

from ecit_paper import summarise
from ecit_paper.draw import leaderboard
from ecit_paper.execute.failures import require_success
from ecit_paper.plan.experiment import Experiment
from ecit_paper.reference.manifest import LEADERBOARD, RESULTS
from ecit_paper.summarise.outcomes import Outcome
from ecit_paper.summarise.standings import standings


def _outcomes(experiments: list[Experiment], root: Path) -> list[Outcome]:
    return [outcome for experiment in experiments for outcome in summarise.outcomes(experiment, root)]


def write(
    rivals: list[Experiment], entrants: list[Experiment], results: Path, figures: Path, raw: Path = RESULTS
) -> None:
    """Write the table and the plot. The rivals' batches are under ``raw``, and the entrants' under ``results``."""
    entered = _outcomes(entrants, results)
    for test in dict.fromkeys(outcome.series.test for outcome in entered):
        require_success(test, [outcome.records for outcome in entered if outcome.series.test == test])
    table = standings(_outcomes(rivals, raw) + entered)
    summarise.save(table, results / f"{LEADERBOARD}.csv")
    leaderboard.draw(table, {outcome.series.test for outcome in entered}, figures / LEADERBOARD)
