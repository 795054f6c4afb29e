"""The table that a search or a check runs on: its columns, its blanks and its groups of rows."""

import hashlib
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ecit._types import COPIES, GROUPS, INDEPENDENT, SERIAL, Array, Seed
from ecit.checks import counts as counted
from ecit.checks import dates, declared, labels
from ecit.checks.arguments import distinct_names, one_of
from ecit.checks.columns import cells_of, group_column
from ecit.checks.declared import Declared
from ecit.checks.diagnose import OrderError
from ecit.checks.labels import Pair
from ecit.checks.missing import Missing, MissingValues
from ecit.checks.settle import settled
from ecit.run.queries import Queries
from ecit.run.runner import ChosenTest, Ensemble
from ecit.run.single import RECOMMENDED

_BLANK_COLUMNS_SHOWN = 6


def name_of(test: ChosenTest, subsets: int) -> str:
    """Return the name that the output gives to a test that ran on this many subsets."""
    base = test.base_test.source if isinstance(test, Ensemble) else RECOMMENDED
    name = base if isinstance(base, str) else getattr(base, "__name__", type(base).__name__)
    return f"e-{name}" if subsets > 1 else name


def by_content(readings: Mapping[str, labels.Reading]) -> list[str]:
    """Sort the columns' names by a hash of their values. Only identical columns are sorted by name."""
    return sorted(
        readings, key=lambda name: (hashlib.blake2b(readings[name].values.tobytes()).digest(), name)
    )


class Usage(NamedTuple):
    """A description of how the table's rows and columns were used."""

    rows: int
    dropped: int
    """The number of rows that were left out of every test, because they have a blank."""
    blanks: dict[str, int]
    """The number of blank cells in the remaining rows, for each column that has any."""
    labels: dict[str, int]
    """The number of labels in each categorical column."""
    assumptions: Counter[str]
    """The number of tests that made each assumption about the rows."""
    pairs: Mapping[str, Pair] = {}
    """The order of the labels in each column that has two, which gives an effect its sign."""
    cycles: Mapping[str, list[str]] = {}
    """The calendar cycles that each column of dates brings to a test that conditions on it."""

    @property
    def assumed(self) -> str:
        """Name the kind of dependence between rows that any test allowed for, or else say that they are independent."""
        return next(filter(self.assumptions.get, (GROUPS, SERIAL, COPIES)), INDEPENDENT)

    def _rows_line(self) -> str:
        count, total = self.assumptions[SERIAL], self.assumptions.total()
        return {
            INDEPENDENT: "Rows: taken as independent.",
            COPIES: "Rows: some are copies, which count once.",
            GROUPS: "Rows: taken as independent only between groups.",
            SERIAL: f"Rows: adjacent ones are dependent{f' in {count} of {total} tests' if total > 1 else ''}, "
            "which is allowed for.",
        }[self.assumed]

    def lines(self) -> list[str]:
        assumption = (
            "This assumes that whether a row is complete depends on at most one of the two tested columns, directly or "
            "through others; missing at random is not enough."
        )
        lines = [self._rows_line()] if self.assumptions else []
        if self.dropped:
            lines.append(f"Blanks: {self.dropped} rows with a blank are left out. {assumption}")
        if self.blanks:
            counts = [f"{name} {count}" for name, count in Counter(self.blanks).most_common()]
            more = len(counts) - _BLANK_COLUMNS_SHOWN
            lines.append(
                f"Blanks: {', '.join(counts[:_BLANK_COLUMNS_SHOWN])}{f' and {more} more columns' if more > 0 else ''}. "
                f"Each test uses the rows that are complete for its own columns. {assumption}"
            )
        if self.labels:
            kinds = {name: f"{count} labels" for name, count in self.labels.items()}
            kinds |= {name: f"{pair.lower} < {pair.higher}" for name, pair in self.pairs.items()}
            counts = [f"{name} ({kind})" for name, kind in kinds.items()]
            lines.append(f"Categorical: {', '.join(counts)}.")
        for name, cycles in self.cycles.items():
            lines.append(f"Dates: a test given {name} is also given its time of {' and '.join(cycles)}.")
        return lines


def names_in(columns: Any) -> list[str]:
    """Return the names as a list of strings. A single name stands for a list that holds it."""
    several = isinstance(columns, Iterable) and not isinstance(columns, str)
    return [str(column) for column in columns] if several else [str(columns)]


def _as_frame(data: Any) -> pd.DataFrame:
    if isinstance(data, pd.DataFrame):
        return data
    is_records = isinstance(data, list) and data and isinstance(data[0], Mapping)
    if is_records or isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
        return pd.DataFrame(data)
    if np.ndim(data) != 2:
        raise ValueError(
            f"data must be a DataFrame or an array of rows and columns, but its shape is {np.shape(data)}"
        )
    return pd.DataFrame(data, columns=getattr(data, "columns", None))


