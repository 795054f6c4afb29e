"""Writes a table as LaTeX that fits the page and needs only the package booktabs.

Text is measured in Computer Modern, and wrapped here. Columns that do not fit continue in a panel below, which repeats
the names of the rows. Rows that do not fit continue in another float.
"""

import itertools
import re
import textwrap
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import matplotlib
from matplotlib.font_manager import get_font

from ecit_paper.draw.content import Entry, Table

TEXT_WIDTH = 397
"""The width of the page's text. Every length in this module is in points."""
_MOST_HEIGHT = 520
_FONT_SIZE, _LINE_HEIGHT, _PADDING = 9, 11, 4
_RULES_HEIGHT = 24
"""The height of a panel's three rules and of the space below it."""
_CAPTION_SIZE, _CAPTION_LINE_HEIGHT = 12, 15
"""A caption uses the document's font, so we allow for the largest usual size."""
_SMALL_FONT_STRETCH, _BOLD_STRETCH = 1.04, 1.16
"""The widths of the nine-point font and of the bold font, relative to ten-point roman at the same size."""
_MOST_STUB_WIDTH, _MOST_COLUMN_WIDTH = 260, 125
_GREEK = {
    **{"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "ε": "epsilon", "θ": "theta", "λ": "lambda"},
    **{"μ": "mu", "ν": "nu", "π": "pi", "ρ": "rho", "σ": "sigma", "τ": "tau", "χ": "chi"},
}
_ESCAPES = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{letter: f"$\\{name}$" for letter, name in _GREEK.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "*": "{*}",
    "†": r"$^\dagger$",
    "−": "$-$",
    "≤": r"$\leq$",
    "≥": r"$\geq$",
    "\n": " ",
}


@dataclass(frozen=True)
class _Row:
    source: str
    height: float


def escaped(text: str) -> str:
    return "".join(_ESCAPES.get(character, character) for character in text)


@cache
def _character_width(character: str) -> float:
    """Return a character's width as a fraction of the font's size. A character that the font lacks counts as 1."""
    if character == "†":
        return 0.5
    if not (character.isascii() and (character.isalnum() or character in " .,:;()-=+'/")):
        return 1
    font = get_font(Path(matplotlib.get_data_path(), "fonts/ttf/cmr10.ttf"))
    font.set_size(100, 72)
    return font.load_char(ord(character)).linearHoriAdvance / 2**16 / 100


def text_width(text: str, *, emphasis: str = "") -> float:
    width = sum(map(_character_width, text)) * _FONT_SIZE * _SMALL_FONT_STRETCH
    return width * _BOLD_STRETCH if emphasis else width


def _wrapped(text: str, width: float, *, emphasis: str = "") -> list[str]:
    if text_width(text, emphasis=emphasis) <= width:
        return [text]
    must_break_words = any(text_width(word, emphasis=emphasis) > width for word in text.split())
    for characters in range(min(len(text), int(width)), 1, -1):
        lines = textwrap.wrap(text, characters, break_long_words=must_break_words)
        if all(text_width(line, emphasis=emphasis) <= width for line in lines):
            return lines
    return list(text)


def _least_width(heading: str) -> float:
    """Return the least width at which a heading wraps without breaking a word."""
    width = max(map(text_width, heading.split()), default=0)
    return max(width, text_width(heading) / 3)


def _column_widths(table: Table) -> list[float]:
    """Return the width of each column. Headings wrap rather than widen a column, and long row names wrap to fit."""
    widths = []
    for column, headings in enumerate(table.header):
        entries = (text_width(row[column].marked_text, emphasis=row[column].emphasis) for row in table.rows)
        widths.append(max([_FONT_SIZE, *map(_least_width, headings[-1:]), *entries]))
    stub, rest = widths[: table.stub], [min(width, _MOST_COLUMN_WIDTH) for width in widths[table.stub :]]
    room = (_MOST_STUB_WIDTH if rest else TEXT_WIDTH) - 2 * _PADDING * len(stub)
    cap = next((cap for cap in range(TEXT_WIDTH, 0, -1) if sum(min(width, cap) for width in stub) <= room), 1)
    return [*(min(width, cap) for width in stub), *rest]


def _span(columns: list[int], widths: list[float]) -> float:
    return sum(widths[column] + 2 * _PADDING for column in columns)


def _panels(table: Table, widths: list[float]) -> list[list[int]]:
    """Return the columns of each panel. Those under one heading stay together where they fit."""
    stub = list(range(table.stub))
    room = TEXT_WIDTH + 2 * _PADDING - _span(stub, widths)  # the outer edges have no padding

    def blocks(columns: list[int], depth: int) -> Iterator[list[int]]:
        if _span(columns, widths) <= room:
            yield columns
        elif depth == len(table.header[0]):
            yield from ([column] for column in columns)
        else:
            for _, run in itertools.groupby(columns, key=lambda column: table.header[column][depth]):
                yield from blocks(list(run), depth + 1)

    panels: list[list[int]] = [[]]
    for block in blocks(list(range(table.stub, len(table.header))), depth=0):
        if panels[-1] and _span(panels[-1] + block, widths) > room:
            panels.append([])
        panels[-1] += block
    return [stub + panel for panel in panels]


def _stacked(lines: list[str], *, anchor: str, align: str) -> str:
    if len(lines) <= 1:
        return "".join(lines)
    return rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}" + r"\\".join(lines) + r"\end{tabular}"


