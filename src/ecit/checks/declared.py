"""Finding the columns that a user's ``categorical`` argument names."""

from collections.abc import Hashable, Iterable, Mapping
from numbers import Integral
from typing import Any

import numpy as np

from ecit.checks.arguments import one_of

Declared = Hashable | Iterable[Hashable]
"""A column's name or position, a list of these, or None."""


def _entries(categorical: Any) -> list[Any]:
    if categorical is None:
        return []
    several = isinstance(categorical, Iterable) and not isinstance(categorical, str)
    entries = list(categorical) if several else [categorical]
    for entry in entries:
        if isinstance(entry, bool | np.bool_) or not isinstance(entry, str | Integral):
            raise ValueError(f"categorical takes the names or positions of columns, not {entry!r}")
    return entries


def positions(categorical: Declared, headings: Mapping[str, list[Any]]) -> dict[str, set[int]]:
    """Return the positions of the declared columns in each argument. A column without a name has the heading None.

    A string is the name of a column, or else of a whole argument. An integer refers to the last argument. It is the
    column with that heading if there is one, and otherwise the column at that position.
    """
    found: dict[str, set[int]] = {role: set() for role in headings}
    last = list(headings)[-1]
    names = [heading for role in headings for heading in headings[role] if isinstance(heading, str)]
    for entry in _entries(categorical):
        if isinstance(entry, str):
            one_of("categorical column", entry, dict.fromkeys([*names, *headings]))
            if entry not in names:
                found[entry].update(range(len(headings[entry])))
            for role in headings:
                found[role].update(j for j, heading in enumerate(headings[role]) if heading == entry)
        elif entry in headings[last]:
            found[last].add(headings[last].index(entry))
        elif 0 <= entry < len(headings[last]):
            found[last].add(int(entry))
        else:
            raise ValueError(
                f"categorical names position {entry}, but {last} has {len(headings[last])} columns, counted from 0"
            )
    return found
