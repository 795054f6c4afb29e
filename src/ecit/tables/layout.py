"""Making a table from rows of cells, by separating the data from titles, comments, notes and summaries."""

import itertools
from collections import deque
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ecit.checks import diagnose
from ecit.tables.header import column_names, find_header
from ecit.tables.names import bare_name
from ecit.tables.rows import Row, Shape, could_be_note, is_comment, reads_as_note, usual_shape
from ecit.tables.summaries import closing_summaries, has_summary_label
from ecit.tables.table import Table

_PREVIEW_ROWS = 200
"""The header is looked for, and the usual shape of a row is learned, in this many rows."""
_CLOSING_ROWS = 30
"""Notes and summaries are looked for in this many rows at the end."""
_WHOLE_CELLS = 200_000
"""Unused columns are kept for this many cells. They show whether a small table is a table of counts."""
_REFERENCE_COLUMNS = 8
"""This many columns of numbers are kept whole, used or not, to check summaries and the decimal mark."""


def _row_on_line(preview: list[Row], line: int) -> int:
    lines = [row.line for row in preview]
    if line not in lines:
        raise ValueError(f"--header-line {line}: that line is empty, or not among the first {_PREVIEW_ROWS}")
    return lines.index(line)


def _without_notes(rows: Iterable[Row], shape: Shape) -> Iterator[Row]:
    """Yield all rows but the notes below the table, which may stand among its summaries."""
    waiting: deque[Row] = deque()
    for row in rows:
        waiting.append(row)
        if len(waiting) > _CLOSING_ROWS:
            yield waiting.popleft()
    tail = list(waiting)
    start = len(tail)
    while start > 1 and (could_be_note(tail[start - 1], shape) or has_summary_label(tail[start - 1])):
        start -= 1
    yield from tail[:start]
    notes: list[int] = []
    for previous, row in itertools.pairwise(tail[start - 1 :]):
        is_apart = row.line - previous.line > shape.step
        if could_be_note(row, shape) and (notes or is_apart or reads_as_note(row, shape)):
            notes.append(row.line)
        else:
            yield row
    if notes:
        diagnose.warn(
            f"what stands below the table, on line {', '.join(map(str, notes))}, is left out as a note"
        )


def _check_length(row: Row, *, fewest: int, most: int) -> None:
    if len(row.cells) < fewest or any(cell.strip() for cell in row.cells[most:]):
        remedy = "; if it is a summary, delete it" if has_summary_label(row) else ""
        raise ValueError(
            f"unequal lengths: line {row.line} has {len(row.cells)} cells, but the header has {most}{remedy}"
        )


def table_from_rows(
    rows: Iterable[Row], *, wanted: Sequence[str], header_line: int | None, delimiter: str | None
) -> Table:
    """Build the table. If any columns are ``wanted``, most others keep only their first rows, to save memory."""
    filled_rows = (row for row in rows if any(cell.strip() for cell in row.cells))
    preview = list(itertools.islice(filled_rows, _PREVIEW_ROWS))
    if not preview:
        raise ValueError("the file is empty")
    asked = set(map(bare_name, wanted))
    place = (
        find_header(preview, asked, delimiter) if header_line is None else _row_on_line(preview, header_line)
    )
    header, body = preview[place], preview[place + 1 :]
    shape = usual_shape(body or [header], delimiter)

    def is_data(row: Row) -> bool:  # A file that was joined from several repeats its header.
        return row.cells != header.cells and not is_comment(row, shape, delimiter)

    head = list(filter(is_data, body))
    if not head:
        raise ValueError("too few rows: the file has a header, but no data")
    names = column_names(header, head, shape, delimiter)
    references = sorted(shape.numeric)[:_REFERENCE_COLUMNS]
    kept = [j for j, name in enumerate(names) if not wanted or j in references or bare_name(name) in asked]

    columns: list[list[str]] = [[] for _ in names]
    whole_rows = max(_PREVIEW_ROWS, _WHOLE_CELLS // len(names))
    lines: list[int] = []
    tail: deque[Row] = deque(maxlen=_CLOSING_ROWS)
    for row in _without_notes(itertools.chain(head, filter(is_data, filled_rows)), shape):
        if delimiter:  # In a text file, a missing or extra cell would shift the others.
            _check_length(row, fewest=min(shape.width, len(names)), most=len(names))
        for j in kept if len(lines) >= whole_rows else range(len(names)):
            columns[j].append(row.cells[j] if j < len(row.cells) else "")
        lines.append(row.line)
        tail.append(row)
    checked = [columns[j] for j in references if j in kept]
    if summaries := closing_summaries(list(tail), checked):
        diagnose.warn(
            f"the rows from line {lines[-summaries]} on summarise those above them, and are left out"
        )
        del lines[-summaries:]
        columns = [cells[: len(lines)] for cells in columns]
    return Table(names, columns, np.array(lines), delimiter)
