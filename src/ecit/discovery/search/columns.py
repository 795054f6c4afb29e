"""Choosing the columns of a published table that a search can use."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from ecit._types import Array
from ecit.checks import labels
from ecit.checks.labels import Reading
from ecit.checks.validate import MIN_ROWS
from ecit.discovery.inputs import Inputs, by_content
from ecit.discovery.search import exact
from ecit.discovery.search.notes import Note

_IDENTIFIER_WORDS = {"id", "rownames", "subject", "subj", "patient", "participant", "respondent"}
"""A column whose name ends in one of these words identifies rows, or groups of rows."""
_TIME_WORD = re.compile(
    r"t|yr|(year|quarter|month|week|day|date|hour|minute|second|time|period|step|trial|age)s?|timestamp"
)
_YEARS = (1600, 2100)
_DISTINCT_FRACTION = 0.9
"""A column may be an identifier if more than this fraction of its values is distinct."""
_FEWEST_GROUPS = 15
"""A column with fewer groups is not suggested for ``groups``."""


def _words(name: str) -> list[str]:
    return re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", name).lower()) or [""]


def _present(reading: Reading) -> Array:
    return reading.values[~np.isnan(reading.values)]


def _is_whole(reading: Reading) -> bool:
    return not reading.labels and bool((_present(reading) % 1 == 0).all())


def is_calendar_time(name: str, reading: Reading) -> bool:
    """Tell whether the column holds dates, or holds years according to its name or its values."""
    values = _present(reading)
    return (
        reading.is_time
        or name.lower() in ("year", "yr")
        or (_is_whole(reading) and _YEARS[0] <= values.min() and values.max() <= _YEARS[1])
    )


def _is_time(name: str, reading: Reading) -> bool:
    if reading.labels or _words(name)[-1] in _IDENTIFIER_WORDS:
        return False
    return is_calendar_time(name, reading) or any(map(_TIME_WORD.fullmatch, _words(name)))


def _reason(name: str, reading: Reading, *, is_named: bool) -> str:
    """Say why the column alone is of no use to a search, or return an empty string.

    Numbers that the user named are kept, since a counter can be meant as time.
    """
    values = _present(reading)
    distinct = len(np.unique(values))
    if len(values) < MIN_ROWS:
        return f"has only {len(values)} values" if len(values) else "is empty"
    if distinct == 1:
        return "is constant"
    is_unique = distinct > _DISTINCT_FRACTION * len(values)
    if is_unique and reading.labels and not reading.numbered:
        return "is an identifier or free text"
    if is_named or not is_unique or _is_time(name, reading):
        return ""
    if _is_whole(reading) and distinct == len(values) and "rank" not in _words(name):
        is_rising = (np.diff(values) > 0).all()  # The numbers of deleted rows may be missing.
        if np.ptp(values) < len(values) * (2 if is_rising else 1):
            return "is a row counter"
    return "is an identifier" if _words(name)[-1] in _IDENTIFIER_WORDS else ""


def _is_repeated_identifier(name: str, reading: Reading) -> bool:
    values = _present(reading)
    is_repeated = len(np.unique(values)) <= _DISTINCT_FRACTION * len(values)
    return is_repeated and _is_whole(reading) and _words(name)[-1] in _IDENTIFIER_WORDS


def _may_name_groups(name: str, reading: Reading) -> bool:
    """Tell whether the column has many labels, or gives consecutive numbers to runs of adjacent rows."""
    values = _present(reading)
    steps = np.diff(values)
    numbers_runs = _is_whole(reading) and np.isin(steps, (0, 1)).all() and not _is_time(name, reading)
    return _FEWEST_GROUPS <= len(np.unique(values)) <= len(values) / 2 and bool(
        reading.labels or numbers_runs
    )


def _computed(readings: dict[str, Reading], named: Collection[str]) -> dict[str, str]:
    """Choose one column of each exact relation to set aside, with the reason. The other columns determine it."""
    left = {name: readings[name] for name in by_content(readings)}
    reasons: dict[str, str] = {}
    while relation := next(exact.relations(left), None):
        name = max(
            relation,
            key=lambda name: (
                name not in named,
                not _is_time(name, left[name]),
                round(relation[name], 3),
                -len(_present(left[name])),
            ),
        )
        sources = [other for other in readings if other in relation and other != name]
        reasons[name] = f"is determined by {' and '.join(sources)}"
        del left[name]
    return reasons


def choose_columns(inputs: Inputs, named: Collection[str]) -> tuple[Inputs, list[Note]]:
    """Set aside the columns that cannot be nodes. One that the user ``named`` is refused instead."""
    if len(inputs.frame) < MIN_ROWS:
        raise ValueError(
            f"too few rows: the table has {len(inputs.frame)}, and a test needs at least {MIN_ROWS}"
        )
    declared, readings, reasons = set(inputs.categorical), {}, {}
    for name, reading in inputs.readings.items():
        if (is_infinite := np.isinf(reading.values)).any():
            raise ValueError(f"column {name!r} is infinite, first at position {is_infinite.argmax()}")
        if reason := _reason(name, reading, is_named=name in named):
            reasons[name] = reason
        elif _is_repeated_identifier(name, reading):
            declared.add(name)
            readings[name] = labels.coded(reading.values)
        else:
            readings[name] = reading
    reasons |= _computed(readings, named)
    notes, where = [], f" in the {len(inputs.frame)} rows that are left" if inputs.dropped else ""
    for name in filter(reasons.__contains__, inputs.names):
        if name in named:
            raise ValueError(f"column {name!r} {reasons[name]}, so it cannot be searched; leave it out")
        notes.append(Note("set_aside", (name,), f"{name} {reasons[name]}{where}"))
    kept = [name for name in inputs.names if name not in reasons]
    if len(kept) < 2:
        raise ValueError("; ".join(["a search needs at least two columns", *(note.text for note in notes)]))
    return replace(inputs.select(kept), categorical=frozenset(declared)), notes


def group_suggestions(inputs: Inputs) -> list[Note]:
    """Suggest the columns that may name clusters of rows, unless the user has said how the rows are related."""
    names = [name for name, reading in inputs.readings.items() if _may_name_groups(name, reading)]
    text = f"if the rows form clusters by {' or '.join(names)}, name that column with --groups (groups= in Python)"
    is_settled = inputs.independent_rows or inputs.groups is not None
    return [Note("groups", tuple(names), text)] if names and not is_settled else []