def _entry_lines(entry: Entry, width: float) -> list[str]:
    if entry.formula:
        return [f"${entry.formula}$"]
    lines = [escaped(line) for line in _wrapped(entry.marked_text, width, emphasis=entry.emphasis)]
    if "italic" in entry.emphasis:
        lines = [rf"\textit{{{line}}}" for line in lines]
    if "bold" in entry.emphasis:
        lines = [rf"\textbf{{{line}}}" for line in lines]
    return lines


def _body_row(entries: list[Entry], columns: list[int], widths: list[float]) -> _Row:
    cells = [_entry_lines(entries[column], widths[column]) for column in columns]
    source = " & ".join(_stacked(lines, anchor="t", align="l") for lines in cells)
    return _Row(source + r" \\", height=_LINE_HEIGHT * max(map(len, cells)))


def _heading_row(table: Table, columns: list[int], widths: list[float], depth: int) -> _Row:
    cells, rules, most_lines = [], "", 1
    is_last = depth == len(table.header[0]) - 1
    for headings, run in itertools.groupby(columns, key=lambda column: table.header[column][: depth + 1]):
        spanned = list(run)
        lines = _wrapped(headings[-1], _span(spanned, widths) - 2 * _PADDING)
        most_lines = max(most_lines, len(lines))
        align = "l" if spanned[0] < table.stub else "c"
        text = _stacked([escaped(line) for line in lines], anchor="b", align=align)
        first, last = columns.index(spanned[0]) + 1, columns.index(spanned[-1]) + 1
        left, right = "@{}" if first == 1 else "", "@{}" if last == len(columns) else ""
        cells.append(rf"\multicolumn{{{len(spanned)}}}{{{left}{align}{right}}}{{{text}}}")
        if headings[-1] and not is_last:
            rules += rf"\cmidrule(lr){{{first}-{last}}}"
    return _Row(" & ".join(cells) + r" \\" + rules, height=_LINE_HEIGHT * (most_lines + 0.5))


def _floats(table: Table, room: float) -> list[list[str]]:
    """Return the tabulars of each float. A panel is cut only if it is too long for a float of its own."""
    widths, left = _column_widths(table), room
    floats: list[list[str]] = [[]]
    for columns in _panels(table, widths):
        head = [_heading_row(table, columns, widths, depth) for depth in range(len(table.header[0]))]
        rows = [_body_row(entries, columns, widths) for entries in table.rows]
        head_height = _RULES_HEIGHT + sum(row.height for row in head)
        pieces: list[list[_Row]] = [[]]
        for row in rows:
            if pieces[-1] and head_height + sum(kept.height for kept in pieces[-1]) + row.height > room:
                pieces.append([])
            pieces[-1].append(row)
        align = "".join("l" if column < table.stub else "r" for column in columns)
        for piece in pieces:
            height = head_height + sum(row.height for row in piece)
            if floats[-1] and height > left:
                floats.append([])
                left = room
            left -= height
            floats[-1] += [
                rf"\begin{{tabular}}{{@{{}}{align}@{{}}}}",
                r"\toprule",
                *(row.source for row in head),
                r"\midrule",
                *(row.source for row in piece),
                r"\bottomrule",
                r"\end{tabular}\par\medskip",
            ]
    return floats


def render(table: Table, name: str) -> str:
    """Return the table's source. Its label is ``tab:<name>``, with special characters spelt by their codes."""
    label = "tab:" + re.sub(r"[^\w.:-]", lambda found: f"+{ord(found[0]):x}", name, flags=re.ASCII)
    title, notes = table.title.rstrip(".") + ".", " ".join(table.notes)
    caption_lines = len(_wrapped(f"Table 00: {title}", TEXT_WIDTH * _FONT_SIZE / _CAPTION_SIZE)) + 1
    note_lines = len(_wrapped(notes, TEXT_WIDTH))
    room = _MOST_HEIGHT - _CAPTION_LINE_HEIGHT * caption_lines - _LINE_HEIGHT * note_lines
    lines = [r"% Needs \usepackage{booktabs}"]
    for number, tabulars in enumerate(_floats(table, room)):
        lines.append(r"\begin{table}[htbp]\centering")
        if number == 0:
            lines.append(rf"\caption{{{escaped(title)}}}\label{{{label}}}\smallskip")
        else:
            lines.append(rf"Table~\ref{{{label}}}, continued.\par\smallskip")
        lines += [
            rf"\fontsize{{{_FONT_SIZE}}}{{{_LINE_HEIGHT}}}\selectfont\setlength{{\tabcolsep}}{{{_PADDING}pt}}",
            *tabulars,
        ]
        if notes:
            lines.append(rf"{{\raggedright {escaped(notes)}\par}}")
        lines.append(r"\end{table}")
        if number > 0:  # LaTeX fails if too many floats wait for a page.
            lines.append(r"\clearpage")
    return "\n".join(lines) + "\n"
