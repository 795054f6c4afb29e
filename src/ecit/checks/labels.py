"""Deciding whether a column holds labels (categories), numbers or dates, and converting it to floats.

pandas is slow to import, so it is imported only for columns that are not plain numbers.
"""

import re
import unicodedata
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ecit._types import Array
from ecit.checks import dates

SURELY_MISSING = frozenset({"", "#N/A", "<NA>", "NaN", "nan", "NaT"})
MISSING = SURELY_MISSING | {"NA", "N/A", "n/a", "NULL", "null"}
"""The texts that programs write for a missing value. "None", "-" and "?" are absent, as people use them as labels."""
TEXT_KINDS = "OSUT"
"""These are NumPy's kinds of array that can hold text."""
QUOTED_CHARACTERS = 40
_IDENTIFIER_FRACTION = 0.9
"""A column is an identifier if its number of labels exceeds this fraction of its rows."""
_NUMBER_LIKE = re.compile(r"[-+\u2212$€£]{0,2} ?[.,]?\d[\d.,'\u2019 ]*(e[-+]?\d+)? ?[%$€£]?", re.IGNORECASE)
_MEASUREMENT = re.compile(rf"{_NUMBER_LIKE.pattern}( [^\d\s]{{1,4}})?", re.IGNORECASE)
"""This pattern matches a number that may be followed by a unit."""
_MOST_CLASSES = 30
"""A column of numbers and words, such as 0, 1, 2 and 3+, holds labels if it has at most this many values."""
_OPEN_CLASS = re.compile(r"[<>≤≥]=? ?\d+|\d+ ?(\+|or \w+)")
_CLASS = re.compile(r"[<>≤≥]?=? ?\d.*")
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
    times: Any = None
    """The column as datetime64 or timedelta64, if it is one. ``values`` then holds the days since the earliest."""

    @property
    def is_time(self) -> bool:
        return self.times is not None

    @property
    def start(self) -> np.datetime64 | None:
        """The earliest date, if the column holds dates."""
        return dates.earliest(self.times) if self.is_time and self.times.dtype.kind == "M" else None


def cell_text(cell: Any) -> str:
    """Return a cell's text without surrounding spaces, and with 3.0 written as 3."""
    text = cell.decode(errors="backslashreplace") if isinstance(cell, bytes) else str(cell)
    return _ZERO_FRACTION.sub(r"\1", " ".join(unicodedata.normalize("NFC", text).split()))


def coded(cells: Any, *, missing: frozenset[str] = MISSING) -> Reading:
    """Read any cells as labels."""
    import pandas as pd

    rows, distinct = pd.factorize(np.asarray(cells, dtype=object))
    texts = [cell_text(cell) for cell in distinct]
    labels = [text for text in dict.fromkeys(texts) if text not in missing]
    code_of = {label: code for code, label in enumerate(labels)}
    # pandas gives a null the code -1, which selects the NaN at the end.
    codes = np.array([*(code_of.get(text, np.nan) for text in texts), np.nan])
    return Reading(codes[rows], labels)


def doubtful_blanks(texts: Sequence[str]) -> list[str]:
    """List the texts that may be blanks or labels. Tetrad writes a blank as *, but beside ** that is a rating."""
    return [text for text in texts if text in MISSING or (text == "*" and "**" not in texts)]


def _mostly_matches(fits: Callable[[str], Any], reading: Reading) -> bool:
    """Decide whether most of the distinct labels fit, or the labels of most rows."""
    matches = np.array([bool(fits(label)) for label in reading.labels], dtype=bool)
    by_row = matches[reading.values[~np.isnan(reading.values)].astype(int)]
    return 2 * matches.sum() > len(matches) or 2 * by_row.sum() > len(by_row)


