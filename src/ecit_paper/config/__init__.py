"""Checks a config, and resolves it to experiments. This stage may import plan, scenarios and methods."""

import difflib
import sys
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from ecit.checks.arguments import one_of
from ecit_paper.config import effects, files, schema, settings
from ecit_paper.config.files import entries, merged
from ecit_paper.methods import catalogue
from ecit_paper.plan.experiment import Group, flattened
from ecit_paper.plan.model import Json

_RESERVED_RUNS = ("reference", "redraw")
TARGETS = {
    "all",
    "audit",
    "authors_queries",
    "benchmark",
    "beta",
    "comparison",
    "estimate",
    "export",
    "failures",
}
TARGETS |= {
    "formulas",
    "generate",
    "light_tunnel",
    "publish",
    "redraw",
    "report",
    "restore",
    "summarise",
    "test",
}
_MISSPELLING_SIMILARITY = 0.75


def _group(name: str, main: Json, config: Json) -> Group:
    stem = main.get("file", name)
    members = {f"experiments.{name}": (stem, main)}
    for variant, changes in entries(main, "variants").items():
        changed = merged(main | {"label": variant}, changes)
        members[f"experiments.{name}.variants.{variant}"] = f"{stem}_{variant}", changed
    group = []
    for where, (file, own) in members.items():
        try:
            group.append(settings.parse(own, config, name=name, file=file))
        except ValueError as error:
            raise ValueError(f"{where}: {error}") from None
    return group


def _check_spelling(config: Json, shipped: Json) -> None:
    """Suggest a shipped experiment if a new one has a similar name and is not valid on its own."""
    for name, changes in config["experiments"].items():
        meant = difflib.get_close_matches(
            name.lower(), shipped["experiments"], cutoff=_MISSPELLING_SIMILARITY
        )
        if name in shipped["experiments"] or not meant:
            continue
        try:
            if changes is None:
                raise ValueError(f"experiments.{name}: there is no such experiment to remove")
            _group(name, merged(config["defaults"], changes), config)
        except ValueError as error:
            raise ValueError(f"{error} (did you mean the experiment {meant[0]!r}?)") from None


def resolve(config: Json, schema_path: Path, overlays: Sequence[Path] = ()) -> dict[str, Group]:
    """Check a config, and return each experiment that it runs, followed by that experiment's variants.

    ``overlays`` are the files that were merged into config.yaml to give this config.
    """
    config = schema.converted(config)
    schema.check(config, schema_path)
    if config["name"] in _RESERVED_RUNS:
        raise ValueError(f"name: {config['name']!r} is reserved for the committed results; choose another")
    catalogue.load(files.with_paths_found(config, overlays))
    defined = entries(config, "experiments")
    for name in config.get("only") or []:
        one_of("experiment in only:", name, defined)
    shipped = files.shipped(overlays, schema_path.parents[2] / "config")
    _check_spelling(config, shipped)
    groups = {}
    chosen = list(config.get("only") or defined)
    for name in chosen:  # the list grows when an experiment asks for timings
        if name in TARGETS:
            raise ValueError(f"experiments.{name}: that name is taken by a target; choose another")
        main = merged(config["defaults"], defined[name])
        if not config.get("timings", True) or main.get("timings") in config["experiments"].keys() - defined:
            main["timings"] = None
        if timings := main.get("timings"):
            one_of(f"experiment in experiments.{name}.timings:", timings, defined)
            if timings not in chosen:
                chosen.append(timings)
                note = f"Adding the slow experiment {timings}, which {name} needs for its timings."
                print(note, "To skip it, set timings: false, as in --config timings=false.", file=sys.stderr)
        groups[name] = _group(name, main, config)
    for file, count in Counter(experiment.file for experiment in flattened(groups.values())).items():
        if count > 1:
            raise ValueError(f"experiments: {count} of them would write {file}.csv")
    effects.check(config, shipped, chosen)
    return groups
