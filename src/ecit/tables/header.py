"""Finding the row that names the columns, and giving each column its name."""

import re
from statistics import mode

from ecit.tables.names import bare_name, folded_name, tidy_name
from ecit.tables.numbers import could_name_rows, has_fraction, looks_numeric, number
from ecit.tables.rows import COMMENT_MARK, Row, Shape, opens_as_comment, usual_shape

_PUNCTUATION = re.compile(r"[\t,;|](?![^(\[]*[)\]])")
"""Matches a delimiter outside brackets."""
_LARGEST_PERCENTAGE = 100


def _is_word(cell: str) -> bool:
    return number(cell, mark=".") is None and not looks_numeric(cell)


def _is_data(row: Row, shape: Shape) -> bool:
    """Tell whether the row has a number or a blank in each column of numbers."""
    return bool(shape.numeric) and not any(_is_word(row.cell(j)) for j in shape.numeric)


def _commented_names(row: Row, width: int, delimiter: str | None) -> list[str] | None:
    """Return the names in a comment that has one for each column. np.savetxt allows any delimiter between them."""
    mark = COMMENT_MARK.match(row.cells[0])
    if not (mark and delimiter):
        return None
    first = row.cells[0][mark.end() :]
    cells = [first, *row.cells[1:]] if first else row.cells[1:]
    text = delimiter.join(cells)
    punctuated = _PUNCTUATION.split(text)
    splits = [punctuated, cells] if delimiter == " " else [cells, punctuated]
    if len(punctuated) == 1 and delimiter != " ":
        splits.append(text.split())
    return next((names for names in splits if len(names) == width), None)


def find_header(preview: list[Row], wanted: set[str], delimiter: str | None) -> int:
    """Find the row that names the wanted columns or, failing that, the fullest row above the data."""
    filled = [list(row.filled().values()) for row in preview]
    numeric = [sum(map(looks_numeric, cells)) for cells in filled]
    plain = [i for i, row in enumerate(preview) if not opens_as_comment(row, delimiter)]
    plain = plain or list(range(len(preview)))
    usual_width = mode(len(filled[i]) for i in plain)
    usual_numeric = max(mode(numeric[i] for i in plain), 1)
    data_rows = (i for i in plain if numeric[i] >= usual_numeric and len(filled[i]) >= usual_width)
    data_start = next(data_rows, len(preview))
    above, shape = preview[: data_start + 1], usual_shape(preview[data_start:] or preview, delimiter)
    commented = [_commented_names(row, shape.width, delimiter) for row in above]
    naming = [
        i for i in range(len(above)) if wanted and wanted <= set(map(bare_name, commented[i] or filled[i]))
    ]
    if naming:  # A comment can mention the same names as the header below it.
        return next((i for i in naming if not COMMENT_MARK.match(filled[i][0])), naming[-1])

    with_words = [i for i in range(data_start) if any(map(_is_word, filled[i]))]
    if not with_words:
        raise ValueError(
            f"line {preview[0].line} holds numbers, not column names; add a header, or pass --header-line"
        )
    uncommented = [i for i in with_words if not COMMENT_MARK.match(filled[i][0])]
    comments = [i for i in with_words if i not in uncommented and any(map(str.isalpha, "".join(filled[i])))]
    headings = [
        i for i in uncommented if len(filled[i]) >= usual_width - 1 and not _is_data(preview[i], shape)
    ]
    if (
        comments and commented[comments[-1]]
    ):  # A title above a commented header has fewer cells than the table.
        headings = [i for i in headings if i > comments[-1] or len(filled[i]) >= usual_width]
    if (
        headings and not shape.numeric
    ):  # In a table of labels, a header is a row whose first cell never recurs.
        first = preview[headings[0]]
        if any(row.cell(0) == first.cell(0) for row in preview[headings[0] + 1 :]):
            headings = []
    if headings:
        with_words = uncommented
    elif comments and (commented[comments[-1]] or delimiter == " "):
        if alternatives := [i for i in comments[-2:-1] if commented[i] and commented[comments[-1]]]:
            raise ValueError(
                f"the comments on lines {preview[alternatives[0]].line} and {preview[comments[-1]].line} could each "
                "name the columns; choose one with --header-line"
            )
        return comments[-1]
    return max(with_words, key=lambda i: (min(len(filled[i]), usual_width), -numeric[i]))


