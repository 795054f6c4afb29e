"""Reading edge lists: lines such as ``a -> b``, or rows of a cause and its effect."""

import csv
import io
import re
from typing import NamedTuple

from ecit._files import spreadsheet_text
from ecit.discovery.graphs.diagram import Diagram
from ecit.discovery.graphs.graph import EdgeType, Mark
from ecit.discovery.graphs.readers.dagitty import ARROW, arrow_marks
from ecit.tables.rows import Row
from ecit.tables.text import find_delimiter

TYPES = {kind.name.lower(): kind.value for kind in EdgeType}
_HEADINGS = (("from", "to"), ("cause", "effect"), ("source", "target"), ("parent", "child"), ("tail", "head"))
_TYPE_HEADINGS = ("type", "edge", "interaction", "direction")
_COMMENT = re.compile(r'^[ \t]*(#|//).*|[ \t](#|//)[ \t][^"\n]*$', re.MULTILINE)
_PREAMBLE = re.compile(r'^(?:"?sep=.*\n)?(?:[ \t]*(?:(?:#+ |//).*)?\n)*')
"""Matches Excel's line that names the delimiter, then comments and blank lines."""


class _Header(NamedTuple):
    line: int
    cause: int
    effect: int
    type: int | None


def without_comments(text: str) -> str:
    return _COMMENT.sub("", text)


def read_arrows(text: str) -> Diagram:
    """Read chains of arrows. A name may hold spaces, and a name that stands alone is a node without edges."""
    diagram = Diagram()
    for number, line in enumerate(without_comments(text).split("\n"), start=1):
        for chain in filter(str.strip, re.split("[;,]", line)):
            names = [name.strip() for name in ARROW.split(chain)]
            if not all(names):
                raise ValueError(f"line {number}: an arrow needs a name at either end: {chain.strip()!r}")
            diagram.nodes.update(names)
            for first, arrow, second in zip(names[:-1], ARROW.findall(chain), names[1:], strict=True):
                diagram.join(first, second, arrow_marks(arrow))
    return diagram


def _split(text: str, delimiter: str) -> list[Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise ValueError(f"line {reader.line_num}: {error}") from None
    return [row for row in rows if any(row.cells)]


def rows_of(text: str) -> list[Row]:
    text = _PREAMBLE.sub(lambda preamble: "\n" * preamble[0].count("\n"), text)
    delimiter = find_delimiter(without_comments(text))
    rows = _split(without_comments(text) if delimiter == " " else text, delimiter)
    # A name can start with #, so only a row of one cell is taken for a comment.
    return [row for row in rows if len(row.filled()) > 1 or without_comments("".join(row.cells))]


def _header(rows: list[Row]) -> _Header | None:
    """Return the first row with more than one cell, if it holds headings. Any rows above it are a title."""
    first = next((row for row in rows if len(row.filled()) > 1), Row(line=0, cells=[]))
    cells = [cell.lower() for cell in first.cells]
    for cause, effect in _HEADINGS:
        if cause in cells and effect in cells:
            kind = next((cells.index(heading) for heading in _TYPE_HEADINGS if heading in cells), None)
            return _Header(first.line, cells.index(cause), cells.index(effect), kind)
    return None


def has_header(text: str) -> bool:
    return _header(rows_of(text)) is not None


def _name(cell: str) -> str:
    """Remove the apostrophe that keeps a spreadsheet from running the name as a formula."""
    return cell[1:] if cell.startswith("'") and spreadsheet_text(cell[1:]) == cell else cell


def _marks(row: Row, header: _Header) -> tuple[Mark, Mark]:
    kind = "directed" if header.type is None else row.cell(header.type).lower()
    if ARROW.fullmatch(kind):
        return arrow_marks(kind)
    if kind not in TYPES:
        raise ValueError(
            f"line {row.line}: an edge's type is an arrow or one of {', '.join(TYPES)}, not {kind!r}"
        )
    return TYPES[kind]


def read_rows(text: str) -> Diagram:
    """Read one edge from each row. If there is no header, a row with only one name is a node without edges."""
    rows, diagram = rows_of(text), Diagram()
    header = _header(rows)
    for row in rows:
        if header is None:
            names = list(row.filled().values())
        elif row.line > header.line:
            names = [row.cell(header.cause), row.cell(header.effect)]
            if not all(names):
                raise ValueError(f"line {row.line}: an edge needs both a cause and an effect")
        else:
            continue
        if len(names) > 2:
            raise ValueError(
                f"line {row.line} has {len(names)} cells; an edge list has two, a cause and its effect, "
                "or else the headings 'from' and 'to'"
            )
        diagram.nodes.update(map(_name, names))
        if len(names) == 2:
            marks = _marks(row, header) if header else EdgeType.DIRECTED.value
            diagram.join(_name(names[0]), _name(names[1]), marks)
    return diagram
