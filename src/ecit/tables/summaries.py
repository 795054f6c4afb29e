"""Recognising closing rows that summarise the rows above them, such as a row of totals."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

import numpy as np

from ecit._types import Array
from ecit.tables.numbers import number, shown_mark
from ecit.tables.rows import Row

_SURE_WORDS = r"(grand |sub ?)?total\w*|summ?[ae]?|somme|gesamt\w*|mean|average|mittelwert|moyenne|promedio"
_SURE_LABEL = re.compile(rf"\W*({_SURE_WORDS})\W*(\(.*\))?", re.IGNORECASE)
_LABEL = re.compile(
    rf"\W*({_SURE_WORDS}|avg|m[eé]dian\w?|s\.?[de]\.?m?|std?\.? ?dev\w*|std|standard.+|[eé]cart.type|var(iance)?"
    r"|min(imum)?|max(imum)?|n|count|all|overall|\d\d%)\W*(\(.*\))?",
    re.IGNORECASE,
)
"""Matches any label of a summary. Those that `_SURE_LABEL` lacks, such as Max and N, may also be data."""
_SUM_AND_MEAN: list[Callable[[Array], Any]] = [np.sum, np.mean]
_STATISTICS: list[Callable[[Array], Any]] = [
    *_SUM_AND_MEAN,
    np.median,
    np.std,
    partial(np.std, ddof=1),
    partial(np.var, ddof=1),
    np.min,
    np.max,
    len,
]
_LABELLED_CHANCE, _UNLABELLED_CHANCE = 1e-2, 1e-4
"""A row with or without a label is a summary if a row of data would match its statistic less often than this."""
_FEWEST_ROWS, _LONGEST_UNLABELLED_BLOCK, _SAMPLE_CELLS = 3, 4, 50


def has_summary_label(row: Row) -> bool:
    return any(map(_LABEL.fullmatch, row.filled().values()))


def _last_digit(value: float) -> float:
    """Return the place value of a number's last digit, which is 1 for a whole number."""
    return 10.0 ** min(int(Decimal(f"{value:.12g}").normalize().as_tuple().exponent), 0)


def _chance(columns: list[Array], place: int, statistic: Callable[[Array], Any]) -> float:
    """Estimate how often a row of data would match this statistic of the rows above. It is inf if this one does not."""
    chances = []
    for column in columns:
        value, above = column[place], column[:place][np.isfinite(column[:place])]
        is_counter = (np.diff(np.append(above, value)) == 1).all()  # Row numbers continue into a summary.
        if not np.isfinite(value) or len(above) < _FEWEST_ROWS or is_counter:
            continue
        # The data may have been rounded after they were summarised.
        rounding = min(map(_last_digit, above[:_SAMPLE_CELLS])) % 1
        tolerance = _last_digit(value) / 2 + rounding * len(above) ** (0.5 if statistic is np.sum else -0.5)
        if abs(value - statistic(above)) > tolerance + 1e-9 * abs(value):
            return math.inf
        spread = max(above.std(), len(above) * abs(above - value).min(), tolerance)
        chances.append(min(max(np.mean(above == value), 2 * tolerance / spread), 1))
    return math.prod(chances) if chances else math.inf


def closing_summaries(tail: list[Row], cells: list[list[str]]) -> int:
    """Count the last rows that are surely summaries, and refuse a row that may be one.

    ``tail`` holds the table's last rows, and ``cells`` some whole columns of numbers.
    """
    marks = [shown_mark(column) or "." for column in cells]
    columns = [
        np.array([number(cell, mark) for cell in column], float)
        for column, mark in zip(cells, marks, strict=True)
    ]
    start = len(tail)
    while start > 1 and has_summary_label(tail[start - 1]):
        start -= 1
    for place in range(max(min(start, len(tail) - _LONGEST_UNLABELLED_BLOCK), 1) - len(tail), 0):
        row, is_labelled = tail[place], place + len(tail) >= start
        labels = set(filter(_SURE_LABEL.fullmatch, row.filled().values()))
        elsewhere = {cell for other in tail if other is not row for cell in other.filled().values()}
        is_sure = is_labelled and bool(labels - elsewhere)
        chance = min(
            _chance(columns, place, form) for form in (_STATISTICS if is_labelled else _SUM_AND_MEAN)
        )
        if is_labelled and chance <= (1 if is_sure else _LABELLED_CHANCE):
            return -place
        if chance <= _UNLABELLED_CHANCE:
            raise ValueError(
                f"line {row.line} is a summary (the sums or means of the rows above it); delete it"
            )
        if is_sure and any(np.isfinite(column[place]) for column in columns):
            raise ValueError(
                f"line {row.line} is a summary by its label {min(labels)!r}, though not by its numbers; delete it, "
                "or change the label if it is a row of data"
            )
    return 0
