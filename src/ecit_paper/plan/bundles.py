"""Groups short cells into bundles that share one job, because starting a job can take longer than running a cell."""

import json
import secrets
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from ecit._files import write_atomically
from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Groups
from ecit_paper.plan.model import Cell

SHORT_SECONDS = 10
"""The longest expected time of a bundle if the config sets none. It is short so that many cores can share the work."""


@dataclass(frozen=True)
class Bundle:
    """The cells of one job. They depend on what is stored when a run starts, so the job reads them from a file."""

    works: tuple[grid.Work, ...]
    key: str = field(default_factory=lambda: secrets.token_hex(6))
    """The key is random, so that nothing that an earlier run has left can pass for this bundle's output."""

    def write(self, path: Path) -> None:
        works = [vars(work) | {"cell": work.cell.to_json()} for work in self.works]
        write_atomically(path, json.dumps(works))

    @classmethod
    def read(cls, path: Path) -> "Bundle":
        stored = json.loads(path.read_bytes())
        return cls(
            tuple(grid.Work(**work | {"cell": Cell.from_json(work["cell"])}) for work in stored), path.stem
        )


def optional_readers(groups: Groups, wanted: Collection[str]) -> dict[str, list[str]]:
    """For each cell that none of the wanted experiments needs, return the experiments that do."""
    needed = grid.work(experiment for name in groups.keys() & wanted for experiment in groups[name])
    readers = defaultdict(list)
    for name, group in groups.items():
        for key in grid.work(group).keys() - needed.keys():
            readers[key].append(name)
    return dict(readers)


def bundles(
    works: Iterable[grid.Work], root: Path, longest_seconds: float, readers: Mapping[str, list[str]]
) -> list[Bundle]:
    """Bundle the cells whose missing trials are short.

    Cells share a job only if they have the same ``readers``, so that no target runs a needless cell. The cells of a
    test stay together, so that few jobs import it.
    """
    parts: dict[tuple[str, ...], list[dict[str, float]]] = defaultdict(lambda: [{}])
    by_key = {work.cell.key: work for work in sorted(works, key=lambda work: work.cell.method.test)}
    for key, work in by_key.items():
        seconds = work.seconds_left(root)
        if 0 < seconds <= longest_seconds:
            similar = parts[tuple(readers.get(key, ()))]
            if sum(similar[-1].values()) + seconds > longest_seconds:
                similar.append({})
            similar[-1][key] = seconds
    return [Bundle(tuple(by_key[key] for key in part)) for similar in parts.values() for part in similar]