@dataclass(frozen=True)
class Inputs:
    """A user's table, with what they declared about it. The headings of ``frame`` are strings."""

    frame: pd.DataFrame
    categorical: frozenset[str]
    groups: Array | None = None
    """The number of each row's group."""
    independent_rows: bool = False
    dropped: int = 0
    missing: Missing = field(default_factory=Missing)
    with_blanks: "Inputs | None" = None
    """The table before `complete` left out its rows with blanks."""

    @classmethod
    def of(
        cls,
        data: Any,
        categorical: Declared = None,
        groups: Any = None,
        independent_rows: bool = False,
        missing: MissingValues = None,
        counts: Any = None,
    ) -> "Inputs":
        """Take a user's data, with one row for each case. Rows without a group are left out.

        ``groups`` and ``counts`` are each a column's name, or a value for each row.
        """
        frame = _as_frame(data)
        names = [str(heading) for heading in frame.columns]
        positions = declared.positions(categorical, {"data": list(frame.columns)})["data"]
        inputs = cls(
            frame.set_axis(names, axis="columns"),
            frozenset(names[j] for j in positions),
            independent_rows=independent_rows,
            missing=Missing.of(missing),
        )
        if counts is None:
            counted.refuse_table(names, [column for _, column in frame.items()])
        elif counted.is_column(counts):
            inputs, counts, name = inputs._apart(counts, "counts")
            rows = counted.cases(counts, len(frame), name, has_groups=groups is not None)
            return replace(inputs.take(rows), independent_rows=True)
        if groups is None:
            return inputs
        inputs, groups, name = inputs._apart(groups, "groups")
        column = settled(group_column(groups, len(frame)).cells[0], name, inputs.missing, declared=True)
        codes = labels.read(column, name, declared=True).values
        return replace(inputs, groups=codes)._without(np.isnan(codes))

    def _apart(self, argument: Any, role: str) -> tuple["Inputs", Any, str]:
        """Return the table without the column that the argument may name, its values, and a name for them."""
        if np.ndim(argument):
            heading = getattr(argument, "name", None)
            return self, argument, role if heading is None else f"column {str(heading)!r}"
        name = str(argument)
        column = self.select([name]).frame[name]
        return replace(self, frame=self.frame.drop(columns=name)), column, f"column {name!r}"

    def settled(self) -> "Inputs":
        """Decide how each column is read. This follows the choice of columns, since the others may hold anything."""
        columns = {
            name: settled(
                cells_of(column), f"column {name!r}", self.missing, declared=name in self.categorical
            )
            for name, column in self.frame.items()
        }
        return replace(self, frame=pd.DataFrame(columns, index=self.frame.index))

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.frame.columns)

    @property
    def units(self) -> Array:
        """Number the rows, so that a subsample takes or leaves the rows of one number together."""
        if self.groups is None:
            return np.arange(len(self.frame))
        return np.unique(self.groups, return_inverse=True)[1]

    def sorted_by_content(self) -> "Inputs":
        return self.select(by_content(self.readings))

    def select(self, names: Sequence[str]) -> "Inputs":
        for name in names:
            one_of("column", name, self.names)
        frame = self.frame[list(dict.fromkeys(names))]
        distinct_names(frame.columns)
        return replace(self, frame=frame)

    def take(self, rows: Array) -> "Inputs":
        return replace(
            self, frame=self.frame.iloc[rows], groups=None if self.groups is None else self.groups[rows]
        )

    def _without(self, is_blank: Array) -> "Inputs":
        return replace(self.take(np.flatnonzero(~is_blank)), dropped=self.dropped + int(is_blank.sum()))

    @cached_property
    def readings(self) -> dict[str, labels.Reading]:
        return {
            name: labels.read(
                cells_of(column),
                f"column {name!r}",
                declared=name in self.categorical,
            )
            for name, column in self.frame.items()
        }

    def complete(self) -> "Inputs":
        """Leave out each row that has a blank."""
        is_blank = np.isnan([reading.values for reading in self.readings.values()]).sum(axis=0) > 0
        return replace(self._without(is_blank), with_blanks=self)

    @contextmanager
    def explaining_errors(self) -> Iterator[None]:
        """Add to any error that rows were left out, since that alone can cause it, as by making a column constant."""
        try:
            yield
        except ValueError as error:
            if not self.dropped or isinstance(error, OrderError):
                raise
            raise ValueError(
                f"leaving out {self.dropped} rows with blanks leaves {len(self.frame)}, and then {error}"
            ) from error

    def usage(self, assumptions: Iterable[str] = ()) -> Usage:
        readings = self.readings
        blanks = {name: int(np.isnan(reading.values).sum()) for name, reading in readings.items()}
        return Usage(
            len(self.frame),
            self.dropped,
            blanks={name: count for name, count in blanks.items() if count},
            labels={name: len(reading.labels) for name, reading in readings.items() if reading.labels},
            assumptions=Counter(assumptions),
            pairs={name: pair for name, reading in readings.items() if (pair := labels.pair(reading))},
            cycles={
                name: list(cycles)
                for name, reading in readings.items()
                if reading.start is not None and (cycles := dates.cycles(reading.values, reading.start))
            },
        )

    def queries(self, test: ChosenTest, rng: Seed) -> Queries:
        categorical = [name for name in self.names if name in self.categorical]
        return Queries(
            self.frame, test, rng, categorical, groups=self.groups, independent_rows=self.independent_rows
        )
