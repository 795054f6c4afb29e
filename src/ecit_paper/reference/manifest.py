"""The reference's folders, and its manifest of each published run's config and experiments and each batch's hash."""

import hashlib
import json
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

from ecit._files import write_atomically
from ecit_paper.methods import catalogue
from ecit_paper.plan import stored
from ecit_paper.plan.experiment import Experiment, Groups, flattened, groups_from_json, groups_to_json
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import queries

if TYPE_CHECKING:
    from ecit_paper.report.runs import Run

FORMAT = 1
MAIN = "paper"
"""The run whose files are at the top level of the reference. Every other run has its own folder."""
LEADERBOARD = "leaderboard"
RESULTS, FIGURES = Path("results/reference"), Path("figures/reference")
PATH = RESULTS / "manifest.json"


@dataclass(frozen=True)
class PublishedRun:
    groups: Groups
    config: Json
    commit: str
    ledger: Json = field(default_factory=dict)
    """The cost of the run, and the machines that computed it."""

    def to_json(self) -> Json:
        experiments = groups_to_json(self.groups)
        return {"experiments": experiments, "config": self.config, "commit": self.commit, **self.ledger}

    @classmethod
    def from_json(cls, fields: Json) -> "PublishedRun":
        ledger = dict(fields)
        groups = groups_from_json(ledger.pop("experiments"))
        return cls(groups, ledger.pop("config"), ledger.pop("commit"), ledger)


@dataclass(frozen=True)
class Manifest:
    published: dict[str, PublishedRun] = field(default_factory=dict)
    files: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of each batch, by its path."""

    @classmethod
    def read(cls) -> "Manifest":
        if not PATH.exists():
            raise ValueError(f"there is no {PATH}: nothing has been published")
        content = stored.read_json(PATH, FORMAT)
        runs = {name: PublishedRun.from_json(run) for name, run in content["runs"].items()}
        return cls(runs, content["files"])

    def write(self, folder: Path = RESULTS) -> None:
        runs = {name: run.to_json() for name, run in self.published.items()}
        content = {"format": FORMAT, "runs": runs, "files": dict(sorted(self.files.items()))}
        write_atomically(folder / PATH.name, json.dumps(content, indent=1, ensure_ascii=False) + "\n")

    def experiments(self) -> list[Experiment]:
        return list(flattened(group for run in self.published.values() for group in run.groups.values()))

    def load_query_lists(self) -> None:
        """Register the query lists that the published configs name."""
        for run in self.published.values():
            for name, paths in run.config.get("query_lists", {}).items():
                queries.FILES.setdefault(name, paths)

    def load_combiners(self) -> None:
        """Load the plug-in combiners that the published summaries need, or raise ValueError."""
        for name, run in self.published.items():
            paths = run.config.get("plugins", [])
            for experiment in flattened(run.groups.values()):
                if lacking := catalogue.load_combiners(experiment.combiner_versions, paths):
                    raise ValueError(
                        f"the published run {name} needs the plug-in combiner {lacking[0]}, but its code has changed "
                        f"or is not in {', '.join(paths) or 'any plug-in'}; put it back, or publish that run again"
                    )

    def runs(self, results: Path = RESULTS, figures: Path = FIGURES, raw: Path = RESULTS) -> dict[str, "Run"]:
        """Return each published run, with its summaries, figures and batches under these three folders."""
        from ecit_paper.report.runs import Run  # imports pandas, which the Snakefile does not need

        found = {}
        for name, run in self.published.items():
            folder = "" if name == MAIN else name
            found[name] = Run(name, run.groups, raw=raw, results=results / folder, figures=figures / folder)
        return found


def checksum(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()
