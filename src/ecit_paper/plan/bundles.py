"""Gathering a preview's cells into shared jobs. Most of them take less time than starting Python does."""

from collections import defaultdict
from dataclasses import dataclass

from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Groups
from ecit_paper.plan.model import digest

_LONGEST_SECONDS = 10
"""By the table of costs. It is short, so that many cores still share a preview evenly."""
_LEAST_CELL_SECONDS = 0.25
"""This bounds a bundle's cells, which must fit on a command line."""


@dataclass(frozen=True)
class Bundle:
    works: tuple[grid.Work, ...]

    @property
    def key(self) -> str:
        """It names what is asked for, never what is stored, so that every node of a cluster finds the same one."""
        asked = [(work.cell.key, work.trials) for work in self.works]
        return f"{self.works[0].cell.method.test}-{digest(asked)[:12]}"


def _seconds(work: grid.Work) -> float:
    return max(work.trials * work.seconds_per_trial, _LEAST_CELL_SECONDS)


def bundles(groups: Groups, works: dict[str, grid.Work]) -> list[Bundle]:
    """A bundle's cells have one test and the same readers, so no target runs a cell that it does not read."""
    readers = defaultdict(list)
    for name, group in groups.items():
        for key in grid.work(experiment for experiment in group if experiment.preview):
            readers[key].append(name)
    alike: dict[tuple[str, ...], list[list[grid.Work]]] = defaultdict(lambda: [[]])
    for key, names in readers.items():
        work = works[key]
        if _seconds(work) <= _LONGEST_SECONDS:
            parts = alike[work.cell.method.test, *names]
            if sum(map(_seconds, [*parts[-1], work])) > _LONGEST_SECONDS:
                parts.append([])
            parts[-1].append(work)
    return [Bundle(tuple(part)) for parts in alike.values() for part in parts]
