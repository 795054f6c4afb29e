"""Reading numbers as people write them."""

import math
import re
from collections.abc import Iterable

_WORDS = dict.fromkeys(["", "na", "n/a", "#n/a", "<na>", "nan", "null", "none", ".", "-", "?"], math.nan)
_WORDS |= {"true": 1.0, "false": 0.0, "inf": math.inf, "+inf": math.inf, "-inf": -math.inf}
_WORDS |= {"infinity": math.inf, "-infinity": -math.inf}
_PLAIN = str.maketrans({"\u2212": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " ", "\u2019": "'"})
_OTHER = {".": ",", ",": "."}


def _pattern(mark: str) -> re.Pattern[str]:
    whole = rf"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{_OTHER[mark]} '][0-9]{{3}})+)"
    return re.compile(rf"[-+]?(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:[eE][-+]?[0-9]+)?")


_NUMBER = {mark: _pattern(mark) for mark in _OTHER}
_TO_PYTHON = {mark: str.maketrans(mark, ".", f"{other} '") for mark, other in _OTHER.items()}


def clean(cell: str) -> str:
    return (cell if cell.isascii() else cell.translate(_PLAIN)).strip()


def looks_numeric(cell: str) -> bool:
    return any(pattern.fullmatch(clean(cell)) for pattern in _NUMBER.values())


def decimal_mark(cells: Iterable[tuple[int, str]], usual: str | None) -> str:
    """The mark of the first cell that can be read only one way. ``usual`` settles a file that has none."""
    doubtful = None
    for line, cell in cells:
        if "." in cell or "," in cell:
            marks = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(clean(cell))]
            if len(marks) == 1:
                return marks[0]
            doubtful = doubtful or (marks and (line, cell))
    if doubtful and not (usual and usual in doubtful[1]):
        raise ValueError(
            f"{doubtful[1]!r} on line {doubtful[0]} may have a decimal mark or a thousands separator; "
            "say which mark is decimal with --decimal . or --decimal ,"
        )
    return usual or "."


def number(cell: str, mark: str) -> float | None:
    """NaN for a missing value, and None for text."""
    cell = clean(cell)
    return (
        float(cell.translate(_TO_PYTHON[mark])) if _NUMBER[mark].fullmatch(cell) else _WORDS.get(cell.lower())
    )
