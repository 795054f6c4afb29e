"""The steps that the commands share: reading the table, choosing the test, and describing the run."""

from argparse import Namespace
from typing import Any, NamedTuple

from ecit.discovery.inputs import Usage, name_of
from ecit.discovery.options import TEST_OPTIONS
from ecit.run.runner import Ensemble
from ecit.run.single import RECOMMENDED
from ecit.tables import Table, read_table


class Output(NamedTuple):
    """A command prints the ``fields`` if ``--json`` is given, and the ``lines`` otherwise."""

    fields: dict[str, Any]
    lines: list[str]


def chosen_table(options: Namespace, columns: list[str]) -> Table:
    return read_table(
        options.file,
        [*columns, options.groups] if columns and options.groups else columns,
        encoding=options.encoding,
        delimiter=options.delimiter,
        header_line=options.header_line,
        sheet=options.sheet,
    )


def data_arguments(options: Namespace, table: Table, positions: list[int]) -> dict[str, Any]:
    """Return the columns at these positions as ``data``, with the arguments that describe them."""
    declared = [table.find(name) for name in options.categorical]
    groups = [table.find(options.groups)] if options.groups else []
    if set(groups) & set(positions):
        raise ValueError(f"--groups names {options.groups!r}, so that column cannot also be tested")
    return {
        "data": table.frame(positions + groups, decimal=options.decimal, categorical=declared + groups),
        "categorical": [table.names[j] for j in declared if j in positions],
        "groups": table.names[groups[0]] if groups else None,
        "independent_rows": options.independent_rows,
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
