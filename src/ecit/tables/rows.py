"""Rows of cells, and rules that distinguish comments and notes from rows of data."""

import itertools
import re
from collections.abc import Sequence
from statistics import mode
from typing import NamedTuple

from ecit.tables.numbers import is_readable, looks_numeric

COMMENT_MARK = re.compile(r"[#%]+(?![#%]|N/A|[A-Z/0]+[!?])\s*")
"""Matches what opens a comment for NumPy, gnuplot and MATLAB, but not a spreadsheet's #N/A or #DIV/0!."""
_SPACED_COMMENT = re.compile(r"[#%]+ +\S")
_PROSE = re.compile(r":(\s|$)|(\S+\s+){3}\S")
"""Matches text with a colon, or with at least four words."""
_MOST_NOTE_CELLS = 2


class Row(NamedTuple):
    line: int
    """The line of the file on which the row starts, counted from 1."""
    cells: list[str]
    indent: int = 0
    """The number of spaces at the start of the line. It matters where spaces separate the cells."""

    def cell(self, position: int) -> str:
        return self.cells[position].strip() if position < len(self.cells) else ""

    def filled(self) -> dict[int, str]:
        return {j: cell.strip() for j, cell in enumerate(self.cells) if cell.strip()}


class Shape(NamedTuple):
    """The usual form of a table's rows."""

    width: int
    numeric: set[int]
    """The positions of columns of numbers."""
    textual: set[int]
    """The positions of columns of labels. A column that is mostly empty is neither."""
    step: int
    """The usual number of lines from one row to the next."""


def opens_as_comment(row: Row, delimiter: str | None) -> bool:
    return bool(_SPACED_COMMENT.match((delimiter or ",").join(row.cells[:2])))


def usual_shape(rows: Sequence[Row], delimiter: str | None) -> Shape:
    rows = [row for row in rows if not opens_as_comment(row, delimiter)] or rows
    numeric, textual = set(), set()
    for j, column in enumerate(itertools.zip_longest(*(row.cells for row in rows), fillvalue="")):
        if 2 * sum(map(looks_numeric, column)) >= len(rows):
            numeric.add(j)
        elif 2 * sum(bool(cell.strip()) for cell in column) >= len(rows):
            textual.add(j)
    steps = [row.line - previous.line for previous, row in itertools.pairwise(rows)]
    return Shape(mode(len(row.cells) for row in reversed(rows)), numeric, textual, step=mode(steps or [1]))


def is_comment(row: Row, shape: Shape, delimiter: str | None) -> bool:
    """Tell whether the row is a comment. A label can start with the same mark, so it must also differ from the data."""
    if not COMMENT_MARK.match(row.cells[0]):
        return False
    spaced, others = opens_as_comment(row, delimiter), row.cells[1:]
    if len(row.cells) != shape.width:
        return (spaced and bool(delimiter)) or not any(map(looks_numeric, others))
    if spaced and 0 in shape.numeric:
        return True
    return bool(shape.numeric - {0}) and not any(map(is_readable, others))


def could_be_note(row: Row, shape: Shape) -> bool:
    """Tell whether the row has only a few words and no measurement, or has no cell within the table's columns."""
    filled = row.filled()
    if not filled.keys() & (shape.numeric | shape.textual):
        return True
    cells = list(filled.values())
    if len(cells) > _MOST_NOTE_CELLS or (not shape.numeric and filled.keys() >= shape.textual):
        return False
    return cells[0].endswith(":") or not any(map(is_readable, cells))


def reads_as_note(row: Row, shape: Shape) -> bool:
    """Tell whether a possible note differs from a row of data whose measurements are missing."""
    filled = row.filled()
    fills_numbers = filled.keys() == shape.numeric  # A measurement such as "<LOD" does that.
    return not (filled.keys() & shape.textual or fills_numbers) or any(map(_PROSE.search, filled.values()))
