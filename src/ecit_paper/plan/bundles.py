"""Groups short cells into bundles that share one job, because starting a job can take longer than running a cell."""

from collections import defaultdict
from dataclasses import dataclass

from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Groups
from ecit_paper.plan.model import digest

PREVIEW_SECONDS = 10
"""The longest expected time of a bundle in a preview. It is short so that many cores can share the work evenly."""
_MOST_CELLS = 40
"""The number of cells in a bundle is limited, because their settings must fit on a command line."""


@dataclass(frozen=True)
class Bundle:
    works: tuple[grid.Work, ...]

    @property
    def key(self) -> str:
        """The key depends on what is asked for and not on what is stored, so every node of a cluster agrees on it."""
        asked = [(work.cell.key, work.trials) for work in self.works]
        return f"{self.works[0].cell.method.test}-{digest(asked)[:12]}"


def bundles(groups: Groups, works: dict[str, grid.Work], longest_seconds: float) -> list[Bundle]:
    """Bundle cells that have the same test and serve the same targets, so that no target runs a needless cell."""
    targets = defaultdict(list)
    for name, group in groups.items():
        for key in grid.work(group):
            targets[key].append(name)
    similar: dict[tuple[str, ...], list[list[grid.Work]]] = defaultdict(lambda: [[]])
    for key, names in targets.items():
        work = works[key]
        if work.seconds <= longest_seconds:
            parts = similar[work.cell.method.test, *names]
            seconds = sum(member.seconds for member in [*parts[-1], work])
            if seconds > longest_seconds or len(parts[-1]) == _MOST_CELLS:
                parts.append([])
            parts[-1].append(work)
    return [Bundle(tuple(part)) for parts in similar.values() for part in parts]
