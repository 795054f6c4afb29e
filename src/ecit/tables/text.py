"""Splitting the bytes of a text file into rows of cells."""

import csv
import io
import re
from collections.abc import Iterator

import clevercsv

from ecit._files import decode
from ecit.tables.numbers import looks_numeric
from ecit.tables.rows import Row

_DELIMITERS = ["\t", ";", "|", ",", " "]
_SAMPLE_SIZE = 100_000
"""The delimiter is detected from this many characters, which is enough to reach past a long preamble."""
_LONGEST_CELL = 2**31 - 1
_EXCEL_HINT = re.compile(r'"?sep=(.)"?(?=[\r\n])')
_COMMENTS_AND_TAB_PADDING = re.compile(r"^[#%]+ [^\r\n]*|(?<! ) +(?=\t)|(?<=\t) +", re.MULTILINE)


def delimited(raw: bytes, *, encoding: str | None, delimiter: str | None) -> tuple[Iterator[Row], str]:
    """Return the file's rows and its delimiter."""
    text = _decode(raw, encoding)
    if delimiter in ("tab", "\\t"):
        delimiter = "\t"
    if hint := _EXCEL_HINT.match(text):
        text, delimiter = text[hint.end() :], delimiter or hint[1]
    if delimiter is None:
        delimiter = find_delimiter(_from_header(_COMMENTS_AND_TAB_PADDING.sub("", text[:_SAMPLE_SIZE])))
    if len(delimiter) != 1 or delimiter in '"\r\n':
        raise ValueError(f"--delimiter must be one character, or 'tab', not {delimiter!r}")
    return _split(text, delimiter), delimiter


def _decode(raw: bytes, encoding: str | None) -> str:
    try:
        text = decode(raw, encoding)
    except LookupError:
        raise ValueError(f"unknown encoding {encoding!r}") from None
    except UnicodeError:
        raise ValueError(f"the file is not text in {encoding}; try --encoding with another") from None
    if "\0" in text:
        raise ValueError(
            "the file holds NUL bytes, so it is not plain text, nor Parquet, xlsx, Stata or SAS; save it as CSV, or "
            "if it is UTF-16 without a byte-order mark, try --encoding utf-16-le"
        )
    return text


def _from_header(text: str) -> str:
    """Cut off any prose above the table, by starting one line before the first with more digits than letters."""
    lines = [line for line in text.splitlines(keepends=True) if line.strip()]
    measurements = (
        i for i, line in enumerate(lines) if sum(map(str.isdigit, line)) > sum(map(str.isalpha, line))
    )
    return "".join(lines[max(next(measurements, 0) - 1, 0) :])


def find_delimiter(sample: str) -> str:
    """Detect the delimiter. A file of one column has none, and is read as if it had commas."""
    dialect = clevercsv.Detector().detect(sample[:_SAMPLE_SIZE], delimiters=_DELIMITERS)
    return dialect.delimiter if dialect and dialect.delimiter else ","


def _split(text: str, delimiter: str) -> Iterator[Row]:
    csv.field_size_limit(_LONGEST_CELL)
    lines = io.StringIO(text, newline="").readlines()
    source = (line.strip(" \r\n") + "\n" for line in lines) if delimiter == " " else lines
    reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
    line, width = 1, 0
    for cells in reader:
        spans_lines = reader.line_num > line
        if spans_lines and any(_holds_rows(cell, delimiter, width=width or len(cells)) for cell in cells):
            raise ValueError(f"a quote that opens on line {line} runs over the rows below it; close it")
        start = lines[line - 1]
        yield Row(line, cells, indent=len(start) - len(start.lstrip(" ")))
        line, width = reader.line_num + 1, len(cells)


def _holds_rows(cell: str, delimiter: str, *, width: int) -> bool:
    """Tell whether an unclosed quote has made later rows a part of this cell.

    Most further lines of the cell then have as many delimiters as the row above. Free text has that only by chance.
    """
    later = [line.split(delimiter) for line in cell.splitlines()[1:] if line.strip()]
    rows = [parts for parts in later if len(parts) >= max(width, 2) and any(map(looks_numeric, parts))]
    return any(len(parts) == width for parts in rows) and 2 * len(rows) > len(later)
