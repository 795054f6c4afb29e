"""A run's experiments, with access to their stored records and summaries."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import pandas as pd

from ecit_paper import summarise
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Experiment, Group, Groups
from ecit_paper.summarise.outcomes import Outcome


@dataclass(frozen=True)
class Run:
    name: str
    groups: Groups
    """For each target, its experiment and then the variants."""
    raw: Path
    """The folder that holds ``raw/``."""
    results: Path
    figures: Path
    _outcomes: dict[str, list[Outcome]] = field(default_factory=dict, init=False, repr=False)
    _summaries: dict[str, pd.DataFrame] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def experiments(self) -> dict[str, Experiment]:
        return {experiment.file: experiment for group in self.groups.values() for experiment in group}

    @property
    def preview(self) -> bool:
        return any(experiment.preview for experiment in self.experiments.values())

    def outcomes(self, file: str) -> list[Outcome]:
        """Return the finished series of a summary. There are none if the run has no such summary."""
        if file in self.experiments and file not in self._outcomes:
            self._outcomes[file] = summarise.outcomes(self.experiments[file], self.raw, partial=True)
        return self._outcomes.get(file, [])

    def summary(self, file: str) -> pd.DataFrame | None:
        """Return a summary of this run, or None if it has not been written."""
        path = self.results / f"{file}.csv"
        if file in self.experiments and file not in self._summaries and path.exists():
            self._summaries[file] = summarise.read(path)
        return self._summaries.get(file)

    def timings_of(self, experiment: Experiment) -> str:
        """Return the name of the summary that times causal-learn's KCIT for an experiment, or an empty string."""
        group = self.groups.get(experiment.timings or "")
        return group[0].file if group else ""

    def finished_groups(self) -> Iterator[Group]:
        """Yield each experiment that has a finished cell, followed by those of its variants that have one."""
        for group in self.groups.values():
            if self.outcomes(group[0].file):
                yield [member for member in group if self.outcomes(member.file)]

    def unfinished(self, target: str) -> int:
        """Count the cells of a target that have still to run."""
        group = self.groups.get(target, [])
        finished = {outcome.series.cell.key for member in group for outcome in self.outcomes(member.file)}
        return len(grid.work(group)) - len(finished)