def mostly_numbers(reading: Reading) -> bool:
    """Decide whether the column holds numbers, in any decimal style, although some cells cannot be read as numbers.

    A few classes such as 0, 1, 2 and 3+ are labels instead. Unlike a word or a unit, a class starts with a number, and
    either occurs more than once or has an open end.
    """
    counts = np.bincount(reading.values[~np.isnan(reading.values)].astype(int), minlength=len(reading.labels))
    if len(counts) <= _MOST_CLASSES and 2 * len(counts) < counts.sum():
        are_classes = [
            (_CLASS if count > 1 else _OPEN_CLASS).fullmatch(label)
            for label, count in zip(reading.labels, counts, strict=True)
            if not _NUMBER_LIKE.fullmatch(label)
        ]
        if are_classes and all(are_classes):
            return False
    return _mostly_matches(_MEASUREMENT.fullmatch, reading)


def mostly_dates(reading: Reading) -> bool:
    return _mostly_matches(dates.is_date, reading)


def as_numbers(cells: Any) -> Array | None:
    """Return the cells as floats, or None if any is not a number. Python alone would read the label 1_2 as 12."""
    cells = np.asarray(cells)
    try:
        numbers = cells.astype(float)
    except (TypeError, ValueError):
        return None
    has_text = cells.dtype.kind in TEXT_KINDS
    return None if has_text and any(isinstance(cell, str) and "_" in cell for cell in cells.flat) else numbers


def _label_numbers(reading: Reading) -> Array | None:
    """Return each row's label as a number, or None if any label is not a number."""
    numbers = as_numbers(reading.labels)
    if numbers is None:
        return None
    return np.append(numbers, np.nan)[np.nan_to_num(reading.values, nan=-1).astype(int)]


def _read_category(column: Any, *, declared: bool) -> Reading:
    """Read a pandas Categorical. It marks its own missing values, so "NA" can be one of its labels."""
    import pandas as pd

    column = pd.Categorical(column)
    numbers = None if column.categories.dtype.kind in "cmM" else as_numbers(column.categories)
    if column.ordered and not declared:
        if numbers is None or (np.diff(numbers) <= 0).any():
            numbers = np.arange(len(column.categories))
        return Reading(np.append(numbers, np.nan)[column.codes])
    reading = coded(column, missing=frozenset({""}))
    if declared or numbers is None:
        return reading
    return Reading(np.append(numbers, np.nan)[column.codes], reading.labels, numbered=True)


def not_a_number(name: str, cell: str, where: str) -> ValueError:
    return ValueError(
        f"{name} holds text, not a number: {cell[:QUOTED_CHARACTERS]!r} {where}. If that is a blank, name it in "
        "--missing; if the values are labels, name the column in --categorical (missing= and categorical= in Python)"
    )


def _read_objects(column: Array, name: str) -> Reading:
    import pandas as pd

    if pd.api.types.infer_dtype(column) == "boolean":
        return _read_category(column, declared=False)
    if (numbers := as_numbers(column)) is not None:
        return Reading(numbers)
    reading = coded(column)
    if (numbers := _label_numbers(reading)) is not None:
        return Reading(numbers)
    if mostly_dates(reading):
        return read(dates.parse(reading.labels, reading.values, name), name)
    if mostly_numbers(reading):
        bad = [label for label in reading.labels if as_numbers(label) is None]
        label = min(bad, key=lambda text: bool(_NUMBER_LIKE.fullmatch(text)))
        row = np.argmax(reading.values == reading.labels.index(label))
        raise not_a_number(name, label, f"at position {row}")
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
        if kind in TEXT_KINDS:
            return _read_objects(column, name)
    except TypeError as error:
        raise ValueError(f"{name} holds cells that are neither numbers nor labels ({error})") from None
    if kind in "mM":
        return Reading(dates.days(column), times=column)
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
    is_numeric = as_numbers(reading.labels) is not None
    lower, higher = sorted(
        reading.labels, key=lambda text: (float(text) if is_numeric else 0, text.casefold(), text)
    )
    return Pair(
        lower, higher, np.nanmax(reading.values) if reading.numbered else reading.labels.index(higher)
    )


def is_identifier(reading: Reading) -> bool:
    return len(reading.labels) > _IDENTIFIER_FRACTION * len(reading.values)
