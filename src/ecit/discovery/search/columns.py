"""Choosing the columns of a published table that a search can use. Only their values decide, never their names."""

import re
from collections.abc import Collection

import numpy as np

from ecit._types import Array
from ecit.checks.labels import Reading
from ecit.checks.validate import MIN_ROWS
from ecit.discovery.inputs import Inputs, by_content
from ecit.discovery.search import exact
from ecit.discovery.search.notes import Note

_COUNTER = "is a row counter"
_TIME_OR_RANK = re.compile(r"^t$|year|quarter|month|week|day|hour|time|period|step|trial|rank", re.IGNORECASE)
"""A counter with such a name is set aside like any other, but its note says how to keep it."""
_YEARS = (1600, 2100)
_DISTINCT_FRACTION = 0.9
"""Text is an identifier if more than this fraction of its values is distinct."""
_FEWEST_GROUPS = 15
"""A column with fewer groups is not suggested for ``groups``."""


def _present(reading: Reading) -> Array:
    return reading.values[~np.isnan(reading.values)]


def _is_whole(reading: Reading) -> bool:
    return not reading.labels and bool((_present(reading) % 1 == 0).all())


def is_calendar_time(reading: Reading) -> bool:
    """Tell whether the column holds dates, or whole numbers that can all be years."""
    values = _present(reading)
    return reading.start is not None or (
        _is_whole(reading) and _YEARS[0] <= values.min() and values.max() <= _YEARS[1]
    )


def _reason(reading: Reading, *, is_named: bool) -> str:
    """Say why the column alone is of no use to a search, or return an empty string.

    Numbers that the user named are kept, since a counter can be meant as time.
    """
    values = _present(reading)
    distinct = len(np.unique(values))
    if len(values) < MIN_ROWS:
        return f"has only {len(values)} values" if len(values) else "is empty"
    if distinct == 1:
        return "is constant"
    if distinct > _DISTINCT_FRACTION * len(values) and reading.labels and not reading.numbered:
        return "is an identifier or free text"
    if is_named or is_calendar_time(reading) or not _is_whole(reading) or distinct < len(values):
        return ""
    is_rising = (np.diff(values) > 0).all()  # The numbers of deleted rows may be missing.
    is_counter = np.ptp(values) < len(values) * (2 if is_rising else 1)
    return _COUNTER if is_counter else ""


def _may_name_groups(reading: Reading) -> bool:
    """Tell whether the column has many labels, or many whole numbers that stand in runs or are equally frequent."""
    values = _present(reading)
    sizes = np.unique(values, return_counts=True)[1]
    is_regular = np.count_nonzero(np.diff(values)) < len(sizes) or np.ptp(sizes) == 0
    numbers_groups = _is_whole(reading) and is_regular and not is_calendar_time(reading)
    return _FEWEST_GROUPS <= len(sizes) <= len(values) / 2 and bool(reading.labels or numbers_groups)


def _computed(readings: dict[str, Reading], named: Collection[str]) -> dict[str, str]:
    """Choose one column of each exact relation to set aside, with the reason. The other columns determine it."""
    left = {name: readings[name] for name in by_content(readings)}
    reasons: dict[str, str] = {}
    while relation := next(exact.relations(left), None):
        name = max(
            relation,
            key=lambda name: (
                name not in named,
                not is_calendar_time(left[name]),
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
    readings, reasons = {}, {}
    for name, reading in inputs.readings.items():
        if (is_infinite := np.isinf(reading.values)).any():
            raise ValueError(f"column {name!r} is infinite, first at position {is_infinite.argmax()}")
        if reason := _reason(reading, is_named=name in named):
            reasons[name] = reason
        else:
            readings[name] = reading
    reasons |= _computed(readings, named)
    notes, where = [], f" in the {len(inputs.frame)} rows that are left" if inputs.dropped else ""
    for name in filter(reasons.__contains__, inputs.names):
        if name in named:
            raise ValueError(f"column {name!r} {reasons[name]}, so it cannot be searched; leave it out")
        may_matter = reasons[name] == _COUNTER and _TIME_OR_RANK.search(name)
        advice = " (to search it, name it in --columns or --tier)" if may_matter else ""
        notes.append(Note("set_aside", (name,), f"{name} {reasons[name]}{where}{advice}"))
    kept = [name for name in inputs.names if name not in reasons]
    if len(kept) < 2:
        raise ValueError("; ".join(["a search needs at least two columns", *(note.text for note in notes)]))
    return inputs.select(kept), notes


def group_suggestions(inputs: Inputs) -> list[Note]:
    """Suggest the columns that may name clusters of rows, unless the user has said how the rows are related."""
    names = [name for name, reading in inputs.readings.items() if _may_name_groups(reading)]
    text = f"if the rows form clusters by {' or '.join(names)}, name that column with --groups (groups= in Python)"
    if numbers := [name for name in names if not inputs.readings[name].labels]:
        text += f"; {' and '.join(numbers)} will be read as ordered numbers unless named there or in --categorical"
    is_settled = inputs.independent_rows or inputs.groups is not None
    return [Note("groups", tuple(names), text)] if names and not is_settled else []
