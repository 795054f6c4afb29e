"""Reading numbers as people write them."""

import itertools
import math
import re
from collections.abc import Iterable, Sequence

MARKS = (".", ",")
_THOUSANDS = {".": ", '", ",": ". '"}
"""The separators of thousands that can go with each decimal mark."""
_BLANKS = ("", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "?", "*")
_WORDS = {
    **dict.fromkeys(_BLANKS, math.nan),
    **dict.fromkeys(["inf", "+inf", "infinity"], math.inf),
    **dict.fromkeys(["-inf", "-infinity"], -math.inf),
    "true": 1.0,
    "false": 0.0,
}
_HUNDREDS = re.compile(r"-?[1-9][0-9]{2}")
_TO_ASCII = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_THOUSANDS[mark]}][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_NUMBER = {mark: _pattern(mark) for mark in MARKS}
_TO_PYTHON = {mark: str.maketrans(mark, ".", _THOUSANDS[mark]) for mark in MARKS}


def _clean(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_TO_ASCII)).strip()


def looks_numeric(cell: str) -> bool:
    """Tell whether the cell is a number under either decimal mark."""
    return any(pattern.fullmatch(_clean(cell)) for pattern in _NUMBER.values())


def is_blank(cell: str) -> bool:
    """Tell whether the cell stands for a missing value in a column of numbers."""
    return _clean(cell).lower() in _BLANKS


def is_truth(cell: str) -> bool:
    return _clean(cell).lower() in ("true", "false")


def is_readable(cell: str) -> bool:
    """Tell whether the cell can stand in a column of numbers."""
    return bool(_NUMBER["."].fullmatch(cell)) or looks_numeric(cell) or _clean(cell).lower() in _WORDS


def has_fraction(cell: str) -> bool:
    """Tell whether the cell is a number that is written with a point or a comma."""
    return looks_numeric(cell) and ("." in cell or "," in cell)


def could_name_rows(cells: Sequence[str]) -> bool:
    """Tell whether the cells could be row names. Some may have a point, as R calls a repeated row "12.1"."""
    return 2 * sum(has_fraction(str(cell)) for cell in cells) <= len(cells)


def _marks(cell: str) -> list[str]:
    """List the decimal marks under which a cell with a point or a comma is a number."""
    if "." not in cell and "," not in cell:
        return []
    return [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(_clean(cell))]


def shown_mark(cells: Iterable[str]) -> str | None:
    """Return the decimal mark of the first cell that can be read only one way."""
    return next((marks[0] for marks in map(_marks, cells) if len(marks) == 1), None)


def _has_bare_hundreds(cells: Sequence[str]) -> bool:
    """Tell whether several whole numbers have three digits. Beside 987 and 640, the cell 1.234 probably means 1234.

    One such value is not enough, because 999 may be a code for a missing value.
    """
    return len({cell for cell in map(_clean, cells) if _HUNDREDS.fullmatch(cell)}) > 1


def decimal_mark(
    used: Sequence[Sequence[str]], others: Sequence[Sequence[str]], lines: Iterable[int], *, usual: str | None
) -> str:
    """Return the mark that the ``used`` columns show, or else the ``others``. If none does, ``usual`` applies."""
    if mark := shown_mark(itertools.chain.from_iterable(used)):
        return mark
    doubtful = [cells for cells in used if any(map(_marks, cells))]
    if not doubtful:
        return usual or "."
    shown = {mark for cells in others if all(map(is_readable, cells)) and (mark := shown_mark(cells))}
    if len(shown) == 1:
        return shown.pop()
    for cells in doubtful:
        line, cell = next((line, cell) for line, cell in zip(lines, cells, strict=True) if _marks(cell))
        if shown or not usual or usual not in cell or _has_bare_hundreds(cells):
            raise ValueError(
                f"{cell!r} on line {line} may have a decimal mark or a thousands separator; "
                "say which mark is decimal with --decimal . or --decimal ,"
            )
    return usual or "."


def number(cell: str, mark: str) -> float | None:
    """Return the cell's number, NaN for a missing value, or None for text."""
    cell = _clean(cell)
    if _NUMBER[mark].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[mark]))
    return _WORDS.get(cell.lower())
