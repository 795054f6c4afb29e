"""The command ``ecit discover``."""

import os
import warnings
from argparse import Namespace
from typing import Any

from ecit._files import write_atomically
from ecit.checks.diagnose import DataWarning
from ecit.cli.shared import Output, chosen_table, data_arguments, describe_run, row_columns, same_arguments
from ecit.discovery.api import discover
from ecit.discovery.graphs.picture import check_picture, to_picture
from ecit.discovery.options import DEFAULT_RULE
from ecit.discovery.result import Discovery
from ecit.discovery.search.knowledge import Knowledge
from ecit.discovery.search.knowledge_file import read_knowledge
from ecit.tables import Table


def _check_outputs(options: Namespace) -> None:
    """Check the output paths before the search, so that its result is never lost to a bad one."""
    owners = {options.file.resolve(): "the data file"}
    if options.knowledge:
        owners[options.knowledge.resolve()] = "the knowledge file"
    for flag, path in {"--dot": options.dot, "--csv": options.csv, "--picture": options.picture}.items():
        if path is None:
            continue
        if path.resolve() in owners:
            raise ValueError(f"{flag} {path} would overwrite {owners[path.resolve()]}")
        if path.is_dir() or not (path.parent.is_dir() and os.access(path.parent, os.W_OK)):
            raise ValueError(f"{flag} {path} must be a file in a folder that exists and can be written")
        owners[path.resolve()] = flag
    if options.picture:
        check_picture(options.picture.suffix)


def _write_outputs(options: Namespace, found: Discovery) -> None:
    if options.dot:
        write_atomically(options.dot, found.to_dot())
    if options.csv:
        write_atomically(options.csv, found.to_csv())
    if options.picture:
        write_atomically(options.picture, to_picture(found.graph, options.picture.suffix))


def _knowledge(options: Namespace, table: Table, positions: list[int]) -> Knowledge:
    """Return the prior knowledge, with each name spelt as in the file."""

    def heading(name: str) -> str:
        position = table.find(name)
        if position not in positions:
            raise ValueError(f"prior knowledge names {name!r}, which is not among --columns, or is excluded")
        return table.names[position]

    stated = Knowledge(options.tier, options.forbid, options.require)
    if options.knowledge:
        stated = stated.merged(read_knowledge(options.knowledge))
    return Knowledge(
        tiers=[[heading(name) for name in tier] for tier in stated.tiers],
        forbidden=[(heading(cause), heading(effect)) for cause, effect in stated.forbidden],
        required=[(heading(cause), heading(effect)) for cause, effect in stated.required],
    )


def _fields(options: Namespace, found: Discovery) -> dict[str, Any]:
    fields = {
        "edges": found.edges.to_dict("records"),
        "nodes": found.nodes,
        "method": found.method,
        "level": found.level,
        "false_discovery_rate": found.false_discovery_rate,
        "depth": options.depth,
        "colliders": options.colliders or DEFAULT_RULE,
        "exhaustive": options.exhaustive,
        "separations": found.separations.to_dict("records"),
        "notes": [note._asdict() for note in found.notes],
    }
    if found.subsampling:
        fields["stability"] = {
            "subsamples": found.subsampling.subsamples,
            "rows": found.subsampling.rows,
            "pairs": found.stability.to_dict("records"),
        }
    return fields


def run(options: Namespace) -> Output:
    _check_outputs(options)
    table = chosen_table(options, options.columns + options.exclude if options.columns else [])
    excluded = set(map(table.find, options.exclude))
    excluded.update(row_columns(options, table).values())
    chosen = list(dict.fromkeys(map(table.find, options.columns))) or table.data_columns()
    positions = [j for j in chosen if j not in excluded]
    data = data_arguments(options, table, positions)
    with warnings.catch_warnings():
        if not options.json:  # The notes say the same.
            warnings.simplefilter("ignore", DataWarning)
        found = discover(
            **data,
            **same_arguments(options, "method", "depth", "colliders", "stability", "exhaustive"),
            columns=[table.names[j] for j in positions] if options.columns else None,
            knowledge=_knowledge(options, table, positions),
        )
    _write_outputs(options, found)
    description = describe_run(options, found.usage, subsets=found.subsets)
    return Output(description.fields | _fields(options, found), found.lines() + description.lines)
