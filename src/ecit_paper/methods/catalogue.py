"""Everything that a config can name: tests, generators, noise distributions, query lists, combiners and splits."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path

from ecit_paper.methods import plugins, splits
from ecit_paper.methods.registry import (
    COMMANDS,
    PLUGIN_VERSIONS,
    SPLITTERS,
    combiner_names,
    test,
    test_names,
    test_version,
)
from ecit_paper.plan.experiment import QueryList
from ecit_paper.plan.model import Json
from ecit_paper.scenarios import laws, queries
from ecit_paper.scenarios.registry import generator

__all__ = ["combiner_names", "generator", "test", "test_names", "test_version"]


def load(sources: Json) -> None:
    """Load the files that a config names: its ``plugins`` and ``query_lists``."""
    plugins.load_all(map(Path, sources.get("plugins", [])), sources.get("name"))
    queries.FILES.update(sources.get("query_lists", {}))


def _plugin_versions(wanted: str) -> dict[str, str]:
    return {name: version for (table, name), version in PLUGIN_VERSIONS.items() if table == wanted}


def law_names() -> list[str]:
    return list(laws.LAWS)


def law_versions() -> dict[str, str]:
    return _plugin_versions("LAWS")


def query_list(name: str) -> QueryList:
    independent, dependent = queries.lists(name)
    return QueryList(len(independent), len(dependent), queries.version(name))


def combiner_versions() -> dict[str, str]:
    return _plugin_versions("COMBINERS")


def load_combiners(versions: Mapping[str, str], paths: Iterable[str]) -> list[str]:
    """Load a stored experiment's plug-in combiners from these files. Return those that are absent or have changed."""

    def lacking() -> list[str]:
        return [name for name, version in versions.items() if combiner_versions().get(name) != version]

    for path in paths:
        if lacking():
            with suppress(ValueError):  # The file may be gone, and another may define the combiner.
                plugins.load(Path(path))
    return lacking()


def splitter_names() -> list[str]:
    return [*splits.BUILT_IN, *SPLITTERS]


def splitter_versions() -> dict[str, str]:
    return _plugin_versions("SPLITTERS")


def is_command(test: str) -> bool:
    return test in COMMANDS


def search_version() -> str:
    from ecit_paper.methods import search  # It imports causal-learn, which is slow.

    return search.VERSION


def calibration_version() -> str:
    from ecit.ensemble import calibrated  # It imports the regressions, which is slow.

    return calibrated.VERSION
