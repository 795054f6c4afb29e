"""Writes a table as CSV, LaTeX and Markdown. A user's names stay plain text in each format."""

import csv
import io
import re
from dataclasses import replace
from pathlib import Path

from ecit._files import spreadsheet_text, write_atomically
from ecit_paper.draw import latex
from ecit_paper.draw.content import Entry, Table

_STARS = {"": "", "italic": "*", "bold": "**", "bold_italic": "***"}


def markdown_text(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&$~#])", r"\\\1", " ".join(text.split()))


def _flat_header(table: Table) -> list[str]:
    return [", ".join(filter(None, column)) for column in table.header]


def _row_note(table: Table, row: list[Entry]) -> str:
    headings = zip(row, _flat_header(table), strict=True)
    marks = [f"{entry.mark} on {heading}." for entry, heading in headings if entry.mark]
    return " ".join([*marks, *table.notes])


def to_csv(table: Table) -> str:
    """Put marks in a last column, so that numbers stay numbers. Every row repeats the notes, so filters keep them."""
    header, rows = _flat_header(table), [[entry.text for entry in row] for row in table.rows]
    notes = [_row_note(table, row) for row in table.rows]
    if table.notes or any(notes):
        header, rows = [*header, "note"], [[*row, note] for row, note in zip(rows, notes, strict=True)]
    buffer, lines = io.StringIO(), [header, *rows]
    csv.writer(buffer, lineterminator="\n").writerows([map(spreadsheet_text, line) for line in lines])
    return buffer.getvalue()


def to_markdown(table: Table) -> str:
    def written(entry: Entry) -> str:
        return _STARS[entry.emphasis] + markdown_text(entry.text) + _STARS[entry.emphasis] + entry.mark

    align = ["---"] * table.stub + ["---:"] * (len(table.header) - table.stub)
    lines = [map(markdown_text, _flat_header(table)), align, *(map(written, row) for row in table.rows)]
    body = "\n".join(f"| {' | '.join(line)} |" for line in lines)
    title = ". ".join(filter(None, [table.number, table.title]))
    heading = [f"**{markdown_text(title)}**"] if title else []
    return "\n\n".join([*heading, body, *map(markdown_text, table.notes)]) + "\n"


def to_latex(table: Table, name: str) -> str:
    title = f"{table.title} (the paper's {table.number})" if table.number else table.title
    return latex.render(replace(table, title=title), name + table.label_suffix)


def save(table: Table, stem: Path) -> None:
    texts = {"csv": to_csv(table), "tex": to_latex(table, stem.name), "md": to_markdown(table)}
    for kind, text in texts.items():
        write_atomically(Path(f"{stem}.{kind}"), text)