def _has_fractions(body: list[Row]) -> bool:
    return any(has_fraction(cell) for row in body for cell in row.cells)


def _mark_is_in_name(header: list[str], body: list[Row], shape: Shape) -> bool:
    """Tell whether a comment mark belongs to the first column's name, as in "# visits" or "% fat"."""
    name, others = header[0], header[1:]
    if len(header) != shape.width or COMMENT_MARK.fullmatch(name):
        return False
    if bare_name(name).startswith("of ") or bare_name(name) in map(folded_name, others):
        return True
    if any(other.startswith(name[0]) for other in others):
        return True
    cells = [row.cell(0) for row in body if looks_numeric(row.cell(0))]
    if not cells or any("e" in cell or cell.startswith("-") for cell in cells):
        return False
    if name.startswith("%"):
        return all((number(cell, ".") or number(cell, ",") or 0) <= _LARGEST_PERCENTAGE for cell in cells)
    return not any(map(has_fraction, cells)) and _has_fractions(body)


def _could_name_rows(body: list[Row]) -> bool:
    return could_name_rows([row.cell(0) for row in body])


def _could_be_called_hash(body: list[Row]) -> bool:
    """Tell whether the first column numbers the rows, or holds counts beside measurements."""
    is_distinct = len({row.cells[0] for row in body}) == len(body)
    return _could_name_rows(body) and (is_distinct or _has_fractions(body))


def _mismatch(header: Row, *, names: int, cells: int, delimiter: str | None) -> ValueError:
    separator = "a space" if delimiter == " " else "the delimiter"
    return ValueError(
        f"the header on line {header.line} has {names} names, but the rows have {cells} cells; name every "
        f"column, put quotes round a name or cell that holds {separator}, or pass --header-line"
    )


def column_names(header: Row, body: list[Row], shape: Shape, delimiter: str | None) -> list[str]:
    """Return a name for each column. R and pandas write none above their row names, so that column gets a blank one."""
    names = [tidy_name(name) for name in header.cells]
    commented = _commented_names(header, shape.width, delimiter)
    if commented and not _mark_is_in_name(names, body, shape):
        return [tidy_name(name) for name in commented]
    if delimiter == " ":
        has_mark = bool(COMMENT_MARK.fullmatch(names[0]))
        if has_mark and not (len(names) == shape.width and _could_be_called_hash(body)):
            raise _mismatch(header, names=len(names) - 1, cells=shape.width, delimiter=delimiter)
        skips_a_column = all(header.indent > row.indent + len(row.cells[0]) for row in body)
        if len(names) > shape.width:
            raise _mismatch(header, names=len(names), cells=shape.width, delimiter=delimiter)
        if skips_a_column and len(names) == shape.width and _could_name_rows(body):
            raise _mismatch(header, names=len(names), cells=shape.width - 1, delimiter=delimiter)
    elif delimiter and len(names) > shape.width and any(name.count("(") > name.count(")") for name in names):
        raise _mismatch(header, names=len(names), cells=shape.width, delimiter=delimiter)

    is_note = not delimiter and len(names) not in shape.numeric
    if shape.width == len(names) + 1 and any(row.cell(len(names)) for row in body) and not is_note:
        if _could_name_rows(body) and len({row.cells[0] for row in body}) == len(body):
            return ["", *names]
        if delimiter:
            raise _mismatch(header, names=len(names), cells=shape.width, delimiter=delimiter)
    if delimiter:
        return names
    return names + [""] * (max(len(row.cells) for row in body) - len(names))
