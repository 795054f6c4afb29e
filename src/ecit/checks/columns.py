"""Splitting the arguments of a test into columns, and applying ``missing`` and ``counts`` to them."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks import counts as counted
from ecit.checks import declared, diagnose, labels
from ecit.checks.declared import Declared
from ecit.checks.missing import Missing, MissingValues
from ecit.checks.settle import settled

MIN_ROWS = 20


class Columns(NamedTuple):
    """One argument that has been split into columns, but not yet checked."""

    cells: list[Any]
    headings: list[Any]
    """The user's name for each column, or None for a column without a name."""
    names: list[str]
    rows: int
    flat: bool = False

    def at(self, rows: Array) -> "Columns":
        return self._replace(cells=[column[rows] for column in self.cells], rows=len(rows))


def cells_of(series: Any) -> Any:
    """Return a pandas Series as a Categorical or as an array."""
    return series.array if labels.is_category(series) else series.to_numpy()


def split(data: Any, role: str) -> Columns:
    """Split an argument into columns. Its pandas index is ignored, so rows are matched by position."""
    if isinstance(data, Columns):
        return data
    if hasattr(data, "columns") and hasattr(data, "iloc"):
        cells = [cells_of(data.iloc[:, j]) for j in range(data.shape[1])]
        names = [f"column {str(heading)!r}" for heading in data.columns]
        return Columns(cells, list(data.columns), names, len(data))
    try:
        array = np.asarray(data)
    except ValueError:
        raise ValueError(f"{role} is ragged: its rows have unequal lengths") from None
    if array.ndim not in (1, 2):
        raise ValueError(f"{role} must be a column or a table of columns, but its shape is {array.shape}")
    if np.ma.is_masked(data):
        array = np.where(data.mask, np.nan, array.astype(object))
    if array.ndim == 1:
        heading = getattr(data, "name", None)
        name = role if heading is None else f"column {str(heading)!r}"
        column = getattr(data, "array", data) if labels.is_category(data) else array
        return Columns([column], [heading], [name], len(array), flat=True)
    rows, width = array.shape
    if 0 < rows < min(MIN_ROWS, width):
        raise ValueError(f"too few rows: {role} has shape {array.shape}; should it be transposed?")
    return Columns(list(array.T), [None] * width, [f"{role}[:, {j}]" for j in range(width)], rows)


def split_query(x: Any, y: Any, z: Any) -> dict[str, Columns]:
    """Split the three arguments of a test, which must have equal lengths."""
    found = {"x": split(x, "x"), "y": split(y, "y")}
    rows, z_is_absent = found["x"].rows, z is None or (isinstance(z, list | tuple) and not z)
    found["z"] = Columns([], [], [], rows) if z_is_absent else split(z, "z")
    if not (found["x"].names and found["y"].names):
        raise ValueError("x and y each need at least one column")
    for role, other in found.items():
        if other.rows != rows:
            raise ValueError(f"unequal lengths: x has {rows} rows, but {role} has {other.rows}")
    return found


def declared_positions(categorical: Declared, arguments: Mapping[str, Columns]) -> dict[str, set[int]]:
    return declared.positions(categorical, {role: columns.headings for role, columns in arguments.items()})


def settle_all(
    arguments: Mapping[str, Columns], categorical: Declared, missing: Missing
) -> dict[str, Columns]:
    positions = declared_positions(categorical, arguments)
    return {
        role: columns._replace(
            cells=[
                settled(column, columns.names[j], missing, declared=j in positions[role])
                for j, column in enumerate(columns.cells)
            ]
        )
        for role, columns in arguments.items()
    }


def cases(
    x: Any, y: Any, z: Any, groups: Any, categorical: Declared, missing: MissingValues, counts: Any
) -> tuple[Columns, Columns, Columns, Any]:
    """Return x, y, z and the groups with one row for each case, and without the rows that have a declared blank."""
    arguments, codes = split_query(x, y, z), Missing.of(missing)
    length = arguments["x"].rows
    if counted.is_column(counts):
        rows = counted.cases(counts, length, "counts", has_groups=groups is not None)
        arguments, length = {role: columns.at(rows) for role, columns in arguments.items()}, len(rows)
    grouping = [] if groups is None else [group_column(groups, length)]
    blanks = [codes.marks(column) for one in (*arguments.values(), *grouping) for column in one.cells]
    arguments = settle_all(arguments, categorical, codes)
    grouping = [
        one._replace(cells=[settled(one.cells[0], "groups", codes, declared=True)]) for one in grouping
    ]
    if (is_blank := np.any(blanks, axis=0)).any():
        diagnose.warn(
            f"{is_blank.sum()} of {length} rows have a value that is declared missing, and are left out"
        )
        rows = np.flatnonzero(~is_blank)
        arguments = {role: columns.at(rows) for role, columns in arguments.items()}
        grouping = [one.at(rows) for one in grouping]
    return arguments["x"], arguments["y"], arguments["z"], grouping[0] if grouping else None


def group_column(groups: Any, rows: int) -> Columns:
    columns = None if isinstance(groups, str) else split(groups, "groups")
    if columns is None or len(columns.cells) != 1 or columns.rows != rows:
        raise ValueError(f"groups must be one column, with a label for each of the {rows} rows")
    return columns
