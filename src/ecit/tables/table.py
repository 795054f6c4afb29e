"""A user's table: finding its columns by name, and reading their cells as numbers, dates or labels."""

import itertools
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecit._types import Array
from ecit.checks import dates, diagnose, labels
from ecit.checks.arguments import one_of
from ecit.tables.names import bare_name, folded_name, nearest_names, tidy_name
from ecit.tables.numbers import MARKS, decimal_mark, is_blank, is_readable, is_truth, looks_numeric, number

_ROW_NAME_HEADINGS = ("", "Unnamed: 0", "...1")
"""These are the headings that R, pandas and readr put above row names."""
_FEWEST_NOTE_WORDS = 4
"""A heading with this many words, above an empty column, is a note."""


def _column(reading: labels.Reading) -> Array | pd.Categorical:
    if not reading.labels:
        return reading.values
    if reading.numbered:
        return pd.Categorical(reading.values)
    codes = np.nan_to_num(reading.values, nan=-1).astype(int)
    return pd.Categorical.from_codes(codes, pd.Index(reading.labels))


@dataclass(frozen=True)
class Table:
    """A file's cells. Names can repeat or be blank, so a column is identified by its position."""

    names: list[str]
    """A column without a name has an empty string."""
    columns: list[Any]
    """Each is a list of cells, or an array if the format has types. An unused column may be incomplete."""
    lines: Array
    """The number of each row's line in the file."""
    delimiter: str | None = None

    def find(self, name: str) -> int:
        """Find a column by its exact name or, failing that, ignoring case and padding."""
        for form in (tidy_name, folded_name, bare_name):
            candidates = self.names[:1] if form is bare_name else self.names
            found = [j for j, heading in enumerate(candidates) if heading and form(heading) == form(name)]
            if len(found) > 1:
                positions = " and ".join(str(j + 1) for j in found)
                raise ValueError(f"{name!r} is ambiguous: it names columns {positions}")
            if found:
                return found[0]
        raise ValueError(f"there is no column {name!r}; {nearest_names(name, self.names)}")

    def data_columns(self) -> list[int]:
        """List the columns, without R's and pandas' row names, empty unnamed columns, and notes beside the table."""
        counts = [sum(map(bool, cells)) if isinstance(cells, list) else len(cells) for cells in self.columns]
        occupied = [j for j, name in enumerate(self.names) if name or counts[j]]
        notes = self._note_columns(occupied, counts)
        if notes:
            places = ", ".join(str(j + 1) for j in notes)
            diagnose.warn(f"what stands beside the table, in column {places}, is left out as a note")
        positions = [j for j in occupied if j not in notes]
        if positions and self.names[positions[0]] in _ROW_NAME_HEADINGS:
            del positions[0]
        for j in positions:
            if not self.names[j]:
                raise ValueError(f"column {j + 1} has no name; name it, or choose the others with --columns")
        return [self.find(self.names[j]) for j in positions]

    def _note_columns(self, occupied: list[int], counts: list[int]) -> list[int]:
        """List the mostly empty columns that have no name, or that an empty column separates from the table."""
        notes = []
        for _, run in itertools.groupby(enumerate(occupied), key=lambda pair: pair[1] - pair[0]):
            block = [j for _, j in run]
            sparse = [j for j in block if 2 * counts[j] < len(self.lines)]
            for j in sparse:
                is_prose = not counts[j] and len(self.names[j].split()) >= _FEWEST_NOTE_WORDS
                if is_prose or not self.names[j] or sparse == block != occupied:
                    notes.append(j)
        return notes

    def frame(
        self, positions: Sequence[int], *, decimal: str | None = None, categorical: Collection[int] = ()
    ) -> pd.DataFrame:
        """Return these columns as floats, dates or pandas categories. A blank is NaN.

        The ``decimal`` mark, "." or ",", is detected by default. The columns at the positions ``categorical`` hold
        labels, whatever they look like.
        """
        readings = {j: self._reading(j, declared=j in categorical) for j in positions}
        mark = decimal or self._decimal_mark([j for j in positions if readings[j] is None])
        one_of("decimal mark", mark, MARKS)
        frame = pd.DataFrame(
            {
                self.names[j]: self._floats(j, mark) if reading is None else _column(reading)
                for j, reading in readings.items()
            }
        )
        for name, column in frame.items():
            if (infinite := column.isin([np.inf, -np.inf])).any():
                raise ValueError(
                    f"column {name!r} is infinite in {infinite.sum()} of {len(frame)} rows, "
                    f"first on line {self.lines[infinite.argmax()]}"
                )
        for j, reading in readings.items():
            if reading is not None and reading.labels and not reading.numbered:
                self._warn_of_lost_labels(j, reading)
                self._warn_of_spellings(j, reading)
        return frame

    def _warn_of_lost_labels(self, position: int, reading: labels.Reading) -> None:
        """Warn of a word such as NA, which may be a real label. It is surely a blank if another column has it too."""
        lost = np.asarray(self.columns[position], dtype=object)[np.isnan(reading.values)]
        words = Counter(cell for cell in lost if isinstance(cell, str) and cell.strip())
        others = [cells for j, cells in enumerate(self.columns) if j != position and isinstance(cells, list)]
        for word, count in words.items():
            if not any(word in cells for cells in others):
                diagnose.warn(
                    f"column {self.names[position]!r} has {word.strip()!r} in {count} rows, which is read as a blank; "
                    "if that is a label, rename it"
                )

    def _warn_of_spellings(self, position: int, reading: labels.Reading) -> None:
        """Warn of labels that differ only in case. They stay distinct, as the genotypes Aa and aa must."""
        first_spellings: dict[str, str] = {}
        for label in () if labels.is_identifier(reading) else reading.labels:
            if (first := first_spellings.setdefault(label.casefold(), label)) != label:
                diagnose.warn(
                    f"column {self.names[position]!r} has both {first!r} and {label!r}, read as two labels"
                )
                return

    def _decimal_mark(self, positions: Sequence[int]) -> str:
        """Detect the decimal mark. Unless a cell shows otherwise, a file without semicolons has decimal points."""
        texts = {j: cells for j, cells in enumerate(self.columns) if isinstance(cells, list)}
        used = [texts[j] for j in positions if j in texts]
        # A workbook's stored numbers say nothing of how its text was typed.
        others = [cells for j, cells in texts.items() if j not in positions and self.delimiter]
        return decimal_mark(used, others, self.lines, usual=None if self.delimiter == ";" else ".")

    def _reading(self, position: int, *, declared: bool) -> labels.Reading | None:
        """Read labels or dates. Return None for cells that are read as numbers once the decimal mark is known."""
        cells, subject = self.columns[position], f"column {self.names[position]!r}"
        if not isinstance(cells, list):
            if cells.dtype.kind == "M" and not declared:
                return labels.Reading(cells)
            return labels.read(cells, subject, declared=declared)
        if all(map(is_readable, cells)):
            if declared:
                return labels.coded([None if is_blank(cell) else cell for cell in cells])
            if all(is_truth(cell) or is_blank(cell) for cell in cells):
                return labels.read(pd.Categorical(self._floats(position, mark=".")), subject)
            return None
        reading = labels.coded(cells)
        # Tetrad writes a blank as *. If there is also **, the column holds ratings in stars instead.
        if "*" in reading.labels and "**" not in reading.labels:
            reading = labels.coded(cells, missing=labels.MISSING | {"*"})
        if declared:
            return reading
        if labels.mostly_dates(reading):
            return labels.Reading(dates.parse(reading.labels, reading.values, subject))
        return None if labels.mostly_numbers(reading) else reading

    def _floats(self, position: int, mark: str) -> Array:
        cells, subject = self.columns[position], f"column {self.names[position]!r}"
        values = [number(cell, mark) for cell in cells]
        if None in values:
            row = values.index(None)
            cell, where = cells[row], f"on line {self.lines[row]}"
            if looks_numeric(cell):
                raise ValueError(f"{subject} has {cell!r} {where}, but the decimal mark is {mark!r}")
            raise ValueError(
                f"{subject} holds text, not a number: {cell[: labels.QUOTED_CHARACTERS]!r} {where}; "
                "if its values are labels, name it in --categorical"
            )
        return np.array(values, dtype=float)
