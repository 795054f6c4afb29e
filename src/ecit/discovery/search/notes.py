"""The notes on a search, which report columns that it left out, open edges, and conflicts with prior knowledge."""

import itertools
from collections.abc import Iterable, Sequence
from enum import Enum
from typing import NamedTuple

HEADINGS = {
    "set_aside": "Set aside",
    "groups": "Possible groups",
    "data": "Data",
    "knowledge": "Prior knowledge",
    "order": "Order of the rows",
    "blanks": "Blank cells",
    "doubt": "In doubt",
    "conflict": "Conflict",
    "cycle": "Cycle",
    "untestable": "Untestable",
    "stability": "Stability",
}
"""The kinds of note, in the order in which they are printed."""
_MOST_CHARACTERS = 240
"""A line of the summary takes further notes while it stays within this length."""
_MOST_LISTED = 20
"""The note on the order of the rows names at most this many pairs."""


class Note(NamedTuple):
    kind: str
    """One of the keys of `HEADINGS`."""
    columns: tuple[str, ...]
    text: str


class Remark(Enum):
    """A note's kind, and its text with a place for each column."""

    OPPOSED = ("conflict", "{0} <-> {1}: the tests point this edge both ways, as a hidden common cause would")
    DISPUTED = ("conflict", "the edge between {0} and {1} is left open: the rules disagree on its direction")
    CYCLIC = ("cycle", "the edge between {0} and {1} is left open: its arrow would close a cycle")
    FORBIDDEN_INTO_CYCLE = (
        "knowledge",
        "the edge between {0} and {1} is left open: the direction that is not forbidden would close a cycle",
    )
    REQUIRED_BUT_SEPARATED = ("knowledge", "{0} --> {1} is required, but a test finds the two independent")
    ABSENT_BUT_DEPENDENT = (
        "knowledge",
        "prior knowledge allows no edge between {0} and {1}, but no test finds the two independent",
    )
    OVERRULED_CAUSE = ("knowledge", "the tests make {0} a cause of {1}, but prior knowledge overrules them")
    OVERRULED_ARROWHEAD = ("knowledge", "{0} --> {1} is required, but the tests put an arrowhead at {0}")
    IMPOSED_COLLIDER = (
        "knowledge",
        "prior knowledge makes {1} a collider between {0} and {2}, but the tests say that it is none",
    )
    FAILED_TEST = ("doubt", "the edge between {0} and {1} fails its test, although the search kept it")
    UNEXPLAINED = (
        "conflict",
        "{0} and {1} are dependent, but the depth or prior knowledge leaves no room for an edge",
    )
    BACKWARD_PATH = ("knowledge", "arrows lead from {0} to {1}, which is in an earlier tier")


class Finding(NamedTuple):
    """A note whose columns are given by their positions, and not yet by their names."""

    remark: Remark
    columns: tuple[int, ...]

    def note(self, names: Sequence[str]) -> Note:
        kind, template = self.remark.value
        columns = tuple(names[column] for column in self.columns)
        return Note(kind, columns, template.format(*columns))


def order_advice(what: Iterable[object]) -> str:
    """Say that the order of the rows changes the verdict on these pairs, and how to settle it."""
    texts = list(map(str, what))
    rest = f"; and {len(texts) - _MOST_LISTED} more" if len(texts) > _MOST_LISTED else ""
    return (
        f"adjacent rows are alike, which changes the verdict on {'; '.join(texts[:_MOST_LISTED])}{rest}. Independent "
        "rows would show dependence there. If the rows are only sorted, pass --independent-rows; if they come in "
        "groups, name these with --groups (independent_rows= and groups= in Python)"
    )


def summary(notes: Sequence[Note]) -> dict[str, str]:
    """Return one line for each kind of note. A line ends with a count of the notes that do not fit in it."""
    lines = {}
    for kind, heading in HEADINGS.items():
        texts = list(dict.fromkeys(note.text for note in notes if note.kind == kind))
        shown = max(sum(length <= _MOST_CHARACTERS for length in itertools.accumulate(map(len, texts))), 1)
        if kind == "set_aside":  # The user must be told of every column that the graph lacks.
            shown = len(texts)
        rest = f" (and {len(texts) - shown} more, in .notes or with --json)" if len(texts) > shown else ""
        if texts:
            lines[kind] = f"{heading}: {'; '.join(texts[:shown])}{rest}"
    return lines
