"""Reads and merges config files. Snakemake's merged config does not show which file set a key, or a repeated key."""

import os
from collections.abc import Sequence
from functools import reduce
from pathlib import Path
from typing import Any

import yaml

from ecit_paper.plan.model import Json

Key = tuple[str, ...]
"""The path to a value in nested settings."""
_SHIPPED = (
    "quick",
    "as-written",
    "reference-as-written",
    "beyond",
    "questions",
    "authors-queries",
    "leaderboard",
)


def merged(under: Json, over: Json) -> Json:
    """Merge two configs as Snakemake does. Mappings merge key by key, and a list replaces a list."""
    nested = {
        key: merged(under[key], value)
        for key, value in over.items()
        if isinstance(value, dict) and isinstance(under.get(key), dict)
    }
    return under | over | nested


def leaves(settings: Json) -> dict[Key, Any]:
    """Flatten nested settings to one value for each path."""
    found: dict[Key, Any] = {}
    for name, value in settings.items():
        if isinstance(value, dict):
            found |= {(name, *key): leaf for key, leaf in leaves(value).items()}
        else:
            found[name,] = value
    return found


def entries(settings: Json, key: str) -> Json:
    """Return the ``experiments`` or the ``variants`` by name, without those that a config has removed with null."""
    return {name: value for name, value in settings.get(key, {}).items() if value is not None}


def _refuse_repeats(node: yaml.Node | None, path: Path) -> None:
    """Refuse a key that appears twice in one mapping, because YAML readers silently drop the first value."""
    if isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in lines:
                raise ValueError(
                    f"{path}, line {line}: the key {name!r} is already set on line {lines[name]}"
                )
            lines[name] = line
            _refuse_repeats(value, path)
    elif isinstance(node, yaml.SequenceNode):
        for item in node.value:
            _refuse_repeats(item, path)


def read(path: Path) -> Json:
    """Return the content of a config file."""
    text = path.read_text(encoding="utf-8-sig").expandtabs()  # JSON may be indented with tabs
    _refuse_repeats(yaml.compose(text, yaml.SafeLoader), path)
    return yaml.safe_load(text)


def shipped(files: Sequence[Path], folder: Path) -> Json:
    """Merge config.yaml with those of the files that the project ships. The user has set whatever differs from this."""
    known = {(folder / f"{name}.yaml").resolve() for name in _SHIPPED}
    overlays = [read(path) for path in files if path.resolve() in known]
    return reduce(merged, overlays, read(folder / "config.yaml"))


def with_paths_found(config: Json, files: Sequence[Path]) -> Json:
    """Look for each plug-in, query list and style beside the last file that names it, then in the working directory."""
    folders = {}
    for file in files:
        content = read(file)
        lists = (content.get("query_lists") or {}).values()
        style = (content.get("plain_figures") or {}).get("style")
        for path in [
            *(content.get("plugins") or []),
            *(path for pair in lists for path in pair.values()),
            style,
        ]:
            folders[path] = file.parent

    def found(path: str) -> str:
        beside = folders.get(path, Path()) / path
        return os.path.relpath(beside) if beside.is_file() and not Path(path).is_absolute() else path

    paths: Json = {
        "plugins": [found(path) for path in config.get("plugins", [])],
        "query_lists": {
            name: {side: found(path) for side, path in pair.items()}
            for name, pair in config.get("query_lists", {}).items()
        },
    }
    if isinstance(plain := config.get("plain_figures"), dict) and plain.get("style"):
        paths["plain_figures"] = plain | {"style": found(plain["style"])}
    return {key: paths.get(key, value) for key, value in config.items()}
