"""The steps that the commands share: reading the table, choosing the test, and describing the run."""

from argparse import Namespace
from collections.abc import Collection
from functools import partial
from typing import Any, NamedTuple

from ecit.checks import counts
from ecit.checks.missing import Missing
from ecit.discovery.inputs import Usage, name_of
from ecit.discovery.options import TEST_OPTIONS
from ecit.run.runner import Ensemble
from ecit.run.single import RECOMMENDED
from ecit.tables import Table, read_table


class Output(NamedTuple):
    """A command prints the ``fields`` if ``--json`` is given, and the ``lines`` otherwise."""

    fields: dict[str, Any]
    lines: list[str]


def _describing_rows(options: Namespace) -> dict[str, str]:
    """Return the names of the columns that describe the rows, by their options."""
    named = {"groups": options.groups, "counts": counts.is_column(options.counts) and options.counts}
    return {option: name for option, name in named.items() if name}


def row_columns(options: Namespace, table: Table) -> dict[str, int]:
    """Return the positions of the columns that --groups and --counts name."""
    return {option: table.find(name) for option, name in _describing_rows(options).items()}


def chosen_table(options: Namespace, columns: list[str]) -> Table:
    return read_table(
        options.file,
        columns and [*columns, *_describing_rows(options).values()],
        encoding=options.encoding,
        delimiter=options.delimiter,
        header_line=options.header_line,
        sheet=options.sheet,
    )


def data_arguments(
    options: Namespace, table: Table, positions: list[int], given: Collection[int] = ()
) -> dict[str, Any]:
    """Return the columns at these positions as ``data``, with the arguments that describe them.

    A column that is only ``given`` may also name the groups, as in a panel with an effect for each unit.
    """
    declared, named = [table.find(name) for name in options.categorical], row_columns(options, table)
    for option, j in named.items():
        if j in positions and not (option == "groups" and j in given):
            raise ValueError(f"--{option} names {table.names[j]!r}, so that column cannot also be tested")
    if options.counts is None:
        counts.refuse_table(*table.whole_columns())
    read = partial(table.frame, decimal=options.decimal, missing=Missing.of(options.missing))
    apart = {
        option: read([j], categorical=[j] if option == "groups" else []).iloc[:, 0]
        for option, j in named.items()
    }
    return {
        "data": read(positions, categorical=declared),
        "categorical": [table.names[j] for j in declared if j in positions],
        "groups": apart.get("groups"),
        "independent_rows": options.independent_rows,
        "missing": options.missing,
        "counts": apart.get("counts", counts.NONE),
    }


def same_arguments(options: Namespace, *names: str) -> dict[str, Any]:
    """Return these options, and those that `discover` and `check_graph` both take, as keyword arguments."""
    return {
        name: vars(options)[name]
        for name in (*names, *TEST_OPTIONS, "level", "drop_missing", "rng", "progress")
    }


def describe_run(options: Namespace, usage: Usage, *, subsets: int) -> Output:
    """Say which test ran, on which rows, and with which seed."""
    test, seed = options.chosen_test, options.rng
    ensemble = test if isinstance(test, Ensemble) else Ensemble(RECOMMENDED)
    fields = {
        "n": usage.rows,
        "dropped": usage.dropped,
        "blanks": usage.blanks,
        "assumed": usage.assumed,
        "groups": options.groups,
        "counts": _describing_rows(options).get("counts"),
        "missing": options.missing,
        "test": name_of(test, subsets),
        "subsets": subsets,
        "alpha": ensemble.alpha,
        "repeats": ensemble.repeats,
        "calibrated": ensemble.is_calibrated(subsets),
        "level": options.level,
        "seed": seed,
        "categorical": list(usage.labels),
    }
    summary = f"{fields['test']} on {usage.rows} rows"
    if subsets > 1:
        summary += f" in {subsets} subsets, alpha {ensemble.alpha:g}"
    elif isinstance(test, Ensemble):
        summary += " in 1 subset"
    if ensemble.is_calibrated(subsets):
        summary += ", calibrated"
    if ensemble.repeats > 1:
        summary += f", {ensemble.repeats} repeats"
    lines = [f"Test: {summary}.", *usage.lines(), f"Seed: {seed} (pass --seed {seed} to repeat this run)."]
    return Output(fields, lines)
