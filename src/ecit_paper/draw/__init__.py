"""Draws figures and tables from summaries. This stage may import plan and summarise.

This module only names their files. It imports no slow package, so that the Snakefile can load it.
"""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass

from ecit_paper.plan import grid
from ecit_paper.plan.experiment import Group
from ecit_paper.plan.model import Json

FIGURE_TYPES = ("pdf", "png")
TABLE_TYPES = ("csv", "tex", "md")
_WITH_COMPANIONS = (
    *("table_conditions", "table_combiners", "table_flow_cytometry"),
    *("figure_efficiency", "figure_pc", "figure_alpha", "figure_dimension", "figure_subset_size"),
)
COMPANION_METRICS = ("type1", "power", "adjusted_power", "precision", "recall", "f1", "shd")
GRAPH_DIFFERENCES = ("f1_difference", "shd_difference")


@dataclass(frozen=True)
class TablePart:
    """One of the tables that an experiment is split into."""

    stem: str
    selection: Json
    """The value that its rows have on each axis that splits the experiment."""


def table_parts(group: Group) -> Iterator[TablePart]:
    """Yield the tables of an experiment and its variants. There are none if it has only a plot."""
    main = group[0]
    if main.table is None:
        return
    all_series = [series for experiment in group for series in grid.series(experiment)]
    values = [dict.fromkeys(series.labels[axis] for series in all_series) for axis in main.table.split]
    for point in itertools.product(*values):
        selection = dict(zip(main.table.split, point, strict=True))
        words = [value if isinstance(value, str) else f"{axis}{value}" for axis, value in selection.items()]
        yield TablePart("_".join([main.file, *words]), selection)


def companion_parts(group: Group) -> list[TablePart]:
    """Return the tables that hold our additions to one of the paper's artifacts, beside its published values."""
    main = group[0]
    if main.file not in _WITH_COMPANIONS or not set(main.metrics) & set(COMPANION_METRICS):
        return []
    parts = list(table_parts(group)) or [TablePart(main.file, selection={})]
    return [TablePart(f"{part.stem}_beside_paper", part.selection) for part in parts]


def differences_stem(group: Group) -> str | None:
    """Return the name of the separate figure for a search's paired differences, if it measures more than those."""
    main = group[0]
    is_difference = {metric in GRAPH_DIFFERENCES for metric in main.metrics}
    has_rivals = any(test.alone for test in main.tests.values())
    has_ensembles = any(test.ensemble for test in main.tests.values())
    if main.plot is not None and is_difference == {True, False} and has_rivals and has_ensembles:
        return f"{main.file}_differences"
    return None


def outputs(group: Group) -> list[str]:
    """Return the names of all the files that are drawn for an experiment and its variants."""
    main = group[0]
    plots = filter(None, [main.file, differences_stem(group)]) if main.plot is not None else []
    tables = [*table_parts(group), *companion_parts(group)]
    return [
        *(f"{stem}.{kind}" for stem in plots for kind in FIGURE_TYPES),
        *(f"{part.stem}.{kind}" for part in tables for kind in TABLE_TYPES),
    ]
