"""Deciding once how a user's column is read, so that every later subset of its rows is read in the same way."""

import unicodedata
from typing import Any

import numpy as np

from ecit.checks import labels
from ecit.checks.missing import NONE, Missing, refuse_nines


def _refuse_doubtful_blank(reading: labels.Reading, name: str) -> None:
    for word in labels.doubtful_blanks(reading.labels):
        count = np.sum(reading.values == reading.labels.index(word))
        raise ValueError(
            f"{name} has {word!r} in {count} rows, which may be a blank or a label. If it is a blank, pass "
            f"--missing '{word}'; if it is a label, --missing {NONE} (missing= in Python)"
        )


def _refuse_spellings(reading: labels.Reading, name: str) -> None:
    """Refuse labels that differ only in case or a final point. Male and male are one, but the genes Aa and aa two."""
    first_spellings: dict[str, str] = {}
    for label in reading.labels:
        folded = unicodedata.normalize("NFKC", label).casefold().removesuffix(".")
        if (first := first_spellings.setdefault(folded, label)) != label:
            raise ValueError(
                f"{name} has both {first!r} and {label!r}. If they are one label, spell them alike; if they are two, "
                "name the column in --categorical (in Python, in categorical=, or pass it as a pandas category)"
            )


def _category(column: Any, name: str, missing: Missing, *, declared: bool) -> Any:
    import pandas as pd

    reading = labels.coded(column, missing=labels.SURELY_MISSING)
    doubtful = labels.doubtful_blanks(reading.labels)
    is_numeric = labels.as_numbers([label for label in reading.labels if label not in doubtful]) is not None
    is_identifier = labels.is_identifier(
        labels.Reading(reading.values[~np.isnan(reading.values)], reading.labels)
    )
    if is_numeric or is_identifier:
        reading = labels.coded(column, missing=labels.SURELY_MISSING.union(doubtful))
    elif not missing.is_complete:
        _refuse_doubtful_blank(reading, name)
    if not (declared or is_identifier):
        _refuse_spellings(reading, name)
    return pd.Categorical.from_codes(
        np.nan_to_num(reading.values, nan=-1).astype(int), pd.Index(reading.labels)
    )


def settled(column: Any, name: str, missing: Missing, *, declared: bool = False) -> Any:
    """Return an array or a pandas category with its declared blanks, and with any text as numbers, dates or labels.

    A column that can be read in two ways is refused, with the option that settles it.
    """
    column = missing.blanked(column, name)
    if not labels.is_category(column) and column.dtype.kind in labels.TEXT_KINDS:
        reading = labels.read(column, name, declared=declared)
        if reading.labels:
            return column if reading.numbered else _category(column, name, missing, declared=declared)
        column = reading.values if reading.times is None else reading.times
    numbers = column.categories if labels.is_category(column) else column
    if numbers.dtype.kind in "fiu" and not (declared or missing.is_complete):
        refuse_nines(np.asarray(column), name)
    return column
