"""Deciding whether a column holds labels (categories), numbers or dates, and converting it to floats.

pandas is slow to import, so it is imported only for columns that are not plain numbers.
"""

import re
import unicodedata
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks import dates

MISSING = frozenset({"", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL", "null"})
"""The texts that programs write for a missing value. "None", "-" and "?" are absent, as people use them as labels."""
QUOTED_CHARACTERS = 40
_IDENTIFIER_FRACTION = 0.9
"""A column is an identifier if its number of labels exceeds this fraction of its rows."""
_NUMBER_LIKE = re.compile(r"[-+\u2212$€£]{0,2} ?[.,]?\d[\d.,'\u2019 ]*(e[-+]?\d+)? ?[%$€£]?", re.IGNORECASE)
_MEASUREMENT = re.compile(rf"{_NUMBER_LIKE.pattern}( [^\d\s]{{1,4}})?", re.IGNORECASE)
"""This pattern matches a number that may be followed by a unit."""
_MOST_CLASSES = 30
"""A column of numbers and words, such as 0, 1, 2 and 3+, holds labels if it has at most this many values."""
_ZERO_FRACTION = re.compile(r"^(-?\d+)\.0$")


class UnusableColumnError(ValueError):
    """The column holds neither numbers nor categories, and is best left out."""


class Reading(NamedTuple):
    values: Array
    """The column as floats, with NaN for a missing value. Labels are numbered from 0, in order of first appearance."""
    labels: Sequence[str] = ()
    """The label of each code. It is empty for a column of numbers."""
    numbered: bool = False
    """Whether the labels are numbers that the user did not declare categorical. ``values`` then holds those numbers."""
    is_time: bool = False
    """Whether the column holds dates or times. ``values`` then holds the days since the earliest."""


def _text(cell: Any) -> str:
    """Return a cell's text without surrounding spaces, and with 3.0 written as 3."""
    text = cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)
    return _ZERO_FRACTION.sub(r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def coded(cells: Any, *, missing: frozenset[str] = MISSING) -> Reading:
    """Read any cells as labels."""
    import pandas as pd

    rows, distinct = pd.factorize(np.asarray(cells, dtype=object))
    texts = [_text(cell) for cell in distinct]
    labels = [text for text in dict.fromkeys(texts) if text not in missing]
    code_of = {label: code for code, label in enumerate(labels)}
    # pandas gives a null the code -1, which selects the NaN at the end.
    codes = np.array([*(code_of.get(text, np.nan) for text in texts), np.nan])
    return Reading(codes[rows], labels)


def _mostly_matches(pattern: re.Pattern[str], reading: Reading) -> bool:
    """Decide whether the pattern matches most of the distinct labels, or the labels of most rows."""
    matches = np.array([bool(pattern.fullmatch(label)) for label in reading.labels], dtype=bool)
    by_row = matches[reading.values[~np.isnan(reading.values)].astype(int)]
    return 2 * matches.sum() > len(matches) or 2 * by_row.sum() > len(by_row)


def mostly_numbers(reading: Reading) -> bool:
    """Decide whether the column holds numbers, in any decimal style, although some cells cannot be read as numbers.

    A few classes such as 0, 1, 2 and 3+ are labels instead. Unlike a stray word, a class contains a digit or occurs
    more than once.
    """
    if len(reading.labels) <= _MOST_CLASSES:
        counts = np.bincount(reading.values[~np.isnan(reading.values)].astype(int))
        for label, count in zip(reading.labels, counts, strict=True):
            is_class = re.search(r"\w" if count > 1 else r"\d", label) and not _NUMBER_LIKE.fullmatch(label)
            if is_class and 2 * len(counts) < counts.sum():
                return False
    return _mostly_matches(_MEASUREMENT, reading)


def mostly_dates(reading: Reading) -> bool:
    return _mostly_matches(dates.DATE, reading)


def _as_numbers(cells: Any) -> Array | None:
    try:
        return np.asarray(cells).astype(float)
    except (TypeError, ValueError):
        return None


def _label_numbers(reading: Reading) -> Array | None:
    """Return each row's label as a number, or None if any label is not a number."""
    numbers = _as_numbers(reading.labels)
    if numbers is None:
        return None
    return np.append(numbers, np.nan)[np.nan_to_num(reading.values, nan=-1).astype(int)]


def _read_category(column: Any, *, declared: bool) -> Reading:
    """Read a pandas Categorical. It marks its own missing values, so "NA" can be one of its labels."""
    import pandas as pd

    column = pd.Categorical(column)
    numbers = None if column.categories.dtype.kind in "cmM" else _as_numbers(column.categories)
    if column.ordered and not declared:
        if numbers is None or (np.diff(numbers) <= 0).any():
            numbers = np.arange(len(column.categories))
        return Reading(np.append(numbers, np.nan)[column.codes])
    reading = coded(column, missing=frozenset({""}))
    if declared or numbers is None:
        return reading
    return Reading(np.append(numbers, np.nan)[column.codes], reading.labels, numbered=True)


def _read_objects(column: Array, name: str) -> Reading:
    import pandas as pd

    if pd.api.types.infer_dtype(column) == "boolean":
        return _read_category(column, declared=False)
    if (numbers := _as_numbers(column)) is not None:
        return Reading(numbers)
    reading = coded(column)
    if (numbers := _label_numbers(reading)) is not None:
        return Reading(numbers)
    if mostly_dates(reading):
        return Reading(dates.days(dates.parse(reading.labels, reading.values, name)), is_time=True)
    if mostly_numbers(reading):
        bad = [label for label in reading.labels if _as_numbers(label) is None]
        label = min(bad, key=lambda text: bool(_NUMBER_LIKE.fullmatch(text)))
        row = np.argmax(reading.values == reading.labels.index(label))
        raise ValueError(
            f"{name} holds text, not a number: {label[:QUOTED_CHARACTERS]!r} at position {row}; "
            "if its values are labels, declare it categorical"
        )
    return reading


def is_category(column: Any) -> bool:
    return getattr(getattr(column, "dtype", None), "name", "") == "category"


def read(column: Any, name: str, *, declared: bool = False) -> Reading:
    """Read a 1-D array or a pandas Categorical. A ``declared`` column is read as labels, whatever it holds."""
    if is_category(column):
        return _read_category(column, declared=declared)
    kind = column.dtype.kind
    try:
        if declared:
            return coded(column)
        if kind in "OSUT":
            return _read_objects(column, name)
    except TypeError as error:
        raise ValueError(f"{name} holds cells that are neither numbers nor labels ({error})") from None
    if kind in "mM":
        return Reading(dates.days(column), is_time=True)
    if kind == "c":
        raise UnusableColumnError(
            f"{name} holds {column.dtype} values, but the tests need real numbers or labels"
        )
    if kind == "b":
        return Reading(column.astype(float), [str(value) for value in np.unique(column)], numbered=True)
    return Reading(column.astype(float))


class Pair(NamedTuple):
    """The two labels of a column. The higher is the larger number, or else the later in the alphabet."""

    lower: str
    higher: str
    higher_code: float


def pair(reading: Reading) -> Pair | None:
    if len(reading.labels) != 2:
        return None
    is_numeric = _as_numbers(reading.labels) is not None
    lower, higher = sorted(
        reading.labels, key=lambda text: (float(text) if is_numeric else 0, text.casefold(), text)
    )
    return Pair(
        lower, higher, np.nanmax(reading.values) if reading.numbered else reading.labels.index(higher)
    )


def is_identifier(reading: Reading) -> bool:
    return len(reading.labels) > _IDENTIFIER_FRACTION * len(reading.values)
