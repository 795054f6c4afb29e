"""A user's table: finding its columns by name, and reading the cells that hold numbers."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from ecit._types import Array
from ecit.checks import diagnose, labels
from ecit.checks.arguments import one_of
from ecit.checks.missing import NONE, Missing
from ecit.tables.names import bare_name, folded_name, nearest_names, tidy_name
from ecit.tables.numbers import (
    MARKS,
    could_name_rows,
    decimal_mark,
    is_blank,
    is_readable,
    is_truth,
    looks_numeric,
    number,
)

_NOTHING_DECLARED = Missing()
_QUOTED_CELLS = 3


def _is_numeric(cells: list[str]) -> bool:
    """Tell whether the cells are numbers and blanks, with at least one number."""
    return all(map(is_readable, cells)) and any(map(looks_numeric, cells))


def _holds_numbers(cells: list[str]) -> bool:
    """Tell whether the cells are meant as numbers, even if some of them cannot be read."""
    if all(map(is_readable, cells)):
        return True
    reading = labels.coded(cells)
    return not labels.mostly_dates(reading) and labels.mostly_numbers(reading)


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
    index_levels: int = 0
    """The number of columns at the left that were a Parquet file's index."""

    def find(self, name: str) -> int:
        """Find a column by its exact name or, failing that, ignoring case and padding."""
        for form in (tidy_name, folded_name, bare_name):
            candidates = self.names[:1] if form is bare_name else self.names
            found = [j for j, heading in enumerate(candidates) if heading and form(heading) == form(name)]
            if len(found) > 1:
                both = f"columns {' and '.join(str(j + 1) for j in found)}"
                if found[0] < self.index_levels:
                    both = "both the file's index and a column that differs from it"
                raise ValueError(
                    f"{name!r} is ambiguous: it names {both}; rename one, or use only other columns"
                )
            if found:
                return found[0]
        raise ValueError(f"there is no column {name!r}; {nearest_names(name, self.names)}")

    def data_columns(self) -> list[int]:
        """List the columns, but not unnamed ones that are empty or hold row names, nor notes beside the table."""
        counts = [sum(map(bool, cells)) if isinstance(cells, list) else len(cells) for cells in self.columns]
        occupied = [j for j, name in enumerate(self.names) if name or counts[j]]
        notes = self._note_columns(occupied, counts)
        if notes:
            places = ", ".join(str(j + 1) for j in notes)
            diagnose.warn(f"what stands beside the table, in column {places}, is left out as a note")
        positions = [j for j in occupied if j not in notes]
        if positions and not self.names[positions[0]] and could_name_rows(self.columns[positions[0]]):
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
                if not self.names[j] or sparse == block != occupied:
                    notes.append(j)
        return notes

    def whole_columns(self) -> tuple[list[str], list[Any]]:
        """Return the names and the cells of all the named columns, or of none if some were cut short."""
        named = [j for j, name in enumerate(self.names) if name]
        if any(len(self.columns[j]) < len(self.lines) for j in named):
            return [], []
        return [self.names[j] for j in named], [self.columns[j] for j in named]

    def frame(
        self,
        positions: Sequence[int],
        *,
        decimal: str | None = None,
        categorical: Collection[int] = (),
        missing: Missing = _NOTHING_DECLARED,
    ) -> pd.DataFrame:
        """Return these columns, with numbers as floats. Labels and dates stay text, which `ecit.checks` reads.

        The ``decimal`` mark, "." or ",", is detected by default. The columns at the positions ``categorical`` hold
        labels, whatever they look like.
        """
        self._refuse_units(categorical, missing)
        columns = {j: self._without_codes(j, missing) for j in positions}
        texts = [j for j in positions if isinstance(columns[j], list)]
        numeric = [j for j in texts if j not in categorical and _holds_numbers(columns[j])]
        mark = decimal or self._decimal_mark(numeric)
        one_of("decimal mark", mark, MARKS)
        for j in texts:
            if j in numeric:
                columns[j] = self._numbers(j, columns[j], mark)
            else:
                columns[j] = self._texts(j, columns[j], missing)
        frame = pd.DataFrame({self.names[j]: cells for j, cells in columns.items()})
        for name, column in frame.items():
            if (infinite := column.isin([np.inf, -np.inf])).any():
                raise ValueError(
                    f"column {name!r} is infinite in {infinite.sum()} of {len(frame)} rows, "
                    f"first on line {self.lines[infinite.argmax()]}"
                )
        return frame

    def _refuse_units(self, categorical: Collection[int], missing: Missing) -> None:
        """Refuse a first row that has no number, and has words above columns of numbers. It would add false labels."""
        texts = {
            j: cells for j, cells in enumerate(self.columns) if isinstance(cells, list) and self.names[j]
        }
        words = [
            first
            for j, cells in texts.items()
            if (first := cells[0].strip()) not in missing.words
            and j not in categorical
            and (not is_readable(first) or (first == "-" and cells.count(cells[0]) == 1))
            and _is_numeric(cells[1:])
        ]
        if words and not any(looks_numeric(cells[0]) and _is_numeric(cells) for cells in texts.values()):
            raise ValueError(
                f"line {self.lines[0]} has no number, but has {', '.join(map(repr, words[:_QUOTED_CELLS]))} above "
                "columns of numbers. If it holds units, delete it; if it holds the names, pass --header-line "
                f"{self.lines[0]}; if it is data, name those cells in --missing, or their columns in --categorical"
            )

    def _without_codes(self, position: int, missing: Missing) -> Any:
        """Empty the cells that hold a declared word. Declared numbers are compared later, as numbers."""
        cells = self.columns[position]
        words = {word for word in missing.words if not looks_numeric(word)}
        if not (isinstance(cells, list) and words):
            return cells
        return ["" if cell.strip() in words else cell for cell in cells]

    def _texts(self, position: int, cells: list[str], missing: Missing) -> Array:
        """Return labels or dates. A word such as NA is a blank among them if it is one in a column of numbers."""
        distinct = {cell.strip() for cell in set(cells)}
        if all(map(is_readable, distinct)):
            return np.array(
                [None if is_blank(cell) and cell.strip().lower() != "none" else cell for cell in cells],
                dtype=object,
            )
        blanks = {
            word for word in labels.doubtful_blanks(sorted(distinct)) if word and self._is_among_numbers(word)
        }
        for word in sorted(blanks) if missing.is_complete else ():
            blanks.remove(word)
            diagnose.warn(
                f"with --missing {NONE}, {word!r} is a label in column {self.names[position]!r}, although it is a "
                f"blank among numbers; if it is a blank there too, pass --missing '{word}' {NONE}"
            )
        return np.array([None if cell.strip() in blanks else cell for cell in cells], dtype=object)

    def _is_among_numbers(self, word: str) -> bool:
        texts = (cells for cells in self.columns if isinstance(cells, list))
        return any(word in map(str.strip, cells) and _is_numeric(cells) for cells in texts)

    def _decimal_mark(self, positions: Sequence[int]) -> str:
        """Detect the decimal mark. Unless a cell shows otherwise, a file without semicolons has decimal points."""
        texts = {j: cells for j, cells in enumerate(self.columns) if isinstance(cells, list)}
        used = [texts[j] for j in positions if j in texts]
        # A workbook's stored numbers say nothing of how its text was typed.
        others = [cells for j, cells in texts.items() if j not in positions and self.delimiter]
        return decimal_mark(used, others, self.lines, usual=None if self.delimiter == ";" else ".")

    def _numbers(self, position: int, cells: list[str], mark: str) -> Array | pd.Categorical:
        subject = f"column {self.names[position]!r}"
        values = [number(cell, mark) for cell in cells]
        if None in values:
            row = values.index(None)
            cell, where = cells[row], f"on line {self.lines[row]}"
            if looks_numeric(cell):
                raise ValueError(f"{subject} has {cell!r} {where}, but the decimal mark is {mark!r}")
            raise labels.not_a_number(subject, cell, where)
        floats = np.array(values, dtype=float)
        if np.fmin.reduce(floats) == 1 and not np.nansum(floats % 1):  # These are counts without a zero.
            for row in np.flatnonzero(np.isnan(floats)).tolist():
                if cells[row].strip().lower() == "none":
                    raise ValueError(
                        f"{subject} has {cells[row].strip()!r} on line {self.lines[row]}, which may be a blank or a "
                        "count of 0; write it as 0 or as an empty cell, or name the column in --categorical"
                    )
        is_logical = all(is_truth(cell) or is_blank(cell) for cell in cells) and any(map(is_truth, cells))
        return pd.Categorical(floats) if is_logical else floats
